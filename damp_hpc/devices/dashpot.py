"""The viscous damper: a dashpot ν."""

import math

import numpy as np

from damp_hpc.devices.device import Device, Impedance
from damp_hpc.devices.states import VELOCITY, Setting, States, braced_dashpot


class Dashpot(Device):
    kind = name = "dashpot"
    parts = (("dashpot",),)

    def impedance(self, nu: float, spring: float, inertia: float) -> Impedance:
        return Impedance(force=(nu, 0, 0), place=(1, 0, 0), dashpot=(1, 0, 0))

    def states(self, setting: Setting) -> States:
        return braced_dashpot(setting, VELOCITY, sprung=False)


def power_law_coefficient(nu: float, velocity: float, exponent: float) -> float:
    """C of the dashpot with the force C |v|^exponent that dissipates as much as ν at this Gaussian RMS velocity."""
    if nu == 0:
        return 0.0
    gain = 2 ** ((1 + exponent) / 2) * math.gamma(1 + exponent / 2) / math.sqrt(math.pi)
    return float(nu * np.float64(velocity) ** (1 - exponent) / gain)
