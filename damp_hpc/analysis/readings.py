"""A design's value of every response in every case."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from damp_hpc.analysis.under_records import RecordedCase, Spread
from damp_hpc.common.arrays import Floats
from damp_hpc.criteria.assessment import SITUATION, Assessment
from damp_hpc.criteria.criterion import LOAD, NONE, PART, PLACE_NUMBER, REPORTED, RESPONSE, Situation
from damp_hpc.devices.dashpot import power_law_coefficient
from damp_hpc.errors import warn
from damp_hpc.problem.cases import AS_GIVEN, Cases, ModalResponse
from damp_hpc.problem.quantities import QUANTITIES
from damp_hpc.problem.recorded import Recorded
from damp_hpc.problem.spectra import Spectrum


@dataclass(frozen=True)
class Case:
    """One load on one scenario. `case["load"]` is `case.load`, as in JSON.

    `values` has an array for each `[[response]]`, or None where it does not apply. `force`, `stroke` and `velocity` are
    the dampers', and None without a load. `part` names the force, where a load has a case for each; `lost` is the
    missing damper, from 1. Under records, `records` has the peaks of each.
    """

    load: str | None
    scenario: str
    values: list[Floats | None]
    force: Floats | None
    stroke: Floats | None
    velocity: Floats | None
    part: str = ""
    lost: int | None = None
    check: bool = False
    records: Spread | None = None

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def described(self) -> dict[str, Any]:
        """As JSON has it."""
        return vars(self) | {"records": self.records and vars(self.records)}

    @property
    def every(self) -> list[Floats | None]:
        """The values of all of `Cases.responses`."""
        return [*self.values, self.force, self.stroke, self.velocity]

    @property
    def label(self) -> str:
        load = " ".join(filter(None, [self.load, self.part and f"({self.part})"]))
        scenario = "" if self.scenario == AS_GIVEN and load else self.scenario
        return ", ".join(filter(None, [load, scenario, f"D{self.lost} lost" if self.lost else ""]))


def read_cases(
    cases: Cases, situations: Sequence[Situation], sizes: Floats, responses: int | None = None
) -> list[Case]:
    """At these sizes (3 × dampers), for the first so many `responses` or all. The poles count in every load's case."""
    of_modes = any(own.read.of == "mode" for own in cases.asked)
    parts = [(number, part) for number, load in enumerate(cases.loads) for part in range(len(load.parts))]
    parts += [(NONE, 0)] if of_modes and not cases.designed else []
    found = [case for own in situations for case in _steady_cases(cases, own, parts, sizes, responses)]
    built = as_built(cases, found, sizes, situations[0].model.devices.exponent)
    for index, (situation, (load, part)) in enumerate(product(situations, parts)):
        if load != NONE and isinstance(cases.loads[load].form, Recorded):
            spread = RecordedCase(cases, situation, load, part, built, responses).peaks()
            every = [spread.combined(i) if own is None else own for i, own in enumerate(found[index].every)]
            signals = {"force": every[-3], "stroke": every[-2], "velocity": every[-1]}
            found[index] = replace(found[index], values=every[:-3], records=spread, **signals)  # type: ignore[arg-type]
    return found


def _steady_cases(
    cases: Cases, situation: Situation, parts: list[tuple[int, int]], sizes: Floats, responses: int | None
) -> Iterator[Case]:
    """One for each (load, part). Those of records have only the values of the modes."""
    steady = [number for number, load in enumerate(cases.loads) if not isinstance(load.form, Recorded)]
    assessment = Assessment(cases, [situation], steady, range(len(cases.responses))[:responses], REPORTED)
    labels, scenario = assessment.labels[:, :SITUATION], cases.scenarios[situation.scenario]
    values = assessment(sizes).values if len(labels) else np.empty(0)
    # A dashpot that is left out has no stroke.
    fitted = (sizes[0] > 0) | situation.model.devices.tuned
    lost = None if situation.lost is None or not scenario.lose else situation.lost + 1
    for load, part in parts:
        inside = (labels[:, LOAD] == NONE) | ((labels[:, LOAD] == load) & (labels[:, PART] == part))
        every: list[Floats | None] = []
        for number, response in enumerate(cases.responses):
            own = inside & (labels[:, RESPONSE] == number)
            worst = _worst_at_each(response, labels[own, PLACE_NUMBER], values[own]) if own.any() else None
            every.append(np.where(fitted, worst, 0.0) if worst is not None and response.read.of == "damper" else worst)
        case = Case(None, scenario.name, every[:-3], every[-3], every[-2], every[-1], lost=lost)
        if load != NONE:
            given = cases.loads[load]
            case = replace(case, load=given.name, part=given.parts[part], check=given.check)
        yield case


def of_random_loads(cases: Cases | None, readings: Sequence[Case]) -> list[Case]:
    """Those of the readings that are RMS values. Without `cases`, all are."""
    names = [load.name for load in cases.loads if isinstance(load.form, Spectrum)] if cases else None
    return [case for case in readings if names is None or case.load in names]


def power_laws(cases: Cases | None, readings: Sequence[Case], nu: Floats, exponent: Floats) -> Floats | None:
    """Each damper's C in the force C |v|^exponent, or NaN without an exponent. None if no load gives them.

    In a nonlinear design that is its coefficient. Otherwise it is matched to ν at the RMS velocity.
    """
    if cases and cases.nonlinear:
        return np.where(np.isnan(exponent), np.nan, nu)
    if (velocity := worst_of_dampers(of_random_loads(cases, readings), -1)) is None:
        return None
    each = zip(nu, velocity, exponent, strict=True)
    return np.array([np.nan if np.isnan(own[2]) else power_law_coefficient(*own) for own in each])


def as_built(cases: Cases, readings: Sequence[Case], sizes: Floats, exponent: Floats) -> Floats:
    """The sizes that records meet: with each power law's C in place of its ν."""
    if (coefficients := power_laws(cases, readings, sizes[0], exponent)) is None:
        return sizes
    if (unknown := np.flatnonzero((sizes[0] > 0) & ~np.isnan(exponent) & ~np.isfinite(coefficients))).size:
        warn(f"D{unknown[0] + 1} has no RMS velocity to give it a power law, so the records meet it with C = ν")
    return np.vstack([np.where(np.isfinite(coefficients), coefficients, sizes[0]), sizes[1:]])


def worst_of_dampers(readings: Sequence[Case], signal: int) -> Floats | None:
    """The force (−3), stroke (−2) or velocity (−1), over the cases that are designed for, or else over the checks."""
    found = worst_cases(readings, signal, False) or worst_cases(readings, signal, False, check=True)
    return found[0] if found else None


def _worst_at_each(response: ModalResponse, places: np.ndarray, values: Floats) -> Floats:
    floor = QUANTITIES[response.read.quantity].is_floor
    worst = np.full(len(response.limit), np.inf if floor else 0.0)
    with np.errstate(invalid="ignore"):
        (np.minimum if floor else np.maximum).at(worst, places, values)
    return worst


def worst_cases(
    readings: Sequence[Case], number: int, floor: bool, check: bool = False
) -> tuple[Floats, list[Case]] | None:
    """A response's worst value at each place, and the case that has it; among the `check` cases, or the others."""
    if not (own := [case for case in readings if case.check == check and case.every[number] is not None]):
        return None
    values = np.array([case.every[number] for case in own])
    governing = (values.argmin if floor else values.argmax)(axis=0)
    return values[governing, np.arange(values.shape[1])], [own[i] for i in governing]


def worst_values(readings: Sequence[Case], number: int, response: ModalResponse) -> Floats | None:
    """Over the cases that are designed for, or over the checks if the response has no other."""
    floor = QUANTITIES[response.read.quantity].is_floor
    found = worst_cases(readings, number, floor) or worst_cases(readings, number, floor, check=True)
    return found[0] if found else None


def severities(response: ModalResponse, values: Floats) -> Floats:
    """What ranks a response's values, along the last axis: the utilisation, or without a limit how bad each is."""
    if np.isfinite(response.limit).all():
        return response.utilisation(values)
    return -values if QUANTITIES[response.read.quantity].is_floor else values


def worst_place(response: ModalResponse, values: Floats) -> int:
    return int(severities(response, values).argmax())


def largest_utilisation(readings: Sequence[Case], responses: Sequence[ModalResponse]) -> float | None:
    """Over all but the checks. None if no limit applies there."""
    each = [
        response.utilisation(values).max()
        for case in readings
        for response, values in zip(responses, case.values, strict=True)
        if not case.check and values is not None and np.isfinite(response.limit).all()
    ]
    return float(np.max(each)) if each else None
