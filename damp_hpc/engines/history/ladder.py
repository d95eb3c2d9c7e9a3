"""Any device as a dashpot with linear parts around it.

A spring κ and an inertia b may lie beside the dashpot, and a compliance c and an inertia 1/μ in series with those.
With the force f and the velocity v of the dashpot, the device's force and the velocity across its place are

    F = f + (κ/λ + bλ) v        V = v + (cλ + μ/λ) F

The brace is part of c. Which size stands where follows from `Device.parts`.
"""

from functools import cache

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.devices.device import Device
from damp_hpc.devices.table import Devices

# The elements of a ladder: the dashpot's coefficient, κ, b, c and μ.
COEFFICIENT, SPRING_BESIDE, INERTIA_BESIDE, COMPLIANCE, INVERSE_INERTIA = range(5)
ELEMENTS = 5


@cache
def _positions(device: Device) -> Floats:
    """Sizes × elements: 1 where the size makes the element."""
    found = np.zeros((3, ELEMENTS))
    for side in device.parts:
        if "dashpot" not in side and len(side) > 1:
            raise NotImplementedError(f"a {device.name} has parts side by side with no dashpot among them")
        for part in side:
            size = {"dashpot": 0, "spring": 1}.get(part, 2)
            found[size, size if "dashpot" in side else size + 2] = 1.0
    return found


def positions(devices: Devices) -> Floats:
    """Sizes × elements × dampers: 1 where the size makes the element."""
    return np.stack([_positions(kind) for kind in devices.kinds], axis=-1)[..., devices.which]


def ladder(devices: Devices, sizes: Floats, least: Floats) -> tuple[Floats, Floats]:
    """The elements (elements × dampers), and their derivatives in the sizes (sizes × elements × dampers).

    A size in series is taken to be no less than in `least`, which is 3 × dampers like `sizes`.
    """
    slopes = positions(devices)
    elements = np.einsum("sed,sd->ed", slopes, sizes)
    inverse = 1 / np.maximum(sizes, least)[1:]
    elements[COMPLIANCE:] = np.einsum("sed,sd->ed", slopes[1:, COMPLIANCE:], inverse)
    slopes[:, COMPLIANCE:] *= -(elements[COMPLIANCE:] ** 2)
    elements[COMPLIANCE] += 1 / devices.brace
    return elements, slopes
