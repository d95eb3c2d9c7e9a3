"""The unknowns and their constraints: which dampers share a coefficient, the bounds and the budget."""

import math
from dataclasses import dataclass, field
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
class Variables:
    """The one vector of *unknowns*: every coefficient ν, then a spring κ for each coefficient of a tuned device.

    The engines' *parameters* are the unknowns as they would be without groups, so that each damper has its own.
    """

    group: Ints  # each damper's coefficient, from 0
    lower: Floats
    upper: Floats
    budget: float = math.inf  # the most that the dampers' ν may add up to
    tuned: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))  # the dampers that have a spring

    @property
    def coefficients(self) -> int:
        return len(self.lower)

    @cached_property
    def sprung(self) -> Ints:
        """The coefficients that have a spring, ascending."""
        return np.unique(self.group[self.tuned])

    @property
    def size(self) -> int:
        return self.coefficients + len(self.sprung)

    @property
    def names(self) -> list[str]:
        """Each unknown's name, such as "nu 2" or "spring 1". The number is its coefficient's, from 1."""
        return [f"nu {i + 1}" for i in range(self.coefficients)] + [f"spring {i + 1}" for i in self.sprung]

    @cached_property
    def source(self) -> Ints:
        """The unknown that each parameter takes its value from."""
        return np.append(self.group, self.coefficients + np.searchsorted(self.sprung, self.group[self.tuned]))

    @cached_property
    def spread(self) -> Floats:
        """`source` as a 0/1 matrix, parameters × unknowns."""
        return np.eye(self.size)[self.source]

    @cached_property
    def cost(self) -> Floats:
        """How often each unknown counts in the budget: once for each of its dampers, and never for a spring."""
        return np.bincount(self.group, minlength=self.size).astype(float)

    def springs(self, unknowns: Floats) -> Floats:
        """The κ of each coefficient, and NaN where it has none. Leading axes count placements."""
        springs = np.full((*unknowns.shape[:-1], self.coefficients), np.nan)
        springs[..., self.sprung] = unknowns[..., self.coefficients :]
        return springs

    def by_coefficient(self, values: Floats) -> Floats:
        """From a value or NaN for each damper, along the last axis, to the largest of each coefficient's dampers."""
        members = self.group == np.arange(self.coefficients)[:, None]
        return np.asarray(np.fmax.reduce(np.where(members, values[..., None, :], np.nan), axis=-1))

    def joined(self, nu: Floats, springs: Floats) -> Floats:
        """The unknowns, from ν and the result of `springs`."""
        return np.concatenate([nu, springs[..., self.sprung]], axis=-1)

    def of_dampers(self, present: Bools) -> "Variables":
        """The constraints on some of the dampers alone."""
        used, group = np.unique(self.group[present], return_inverse=True)
        tuned = np.flatnonzero(np.isin(np.flatnonzero(present), self.tuned))
        return Variables(group, self.lower[used], self.upper[used], self.budget, tuned)
