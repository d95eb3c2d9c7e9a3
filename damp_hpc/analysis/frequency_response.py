"""One response against the frequency of one harmonic or random load, before and after, with the load's band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.harmonic import UnitResponse
from damp_hpc.analysis.profiles import motions_of, response_name
from damp_hpc.analysis.readings import Case, severities
from damp_hpc.analysis.resonances import BESIDE, Resonances, resonances
from damp_hpc.analysis.units import MODEL_UNITS
from damp_hpc.common.arrays import Floats
from damp_hpc.criteria.criterion import Situation
from damp_hpc.problem.loads import Band, Form
from damp_hpc.problem.recorded import Recorded
from damp_hpc.problem.spectra import Tabulated, White

_GRID = 400
# The range of a random load covers at most so many chosen modes. So many scenarios have a curve: the worst.
_MOST_MODES, MOST_SCENARIOS = 20, 4
# A harmonic load's curves run on by this factor beyond its band, to show resonances that it only just misses.
_MARGIN = 1.2


@dataclass(frozen=True)
class FrequencyResponse:
    """A `response` with this `name` under a `load`: the worst curve `before`, and those `after` by scenario.

    Those of a `harmonic` load are for its own amplitude, which is held beyond the ends of its band; those of a random
    load are for a unit amplitude. `band` has the intervals (n × 2) in which it acts, and none if it acts everywhere.
    Where the places' limits differ the curves are utilisations, and the `limit` is 1. `expected` is the highest peak
    after as the checks have it. It and the limit are NaN where they do not apply.
    """

    response: int
    name: str
    load: str
    harmonic: bool
    unit: str
    band: Floats
    limit: float
    before: Resonances
    after: dict[str, Resonances]
    expected: float

    @property
    def highest(self) -> Resonances:
        """The curve after that has the highest peak."""
        return max(self.after.values(), key=lambda curve: curve.peak.amplitude)


def steady_pairs(design: Design) -> list[tuple[int, int]]:
    """Each load and response, by number from 0, that have a frequency response. Harmonic loads come first."""
    if (cases := design.plan.cases) is None:
        return [(0, 0)] if design.load else []
    pairs = [
        (load, response)
        for response in motions_of(design)
        for load in cases.asked[response].loads
        if not isinstance((own := cases.loads[load]).form, Recorded) and not (own.ground and len(own.rows) > 1)
    ]
    return sorted(pairs, key=lambda pair: not isinstance(cases.loads[pair[0]].form, Band))


def frequency_response(design: Design, load: int, response: int) -> FrequencyResponse:
    """Of one of the `steady_pairs`."""
    own, (name, form, ground) = design.responses[response], _load_of(design, load)
    before, after = _structures(design, load, response)
    band, unit, divisor, limit, expected = _band_of(form), design.captions.unit(own), np.ones(1), math.nan, math.nan
    if isinstance(form, Band):
        limit = float(own.limit[0])
        if np.ptp(own.limit) > 0:
            unit, divisor, limit = "utilisation", own.limit, 1.0
        values = [case.values[response] for case in design.cases if case.load == name]
        expected = float((np.array(values) / divisor).max())
    elif unit != MODEL_UNITS:
        unit = f"{unit.replace('fraction', 'ratio')} per {'m/s²' if ground else 'unit load'}"
    grid = _grid(design, form, band)

    def curve(structures: Sequence[UnitResponse]) -> Resonances:
        def amplitudes(x: Floats) -> Floats:
            level = np.interp(x, 2 * np.pi * form.hz, form.amplitude)[:, None] if isinstance(form, Band) else 1.0
            return np.asarray(np.max([one(x) for one in structures], axis=0) * level / divisor)

        natural = np.concatenate([one.model.omega[one.model.omega < grid[-1]][: _GRID // 2] for one in structures])
        x = np.union1d(grid, natural[natural > grid[0]] * (1 + BESIDE))
        acting = 2 * np.pi * band if len(band) else np.array([[0, np.inf]])
        return resonances(amplitudes, x, acting, not all(one.model.gamma.all() for one in structures))

    curves = curve(before), {label: curve([one]) for label, one in after.items()}
    about = response, response_name(design, response), name, isinstance(form, Band), unit, band, limit
    return FrequencyResponse(*about, *curves, expected)


def _load_of(design: Design, load: int) -> tuple[str, Form, bool]:
    """Its name, its form, and whether it is ground motion."""
    if cases := design.plan.cases:
        return cases.loads[load].name, cases.loads[load].form, cases.loads[load].ground
    assert design.load is not None
    return "", design.load.spectrum, design.load.ground


def _structures(design: Design, load: int, response: int) -> tuple[list[UnitResponse], dict[str, UnitResponse]]:
    """The bare structure in the scenarios that matter; and by name the fitted one, in each of the worst scenarios."""
    if (cases := design.plan.cases) is None:
        return [UnitResponse(design.model, None)], {"": UnitResponse(design.model, design.parameters)}
    own = cases.asked[response]

    def worst_first(readings: list[Case]) -> list[int]:
        under = [(i, case.values[response]) for i, case in enumerate(readings) if case.load == cases.loads[load].name]
        ranks = {i: severities(own, values).max() for i, values in under if values is not None}
        return sorted(ranks, key=lambda i: -ranks[i])

    def seen(situation: Situation, fitted: bool) -> UnitResponse:
        model, parameters = design.fitted_in(situation)
        model = replace(model, excitation=cases.random_load(model, load, own, White(1.0)))
        return UnitResponse(model, parameters if fitted else None)

    by_scenario: dict[int, int] = {}
    for index in worst_first(design.cases):
        by_scenario.setdefault(design.situation_of(index).scenario, index)
    shown = sorted(list(by_scenario.values())[:MOST_SCENARIOS])
    worst_before = worst_first(design.cases_before)[0] * len(cases.scenarios) // len(design.cases_before)
    bare = [design.situation_of(index) for index in sorted({*shown, by_scenario[worst_before]})]
    labels = {index: replace(design.cases[index], load=None, part="").label for index in shown}
    after = {labels[i] if len(by_scenario) > 1 else "": seen(design.situation_of(i), True) for i in shown}
    return [seen(situation, False) for situation in bare], after


def _band_of(form: Form) -> Floats:
    if isinstance(form, Band):
        acts = np.maximum(form.amplitude[:-1], form.amplitude[1:]) > 0
    elif isinstance(form, Tabulated):
        acts = np.minimum(form.psd[:-1], form.psd[1:]) > 0
    else:
        return np.empty((0, 2))
    return np.asarray(form.hz[np.flatnonzero(np.diff(acts, prepend=False, append=False))].reshape(-1, 2))


def _grid(design: Design, form: Form, band: Floats) -> Floats:
    """In rad/s: about a harmonic load's band, or else over the chosen modes and over a tabulated spectrum."""
    omega, edges = design.model.omega, 2 * np.pi * band.ravel()
    if isinstance(form, Band):
        low, high = max(edges[0] / _MARGIN, 1e-6 * min(omega[0], edges[-1])), _MARGIN * edges[-1]
        edges = np.concatenate([2 * np.pi * form.hz, np.linspace(low, high, _GRID)])
    else:
        low, high = omega[0] / 4, 1.5 * omega[design.model.chosen[:_MOST_MODES][-1]]
        if len(edges):
            low, high = min(low, edges[-1] / 2), max(high, min(edges[-1], omega[-1]), _MARGIN * edges[0])
    return np.union1d(np.geomspace(low, high, _GRID), edges[(low <= edges) & (edges <= high)])
