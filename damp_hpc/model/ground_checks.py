"""Doubts about the load Mι that ground motion puts on an imported model."""

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.errors import note, warn
from damp_hpc.model.supports import couplings
from damp_hpc.readers import TRANSLATIONS, DofNames

# With this share of the load beside the supports, their coupling can be 1 % of a low mode's.
_BESIDE_SUPPORTS = 0.05


def _strained(stiffness: sparse.csr_array, influence: Floats) -> Bools:
    """The DOFs on which this motion needs a force. For a rigid translation, they are those beside the supports."""
    return np.asarray(np.abs(stiffness @ influence) > 1e-4 * (abs(stiffness) @ np.abs(influence)))


def warn_of_ones_on_rotations(
    mass: sparse.csr_array, stiffness: sparse.csr_array, influence: Floats, free: Bools, names: DofNames | None
) -> None:
    """Warn of an ι with one value in several directions. M and K are of the `free` DOFs, and ι is of all."""
    own = influence[free]
    if len(np.unique(own[own != 0])) != 1:
        return
    cure = "Ground motion has 1 on the translations in its direction, and 0 on all other DOFs"
    if names is None:
        # In a mesh, translations alone have no negative couplings in M, but for elements of a higher order.
        meshed = mass.count_nonzero() < len(own) ** 2
        if own.all() and meshed and mass.min() < 0 and _strained(stiffness, own).mean() > 1 / 3:
            warn(f"`influence` is the same on every DOF, but M and K suggest that some are rotations. {cure}")
        return
    loaded = sorted(set(np.array(names.directions)[free][(own != 0) & (mass.diagonal() > 0)].tolist()))
    rotations = [direction for direction in loaded if direction.startswith("ROT")]
    moved = set(np.array(names.directions)[free][own != 0].tolist()) & set(TRANSLATIONS)
    if rotations and moved:
        warn(f"`influence` is the same on the rotations {', '.join(rotations)} as on the translations. {cure}")
    elif len(moved) > 1 and len(loaded) > 1:
        warn(f"`influence` is the same on {', '.join(loaded)}, so the ground moves diagonally between them. {cure}")


def note_missing_support_mass(mass: sparse.csr_array, stiffness: sparse.csr_array, influence: Floats) -> None:
    """For free DOFs that M couples to no support: say so if M is consistent, and much of it lies beside supports.

    The share is not quoted. It is far too high where ι is not quite rigid, as on the knots of CalculiX's beams.
    """
    beside = _strained(stiffness, influence) & (influence != 0)
    coupled = couplings(mass) @ np.abs(influence) > 1e-3 * mass.diagonal() * np.abs(influence)
    moved = influence * (mass @ influence)
    if moved.sum() > 0 and moved[beside & coupled].sum() > _BESIDE_SUPPORTS * moved.sum():
        note(
            "M is a consistent mass matrix without the supports' DOFs. The ground load lacks their coupling, so it and "
            "the effective masses are low, by up to several per cent on a coarse mesh. Export the matrices with the "
            "supports in them, and list those in `fixed`"
        )
