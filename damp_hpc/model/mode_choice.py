"""Which modes the objective takes, and how many are computed and kept."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.common.sharing import shared
from damp_hpc.errors import InputError, warn
from damp_hpc.model.structure import ALL_MODES_DEFAULT, MAX_MODES, Basis, Structure, repeated_runs

# DOFs × modes of the basis, and candidates × modes of what each worker holds.
MAX_SHAPE_ENTRIES = 250_000_000


@dataclass(frozen=True)
class ModeChoice:
    """The modes in the objective: the lowest `count`, those `listed` (from 1), those `below_hz`, or else all."""

    count: int | None = None
    listed: tuple[int, ...] | None = None
    below_hz: float | None = None

    @property
    def highest(self) -> int | None:
        return max(self.listed) if self.listed else self.count

    def check_available(self, count: int, truncated: bool) -> None:
        """Refuse a chosen mode beyond the `count` that there are, or that a `truncated` basis keeps."""
        if (self.highest or 0) > count:
            limit = "`basis` keeps only" if truncated else "the model has only"
            raise InputError(f"modes asks for mode {self.highest}, but {limit} {count} modes")

    def select(self, basis: Basis) -> Ints:
        """The chosen modes among those of the basis, from 0 and ascending."""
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
        self.check_available(len(omega), basis.truncated)
        return np.unique(self.listed) - 1 if self.listed else np.arange(self.count or len(omega))


def _most_modes(structure: Structure, candidates: int) -> int:
    return min(MAX_MODES, MAX_SHAPE_ENTRIES // max(structure.free, candidates))


def check_size(structure: Structure, count: int, candidates: int = 0) -> None:
    """Refuse a basis that would not fit, before any work on it."""
    count = min(count, structure.with_mass)
    limit = _most_modes(structure, candidates)
    if count > limit:
        raise InputError(
            f"{count:,} modes of a model with {structure.free:,} DOFs are too many: the limit here is {limit:,}. "
            "Choose fewer `modes`, a smaller `basis`, or fewer positions"
        )


def lowest_modes(structure: Structure, count: int) -> Basis:
    """`Structure.basis`, computed once for the points of a parameter study that share the structure."""
    return shared("modes", lambda: (structure, count), lambda: structure.basis(count), lambda own: own.shapes.nbytes)


def _enough_for(highest: int) -> int:
    """The default number of modes to keep, for a highest chosen mode."""
    return max(3 * highest, highest + 100)


def basis_for(structure: Structure, choice: ModeChoice, kept: int | None, candidates: int) -> Basis:
    """The modes to keep. `kept` is the user's `basis`, if any."""
    if choice.below_hz is not None and structure.with_mass > ALL_MODES_DEFAULT:
        _check_band(structure, choice.below_hz, kept, candidates)
    basis = _large_enough(structure, choice, kept, candidates)
    lowest = np.arange(choice.count or len(basis.omega))
    structure.warn_of_rounding(basis, np.unique(choice.listed) - 1 if choice.listed else lowest)
    return basis


def _check_band(structure: Structure, below_hz: float, kept: int | None, candidates: int) -> None:
    """Refuse a `below_hz` with too many modes under it, by counting them instead of computing them."""
    count = min(structure.modes_below(2 * np.pi * below_hz) or 0, structure.with_mass)
    limit = _most_modes(structure, candidates)
    finding = f"{count:,} modes lie under below_hz = {below_hz:g}"
    if kept is None and min(_enough_for(count), structure.with_mass) > limit >= _enough_for(20):
        raise InputError(
            f"{finding}, which is too many: the limit here is {limit:,} modes in the basis, and it takes three times "
            "as many as are chosen. Lower `below_hz`, or give `modes`"
        )
    if kept is not None and count > kept + 10:  # rounding may put the count off by a few
        raise InputError(f"{finding}, but `basis` keeps {kept:,}: lower `below_hz`, or raise `basis` (limit {limit:,})")


def _large_enough(structure: Structure, choice: ModeChoice, kept: int | None, candidates: int) -> Basis:
    def basis(count: int) -> Basis:
        check_size(structure, count, candidates)
        return lowest_modes(structure, count)

    most = min(structure.with_mass, kept or structure.with_mass)
    choice.check_available(most, truncated=most < structure.with_mass)  # before the modes are waited for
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


def warn_of_split(omega: Floats, chosen: Ints) -> None:
    """Warn if the `chosen` modes take only some copies of a repeated frequency."""
    inside = np.isin(np.arange(len(omega)), chosen)
    for run in repeated_runs(omega, 1e-6):
        if inside[run].any() and not inside[run].all():
            counts = f"{run.start} or {run.stop}" if run.start else f"{run.stop}"
            warn(
                f"the chosen modes cut through a repeated frequency (modes {run.start + 1} to {run.stop}, at "
                f"{omega[run.start] / (2 * np.pi):.6g} Hz), so f depends on an arbitrary choice of their shapes. "
                f"Take all of them or none: modes = {counts} does not cut it"
            )
