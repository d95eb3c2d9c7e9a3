"""The storey height by which a drift is divided to give a drift ratio."""

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, note
from damp_hpc.model.model import Model
from damp_hpc.model.places import Places

_AXES = ("UX", "UY", "UZ")


def heights_of(places: Places, model: Model) -> Floats:
    """For each place of a `drift-ratio`: the height between its two ends."""
    if places.kind(0) not in ("storeys", "between", "at"):
        raise InputError("a drift ratio is taken between two floors, so it takes `storeys`, `between` or `at`")
    if model.outline.kind == "chain":
        if model.heights is None:
            raise InputError("a drift ratio needs the storeys' `heights` under [model]")
        level = np.append(0.0, np.cumsum(model.heights))
        return np.asarray(np.abs(level[places.positions.astype(int)] - level[places.partners]))
    if places.points is None or places.names is None or model.outline.nodes is None:
        raise InputError("a drift ratio needs a chain with `heights`, or a `matrices` model with `nodes` and `dof_map`")
    return _between_nodes(places, places.points, places.names, model.outline.nodes.coordinates)


def _between_nodes(places: Places, points: Floats, names: np.ndarray, nodes: Floats) -> Floats:
    """The vertical is the one axis across the drifts on which their ends lie apart. The ground is the lowest node."""
    grounded, across = places.partners == 0, np.ones(3, dtype=bool)
    for place, pair in enumerate(names):
        directions = {name.rpartition(":")[2] for name in pair if name}
        if len(directions) > 1 or not directions <= set(_AXES):
            raise InputError(f"{places.label(place)} is no drift: both ends must be translations in one direction")
        if np.isnan(points[place, : 2 - grounded[place]]).any():
            raise InputError(f"a node of {places.label(place)} has no coordinates in `nodes`")
        across[_AXES.index(directions.pop())] = False
    least, apart = 1e-6 * np.ptp(nodes, axis=0).max(), np.abs(points[:, 0] - points[:, 1])[~grounded]
    axes = np.flatnonzero(across & (np.ptp(nodes, axis=0) > least) & (apart > least).all(axis=0))
    if len(axes) != 1:
        raise InputError(
            "the vertical cannot be told from these places. Give drifts `between` nodes one above the other, "
            'or use quantity = "displacement" with a `limit` for each place'
        )
    axis, base = int(axes[0]), nodes[:, axes[0]].min()
    heights = np.abs(points[:, 0, axis] - np.where(grounded, base, points[:, 1, axis]))
    if (heights <= least).any():
        raise InputError(
            f"{places.label(int(heights.argmin()))} is at the level of the lowest node, so it has no height"
        )
    ground = f", with the ground at {base:g}" if grounded.any() else ""
    note(
        f"drift ratios take {'xyz'[axis]} as the vertical{ground}: heights from {heights.min():g} to {heights.max():g}"
    )
    return np.asarray(heights)
