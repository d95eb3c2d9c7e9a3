"""Second looks at a design with cases: its values from state-space models, and on a larger basis."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.readings import Case, largest_utilisation, read_cases
from damp_hpc.common.activity import activity
from damp_hpc.common.arrays import Floats
from damp_hpc.criteria.criterion import Situation
from damp_hpc.criteria.poles import MEASURES
from damp_hpc.engines import lyapunov
from damp_hpc.engines.damping_ratios import least_of_roots
from damp_hpc.engines.direct import DirectEngine
from damp_hpc.engines.pole_quadrature import peaks_about_poles
from damp_hpc.errors import DampingWarning, InputError
from damp_hpc.model.mode_choice import ModeChoice
from damp_hpc.problem.case_reduction import modal_form
from damp_hpc.problem.cases import Cases, ModalResponse
from damp_hpc.problem.excitation import FreeVibration, trials_with_half
from damp_hpc.problem.loads import Band, Responses
from damp_hpc.problem.modal import PlacedModel
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.problem import Problem
from damp_hpc.problem.recorded import Recorded
from damp_hpc.problem.spectra import Tabulated

ENGINE = "state-space"
# The cases are repeated from the most utilised on, until about this much time is spent by a fixed cost model.
_SECONDS = 4.0


def on_second_engine(design: Design) -> tuple[float, float]:
    """The largest relative difference in a value, and the largest utilisation. Both are NaN if nothing was compared.

    Cases with records are left out: halving the time step checks those.
    """
    cases, own = design.plan.cases, design.cases
    assert cases is not None
    if len(design.model.omega) > lyapunov.MAX_DENSE_MODES:
        return math.nan, math.nan
    each = len(own) // len(design.situations)
    groups = [
        (number, [case for case in own[number * each :][:each] if case.load == name])
        for number in range(len(design.situations))
        for name in dict.fromkeys(case.load for case in own if not case.records)
    ]
    if not groups:
        return math.nan, math.nan
    groups.sort(
        key=lambda group: -(largest_utilisation([replace(case, check=False) for case in group[1]], cases.asked) or 0.0)
    )
    first, second = list[Case](), list[Case]()
    cost = len(cases.asked) * (0.02 + 4e-8 * (len(design.model.omega) + len(design.placement)) ** 3)
    for number, group in groups[: max(1, int(_SECONDS / cost))]:
        with np.errstate(all="ignore"):
            first, second = first + group, second + list(_repeated(design, cases, design.situations[number], group))
    return largest_change(first, second), largest_utilisation(second, cases.asked) or math.nan


def _repeated(design: Design, cases: Cases, situation: Situation, group: list[Case]) -> Iterator[Case]:
    """The cases of one load in one situation, again."""
    (model, parameters), present = design.fitted_in(situation), situation.present
    load = next((number for number, own in enumerate(cases.loads) if own.name == group[0].load), None)
    values: list[Floats | None] = []
    for number, response in enumerate(cases.asked):
        if group[0].values[number] is None:
            values.append(None)
        elif response.read.of == "mode":
            system = replace(model, excitation=FreeVibration()).system(model.dampers)
            values.append(
                np.tile(least_of_roots(system, parameters, MEASURES[response.read.quantity])[:, None], len(group))
            )
        else:
            assert load is not None
            motions, signals = _under_load(cases, model, load, response, parameters)
            by_damper = np.zeros((3, len(present), len(group)))
            by_damper[:, present] = signals if present.any() else 0.0
            by_damper *= design.acting[:, None]
            quantities = [own.read.quantity for own in cases.responses[-3:]]
            values.append(
                motions if response.read.of == "place" else by_damper[quantities.index(response.read.quantity)]
            )
    for part, case in enumerate(group):
        yield replace(case, values=[None if own is None else own[:, part] for own in values])


def _under_load(
    cases: Cases, model: PlacedModel, load: int, response: ModalResponse, parameters: Floats
) -> tuple[Floats, Floats]:
    """The response's motions (places × parts), and the dampers' three signals (3 × dampers × parts)."""
    own, k = cases.loads[load], len(model.dampers)
    if response.read.of == "damper":  # the engines need some motion to read
        read = Responses("displacement", response.read.places, np.ones(1))
        response = replace(response, read=read, rows=own.rows[:1], carried=np.zeros((len(response.carried), 1)))
    response = replace(response, read=replace(response.read, weights=np.ones(len(response.rows))))
    assert not isinstance(own.form, Recorded)
    spectrum = (
        Tabulated(np.maximum(own.form.hz, 1e-7 * own.form.hz[1]), np.ones(len(own.form.hz)))
        if isinstance(own.form, Band)
        else own.form
    )
    system = replace(model, excitation=cases.random_load(model, load, response, spectrum)).system(model.dampers)
    found = np.full((len(response.rows) + 3 * k, len(own.parts)), np.nan)
    if isinstance(own.form, Band):
        found = peaks_about_poles(system, parameters, own.form)
    elif (
        rms := DirectEngine(system).signal_rms(parameters)
        if system.excitation.tabulated
        else lyapunov.signal_rms(system, parameters)
    ):
        found[:, 0] = np.concatenate([rms.responses, rms.force, rms.stroke, rms.velocity])
    return found[: -3 * k], found[-3 * k :].reshape(3, k, -1)


def largest_change(first: list[Case], second: list[Case]) -> float:
    """Between two readings of the same cases, as a share of each response's largest value, where both are finite."""
    changes = [math.nan]
    for number in range(len(first[0].values)):
        pairs = [
            (a.values[number], b.values[number])
            for a, b in zip(first, second, strict=True)
            if a.values[number] is not None
        ]
        own, other = np.array(pairs).swapaxes(0, 1) if pairs else np.empty((2, 0))
        if (known := np.isfinite(own) & np.isfinite(other)).any():
            changes.append(float(np.abs(own - other)[known].max() / (own[known].max() or 1.0)))
    return float(np.fmax.reduce(changes))


def larger_plan(problem: Problem, plan: Plan) -> Plan | None:
    """The plan of a truncated problem with twice as many modes. None if it has all, or if that many cannot be had."""
    if not plan.model.truncated:
        return None

    def enlarged(own: Problem) -> Problem:
        modes = ModeChoice(listed=tuple((plan.model.chosen + 1).tolist()))
        scenarios = tuple(replace(one, problem=one.problem and enlarged(one.problem)) for one in own.scenarios)
        return replace(own, model=replace(own.model, basis=2 * len(plan.model.omega)), modes=modes, scenarios=scenarios)

    with warnings.catch_warnings(), activity("computing twice as many modes, to confirm the design"):
        warnings.simplefilter("ignore", DampingWarning)
        try:
            model, cases = modal_form(enlarged(problem))
        except InputError:
            return None
    return replace(plan, model=model, cases=cases)


def on_larger_basis(design: Design, larger: Plan | None) -> tuple[float, float]:
    """The largest relative change in a value, and the largest utilisation, with the modes of the `larger` plan.

    Without one, the change is estimated as for a sum of squares, and the utilisation is NaN.
    """
    cases, model = design.plan.cases, design.model
    assert cases is not None
    if larger:
        again = Design(larger, design.placement, design.unknowns, design.f)
        return largest_change(design.cases, again.cases), again.utilisation or math.nan
    if not model.residual or not design.cases:
        return 0.0, math.nan
    changes = []
    for trial in range(3 if model.truncated else 1):
        situations = [
            replace(own, model=own.model.with_fewer_modes(*_trials(own.model)[trial])) for own in design.situations
        ]
        changes.append(
            largest_change(design.cases, read_cases(cases, situations, np.array(design.sizes), len(cases.asked)))
        )
    return float(np.max(changes)), math.nan


def _trials(model: PlacedModel) -> list[tuple[int, float]]:
    if model.truncated:
        return trials_with_half(model, int(model.chosen[-1]) + 1, 4.0)
    return [(len(model.omega), 10 * float(model.spectrum[0][-1]))]
