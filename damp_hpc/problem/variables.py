"""The unknowns and their constraints: which dampers share a coefficient, the bounds and the budget."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.common.phrases import counted
from damp_hpc.errors import InputError

MAX_DAMPERS = 100


def per_coefficient(
    name: str, value: ArrayLike, count: int, noun: str = "coefficient", infinite: bool = False
) -> Floats:
    """`count` numbers, none negative, from one for all or one for each. `name` and `noun` are for the messages."""
    try:
        values = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a list of numbers, not {value!r}") from None
    if values.ndim > 1 or len(values) not in (1, count):
        raise InputError(f"{name} has {values.size} values for {counted(count, noun)}")
    if np.isnan(values).any() or (np.isinf(values).any() and not infinite):
        raise InputError(f"{name} must be finite, not NaN or infinite")
    if (values < 0).any():
        raise InputError(f"{name} is negative ({values.min():g}): it must be zero or more")
    return np.broadcast_to(values, count).copy()


@dataclass(frozen=True)
class Bounds:
    lower: Floats
    upper: Floats

    def at(self, which: Ints) -> "Bounds":
        return Bounds(self.lower[which], self.upper[which])


@dataclass(frozen=True)
class Variables:
    """The one vector of *unknowns*: every coefficient ν, then a spring κ for each coefficient of a tuned device, then
    a mass for each whose mass is optimised.

    The engines' *parameters* are the ν and κ as they would be without groups, so that each damper has its own.
    """

    group: Ints  # each damper's coefficient, from 0
    lower: Floats
    upper: Floats
    budget: float = math.inf  # the most that the dampers' ν may add up to
    tuned: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))  # the dampers that have a spring
    spring_bounds: Bounds | None = None  # by coefficient
    mass_bounds: Bounds | None = None  # by coefficient, and NaN where the mass is not optimised
    mass_budget: float = math.inf  # for all tuned masses, optimised or not
    place_bounds: Bounds | None = None  # on ν, by candidate, if they depend on the placement
    catalogues: tuple[Floats, ...] | None = None  # by coefficient: the values that ν may take, or none if it is free

    @property
    def simple(self) -> bool:
        """Whether ν and κ are all that is unknown, within one box and the budget."""
        return self.mass_bounds is None and self.place_bounds is None and self.catalogues is None

    @property
    def coefficients(self) -> int:
        return len(self.lower)

    @cached_property
    def sprung(self) -> Ints:
        """The coefficients that have a spring, ascending."""
        return np.unique(self.group[self.tuned])

    @cached_property
    def weighed(self) -> Ints:
        """The coefficients whose mass is optimised, ascending."""
        return np.flatnonzero(self.mass_bounds.upper > 0 if self.mass_bounds else [])

    @property
    def masses(self) -> slice:
        """Where the masses lie among the unknowns."""
        return slice(self.coefficients + len(self.sprung), None)

    @property
    def size(self) -> int:
        return self.coefficients + len(self.sprung) + len(self.weighed)

    @property
    def bounded(self) -> Bools:
        """The ν and κ that the user has bounded."""
        found = np.zeros(self.size, dtype=bool)
        found[: self.coefficients] = (self.lower > 0) | (self.upper < math.inf)
        if springs := self.spring_bounds and self.spring_bounds.at(self.sprung):
            found[self.coefficients : self.masses.start] = (springs.lower > 0) | (springs.upper < math.inf)
        return found

    @property
    def names(self) -> list[str]:
        """Each unknown's name, such as "nu 2" or "spring 1". The number is its coefficient's, from 1."""
        kinds = {"nu": range(self.coefficients), "spring": self.sprung, "mass": self.weighed}
        return [f"{name} {i + 1}" for name, own in kinds.items() for i in own]

    @cached_property
    def sources(self) -> Ints:
        """3 × dampers: the unknown that is each damper's ν, its κ and its inertia, or −1 if none is."""
        found = np.full((3, self.coefficients), -1)
        found[0], found[1, self.sprung] = np.arange(self.coefficients), self.coefficients + np.arange(len(self.sprung))
        found[2, self.weighed] = np.arange(self.size)[self.masses]
        found = found[:, self.group]
        found[1:, np.setdiff1d(np.arange(len(self.group)), self.tuned)] = -1
        return found

    @cached_property
    def source(self) -> Ints:
        """The unknown that each parameter takes its value from."""
        return np.append(self.group, self.sources[1, self.tuned])

    @cached_property
    def spread(self) -> Floats:
        """`source` as a 0/1 matrix, parameters × unknowns."""
        return np.eye(self.size)[self.source]

    @cached_property
    def cost(self) -> Floats:
        """How often each unknown counts in the budget: once for each of its dampers, and never for a spring."""
        return np.bincount(self.group, minlength=self.size).astype(float)

    def sizes(self, unknowns: Floats, inertia: Floats) -> Floats:
        """3 × dampers: each one's ν, κ and inertia. `inertia` serves where it is not optimised."""
        found = np.where(self.sources < 0, 0.0, unknowns[..., self.sources])
        found[..., 2, :] += inertia * (self.sources[2] < 0)
        return found

    def springs(self, unknowns: Floats) -> Floats:
        """The κ of each coefficient, and NaN where it has none. Leading axes count placements."""
        springs = np.full((*unknowns.shape[:-1], self.coefficients), np.nan)
        springs[..., self.sprung] = unknowns[..., self.coefficients : self.masses.start]
        return springs

    def by_coefficient(self, values: Floats) -> Floats:
        """From a value or NaN for each damper, along the last axis, to the largest of each coefficient's dampers."""
        found = np.full((self.coefficients, *values.shape[:-1]), np.nan)
        np.fmax.at(found, self.group, np.moveaxis(values, -1, 0))
        return np.moveaxis(found, 0, -1)

    def joined(self, nu: Floats, springs: Floats, masses: Floats) -> Floats:
        """The unknowns, from three arrays by coefficient."""
        return np.concatenate([nu, springs[..., self.sprung], masses[..., self.weighed]], axis=-1)

    def at(self, placement: Ints) -> "Variables":
        """With the bounds of this placement's places."""
        if self.place_bounds is None:
            return self
        own = self.place_bounds.at(placement)
        lower, upper = self.by_coefficient(own.lower), -self.by_coefficient(-own.upper)
        return replace(self, lower=np.maximum(lower, self.lower), upper=np.minimum(upper, self.upper))

    def apart(self) -> "Variables":
        """With every damper's ν and κ on its own and free, so that the unknowns are the parameters."""
        count = len(self.group)
        return Variables(np.arange(count), np.zeros(count), np.full(count, np.inf), tuned=self.tuned)

    def of_dampers(self, present: Bools) -> "Variables":
        """The constraints on some of the dampers alone."""
        used, group = np.unique(self.group[present], return_inverse=True)
        return replace(
            self,
            group=group,
            lower=self.lower[used],
            upper=self.upper[used],
            tuned=np.flatnonzero(np.isin(np.flatnonzero(present), self.tuned)),
            spring_bounds=self.spring_bounds and self.spring_bounds.at(used),
            mass_bounds=self.mass_bounds and self.mass_bounds.at(used),
            catalogues=self.catalogues and tuple(self.catalogues[i] for i in used),
        )
