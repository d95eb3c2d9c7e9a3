"""The tuned viscous mass damper: an inerter b beside a dashpot ν, both in series with a spring κ.

1/Σ = λ/κ + 1/(ν + bλ)
"""

import math

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.devices.device import Impedance, TunedDevice
from damp_hpc.devices.states import INERTIA_STATE, STRETCH, VELOCITY, Setting, States, Term, add_spring


class TunedViscousMassDamper(TunedDevice):
    kind, name = "tvmd", "tuned viscous mass damper"
    parts = (("spring",), ("inerter", "dashpot"))
    inertia_key = "inertance"

    def impedance(self, nu: float, spring: float, inertia: float) -> Impedance:
        return Impedance(force=(spring * nu, spring * inertia, 0), place=(spring, nu, inertia), dashpot=(spring, 0, 0))

    def states(self, setting: Setting) -> States:
        """The spring and the brace take up what the place moves more than the inerter does."""
        velocity = INERTIA_STATE / math.sqrt(setting.inertia)
        states = States(STRETCH, STRETCH, velocity, [Term(-velocity, velocity, (setting.nu, 1.0, 0.0, 0.0, 0.0, 0.0))])
        stretch = add_spring(states, setting, VELOCITY - velocity)
        states.force, states.stroke = stretch / (1 / setting.spring + 1 / setting.brace), STRETCH - stretch
        return states

    def tuning(self, inertia: float, omega: Floats, mass_ratio: Floats) -> tuple[Floats, Floats]:
        """The fixed-point frequency ω/√(1 − μ), and the damping ratio √μ/2. No tuning exists from μ = 1 on."""
        mu = np.clip(mass_ratio, 1e-4, 0.8)
        spring = inertia * omega**2 / (1 - mu)
        return np.sqrt(mu * inertia * spring), spring
