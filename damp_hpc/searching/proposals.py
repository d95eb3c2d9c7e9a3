"""Which layouts a search tries next."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.placement.solver import Solver
from damp_hpc.placement.starts import automatic_starts, natural_size
from damp_hpc.placement.tuning import tunings
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.plan import Plan
from damp_hpc.searching.designs import Layout
from damp_hpc.searching.ranking import Ranking, Trials

# Up to this many candidates, every move is ranked. Of more, each ranking takes a random sample and the dampers'
# neighbours in the table, at ever wider steps.
_ALL_RANKED, _SAMPLED = 5000, 400
# A damper is tried at its present size, and at three that suit the new place.
_TRIALS = 4


class Proposer:
    def __init__(self, plan: Plan, solver: Solver) -> None:
        self._plan, self._solver, self._placements = plan, solver, plan.placements
        self._dampers, coefficients = len(plan.coefficients.group), plan.coefficients
        self._table_of_place = np.repeat(np.arange(len(plan.placements.sizes)), plan.placements.sizes)
        self._lower, self._upper = (bound[coefficients.group] for bound in (solver.region.lower, solver.region.upper))
        self._upper = np.minimum(self._upper, coefficients.budget / coefficients.cost[coefficients.group])

    @cached_property
    def _ranking(self) -> Ranking:
        """Its panels are fitted to designs of a few dampers, whose resonances are the sharpest that a search meets."""
        present, random = np.arange(self._dampers) < 6, np.random.default_rng(0)
        samples = self._placements.sample(random, 8)
        starts = self._solver.region.clipped(
            automatic_starts(self._plan.model, self._plan.coefficients, samples, 1)[:, 0]
        )
        parameters = starts[:, self._plan.coefficients.source]
        kept = np.append(present, present[self._plan.coefficients.tuned])
        return Ranking(self._plan.model, samples[:, present], parameters[:, kept], self._dampers)

    @cached_property
    def _suited(self) -> Floats:
        """Candidates × 3 × (ν, κ): sizes that suit each place."""
        model, places = self._plan.model, np.arange(len(self._table_of_place))[:, None]
        one = np.zeros(1, dtype=np.int64), np.zeros(1), np.full(1, np.inf)
        sizes = np.zeros((len(places), _TRIALS - 1, 2))
        sizes[..., 0] = natural_size(model, Coefficients(*one), places) * [0.1, 0.33, 1.0]
        for table in np.unique(self._table_of_place[model.devices.tuned]):
            own = self._table_of_place == table
            found = np.concatenate(tunings(model, Coefficients(*one, tuned=one[0]), places[own], _TRIALS - 1), axis=2)
            sizes[own] = found[:, np.arange(_TRIALS - 1) % found.shape[1]]
        return sizes

    @property
    def _samples_places(self) -> bool:
        return len(self._table_of_place) > min(_ALL_RANKED, self._ranking.room)

    def start_afresh(self, random: np.random.Generator) -> None:
        self._random, self._looking = random, np.empty(0, dtype=np.int64)

    def _look(self, layout: Layout) -> Ints:
        """The places that the next ranking takes."""
        count = len(self._table_of_place)
        if not self._samples_places:
            if not len(self._looking):
                self._looking = np.arange(count)
                self._ranking.look_at(self._looking)
            return self._looking
        steps = np.unique(np.geomspace(1, max(2, count / 50), 12) * self._random.uniform(1, 1.5, 12) // 1).astype(int)
        near = (layout.places[:, None] + np.concatenate([steps, -steps])).ravel()
        share = max(32, min(_SAMPLED, self._ranking.room) // len(self._placements.sizes))
        tables = zip(self._placements.offsets, self._placements.sizes, strict=False)
        drawn = [
            first + self._random.choice(size, min(size, share + self._dampers), replace=False) for first, size in tables
        ]
        self._looking = np.unique(np.concatenate([near[(near >= 0) & (near < count)], *drawn]))
        self._ranking.look_at(self._looking)
        return self._looking

    def _rank(self, layout: Layout, added: int | None) -> tuple[Ints, Floats, Floats]:
        """The places, and for each place and damper (the last is the one `added`) the best change in f and its size."""
        places, k = self._look(layout), len(layout.dampers)
        dampers, group = np.array([*layout.dampers, added or 0]), self._plan.coefficients.group
        sizes = np.empty((len(places), k + 1, _TRIALS, 2))
        sizes[:, :, 1:] = self._suited[places, None]
        sizes[:, :k, 0], sizes[:, k, 0] = layout.sizes, self._suited[places, -1] * [3.0, 1.0]
        # At the new place, a dashpot also tries the share of its natural size that it has now.
        dashpots = np.flatnonzero((layout.sizes[:, 1] == 0) & (layout.sizes[:, 0] > 0))
        share = layout.sizes[dashpots, 0] / self._suited[layout.places[dashpots], -1, 0]
        sizes[:, dashpots, 1, 0] = self._suited[places, -1, :1] * share
        for row, damper in enumerate(dampers):  # one of a group takes the group's size
            if sharing := [i for i, other in enumerate(layout.dampers) if i != row and group[other] == group[damper]]:
                sizes[:, row, :, 0] = layout.sizes[sharing[0], 0]
        sizes[..., 0] = np.clip(sizes[..., 0], self._lower[dampers, None], self._upper[dampers, None])

        allowed = self._table_of_place[places, None] == self._placements.table_of_damper[dampers]
        allowed &= ~np.isin(places, layout.places)[:, None] & ((np.arange(k + 1) == k) == (added is not None))
        sizes[~allowed, 0, 0] = -1.0
        parameters = np.append(layout.sizes[:, 0], layout.sizes[self._plan.model.devices.tuned[layout.places], 1])
        newcomer = int(self._placements.offsets[self._placements.table_of_damper[dampers[-1]]])
        changes = self._ranking.changes(layout.places, parameters, Trials(sizes, newcomer))
        changes += layout.price * (sizes[..., 0] - np.append(layout.sizes[:, 0], 0.0)[:, None])
        best = changes.argmin(axis=2)[..., None]
        return (
            places,
            np.take_along_axis(changes, best, 2)[..., 0],
            np.take_along_axis(sizes, best[..., None], 2)[:, :, 0],
        )

    def _batch(self, dampers: int) -> int:
        """How many layouts are optimised together: about as much work as a ranking, by the engines' cost model."""
        slow = not self._solver.compiled and self._solver.seconds > 0.05
        return int(np.clip(72 // dampers, 2, 4 if slow else 24))

    def additions(self, layout: Layout, damper: int, at_random: bool) -> list[Layout]:
        """The layout with this damper added: at the places that rank best, or at a random one."""
        if not at_random:
            places, changes, sizes = self._rank(layout, damper)
            order = np.argsort(changes[:, -1], kind="stable")[: self._batch(len(layout.dampers) + 1)]
            if options := [layout.grown(damper, places[p], sizes[p, -1]) for p in order if changes[p, -1] < np.inf]:
                return options
        place = self._free_place(layout, damper)
        return [layout.grown(damper, place, self._suited[place, 1])]

    def moves(self, layout: Layout) -> Iterator[list[Layout]]:
        """Batches of layouts one move away or a few, the most promising first."""
        if self._placements.total == 1 and len(layout.dampers) == self._dampers:
            return
        size = self._batch(len(layout.dampers))
        for _ in range(1 + self._samples_places):
            places, changes, sizes = self._rank(layout, None)
            order = np.argsort(changes, axis=None, kind="stable")[: 2 * size]
            singles = [divmod(int(index), changes.shape[1]) for index in order if changes.flat[index] < np.inf]
            # Each damper's own best move, which together are often as good as they are one by one.
            best = changes.argmin(axis=0)
            own = [(int(best[i]), int(i)) for i in np.argsort(changes.min(axis=0), kind="stable")]
            own = list({p: (p, i) for p, i in own[::-1] if changes[p, i] < np.inf}.values())
            own.sort(key=lambda move: changes[move])
            gaining = sum(changes[move] < 0 for move in own)
            together = [own[:count] for count in sorted({gaining, gaining // 2, min(gaining, 2)}) if count > 1]
            later = [move for move in dict.fromkeys(own[:size] + singles) if move not in singles[: size // 2]]
            for batch in (together + [[move] for move in singles[: size // 2]], [[move] for move in later]):
                if batch:
                    chosen = (np.array(moves).T for moves in batch)
                    yield [layout.moved(i, places[p], sizes[p, i]) for p, i in chosen]

    def _free_place(self, layout: Layout, damper: int) -> int:
        table = self._placements.table_of_damper[damper]
        return int(
            self._random.choice(np.setdiff1d(np.arange(*self._placements.offsets[table : table + 2]), layout.places))
        )

    def at_random(self) -> Layout:
        places = self._placements.sample(self._random, 1)[0]
        return Layout(tuple(range(self._dampers)), places, np.full((self._dampers, 2), np.nan))

    def thrown(self, layout: Layout, count: int) -> Layout:
        """The layout with up to so many of its dampers at random places."""
        movable = np.flatnonzero(
            np.greater(self._placements.sizes, self._placements.counts)[self._placements.table_of_damper]
        )
        for damper in self._random.permutation(movable)[:count]:
            place = self._free_place(layout, damper)
            layout = layout.moved([damper], [place], self._suited[place, self._random.integers(_TRIALS - 1)])
        return layout
