"""Whether a beam's elements are short enough for its dampers.

A damper's best coefficient goes with the beam's stiffness at its place. Under tension, the beam bends only within about
√(EI/T) of a clamp, a pin or the damper, and longer elements make it too stiff there. So does a place between two nodes
beside a support. The static flexibility shows both, so it is compared with that of a finer mesh.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import warn
from damp_hpc.model.beam import MAX_DOFS, Beam, nodal_indices

# Errors in the flexibility: one that draws a warning, and one that is small enough.
_TOO_LARGE, _SMALL = 0.03, 0.002
# The loads of some places on a mesh that is so many times as fine.
_Loads = Callable[[Beam, int], sparse.csc_array]


def check_mesh_at_distances(beam: Beam, distances: Floats) -> None:
    """Warn if the mesh is too coarse for dampers at these distances."""
    _check(beam, lambda mesh, _: mesh.loads_at(distances), lambda place: f"x={distances[place]:.10g}")


def check_mesh_at_dofs(beam: Beam, ends: Ints) -> None:
    """The same for dampers between these DOFs (places × 2), where 0 is the ground."""

    def loads(mesh: Beam, times: int) -> sparse.csc_array:
        nodes, rotations = np.divmod(nodal_indices(beam.size, beam.supports)[ends - 1], 2)
        dofs = np.searchsorted(nodal_indices(mesh.size, mesh.supports), 2 * times * nodes + rotations) + 1
        return mesh.loads(dofs[:, 0], np.where(ends[:, 1] > 0, dofs[:, 1], 0))

    if beam.tension:  # without it, the flexibility at the nodes is exact
        _check(beam, loads, lambda place: f"DOF {ends[place, 0]}", ", with the DOFs' numbers to match")


def _flexibility(beam: Beam, loads: _Loads, times: int) -> Floats:
    stiffness, mass = (np.repeat(values, times) for values in (beam.bending_stiffness, beam.mass_per_length))
    mesh = Beam(beam.length, stiffness, mass, beam.supports, beam.tension, beam.pins) if times > 1 else beam
    return np.asarray(mesh.statics.coordinates(loads(mesh, times)).power(2).sum(axis=1)).ravel()


def _check(beam: Beam, loads: _Loads, name: Callable[[int], str], proviso: str = "") -> None:
    layers = beam.length / beam.elements * np.sqrt(beam.tension / beam.bending_stiffness.min())  # in an element
    finest = int(min(max(8, 4 * layers), MAX_DOFS // beam.size))
    if finest < 2 or (layers < 0.5 and beam.elements > 1000):
        return
    true = _flexibility(beam, loads, finest)
    errors = true / _flexibility(beam, loads, 1) - 1
    # Without tension, only places within an element of a support are off, and a scan does not choose those.
    if (errors.max() if beam.tension else np.median(errors)) <= _TOO_LARGE:
        return
    times = 2
    while times < finest and (true / _flexibility(beam, loads, times)).max() - 1 > _SMALL:
        times = min(2 * times, finest)
    others = np.count_nonzero(errors > _TOO_LARGE) - 1
    warn(
        f"the mesh is too coarse for a damper at {name(int(errors.argmax()))}"
        + (f", and at {others:,} more of its places" if others else "")
        + f": it makes the beam {100 * errors.max():.0f} % too stiff there, and ν about as much too large. "
        + f"Use dofs = {times * beam.size}{proviso}"
    )
