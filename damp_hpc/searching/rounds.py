"""One round of a search. It depends only on the problem, the seed and its own number.

Round 0 grows a design one damper at a time and improves it at every count. The others start at random. A design is
improved by optimising the moves that rank best, until none helps. Then one or two dampers are thrown elsewhere and it
is improved again, until that has failed several times in a row.

Where records make each placement slow, every round grows its design, takes the first move that helps, and throws none.
"""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.optimizers.program import INFEASIBLE
from damp_hpc.problem.plan import Plan
from damp_hpc.searching.layouts import Layout, Optimiser
from damp_hpc.searching.proposals import Proposer
from damp_hpc.sizing.outcomes import Outcomes
from damp_hpc.sizing.solver import Checkpoint, carry_on

# After a throw, a move must close this part of the gap to the round's best. Only within this share of that best are
# several dampers shifted together.
_CATCHING_UP, _CLOSE = 30, 0.001
# A throw that lowers f by less than this share counts as failed, though its result is kept.
_WORTHWHILE = 1e-4
# At the end of a round, moves that raise f by less than this share are optimised too, and so become alternatives.
_ALTERNATIVE = 0.01
# The share of f that a move must save in a sparing search. It is the accuracy of a peak under records.
_SPARING_GAIN = 1e-3


@dataclass(frozen=True)
class Effort:
    """How hard a search tries. With more dampers each step costs more, so it takes fewer."""

    rounds: int  # by default
    throws: int  # that may fail in a row
    least_gain: float  # the share of f that a move must save at the end of a round
    grows: bool  # whether every round grows its design, which leaves fewer moves to make than a random placement

    @classmethod
    def for_dampers(cls, count: int) -> "Effort":
        if count <= 4:
            return cls(8, count, 1e-7, False)
        return cls(8, 3, 1e-6, False) if count <= 16 else cls(4, 1, 1e-5, True)


@dataclass(frozen=True)
class Round:
    """The placements that a round optimised, and its best f with 1, 2, … dampers (NaN where it has none)."""

    placements: Ints
    outcomes: Outcomes
    by_count: Floats
    notes: dict[str, tuple[Ints, str]]


class Searcher:
    """Runs the rounds of one plan and seed."""

    def __init__(self, plan: Plan, seed: int) -> None:
        self._plan, self._seed, self._dampers = plan, seed, len(plan.variables.group)
        self._effort = Effort.for_dampers(self._dampers)
        self._optimiser = Optimiser(plan)
        self.solver = self._optimiser.solver
        self._proposer = Proposer(plan, self.solver)

    def round(self, number: int, checkpoint: Checkpoint = carry_on) -> Round:
        """`checkpoint` is called often, and may raise to abandon the round."""
        self._random = np.random.default_rng([self._seed, number])
        self._settled: set[bytes] = set()  # layouts that no move improves
        self._optimiser.start_afresh(checkpoint)
        self._proposer.start_afresh(self._random)
        if self._proposer.sparing:
            self._effort = replace(self._effort, throws=0, least_gain=_SPARING_GAIN, grows=True)
        by_count, effort = np.full(self._dampers, np.inf), self._effort
        if number == 0 or (effort.grows and self._plan.candidates.total > 1):
            best = self._grow(by_count, at_random=0 if number == 0 else 3)
        else:
            best = self._improve(self._optimiser.optimise([self._proposer.at_random()]))
        failures = 0
        while failures < effort.throws:
            thrown = self._improve(self._optimiser.optimise([self._proposer.thrown(best, 2 - failures % 2)]), best.f)
            failures = 0 if thrown.f < best.f * (1 - _WORTHWHILE) else failures + 1
            best = min(best, thrown, key=lambda layout: layout.f)
        again = self._optimiser.optimise(self._optimiser.best(3 if self._dampers <= 4 else 1), thorough=True)
        self._settled.clear()
        self._improve(again, last=True)
        by_count[-1] = self._optimiser.best(1)[0].f
        return Round(*self._optimiser.rows(), np.where(by_count < INFEASIBLE, by_count, np.nan), self._optimiser.notes)

    def _grow(self, by_count: Floats, at_random: int) -> Layout:
        """Add the dampers one by one, the first so many at random places."""
        layout = Layout((), np.empty(0, dtype=np.int64), np.empty((0, 3)))
        for damper in range(self._dampers):
            options = self._proposer.additions(layout, damper, damper < at_random)
            layout = self._optimiser.optimise(options, ceiling=np.inf)
            worthwhile = layout.f < INFEASIBLE or not self._proposer.sparing
            if damper == self._dampers - 1 or (damper < 12 and not at_random and worthwhile):
                layout = self._improve(layout)
            by_count[damper] = layout.f
        return layout

    def _improve(self, layout: Layout, rival: float = np.inf, last: bool = False) -> Layout:
        """Take the best of the promising moves, until none lowers f, or too little to catch up with the `rival` f."""
        trail, whole = [layout], len(layout.dampers) == self._dampers
        sparing = self._proposer.sparing
        least = self._effort.least_gain if last or sparing or len(layout.dampers) <= 4 else 3e-5
        while layout.key not in self._settled:
            enough = max(least * layout.f, (layout.f - rival) / _CATCHING_UP) if layout.f < np.inf else 0.0
            batches = self._proposer.moves(layout, trail[-3] if len(trail) > 2 else None)
            if whole and not self._effort.grows and layout.f < rival * (1 + _CLOSE):
                batches = chain(batches, map(self._proposer.joint_moves, [layout]))
            if sparing:
                batches = ([option] for batch in batches for option in batch)
            for batch in filter(None, batches):
                ceiling = layout.f * (1 + _ALTERNATIVE) if last else layout.f - enough
                better = self._optimiser.optimise(batch, ceiling=ceiling)
                # From a layout that never comes to rest, a few moves to others like it are allowed.
                if better.f < layout.f - enough or (layout.f == np.inf and len(trail) <= self._dampers):
                    trail.append(layout := better)
                    break
            else:
                self._settled.add(layout.key)
        return layout
