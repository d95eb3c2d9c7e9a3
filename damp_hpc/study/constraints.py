"""From what each `[[damper]]` table allows, and `[budget]`, to the unknowns and their constraints."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import InputError
from damp_hpc.problem.variables import Bounds, Variables
from damp_hpc.study.schema import BudgetTable


@dataclass(frozen=True)
class TableConstraints:
    """For the `count` dampers of one table. `lower` and `upper` bound ν at each of its places."""

    count: int
    group: str | None
    tuned: bool
    hangs: bool
    lower: Floats
    upper: Floats
    inertia: float
    spring: tuple[float, float] | None
    mass: tuple[float, float] | None  # None unless it is optimised
    catalogue: Floats | None

    @property
    def follows_placement(self) -> bool:
        """Whether a damper's bounds depend on where it goes."""
        alike = (self.lower == self.lower[0]).all() and (self.upper == self.upper[0]).all()
        return self.count < len(self.lower) and not alike

    @property
    def highest_floors(self) -> Floats:
        """The dampers' lower bounds in the placement where they add up to the most."""
        return np.sort(self.lower)[-self.count :] if self.follows_placement else self.lower[: self.count]

    def of_dampers(self, tightest: bool) -> Floats:
        """Dampers × 2: the bounds on ν that hold wherever they go, or else the `tightest` that they may meet."""
        if self.count == len(self.lower):
            return np.column_stack([self.lower, self.upper])
        own = (self.lower.max(), self.upper.min()) if tightest else (self.lower.min(), self.upper.max())
        return np.tile(own, (self.count, 1))


def variables_of(tables: list[TableConstraints], budget: BudgetTable) -> Variables:
    """The coefficients are numbered by first appearance. One that a group shares obeys all its dampers' bounds."""
    dampers, numbers = [own for own in tables for _ in range(own.count)], dict[object, int]()
    group = np.array(
        [numbers.setdefault(i if own.group is None else own.group, len(numbers)) for i, own in enumerate(dampers)]
    )
    tuned, total = np.flatnonzero([own.tuned for own in dampers]), math.inf if budget.total is None else budget.total
    loosest, tightest = (np.vstack([own.of_dampers(tight) for own in tables]) for tight in (False, True))
    nu, shared = _shared("coefficient", group, loosest), np.bincount(group)[group, None] > 1
    _shared("coefficient", group, np.where(shared, tightest, loosest))
    by_place = Bounds(*(np.concatenate([getattr(own, end) for own in tables]) for end in ("lower", "upper")))
    if (crossed := np.flatnonzero(by_place.lower > by_place.upper)).size:
        raise InputError(f"[[damper]]: candidate place {crossed[0] + 1} has its `lower` above its `upper`")
    catalogues = _catalogues(dampers, group, nu)
    for i, sizes in enumerate(catalogues or ()):
        nu.lower[i], nu.upper[i] = (sizes[0], sizes[-1]) if len(sizes) else (nu.lower[i], nu.upper[i])

    floors = nu.lower.copy()
    np.maximum.at(floors, group, np.concatenate([own.highest_floors for own in tables]))
    least = math.fsum(floors[group])
    if least > total * (1 + 1e-15):
        raise InputError(f"[budget]: total = {total:.12g} is below the sum of the `lower` bounds, {least:.12g}")
    if least >= total and not nu.lower[group[tuned]].all():
        raise InputError(f"[budget]: total = {total:g} leaves nothing for the dashpot that a tuned device needs")

    springs = np.array([own.spring or (0.0, math.inf) for own in dampers])
    masses, mass_budget = _masses(dampers, group, budget.mass)
    return Variables(
        group, nu.lower, nu.upper, total, tuned,
        _shared("spring", group, springs) if any(own.spring for own in tables) else None, masses, mass_budget,
        by_place if any(own.follows_placement for own in tables) else None, catalogues,
    )  # fmt: skip


def _shared(noun: str, group: Ints, bounds: Floats) -> Bounds:
    """From each damper's two bounds to each coefficient's."""
    lower, upper = np.zeros(group.max() + 1), np.full(group.max() + 1, np.inf)
    np.maximum.at(lower, group, bounds[:, 0])
    np.minimum.at(upper, group, bounds[:, 1])
    if (crossed := np.flatnonzero(lower > upper)).size:
        i = crossed[0]
        raise InputError(f"[[damper]]: {noun} {i + 1} has lower = {lower[i]:g} above upper = {upper[i]:g}")
    return Bounds(lower, upper)


def _catalogues(dampers: list[TableConstraints], group: Ints, nu: Bounds) -> tuple[Floats, ...] | None:
    """Each coefficient's sizes within its bounds. A dashpot may also be left out, which is the size 0."""
    found = []
    for i in range(len(nu.lower)):
        members = [dampers[damper] for damper in np.flatnonzero(group == i)]
        listed = [np.union1d(own.catalogue, 0.0) for own in members if own.catalogue is not None]
        sizes = reduce(np.intersect1d, listed) if listed else np.empty(0)
        sizes = sizes[
            (nu.lower[i] <= sizes) & (sizes <= nu.upper[i]) & ((sizes > 0) | (not any(own.tuned for own in members)))
        ]
        places = [
            (low, high)
            for own in members
            if own.follows_placement
            for low, high in zip(own.lower, own.upper, strict=True)
        ]
        if listed and not (len(sizes) and all(((low <= sizes) & (sizes <= high)).any() for low, high in set(places))):
            raise InputError(f"[[damper]]: no size in `sizes` lies within the bounds of coefficient {i + 1}")
        found.append(sizes)
    return tuple(found) if any(map(len, found)) else None


def _masses(dampers: list[TableConstraints], group: Ints, budget: float | None) -> tuple[Bounds | None, float]:
    """The bounds of the masses that are optimised, and the most that all tuned masses may weigh."""
    weighed = np.array([own.mass is not None for own in dampers])
    if any(own.tuned and not own.mass and weighed[group == group[i]].any() for i, own in enumerate(dampers)):
        raise InputError("[[damper]]: a `group` shares an optimised mass, so each of its tuned devices needs a range")
    bounds = _shared("mass", group, np.array([own.mass or (0.0, math.inf) for own in dampers]))
    least = math.fsum(bounds.lower[group[i]] if own.mass else own.inertia for i, own in enumerate(dampers) if own.hangs)
    if budget is not None and not least:
        raise InputError("[budget]: `mass` limits the tuned masses, and no [[damper]] has a `mass`")
    if budget is not None and least > budget * (1 + 1e-15):
        raise InputError(f"[budget]: mass = {budget:.12g} is below the least that the tuned masses weigh, {least:.12g}")
    if not weighed.any():
        return None, math.inf
    given = bounds.upper < math.inf
    return Bounds(np.where(given, bounds.lower, np.nan), np.where(given, bounds.upper, np.nan)), budget or math.inf
