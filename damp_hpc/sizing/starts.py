"""Where a minimisation starts when the user does not say, and the region that it searches."""

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.devices.table import Devices
from damp_hpc.optimizers.region import Region
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.variables import Bounds, Variables
from damp_hpc.sizing.outcomes import Outcomes
from damp_hpc.sizing.tuning import tuned_devices, tunings

# ν ω over the static stiffness at its place, with the lowest chosen ω. It is about 1.5 at most ordinary minima.
_LOCKED = 2.5


def region_of(model: ModalModel, variables: Variables, devices: Devices) -> Region:
    """The user's constraints, and the tuned devices' far bounds, which keep their ν and κ from 0 and from ∞."""
    lower, upper, sprung = variables.lower.copy(), variables.upper.copy(), variables.sprung
    tuned, band = tuned_devices(variables, devices), (model.omega[0], model.omega[-1])
    least, most, softest, stiffest = np.reshape([own.far_bounds(inertia, *band) for own, inertia in tuned], (-1, 4)).T
    left = (variables.budget - variables.cost[: variables.coefficients] @ lower) / len(variables.group)
    lower[sprung] = np.maximum(lower[sprung], np.minimum(least, 1e-3 * np.minimum(upper[sprung], left)))
    upper[sprung] = np.maximum(lower[sprung], np.minimum(upper[sprung], most))
    if springs := variables.spring_bounds and variables.spring_bounds.at(sprung):
        softest = np.where(springs.lower > 0, springs.lower, np.minimum(softest, 1e-3 * springs.upper))
        stiffest = np.where(springs.upper < np.inf, springs.upper, np.maximum(stiffest, 1e3 * springs.lower))
    masses = variables.mass_bounds.at(variables.weighed) if variables.mass_bounds else Bounds(*np.empty((2, 0)))
    ends = np.concatenate([lower, softest, masses.lower]), np.concatenate([upper, stiffest, masses.upper])
    return Region(*ends, variables.cost, variables.budget)


def natural_size(model: ModalModel, variables: Variables, placements: Ints) -> Floats:
    """The size at which each unknown of each placement starts to matter.

    For a dashpot it is Σ(1/ω_j) / Σ(r_j/ω_j)² over the chosen modes, with a brace's flexibility added to the sum
    below. A tuned device gives its own.
    """
    spread = variables.spread[: len(variables.group), : variables.coefficients]
    chosen, whole = (model.compliance[:, placements] + 1 / model.devices.brace[placements]) @ spread
    # A damper on a node of every chosen mode takes its size from the other modes.
    compliance = np.where(chosen > 1e-8 * whole, chosen, whole)
    size = np.sum(1.0 / model.omega[model.chosen]) / np.where(compliance > 0, compliance, 1.0)
    if not len(variables.sprung):
        return np.asarray(size)
    tuned = tuned_devices(variables, model.devices.at(placements.reshape(-1, placements.shape[-1])[0]))
    nu, spring = np.reshape([device.natural_size(inertia, model.omega[0]) for device, inertia in tuned], (-1, 2)).T
    size[..., variables.sprung] = nu
    masses = [inertia for i, (_, inertia) in zip(variables.sprung, tuned, strict=True) if i in variables.weighed]
    return np.concatenate(
        [size, np.broadcast_to(np.append(spring, masses), (*size.shape[:-1], len(spring) + len(masses)))], axis=-1
    )


def automatic_starts(model: ModalModel, variables: Variables, placements: Ints, count: int) -> Floats:
    """Placements × `count` × unknowns: the automatic start, then ever less likely ones. Clip them to the region.

    The dashpots start at their natural size (less, if there are many), then at 0, then in patterns that are the same
    for every placement. The tuned devices run through their most promising assignments to modes, and are detuned when
    those run out.
    """
    random, sprung = np.random.default_rng(0), variables.sprung
    factors = 10 ** random.uniform(-2, 1, (count, variables.size))
    factors[random.random(factors.shape) < 0.3] = 0.0
    factors[:2] = np.array([[min(1.0, 3 / variables.coefficients)], [0.0]])[:count]
    factors[:, variables.masses] = 1.0
    starts = natural_size(model, variables, placements)[:, None] * factors
    if len(sprung):
        nu, spring = tunings(model, variables, placements, -(-2 * count // 3))
        turn = np.arange(count) % nu.shape[1]
        shift = np.exp(random.uniform(-0.3, 0.3, (count, len(sprung))) * (np.arange(count) >= nu.shape[1])[:, None])
        starts[..., sprung], starts[..., variables.coefficients : variables.masses.start] = (
            nu[:, turn],
            spring[:, turn] * shift,
        )
    return starts


def further_starts_wanted(model: ModalModel, variables: Variables, placements: Ints, found: Outcomes) -> Ints:
    """How many further starts are worth trying for placements that were solved from the automatic start.

    A dashpot that is much stiffer than the structure under it holds its place still. That couples it strongly to the
    other dampers, and is where a better minimum is missed. Tuned devices always have other modes to try.
    """
    nu = found.unknowns[:, variables.group]
    stiffness = nu * model.omega[model.chosen[0]] * model.compliance[1, placements]
    locked = (stiffness * (nu > variables.lower[variables.group]) > _LOCKED).any(axis=1)
    return np.maximum(locked, 4 * bool(len(variables.sprung)))
