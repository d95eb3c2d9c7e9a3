"""A response along the structure: its value at each place before and after, with its limit and its spread."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.analysis.checks import Check, checks_of, name_of
from damp_hpc.analysis.design import Design
from damp_hpc.analysis.sites import Sites
from damp_hpc.common.arrays import Floats


@dataclass(frozen=True)
class ResponseProfile:
    """Each array has a value for each of the `sites`, in the case that governs there, or NaN.

    `spread` is 2 × sites: the least and the largest peak of that case's records. `checked` is the value under `check`
    loads, where others are designed for. `measure` and `checked_measure` say what the values are.
    """

    name: str
    measure: str
    unit: str
    sites: Sites
    before: Floats
    after: Floats
    limit: Floats
    spread: Floats
    checked: Floats
    checked_measure: str


def motions_of(design: Design) -> list[int]:
    """The numbers, from 0, of the responses that are read at places."""
    return [number for number, own in enumerate(design.responses) if own.read.of == "place"]


def response_name(design: Design, response: int) -> str:
    return name_of(design.responses[response]) if design.plan.cases else design.captions.response_name


def profile_of(design: Design, response: int) -> ResponseProfile:
    """Of one of the `motions_of` the design."""
    own, places = design.responses[response], design.responses[response].read.places
    checks = [check for check in checks_of(design) if check.response == response]
    leading, others = checks[: len(places)], checks[len(places) :]
    return ResponseProfile(
        response_name(design, response),
        _measure(leading),
        design.captions.unit(own),
        design.captions.sites_of(own),
        np.array([check.before for check in leading]),
        np.array([check.value for check in leading]),
        own.limit,
        np.array([check.spread or (np.nan, np.nan) for check in leading]).T,
        np.array([check.value for check in others] or np.full(len(places), np.nan)),
        _measure(others),
    )


def _measure(checks: list[Check]) -> str:
    return " or ".join(sorted({measure for check in checks for measure in check.measures}))
