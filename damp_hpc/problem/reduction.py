"""From the description of a problem to its modal form."""

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import InputError
from damp_hpc.model.beam import Beam
from damp_hpc.model.beam_flexibility import StaticFlexibility
from damp_hpc.model.internal import Internal, Proportional, modal_damping
from damp_hpc.model.mode_choice import basis_for, warn_of_split
from damp_hpc.model.places import Places
from damp_hpc.model.structure import ALL_MODES_DEFAULT, Basis
from damp_hpc.problem.excitation import FreeVibration
from damp_hpc.problem.load_checks import check_load
from damp_hpc.problem.loads import Load, moved_with_ground
from damp_hpc.problem.modal import ModalModel, ResidualModes
from damp_hpc.problem.problem import Problem
from damp_hpc.problem.random_load import RandomLoad

# The residual flexibility between candidates is a dense matrix up to this many. Only a beam can do without it.
MAX_COUPLED_CANDIDATES = 5000
_SOLVED_AT_ONCE = 128


def reduce(problem: Problem) -> ModalModel:
    """Compute the modes, and project the candidate places and the load on them."""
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
    if problem.load is None:
        warn_of_split(basis.omega, chosen)
    residual_omega = _residual_frequency(basis, model.internal, chosen)
    basis, gamma, residual_gamma = modal_damping(model.internal, basis, residual_omega)
    shapes = np.ascontiguousarray(actions.T @ basis.shapes)
    load = (
        _modal_load(problem.load, basis, actions, problem.candidates.places, residual_omega) if problem.load else None
    )

    residual = None
    if basis.remainder is not None:
        static = beam.static_flexibility(actions) if beam else None
        dense = coupled and candidates <= MAX_COUPLED_CANDIDATES
        flexibility = _from_static(static, basis, shapes, dense) if static else _by_solves(basis, actions, dense)
        matters = _matters(flexibility.diagonal() if dense else flexibility, shapes, basis)
        if matters or (load and _matters(load.flexibility.diagonal(), load.shapes, basis)):
            # Residual modes are never quite undamped, or they would make a stable structure look unstable.
            damping = max(residual_gamma, 1e-9 * residual_omega)
            residual = ResidualModes(residual_omega, damping, flexibility, static if coupled and not dense else None)
    modal = ModalModel(
        basis.omega, gamma, chosen, shapes, problem.devices, residual, basis.truncated, load or FreeVibration()
    )
    if load:
        viscous = model.internal.beta > 0 if isinstance(model.internal, Proportional) else residual_gamma > 0
        check_load(modal, load, damps_massless=viscous)
    return modal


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


def _modal_load(
    load: Load, basis: Basis, actions: sparse.csc_array, places: Places, residual_omega: float
) -> RandomLoad:
    probes, ground = sparse.csc_array(sparse.hstack([load.forces, load.outputs])), load.influence is not None
    count = probes.shape[1]
    flexibility, coupling = np.zeros((count, count)), np.zeros((count, actions.shape[1]))
    if basis.remainder is not None:
        for first in range(0, count, _SOLVED_AT_ONCE):
            rows = slice(first, first + _SOLVED_AT_ONCE)
            displacement = basis.remainder(probes[:, rows].toarray())
            flexibility[rows], coupling[rows] = (probes.T @ displacement).T, (actions.T @ displacement).T
        if ground and not basis.truncated:  # inertia forces act on no massless motion, so this is rounding
            flexibility[0] = flexibility[:, 0] = coupling[0] = 0.0
    carried = np.zeros(len(places)) if load.influence is None else moved_with_ground(places, actions, load.influence)
    shapes = np.ascontiguousarray(probes.T @ basis.shapes)
    seen = shapes, (flexibility + flexibility.T) / 2, coupling, carried, residual_omega
    return RandomLoad(*seen, load.spectrum, load.responses, ground, load.carried)
