"""From the distances of a beam's interior supports to its nodes."""

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.errors import InputError

# Two distances are one point if they differ by no more than this share of the beam's length.
SAME_POINT = 1e-9


def pin_nodes(pins: Floats, length: float, elements: int, free_end: bool, max_dofs: int) -> Ints:
    """The node of each pin, counted from 0 at the left end. `pins` are ascending distances.

    Raises `InputError` unless each pin has an inner node to itself.
    """
    shares = pins / length
    for pin, share in zip(pins, shares, strict=True):
        if not -SAME_POINT <= share <= 1 + SAME_POINT:
            raise InputError(f"the pin at {pin:.12g} is outside the beam, which runs from 0 to {length:.12g}")
        if free_end and share >= 1 - SAME_POINT:
            raise InputError(f'the pin at {pin:.12g} is on the free end. Use supports = "clamped-pinned" instead')
        if min(share, 1 - share) <= SAME_POINT:
            raise InputError(f"the pin at {pin:.12g} is on an end support, which already holds the beam. Leave it out")
    if (repeated := pins[1:][np.diff(shares) <= 2 * SAME_POINT]).size:
        raise InputError(f"the pin at {repeated[0]:.12g} is given twice. Give each pin once")
    if (off := pins[~_on_node(shares, elements)]).size:
        raise InputError(
            f"the pin at {off[0]:.12g} is not on a node: with dofs = {2 * elements} the nodes are "
            f"{length / elements:.12g} apart. {_advice(shares, length, elements, max_dofs)}"
        )
    return np.rint(shares * elements).astype(np.int64)


def _on_node(shares: Floats, elements: int | Ints) -> Bools:
    """Whether each share of the length is a node of a mesh with so many equal elements."""
    along = shares * elements
    return np.asarray(np.abs(along - np.rint(along)) <= SAME_POINT * elements)


def _advice(shares: Floats, length: float, elements: int, max_dofs: int) -> str:
    """A sentence that names the nearest `dofs` with a node at every pin, the finer of two, or says there is none."""
    meshes = np.arange(max_dofs // 2, 1, -1)
    for share in shares:
        meshes = meshes[_on_node(share, meshes)]
    if meshes.size:
        return f"Use dofs = {2 * meshes[np.argmin(np.abs(meshes - elements))]}, which has a node at every pin"
    nearest = np.clip(np.rint(shares[~_on_node(shares, elements)][0] * elements), 1, max(elements - 1, 1))
    move = f": move this one to {nearest * length / elements:.12g}" if elements > 1 else ""
    return f"No `dofs` up to {max_dofs:,} has a node at every pin{move}"
