"""Loads and responses, on the DOFs of the structure."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.model.places import PLACE_KEYS, Places
from damp_hpc.problem.spectra import Spectrum

QUANTITIES = ("displacement", "velocity", "acceleration")


@dataclass(frozen=True)
class Responses:
    """What f sums. Under ground motion, accelerations are absolute and the other quantities relative."""

    quantity: str
    places: Places
    weights: Floats

    @property
    def order(self) -> int:
        """How often the displacement is differentiated."""
        return QUANTITIES.index(self.quantity)


@dataclass(frozen=True)
class Load:
    """Independent forces with one spectrum, or ground motion, and the responses to them.

    `forces` is free DOFs × loads and `outputs` free DOFs × responses. Ground motion has the one force −Mι, where
    `influence` is ι on the free DOFs, and `carried` is how far each response moves with the ground.
    """

    spectrum: Spectrum
    responses: Responses
    forces: sparse.csc_array
    outputs: sparse.csc_array
    influence: Floats | None
    carried: Floats


def moved_with_ground(places: Places, actions: sparse.csc_array, influence: Floats) -> Floats:
    """cᵀι over all DOFs, from c and ι on the free ones: how far each place moves when all moves with the ground.

    The supports move too. So every point of a beam moves by 1, even beside a support, and no line is stretched.
    """
    on_beam, on_line = (places.kinds == PLACE_KEYS.index(key) for key in ("x", "along"))
    return np.select([on_beam, on_line], [1.0, 0.0], actions.T @ influence)


def missed_share(carried: Floats, outputs: Floats, force: Floats) -> Floats:
    """ρ = cᵀι + Σ_j c_j b_j for each response: the share of the ground's motion that these modes do not describe.

    `outputs` is responses × modes and `force` is b. A share that is only rounding is returned as 0.
    """
    share = carried + outputs @ force
    return np.where(np.abs(share) > 1e-8 * (np.abs(carried) + np.abs(outputs) @ np.abs(force)), share, 0.0)
