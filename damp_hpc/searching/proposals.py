"""Which layouts a search tries next."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.variables import Variables
from damp_hpc.searching.guided_ranking import GuidedRanking
from damp_hpc.searching.layouts import Layout
from damp_hpc.searching.ranking import Destinations, Ranking, Trials
from damp_hpc.sizing.choice import Sizer
from damp_hpc.sizing.limits_solver import LimitsSolver
from damp_hpc.sizing.starts import automatic_starts, natural_size
from damp_hpc.sizing.tuning import tunings

# Up to this many candidates, every move is ranked. Of more, each ranking takes a random sample.
_ALL_RANKED, _SAMPLED = 5000, 400
# Among about so few, ranking the dampers' neighbours first saves nothing.
_FEW_PLACES = 100
# A damper is tried at its present size, and at three that suit the new place.
_TRIALS = 4
# A move that raises f by this share, over the cube of the number of dampers, is not saved by resizing the others.
_HOPELESS = 4.0
_ONE_DASHPOT = Variables(np.zeros(1, dtype=np.int64), np.zeros(1), np.full(1, np.inf))
_ONE_TUNED_DEVICE = replace(_ONE_DASHPOT, tuned=_ONE_DASHPOT.group)


class Proposer:
    """Proposes layouts to optimise: with a damper added, with the moves that rank best, or at random."""

    def __init__(self, plan: Plan, solver: Sizer) -> None:
        self._plan, self._solver, self._candidates = plan, solver, plan.candidates
        self._dampers, variables = len(plan.variables.group), plan.variables
        self._table_of_place = np.repeat(np.arange(len(plan.candidates.sizes)), plan.candidates.sizes)
        self._lower, self._upper = (bound[variables.group] for bound in (solver.region.lower, solver.region.upper))
        self._every: Destinations | None = None
        self._upper = np.minimum(self._upper, variables.budget / variables.cost[variables.group])

    @property
    def sparing(self) -> bool:
        """Whether as few layouts as possible are to be optimised."""
        return isinstance(self._solver, LimitsSolver) and self._solver.laborious

    @cached_property
    def _ranking(self) -> Ranking | GuidedRanking:
        """The ranking of moves. Its grid is fitted to designs of a few dampers, which have the sharpest resonances."""
        present, random = np.arange(self._dampers) < 6, np.random.default_rng(0)
        samples = self._candidates.sample(random, 8)
        starts = self._solver.region.clipped(
            automatic_starts(self._solver.model, self._plan.variables, samples, 1)[:, 0]
        )
        parameters = starts[:, self._plan.variables.source]
        kept = np.append(present, present[self._plan.variables.tuned])
        fitted = samples[:, present], parameters[:, kept], self._dampers
        return Ranking(self._plan.model, *fitted) if self._plan.smooth else GuidedRanking(self._plan, *fitted)

    @cached_property
    def _natural(self) -> Floats:
        """The natural size of a dashpot at each candidate."""
        return natural_size(self._plan.model, _ONE_DASHPOT, self._all_places)[:, 0] * self._like_nu

    @property
    def _all_places(self) -> Ints:
        return np.arange(len(self._table_of_place))[:, None]

    @property
    def _like_nu(self) -> Floats:
        """As in `Cases`, for each candidate."""
        cases = self._plan.cases
        return cases.like_nu(self._all_places[:, 0]) if cases else np.ones(len(self._table_of_place))

    @cached_property
    def _suited(self) -> Floats:
        """Candidates × 3 × (ν, κ): sizes that suit each place.

        Under a budget they are at most an equal share of it. Larger ones would hide the places where a damper that is
        now at ν = 0 would pay its price.
        """
        model, places = self._solver.model, self._all_places
        largest = np.minimum(self._natural, self._plan.variables.budget / self._dampers or np.inf)
        sizes = np.zeros((len(places), _TRIALS - 1, 2))
        sizes[..., 0] = largest[:, None] * [0.1, 0.33, 1.0]
        for table in np.unique(self._table_of_place[model.devices.tuned]):
            own = self._table_of_place == table
            found = np.concatenate(tunings(model, _ONE_TUNED_DEVICE, places[own], _TRIALS - 1), axis=2)
            sizes[own] = found[:, np.arange(_TRIALS - 1) % found.shape[1]]
            sizes[own, :, 0] *= self._like_nu[own, None]
        return sizes

    @property
    def _samples_places(self) -> bool:
        return len(self._table_of_place) > min(_ALL_RANKED, self._ranking.room)

    def start_afresh(self, random: np.random.Generator) -> None:
        """Begin a round. A load's entries round by the batches that built them, so none may outlive a round."""
        self._random = random
        if "_ranking" in vars(self):
            self._every = self._every if self._ranking.repeatable else None
            self._ranking.forget()

    def _anywhere(self) -> Destinations:
        """All candidates, or a new sample of them."""
        if not self._samples_places:
            self._every = self._every or self._ranking.destinations(np.arange(len(self._table_of_place)), True)
            return self._every
        share = max(32, min(_SAMPLED, self._ranking.room) // len(self._candidates.sizes)) + self._dampers
        tables = zip(self._candidates.offsets, self._candidates.sizes, strict=False)
        drawn = [first + self._random.choice(size, min(size, share), replace=False) for first, size in tables]
        return self._ranking.destinations(np.sort(np.concatenate(drawn)))

    def _nearby(self, layout: Layout) -> Ints:
        """The dampers' neighbours in their tables, at steps that widen threefold, up to a quarter of their gaps."""
        widest = max(1.0, len(self._table_of_place) / (4 * len(layout.places)))
        steps = np.unique(np.append(widest * self._random.uniform(0.4, 1) / 3 ** np.arange(12), 1).round()).astype(int)
        near = set((layout.places[:, None] + np.concatenate([steps, -steps])).ravel().tolist())
        near.difference_update(layout.places.tolist())
        return np.array(sorted(place for place in near if 0 <= place < len(self._table_of_place)), dtype=np.int64)

    def _rank(self, layout: Layout, to: Destinations, added: int | None) -> tuple[Floats, Floats]:
        """For each place and damper (the last is the one `added`): the best change in f, and the size that gives it."""
        places, k = to.places, len(layout.dampers)
        dampers, group = np.array([*layout.dampers, added or 0]), self._plan.variables.group
        sizes = np.empty((len(places), k + 1, _TRIALS, 2))
        sizes[:, :, 1:] = self._suited[places, None]
        sizes[:, :k, 0], sizes[:, k, 0] = layout.sizes[:, :2], self._suited[places, -1] * [3.0, 1.0]
        if layout.pressure and layout.pressure.price and (used := layout.sizes[layout.sizes[:, 0] > 0, 0]).size:
            # Where ν has a price, sizes far above the design's own would hide the places that pay it.
            shrinking = np.minimum(1.0, used.mean() / self._suited[places, -1, 0])
            sizes[:, :, 1:, 0] *= np.where(self._suited[places, -1, 1] > 0, 1.0, shrinking)[:, None, None]
        # At the new place, a dashpot also tries the share of its natural size that it has now.
        dashpots = np.flatnonzero((layout.sizes[:, 1] == 0) & (layout.sizes[:, 0] > 0))
        share = layout.sizes[dashpots, 0] / self._natural[layout.places[dashpots]]
        sizes[:, dashpots, 1, 0] = self._natural[places, None] * share
        for row, damper in enumerate(dampers):  # one of a group takes the group's size
            if sharing := [i for i, other in enumerate(layout.dampers) if i != row and group[other] == group[damper]]:
                sizes[:, row, :, 0] = layout.sizes[sharing[0], 0]
        sizes[..., 0] = np.clip(sizes[..., 0], self._lower[dampers, None], self._upper[dampers, None])

        allowed = self._table_of_place[places, None] == self._candidates.table_of_damper[dampers]
        allowed &= (places[:, None] != layout.places).all(axis=1, keepdims=True) & (
            (np.arange(k + 1) == k) == (added is not None)
        )
        sizes[~allowed, 0, 0] = -1.0
        newcomer = int(self._candidates.offsets[self._candidates.table_of_damper[dampers[-1]]])
        changes = self._ranking.promises(layout, to, Trials(sizes, newcomer))
        best = changes.argmin(axis=2)[..., None]
        return (
            np.take_along_axis(changes, best, 2)[..., 0],
            np.take_along_axis(sizes, best[..., None], 2)[:, :, 0],
        )

    def _batch(self, dampers: int) -> int:
        """How many layouts are optimised together: about as much work as a ranking, by the engines' cost model."""
        if self.sparing:
            return 2
        slow = not self._solver.compiled and self._solver.seconds > 0.05
        many_springs = dampers > 6 and len(self._plan.variables.sprung) > 6
        return int(np.clip((36 if many_springs else 72) // dampers, 2, 4 if slow else 24))

    def additions(self, layout: Layout, damper: int, at_random: bool) -> list[Layout]:
        """The layout with this damper added: at the places that rank best, or at a random one."""
        if not at_random:
            to = self._anywhere()
            places, (changes, sizes) = to.places, self._rank(layout, to, damper)
            order = np.argsort(changes[:, -1], kind="stable")[: self._batch(len(layout.dampers) + 1)]
            if options := [layout.grown(damper, places[p], sizes[p, -1]) for p in order if changes[p, -1] < np.inf]:
                return options
        place = self._free_place(layout, damper)
        return [layout.grown(damper, place, self._suited[place, 1])]

    def moves(self, layout: Layout, earlier: Layout | None) -> Iterator[list[Layout]]:
        """Batches of layouts a move or a few away, the cheapest to find first. `earlier` led to this layout."""
        if self._candidates.total == 1 and len(layout.dampers) == self._dampers:
            return
        if earlier is not None:  # along a valley, where no damper gains by moving far alone
            yield self._shifted(layout, np.outer([1, 2, 4], layout.places - earlier.places))
        near = self._nearby(layout)
        if len(near) and 2 * len(near) + _FEW_PLACES < len(self._table_of_place):
            yield next(self._ranked_moves(layout, self._ranking.destinations(near)))
        for _ in range(1 + self._samples_places):
            yield from self._ranked_moves(layout, self._anywhere())

    def joint_moves(self, layout: Layout) -> list[Layout]:
        """Runs of neighbouring dampers, each shifted to the next place in its table."""
        k, index = len(layout.places), np.arange(len(layout.places))
        runs = [(first <= index) & (index < first + length) for length in (2, 3) for first in range(k - length + 1)]
        return self._shifted(layout, np.array([way * run for run in runs for way in (1, -1)]).reshape(-1, k))

    def _shifted(self, layout: Layout, shifts: Ints) -> list[Layout]:
        """The layouts with these shifts of all places, as far as they stay in their tables and apart."""
        table, found = self._table_of_place[layout.places], []
        for places in layout.places + shifts:
            inside = (self._candidates.offsets[table] <= places) & (places < self._candidates.offsets[table + 1])
            if inside.all() and (np.diff(places) > 0).all():
                found.append(Layout(layout.dampers, places, layout.sizes))
        return found

    def _ranked_moves(self, layout: Layout, to: Destinations) -> Iterator[list[Layout]]:
        """Two batches: the best moves, alone and together; then the next best, and each damper's own best."""
        size, (changes, sizes) = self._batch(len(layout.dampers)), self._rank(layout, to, None)
        order = np.argsort(changes, axis=None, kind="stable")[: 2 * size]
        singles = [divmod(int(index), changes.shape[1]) for index in order if changes.flat[index] < np.inf]
        own = sorted(((int(p), i) for i, p in enumerate(changes.argmin(axis=0))), key=lambda move: changes[move])
        own = [move for n, move in enumerate(own) if changes[move] < np.inf and move[0] not in dict(own[:n])]
        gaining = sum(changes[move] < 0 for move in own)
        together = [own[:count] for count in sorted({gaining, gaining // 2, gaining // 5}) if count > 1]
        together = [] if self.sparing else together
        first = singles[: max(1, size // 4)]
        hopeless = _HOPELESS * layout.f / len(layout.dampers) ** 3
        later = [move for move in dict.fromkeys(own[:size] + singles) if move not in first and changes[move] < hopeless]
        for batch in (together + [[move] for move in first], [[move] for move in later[: 2 * size]]):
            yield [layout.moved(i, to.places[p], sizes[p, i]) for p, i in (np.array(moves).T for moves in batch)]

    def _free_place(self, layout: Layout, damper: int) -> int:
        table = self._candidates.table_of_damper[damper]
        return int(
            self._random.choice(np.setdiff1d(np.arange(*self._candidates.offsets[table : table + 2]), layout.places))
        )

    def at_random(self) -> Layout:
        places = self._candidates.sample(self._random, 1)[0]
        return Layout(tuple(range(self._dampers)), places, np.full((self._dampers, 3), np.nan))

    def thrown(self, layout: Layout, count: int) -> Layout:
        """The layout with up to so many of its dampers at random places."""
        movable = np.flatnonzero(
            np.greater(self._candidates.sizes, self._candidates.counts)[self._candidates.table_of_damper]
        )
        for damper in self._random.permutation(movable)[:count]:
            place = self._free_place(layout, damper)
            layout = layout.moved([damper], [place], self._suited[place, self._random.integers(_TRIALS - 1)])
        return layout
