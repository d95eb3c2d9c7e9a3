"""What every kind of device says of itself.

A device has up to three *sizes*: its dashpot's coefficient ν, a spring κ, and an inertia, such as a mass. Any device
may stand behind a brace, which is added to what it says here.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from damp_hpc.common.arrays import Floats
from damp_hpc.devices.states import Setting, States

# The coefficients of 1, λ and λ².
Polynomial = tuple[float, float, float]


class Impedance(NamedTuple):
    """In a motion e^{λt}, the device's force and the velocities across its place and its dashpot are in these ratios.

    So its impedance is Σ(λ) = force/place. Each coefficient must be linear in each of the three sizes.
    """

    force: Polynomial
    place: Polynomial
    dashpot: Polynomial


@dataclass(frozen=True)
class Device(ABC):
    """A kind of device whose only size is ν. One with a spring and an inertia is a `TunedDevice`."""

    kind: ClassVar[str]  # its `kind` in a study
    name: ClassVar[str]  # in messages
    # Its parts from the structure outwards, for drawings. Those in one tuple lie side by side.
    parts: ClassVar[tuple[tuple[str, ...], ...]]
    inertia_key: ClassVar[str] = ""  # the study key that gives its inertia, and its column in the schedule
    # Whether it ends in a free mass. It then hangs from one point, and the ground's motion shakes it.
    hangs: ClassVar[bool] = False

    @abstractmethod
    def impedance(self, nu: float, spring: float, inertia: float) -> Impedance:
        """For the engines that work in frequency."""

    @abstractmethod
    def states(self, setting: Setting) -> States:
        """The same device with its brace as differential equations, for the engines that work with poles."""


class TunedDevice(Device):
    """A device that resonates. Its spring is optimised with ν, and f has a minimum for each mode that it may serve."""

    @abstractmethod
    def tuning(self, inertia: float, omega: Floats, mass_ratio: Floats) -> tuple[Floats, Floats]:
        """The ν and κ to start from, for modes of the frequency ω whose modal mass is inertia/mass_ratio."""

    def natural_size(self, inertia: float, lowest: float) -> tuple[float, float]:
        """The ν and κ below which they hardly matter, on a structure with this `lowest` frequency."""
        return 0.1 * inertia * lowest, 1e-4 * inertia * lowest**2

    def far_bounds(self, inertia: float, lowest: float, highest: float) -> tuple[float, float, float, float]:
        """The least and the most ν, then κ. They keep both from 0 and ∞, far from any tuning to the structure."""
        return 1e-5 * inertia * lowest, 1e3 * inertia * highest, 1e-6 * inertia * lowest**2, 1e4 * inertia * highest**2
