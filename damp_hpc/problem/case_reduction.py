"""From a problem's loads, responses and scenarios to their modal form."""

from dataclasses import replace

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.common.phrases import counted
from damp_hpc.errors import InputError, about, warn
from damp_hpc.model.internal import Internal, Proportional
from damp_hpc.model.mode_choice import ModeChoice
from damp_hpc.model.places import Places
from damp_hpc.problem.cases import AS_GIVEN, Cases, ModalLoad, ModalResponse, ModalScenario, ProbedVibration
from damp_hpc.problem.excitation import FreeVibration
from damp_hpc.problem.load_checks import UNREACHED, check_load, is_zero, refuse_zero_response
from damp_hpc.problem.loads import Band, Responses
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.problem import Problem, Scenario
from damp_hpc.problem.reduction import reduce
from damp_hpc.problem.spectra import Spectrum, White

MAX_CASES = 2000
MAX_TRANSFERS = 10_000  # forces times places of responses
MAX_LIMITED_MODES = 100
# Typical of a structure with dampers in an earthquake: its damping ratio, and its peak over its RMS.
_DAMPED_RATIO, _PEAK_FACTOR = 0.15, 2.5


def modal_form(problem: Problem) -> tuple[ModalModel, Cases | None]:
    """The model, whose excitation is that of a smooth problem's sum; and the cases, if the problem has them."""
    probed = reduce(problem)
    check_counts(problem, len(probed.chosen))
    loads, responses = _loads_and_responses(problem, probed)
    scenarios = [_scenario(problem, own, probed) for own in (Scenario(AS_GIVEN), *problem.scenarios)]
    assert isinstance(probed.excitation, ProbedVibration)
    scenarios[0] = replace(scenarios[0], probes=probed.excitation)
    cases = Cases(loads, responses, tuple(scenarios), problem.minimise, problem.smooth)
    _check_loads(problem, cases, probed)
    cases = replace(cases, per_nu=_per_nu(cases, probed)) if problem.nonlinear else cases

    model = replace(probed, excitation=FreeVibration())
    for load, response in problem.summed if problem.smooth else ():
        spectrum = loads[load].form
        assert isinstance(spectrum, Spectrum)
        model = replace(probed, excitation=cases.random_load(probed, load, responses[response], spectrum))
    return model, cases if problem.has_cases else None


def check_counts(problem: Problem, modes: int) -> None:
    """Refuse too many cases, given the number of chosen modes."""
    forces = [modes if load.follow_modes else load.forces.shape[1] for load in problem.loads]
    together = [isinstance(load.form, Spectrum) or load.influence is not None for load in problem.loads]
    loads = sum(1 if as_one else own for as_one, own in zip(together, forces, strict=True))
    states = 1 + sum(len(problem.variables.group) if own.lose else 1 for own in problem.scenarios)
    if max(loads, 1) * states > MAX_CASES:
        raise InputError(
            f"{counted(loads, 'load case')} on {counted(states, 'state')} of the structure are too many cases: "
            f"the limit is {MAX_CASES:,}. Each place or mode of a harmonic or recorded force counts, "
            "and so does each lost damper"
        )
    places = sum(own.outputs.shape[1] for own in problem.responses)
    if sum(forces) * places > MAX_TRANSFERS:
        raise InputError(
            f"{sum(forces)} independent forces times {places} responses are too many: the limit is {MAX_TRANSFERS:,}"
        )
    if modes > MAX_LIMITED_MODES and any(own.read.of == "mode" for own in problem.responses):
        raise InputError(
            f"a response of the modes takes at most {MAX_LIMITED_MODES} of them, and {modes:,} are chosen: "
            "give `modes` under [objective]"
        )


def _loads_and_responses(
    problem: Problem, model: ModalModel
) -> tuple[tuple[ModalLoad, ...], tuple[ModalResponse, ...]]:
    loads, responses, row, motions, dampers = [], [], 0, 0, len(problem.variables.group)
    for number, load in enumerate(problem.loads, 1):
        parts = tuple(f"mode {mode + 1}" for mode in model.chosen) if load.follow_modes else load.parts
        count, ground = max(len(parts), load.motions), load.influence is not None
        rows, row = row + np.arange(count), row + count
        parts = ("",) if isinstance(load.form, Spectrum) else parts
        loads.append(ModalLoad(load.name or f"load {number}", load.form, ground, load.check, rows, parts, motions))
        motions += load.motions
    for number, own in enumerate(problem.responses, 1):
        places = own.outputs.shape[1]
        rows, row, count = row + np.arange(places), row + places, places or len(own.read.weights)
        count = len(model.chosen) if own.read.of == "mode" else count
        limit = np.full(1, np.nan) if own.limit is None else own.limit
        if len(limit) not in (1, count):
            raise InputError(
                f"[[response]] {number}: limit has {len(limit)} values for {counted(count, 'chosen mode')}"
            )
        read = replace(own.read, weights=np.resize(own.read.weights, count))
        responses.append(ModalResponse(own.name, read, rows, own.carried, own.loads, np.resize(limit, count)))
    nowhere = np.empty(0, dtype=np.int64), np.zeros((motions, 0)), tuple(range(len(loads))), np.full(dampers, np.nan)
    for quantity in ("force", "stroke", "damper-velocity"):
        responses.append(ModalResponse("", Responses(quantity, Places.none(), np.zeros(dampers)), *nowhere))
    return tuple(loads), tuple(responses)


def _scenario(problem: Problem, scenario: Scenario, given: ModalModel) -> ModalScenario:
    model, probes, own = given, None, None
    if scenario.problem:
        problem = replace(scenario.problem, modes=ModeChoice(listed=tuple((given.chosen + 1).tolist())))
        with about(f"[[scenario]] {scenario.name}"):
            model = reduce(problem)
        assert isinstance(model.excitation, ProbedVibration)
        probes, own = model.excitation, replace(model, excitation=FreeVibration())
    gamma = _scaled_gamma(problem.model.internal, *model.spectrum, scenario)
    factors = scenario.stiffness, scenario.mass, scenario.nu, scenario.lose
    return ModalScenario(scenario.name, gamma, probes, own, *factors)


def _scaled_gamma(internal: Internal, omega: Floats, gamma: Floats, scenario: Scenario) -> Floats:
    """γ once the internal damping is applied to the scaled structure. A damping matrix stays as it is."""
    if not isinstance(internal, Proportional):
        return gamma / scenario.mass
    factor = (scenario.stiffness / scenario.mass) ** 0.5
    return np.asarray(factor * gamma + (1 - factor) * (internal.alpha - factor * internal.beta * omega**2))


def _per_nu(cases: Cases, model: ModalModel) -> Floats:
    """v^(1 − α), with a rough peak velocity v across each candidate under the records, with well-damped modes."""
    probes, power = model.excitation, np.zeros(len(model.omega))
    assert isinstance(probes, ProbedVibration)
    for load in (cases.loads[number] for number in cases.designed):
        assert not isinstance(load.form, Spectrum)
        density = load.form.as_random().density(model.omega / (2 * np.pi))
        power = np.maximum(power, density * (probes.shapes[load.rows] ** 2).sum(axis=0))
    velocity = _PEAK_FACTOR * np.sqrt(model.shapes**2 @ (power / (8 * _DAMPED_RATIO * model.omega)))
    velocity = np.maximum(velocity, 0.01 * velocity.max() or 1.0)
    return np.asarray(velocity ** (1 - np.nan_to_num(model.devices.exponent, nan=1.0)))


def _check_loads(problem: Problem, cases: Cases, model: ModalModel) -> None:
    """Refuse responses that are infinite, or all zero, whatever the dampers; and warn of loads above the modes kept."""
    internal, zero, unreached = problem.model.internal, [], []
    viscous = (
        internal.beta > 0
        if isinstance(internal, Proportional)
        else bool(model.residual and model.spectrum[1][-1] > 2e-9 * model.spectrum[0][-1])
    )
    for response in cases.asked:
        for number in response.loads if response.read.of == "place" else ():
            form, counted_all = cases.loads[number].form, np.ones(len(response.rows))
            seen = (
                response
                if response.read.weights.any()
                else replace(response, read=replace(response.read, weights=counted_all))
            )
            load = cases.random_load(model, number, seen, form if isinstance(form, Spectrum) else White(1.0))
            if isinstance(form, Spectrum):
                check_load(model, load, damps_massless=viscous)
            unreached.append(is_zero(model, load, bare=True))
            zero.append(unreached[-1] and is_zero(model, load))
    if zero and all(zero):
        refuse_zero_response()
    if unreached and all(unreached):
        warn(UNREACHED)
    top = model.omega[-1] / (2 * np.pi)
    for own in cases.loads:
        if model.truncated and isinstance(own.form, Band) and own.form.hz[-1] > top:
            warn(
                f"the band of {own.name} reaches {own.form.hz[-1]:.4g} Hz, above the highest mode kept "
                f"({top:.4g} Hz), so resonances there are missed: raise `basis` under [model]"
            )
