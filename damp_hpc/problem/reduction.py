"""From a structure, its damping and the candidate positions to a `ModalModel`."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from damp_hpc.arrays import Floats, Ints
from damp_hpc.errors import InputError, warn
from damp_hpc.problem.modal import ModalModel, ResidualModes
from damp_hpc.structures.beam import Beam
from damp_hpc.structures.internal import Internal, Proportional, modal_damping
from damp_hpc.structures.structure import ALL_MODES_DEFAULT, MAX_MODES, Basis, Structure, repeated_runs

# DOFs × modes of the basis, and candidates × modes of what each worker holds.
MAX_SHAPE_ENTRIES = 250_000_000
# The flexibility between candidates is a dense matrix.
MAX_COUPLED_CANDIDATES = 5000


@dataclass(frozen=True)
class ModeChoice:
    """The modes in the objective: the lowest `count`, those `listed` (from 1), those `below_hz`, or else all."""

    count: int | None = None
    listed: tuple[int, ...] | None = None
    below_hz: float | None = None

    @property
    def highest(self) -> int | None:
        return max(self.listed) if self.listed else self.count

    def select(self, basis: Basis) -> Ints:
        omega = basis.omega
        if self.below_hz is not None:
            chosen = np.flatnonzero(omega < 2 * np.pi * self.below_hz)
            if not len(chosen):
                lowest = omega[0] / (2 * np.pi)
                raise InputError(f"no mode lies under below_hz = {self.below_hz:g}: the lowest is at {lowest:.6g} Hz")
            if basis.truncated and len(chosen) == len(omega):
                raise InputError(f"all {len(omega)} modes kept lie under below_hz = {self.below_hz:g}: raise `basis`")
            return chosen
        if self.highest is None and basis.truncated:
            warn(f'modes = "all" means the {len(omega)} modes that `basis` keeps, not all that the structure has')
        if self.highest is not None and self.highest > len(omega):
            limit = "`basis` keeps only" if basis.truncated else "the model has only"
            raise InputError(f"modes asks for mode {self.highest}, but {limit} {len(omega)} modes")
        return np.unique(self.listed) - 1 if self.listed else np.arange(self.count or len(omega))


def check_size(structure: Structure, count: int, candidates: int = 0) -> None:
    """Refuse a basis that would not fit, before any work on it."""
    count = min(count, structure.with_mass)
    limit = min(MAX_MODES, MAX_SHAPE_ENTRIES // max(structure.free, candidates))
    if count > limit:
        raise InputError(
            f"{count:,} modes of a model with {structure.free:,} DOFs are too many: the limit here is {limit:,}. "
            "Choose fewer `modes`, a smaller `basis`, or fewer positions"
        )


def _enough_for(highest: int) -> int:
    return max(3 * highest, highest + 100)


def _basis_for(structure: Structure, choice: ModeChoice, kept: int | None, candidates: int) -> Basis:
    def basis(count: int) -> Basis:
        check_size(structure, count, candidates)
        return structure.basis(count)

    if (choice.highest or 0) > min(structure.with_mass, kept or structure.with_mass):
        limit = f"`basis` keeps only {kept}" if kept else f"the model has only {structure.with_mass}"
        raise InputError(f"modes asks for mode {choice.highest}, but {limit} modes")
    if kept is not None:
        return basis(kept)
    if structure.with_mass <= ALL_MODES_DEFAULT or choice == ModeChoice():
        return basis(structure.with_mass)
    if choice.below_hz is None:
        return basis(_enough_for(choice.highest or 0))
    found = basis(_enough_for(20))
    while True:
        needed = _enough_for(int(np.count_nonzero(found.omega < 2 * np.pi * choice.below_hz)))
        if not found.truncated or needed <= len(found.omega):
            return found
        found = basis(needed)


def _warn_of_split(omega: Floats, chosen: Ints) -> None:
    inside = np.isin(np.arange(len(omega)), chosen)
    for run in repeated_runs(omega, 1e-6):
        if inside[run].any() and not inside[run].all():
            counts = f"{run.start} or {run.stop}" if run.start else f"{run.stop}"
            warn(
                f"the chosen modes cut through a repeated frequency (modes {run.start + 1} to {run.stop}, at "
                f"{omega[run.start] / (2 * np.pi):.6g} Hz), so f depends on an arbitrary choice of their shapes. "
                f"Take all of them or none: modes = {counts} does not cut it"
            )


def _flexibility(structure: Structure, basis: Basis, loads: sparse.csc_array, shapes: Floats, coupled: bool) -> Floats:
    """`ResidualModes.flexibility`, a block of candidates at a time."""
    assert basis.remainder is not None
    parts = []
    for first in range(0, loads.shape[1], 128):
        columns = slice(first, first + 128)
        rows = slice(None) if coupled else columns
        if isinstance(structure, Beam):  # which may have too many candidates to solve for each
            kept = shapes[rows] @ (shapes[columns] / basis.omega**2).T
            block = structure.statics.compliance(loads[:, rows], loads[:, columns]) - kept
        else:
            block = loads[:, rows].T @ basis.remainder(loads[:, columns].toarray())
        parts.append(block if coupled else block.diagonal().copy())
    flexibility = np.hstack(parts)
    return (flexibility + flexibility.T) / 2


def _rest_frequency(basis: Basis, internal: Internal, chosen: Ints) -> float:
    """Cut-off modes lie just above the kept ones, and massless ones at infinity."""
    if basis.truncated:
        return 2.0 * float(basis.omega[-1])
    # A damping ratio on the stand-in acts as a dashpot that is not there, and weakens only as its frequency rises.
    has_ratio = isinstance(internal, Proportional) and internal.ratio[-1] > 0
    return float(max(1e3 * basis.omega[-1], 1e5 * basis.omega[chosen[-1]] * has_ratio))


def reduce(
    structure: Structure,
    internal: Internal,
    choice: ModeChoice,
    loads: sparse.csc_array,
    dampers: int,
    kept: int | None = None,
) -> ModalModel:
    """`loads` is free DOFs × candidates, a placement has `dampers` of them, and `kept` is the user's `basis`."""
    candidates = loads.shape[1]
    leaves_modes_out = min(structure.with_mass, kept or ALL_MODES_DEFAULT) < structure.free
    if dampers > 1 and candidates > MAX_COUPLED_CANDIDATES and leaves_modes_out:
        raise InputError(
            f"{candidates:,} candidate positions are too many for several dampers on a model with truncated or "
            f"massless modes: the limit is {MAX_COUPLED_CANDIDATES:,}. Scan a coarser set of positions first"
        )
    basis = _basis_for(structure, choice, kept, candidates)
    chosen = choice.select(basis)
    _warn_of_split(basis.omega, chosen)
    omega_rest = _rest_frequency(basis, internal, chosen)
    basis, gamma, gamma_rest = modal_damping(internal, basis, omega_rest)
    shapes = np.ascontiguousarray(loads.T @ basis.shapes)

    rest = None
    if basis.remainder is not None:
        flexibility = _flexibility(structure, basis, loads, shapes, coupled=dampers > 1)
        own = flexibility.diagonal() if dampers > 1 else flexibility
        if (own > 1e-13 * (shapes**2 @ basis.omega**-2.0)).any():
            # A stand-in is never quite undamped, or it would make a stable structure look unstable.
            rest = ResidualModes(omega_rest, max(gamma_rest, 1e-9 * omega_rest), flexibility)
    return ModalModel(basis.omega, gamma, chosen, shapes, rest, basis.truncated)
