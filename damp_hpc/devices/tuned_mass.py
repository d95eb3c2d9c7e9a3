"""The tuned mass: a mass m that hangs on a spring κ and a dashpot ν, side by side.

1/Σ = 1/(ν + κ/λ) + 1/(mλ)
"""

import math

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.devices.device import Impedance, TunedDevice
from damp_hpc.devices.states import INERTIA_STATE, VELOCITY, Setting, States, braced_dashpot

# The least κ, over ν times the lowest frequency. It stands for κ = 0, where the mass drifts and A is singular.
_SLACK = 1e-10


class TunedMass(TunedDevice):
    kind, name = "tuned-mass", "tuned mass"
    parts = (("spring", "dashpot"), ("mass",))
    inertia_key, hangs = "mass", True

    def impedance(self, nu: float, spring: float, inertia: float) -> Impedance:
        return Impedance(
            force=(0, inertia * spring, inertia * nu), place=(spring, nu, inertia), dashpot=(0, 0, inertia)
        )

    def states(self, setting: Setting) -> States:
        root, spring = math.sqrt(setting.inertia), max(setting.spring, _SLACK * setting.nu * setting.lowest)
        states = braced_dashpot(setting._replace(spring=spring), VELOCITY - INERTIA_STATE / root, sprung=True)
        if self.hangs:
            states.shaken = -root * INERTIA_STATE
        return states

    def tuning(self, inertia: float, omega: Floats, mass_ratio: Floats) -> tuple[Floats, Floats]:
        """Den Hartog's frequency, and the damping ratio √μ/2."""
        spring = inertia * (omega / (1 + mass_ratio)) ** 2
        return np.sqrt(np.maximum(mass_ratio, 1e-4) * inertia * spring), spring
