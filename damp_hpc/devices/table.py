"""The devices at many places, as arrays, with their impedances in the forms that the engines take."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Bools, Complexes, Floats, Ints
from damp_hpc.devices.dashpot import Dashpot
from damp_hpc.devices.device import Device, TunedDevice

# The polynomials of an `Impedance`. With a brace they have this many coefficients.
FORCE, PLACE, DASHPOT = range(3)
POWERS = 4
# A size s enters a monomial as 1 or s, and its derivative as 0 or 1. Which size each of four results varies.
_CONSTANT, _SLOPE, _VARIED = *np.eye(2), np.eye(4, 3, k=-1, dtype=bool)[..., None]


class Sizes(NamedTuple):
    """Each damper's ν, spring and inertia; 0 where it has none."""

    nu: Floats
    spring: Floats
    inertia: Floats


@cache
def _monomials(device: Device) -> Floats:
    """2 × 2 × 2 × polynomials × POWERS: the parts of its impedance that go with inertia^a spring^b ν^c."""
    terms = np.zeros((2, 2, 2, 3, POWERS))
    for inertia, spring, nu in product((0, 1), repeat=3):
        terms[inertia, spring, nu, :, :-1] = device.impedance(nu, spring, inertia)
    for axis in range(3):
        terms = np.diff(terms, axis=axis, prepend=0.0)
    return terms


@dataclass(frozen=True)
class Devices:
    """For each place: `which` of the `kinds` stands there, its brace's stiffness (∞ if rigid), its inertia (0 if it
    has none), and the exponent of the power-law dashpot to be quoted (NaN if none)."""

    kinds: tuple[Device, ...]
    which: Ints
    brace: Floats
    inertia: Floats
    exponent: Floats

    @classmethod
    def alike(cls, count: int, kind: Device = Dashpot(), brace: float = np.inf, inertia: float = 0.0) -> "Devices":  # noqa: B008
        return cls(
            (kind,), np.zeros(count, dtype=np.int64), *(np.full(count, each) for each in (brace, inertia, np.nan))
        )

    def __len__(self) -> int:
        return len(self.which)

    def __getitem__(self, place: int) -> Device:
        return self.kinds[self.which[place]]

    def at(self, places: Ints) -> "Devices":
        return Devices(self.kinds, self.which[places], self.brace[places], self.inertia[places], self.exponent[places])

    @cached_property
    def tuned(self) -> Bools:
        """Which are a `TunedDevice`, and so have a spring."""
        return np.array([isinstance(kind, TunedDevice) for kind in self.kinds])[self.which]

    @property
    def hanging(self) -> Bools:
        return np.array([kind.hangs for kind in self.kinds])[self.which]

    @property
    def tuned_names(self) -> str:
        """What the tuned devices are called."""
        return " or ".join(dict.fromkeys(self.kinds[i].name for i in np.unique(self.which[self.tuned])))

    def has_part(self, part: str) -> bool:
        return any(part in side for i in np.unique(self.which) for side in self.kinds[i].parts)

    def given_by(self, key: str) -> Bools:
        """Which have their inertia from this study key."""
        return np.array([kind.inertia_key == key for kind in self.kinds])[self.which]

    @cached_property
    def bare(self) -> bool:
        """Whether every impedance is just Σ = ν."""
        alike = np.array([np.array_equal(_monomials(kind), _monomials(Dashpot())) for kind in self.kinds])
        return bool(alike[self.which].all() and np.isinf(self.brace).all())

    @property
    def holding(self) -> Bools:
        """Which still resist a velocity at the highest frequencies, where a spring in series would give way."""
        degrees = (self.terms.any(axis=1) * np.arange(POWERS)).max(axis=2)
        return np.asarray(degrees[:, FORCE] >= degrees[:, PLACE])[self.runs[1]]

    @property
    def used(self) -> Ints:
        """Where the parameters lie among every ν and then every κ."""
        return np.append(np.arange(len(self)), len(self) + np.flatnonzero(self.tuned))

    def sizes(self, parameters: Floats) -> Sizes:
        """From the engines' parameters: every ν, then the tuned devices' κ."""
        spring = np.zeros(len(self))
        spring[self.tuned] = parameters[len(self) :]
        return Sizes(parameters[: len(self)], spring, self.inertia)

    def parameters(self, nu: Floats, spring: Floats) -> Floats:
        """The inverse of `sizes`."""
        return np.append(nu, spring[self.tuned])

    @cached_property
    def monomials(self) -> Floats:
        """Places × the array of `_monomials`, with the brace in series."""
        terms = np.array([_monomials(kind) for kind in self.kinds])[self.which]
        terms[..., PLACE, 1:] += terms[..., FORCE, :-1] / self.brace[:, None, None, None, None]
        return terms

    def unbraced(self) -> "Devices":
        return replace(self, brace=np.full(len(self), np.inf))

    @cached_property
    def runs(self) -> tuple[Ints, Ints]:
        """The places fall in runs of like devices: each run's first place, and each place's run."""
        differs = [own[1:] != own[:-1] for own in (self.which, self.brace, self.inertia)]
        starts = np.append(True, np.any(differs, axis=0))[: len(self)]
        return np.flatnonzero(starts), np.cumsum(starts) - 1

    @cached_property
    def terms(self) -> Floats:
        """Runs × 4 × polynomials × POWERS: the parts of each impedance that go with 1, ν, κ and νκ."""
        own = self.at(self.runs[0])
        terms = own.monomials[:, 0] + own.monomials[:, 1] * own.inertia[:, None, None, None, None]
        return np.ascontiguousarray(terms.reshape(len(own), 4, 3, POWERS))

    def polynomials(self, parameters: Floats) -> Floats:
        """Dampers × 4 × polynomials × POWERS: each impedance's polynomials, then their derivatives in ν, κ and both."""
        nu, spring, _ = self.sizes(parameters)
        found = self.terms[self.runs[1]]
        found[:, ::2] += nu[:, None, None, None] * found[:, 1::2]
        found[:, :2] += spring[:, None, None, None] * found[:, 2:]
        return found

    def with_slopes(self, sizes: Floats) -> Floats:
        """As `polynomials`, from the three sizes (3 × dampers), and with the derivatives in ν, κ and the inertia."""
        factors = np.where(_VARIED, _SLOPE, _CONSTANT + _SLOPE * sizes.T[:, None, :, None])
        nu, spring, inertia = factors[:, :, 0], factors[:, :, 1], factors[:, :, 2]
        weights = inertia[..., None, None] * spring[..., None, :, None] * nu[..., None, None, :]
        return (weights.reshape(-1, 4, 8) @ self.monomials.reshape(-1, 8, 3 * POWERS)).reshape(-1, 4, 3, POWERS)

    def impedance(self, parameters: Floats, x: Floats) -> tuple[Complexes, Complexes]:
        """At λ = ix, both frequencies × devices: Σ, and the share of the place's velocity that the dashpot sees."""
        force, place, dashpot = _values(self.polynomials(parameters)[:, 0], x)
        return force / place, dashpot / place

    def slopes(self, parameters: Floats, x: Floats) -> tuple[Complexes, Complexes]:
        """At λ = ix, the derivatives of Σ in each parameter, and in each pair of them. The first axis is x's."""
        used, (first, second) = self.used, impedance_slopes(self.polynomials(parameters), x)
        return first[:, used], second[:, used[:, None], used]


def _values(polynomials: Floats, x: Floats) -> Complexes:
    """From dampers × polynomials × POWERS to polynomials × frequencies × dampers, at λ = ix."""
    return np.asarray((1j * x[:, None]) ** np.arange(POWERS) @ polynomials.transpose(1, 2, 0))


def impedance_slopes(polynomials: Floats, x: Floats) -> tuple[Complexes, Complexes]:
    """From `Devices.polynomials`, the first and second derivatives of Σ = N/D in every ν and then every κ:

    Σ_a = (N_a − Σ D_a)/D      Σ_ab = (N_ab − Σ D_ab − Σ_a D_b − Σ_b D_a)/D      where N_aa = D_aa = 0
    """
    N, D = np.stack([_values(polynomials[:, part, :DASHPOT], x) for part in range(4)], axis=1)
    parts, k = (N - N[0] / D[0] * D) / D[0], len(polynomials)
    first, turn = np.hstack(list(parts[1:3])), np.hstack(list(D[1:3] / D[0]))
    second = -first[:, :, None] * turn[:, None] * np.tile(np.eye(k), (2, 2))
    second[:, np.arange(k), k + np.arange(k)] += parts[3]
    return first, second + second.mT
