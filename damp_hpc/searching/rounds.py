"""One round of a search. It depends only on the problem, the seed and its own number.

Round 0 grows a design one damper at a time and improves it at every count. The others start at random. A design is
improved by optimising the moves that rank best, until none helps. Then two dampers are thrown elsewhere, and it is
improved again, until that has failed several times in a row.
"""

from dataclasses import dataclass

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.placement.outcomes import Outcomes
from damp_hpc.placement.solver import Checkpoint
from damp_hpc.problem.plan import Plan
from damp_hpc.searching.designs import Layout, Optimiser
from damp_hpc.searching.proposals import Proposer

# A move must lower f by this share.
_BETTER = 1e-7
# With more dampers than this, a round is so long that there are fewer of them, with fewer throws.
_MANY = 16


def default_rounds(dampers: int) -> int:
    return 16 if dampers <= _MANY else 4


@dataclass(frozen=True)
class Round:
    """The placements that a round optimised, and its best f with 1, 2, … dampers (NaN where it has none)."""

    placements: Ints
    outcomes: Outcomes
    by_count: Floats
    notes: dict[str, tuple[Ints, str]]


class Search:
    def __init__(self, plan: Plan, checkpoint: Checkpoint) -> None:
        self._plan, self._dampers = plan, len(plan.coefficients.group)
        self._optimiser = Optimiser(plan, checkpoint)
        self._proposer = Proposer(plan, self._optimiser.solver)

    def round(self, number: int) -> Round:
        self._random = np.random.default_rng([self._plan.seed or 0, number])
        self._optimiser.start_afresh()
        self._proposer.start_afresh(self._random)
        by_count, many = np.full(self._dampers, np.inf), self._dampers > _MANY
        if number == 0 or (many and self._plan.placements.total > 1):
            best = self._grow(by_count, at_random=0 if number == 0 else 3)
        else:
            best = self._improve(self._optimiser.optimise([self._proposer.at_random()])[0])
        failures = 0
        while failures < (1 if many else min(self._dampers, 6)):
            thrown = self._improve(self._optimiser.optimise([self._proposer.thrown(best, 2)])[0])
            best, failures = (thrown, 0) if thrown.f < best.f * (1 - _BETTER) else (best, failures + 1)
        again = self._optimiser.optimise(self._optimiser.best(1 if many else 3), thorough=True)
        if (settled := min(again, key=lambda layout: layout.f)).f < best.f * (1 - _BETTER):
            self._improve(settled)
        by_count[-1] = self._optimiser.best(1)[0].f
        return Round(*self._optimiser.rows(), np.where(by_count < np.inf, by_count, np.nan), self._optimiser.notes)

    def _grow(self, by_count: Floats, at_random: int) -> Layout:
        """Add the dampers one by one, the first so many at random places."""
        layout = Layout((), np.empty(0, dtype=np.int64), np.empty((0, 2)))
        for damper in range(self._dampers):
            options = self._proposer.additions(layout, damper, damper < at_random)
            layout = min(self._optimiser.optimise(options), key=lambda option: option.f)
            if damper == self._dampers - 1 or (damper < _MANY and not at_random):
                layout = self._improve(layout)
            by_count[damper] = layout.f
        return layout

    def _improve(self, layout: Layout) -> Layout:
        """Take the best of the promising moves, until none lowers f."""
        blind = self._dampers  # moves allowed from one layout that never comes to rest to another
        while True:
            for batch in self._proposer.moves(layout):
                better = min(self._optimiser.optimise(batch), key=lambda option: option.f)
                if better.f < layout.f * (1 - _BETTER) or (layout.f == np.inf and (blind := blind - 1) >= 0):
                    layout = better
                    break
            else:
                return layout
