"""From the description of a problem to its modal form."""

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import InputError
from damp_hpc.model.beam import Beam
from damp_hpc.model.beam_flexibility import StaticFlexibility
from damp_hpc.model.internal import Internal, Proportional, modal_damping
from damp_hpc.model.mode_choice import basis_for, warn_of_split
from damp_hpc.model.structure import ALL_MODES_DEFAULT, Basis, Structure
from damp_hpc.problem.cases import ProbedVibration
from damp_hpc.problem.loads import moved_with_ground
from damp_hpc.problem.modal import ModalModel, ResidualModes
from damp_hpc.problem.problem import Problem

# The residual flexibility between candidates is a dense matrix up to this many. Only a beam can do without it.
MAX_COUPLED_CANDIDATES = 5000
_SOLVED_AT_ONCE = 128


def reduce(problem: Problem) -> ModalModel:
    """Compute the modes, and project the candidate places on them. The excitation carries the probes of all cases."""
    model, actions = problem.model, problem.actions
    structure, candidates = model.structure, actions.shape[1]
    coupled = len(problem.variables.group) > 1
    beam = structure if isinstance(structure, Beam) and np.diff(actions.indptr).max() <= 4 else None
    leaves_modes_out = min(structure.with_mass, model.basis or ALL_MODES_DEFAULT) < structure.free
    if coupled and candidates > MAX_COUPLED_CANDIDATES and leaves_modes_out and not beam:
        raise InputError(
            f"{candidates:,} candidate positions are too many for several dampers on a model with truncated or "
            f"massless modes: the limit is {MAX_COUPLED_CANDIDATES:,}. Take a coarser set of positions first"
        )
    if isinstance(model.internal, Proportional) and structure.with_mass > ALL_MODES_DEFAULT:
        model.internal.check_ratios(min(structure.with_mass, model.basis or problem.modes.highest or 0))  # at once
    basis = basis_for(structure, problem.modes, model.basis, candidates)
    chosen = problem.modes.select(basis)
    if problem.minimise == "sum" and not problem.summed:
        warn_of_split(basis.omega, chosen)
    residual_omega = _residual_frequency(basis, model.internal, chosen)
    basis, gamma, residual_gamma = modal_damping(model.internal, basis, residual_omega)
    shapes = np.ascontiguousarray(actions.T @ basis.shapes)
    probes = _probes(problem, basis, chosen, residual_omega)

    residual = None
    if basis.remainder is not None:
        static = beam.static_flexibility(actions) if beam else None
        dense = coupled and candidates <= MAX_COUPLED_CANDIDATES
        flexibility = _from_static(static, basis, shapes, dense) if static else _by_solves(basis, actions, dense)
        matters = _matters(flexibility.diagonal() if dense else flexibility, shapes, basis)
        if matters or _matters(probes.flexibility.diagonal(), probes.shapes, basis):
            # Residual modes are never quite undamped, or they would make a stable structure look unstable.
            damping = max(residual_gamma, 1e-9 * residual_omega)
            residual = ResidualModes(residual_omega, damping, flexibility, static if coupled and not dense else None)
    return ModalModel(basis.omega, gamma, chosen, shapes, problem.devices, residual, basis.truncated, probes)


def _matters(residual: Floats, shapes: Floats, basis: Basis) -> bool:
    """Whether the residual flexibility at any of these places is above the rounding of the kept modes' flexibility."""
    return bool((residual > 1e-13 * np.einsum("pj,pj,j->p", shapes, shapes, basis.omega**-2.0)).any())


def _from_static(static: StaticFlexibility, basis: Basis, shapes: Floats, dense: bool) -> Floats:
    """The residual flexibility between all candidates, or its diagonal, as the whole less that of the kept modes."""
    places, scaled = np.arange(len(shapes)), shapes / basis.omega
    if not dense:
        return np.asarray(static.between(places, places) - np.einsum("pj,pj->p", scaled, scaled))
    flexibility = -scaled @ scaled.T
    for first in range(0, len(places), _SOLVED_AT_ONCE):
        rows = slice(first, first + _SOLVED_AT_ONCE)
        flexibility[rows, first:] += static.between(places[rows, None], places[first:])
    return np.triu(flexibility) + np.triu(flexibility, 1).T


def _by_solves(basis: Basis, actions: sparse.csc_array, dense: bool) -> Floats:
    """The residual flexibility between all candidates, or its diagonal, by one static solve for each."""
    assert basis.remainder is not None
    parts = []
    for first in range(0, actions.shape[1], _SOLVED_AT_ONCE):
        some = actions[:, first : first + _SOLVED_AT_ONCE]
        block = (actions if dense else some).T @ basis.remainder(some.toarray())
        parts.append(block if dense else block.diagonal().copy())
    flexibility = np.hstack(parts)
    return (flexibility + flexibility.T) / 2


def _residual_frequency(basis: Basis, internal: Internal, chosen: Ints) -> float:
    """The frequency of the residual modes: just above the kept modes if truncated, and far above for massless DOFs."""
    if basis.truncated:
        return 2.0 * float(basis.omega[-1])
    # A damping ratio gives the residual modes a spurious relaxation time 2ζ/ω, so they must then lie higher still.
    has_ratio = isinstance(internal, Proportional) and internal.ratio[-1] > 0
    return float(max(1e3 * basis.omega[-1], 1e5 * basis.omega[chosen[-1]] * has_ratio))


def _following_modes(structure: Structure, pattern: sparse.csc_array, shapes: Floats) -> sparse.csc_array:
    """The pattern once for each of these modes, with the sign of the mode's deflection."""
    if isinstance(structure, Beam) and np.array_equal(pattern.toarray()[:, 0], structure.uniform_load()):
        return sparse.csc_array(np.column_stack([structure.uniform_load_following(shape) for shape in shapes.T]))
    moving = np.abs(shapes) > 1e-9 * np.abs(shapes).max(axis=0)
    return sparse.csc_array(np.abs(pattern.toarray()) * np.sign(shapes) * moving)


def _probes(problem: Problem, basis: Basis, chosen: Ints, residual_omega: float) -> ProbedVibration:
    """The forces of all loads, then the places of all responses."""
    actions, places, structure = problem.actions, problem.candidates.places, problem.model.structure
    forces = [
        _following_modes(structure, load.forces, basis.shapes[:, chosen]) if load.follow_modes else load.forces
        for load in problem.loads
    ]
    probes = sparse.csc_array(sparse.hstack([actions[:, :0], *forces, *(own.outputs for own in problem.responses)]))
    count = probes.shape[1]
    flexibility, coupling = np.zeros((count, count)), np.zeros((count, actions.shape[1]))
    if basis.remainder is not None:
        for first in range(0, count, _SOLVED_AT_ONCE):
            rows = slice(first, first + _SOLVED_AT_ONCE)
            displacement = basis.remainder(probes[:, rows].toarray())
            flexibility[rows], coupling[rows] = (probes.T @ displacement).T, (actions.T @ displacement).T
    carried, row = [np.empty((0, len(places)))], 0
    for load, own in zip(problem.loads, forces, strict=True):
        rows, row = slice(row, row + own.shape[1]), row + own.shape[1]
        if load.influence is None:
            carried.append(np.zeros((1, len(places))))
            continue
        carried += [moved_with_ground(places, actions, influence)[None] for influence in load.influence]
        if not basis.truncated:  # inertia forces act on no massless motion, so this is rounding
            flexibility[rows] = flexibility[:, rows] = coupling[rows] = 0.0
    shapes = np.ascontiguousarray(probes.T @ basis.shapes)
    return ProbedVibration(shapes, (flexibility + flexibility.T) / 2, coupling, np.vstack(carried), residual_omega)
