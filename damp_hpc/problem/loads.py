"""Loads and responses, on the DOFs of the structure."""

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.model.places import PLACE_KEYS, Places
from damp_hpc.problem.quantities import QUANTITIES
from damp_hpc.problem.recorded import Recorded
from damp_hpc.problem.spectra import Spectrum, Tabulated


@dataclass(frozen=True)
class Band:
    """A harmonic load at any one frequency. Its amplitude is straight between these points, and zero outside them."""

    kind: ClassVar[str] = "harmonic"
    hz: Floats
    amplitude: Floats

    def as_random(self) -> Spectrum:
        """A random load with its power in the same frequencies."""
        floor = 1e-4 * self.amplitude.max()
        return Tabulated(np.maximum(self.hz, 1e-3 * self.hz[1]), np.maximum(self.amplitude, floor) ** 2)


Form: TypeAlias = Spectrum | Band | Recorded


@dataclass(frozen=True)
class Load:
    """Forces, or ground motion, of one `form` in time.

    `forces` is free DOFs × forces, and `parts` names them if there are several. Ground motion has the force −Mι
    for each direction that acts, and `influence` has those ι on the free DOFs as its rows. A load that is only a
    `check` is not designed for.
    """

    form: Form
    forces: sparse.csc_array
    influence: Floats | None
    parts: tuple[str, ...]
    name: str = ""
    follow_modes: bool = False
    check: bool = False

    @property
    def motions(self) -> int:
        """Its rows in a table of how far places move with the ground: one for each direction, and one for forces."""
        return 1 if self.influence is None else len(self.influence)


@dataclass(frozen=True)
class Responses:
    """One quantity at some places. Under ground motion, accelerations are absolute and other motions relative.

    A quantity of the dampers or the modes has no `places`. `weights` are those in a sum of squares.
    """

    quantity: str
    places: Places
    weights: Floats

    @property
    def order(self) -> int:
        """How often the displacement is differentiated."""
        return QUANTITIES[self.quantity].order

    @property
    def of(self) -> str:
        return QUANTITIES[self.quantity].of


@dataclass(frozen=True)
class Response:
    """A `[[response]]`: what is `read`, by the `outputs` (free DOFs × places), and its `limit` or None.

    It applies to the `loads` with these numbers, from 0. `carried` says how far each place moves with the ground, with
    the rows of each `Load.motions` in turn.
    """

    read: Responses
    outputs: sparse.csc_array
    carried: Floats
    loads: tuple[int, ...]
    name: str = ""
    limit: Floats | None = None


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
