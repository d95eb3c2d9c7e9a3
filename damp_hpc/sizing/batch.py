"""`newton` on `frequency` for many placements at once, in compiled code."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.frequency.quadrature import Quadrature
from damp_hpc.optimizers.newton_steps import STALLED, walker_in
from damp_hpc.optimizers.region import Region
from damp_hpc.problem.variables import Variables
from damp_hpc.settings import Status
from damp_hpc.sizing import batch_kernel
from damp_hpc.sizing.batch_kernel import Stopping
from damp_hpc.sizing.outcomes import Outcomes


@dataclass(frozen=True)
class Contest:
    """What the runs of a batch have to beat. The fields are as in `batch_kernel.Batch`."""

    ceilings: Floats | float = math.nan
    rivals: Floats | float = math.nan
    close: bool = False


# Minimises some of a batch's placements, given by their indices, from these starts.
Minimise = Callable[[Ints, Floats, Contest], Outcomes]


@dataclass(frozen=True)
class CompiledNewton:
    """Newton's method for placements that share a `quadrature`, coefficients and a feasible `region`."""

    quadrature: Quadrature
    variables: Variables
    region: Region
    stopping: Stopping
    unrolled: bool

    def batches(self, placements: Ints, scale: Floats) -> Iterator[tuple[slice, Minimise]]:
        """Split the placements into slices whose matrices fit in memory, and give each with a function to minimise it.

        The function is valid until the next slice is asked for. It leaves a row pending, at the point reached, if the
        engine declines.
        """
        variables, k = self.variables, placements.shape[1]
        evaluator, walker = self.quadrature.evaluator(k, self.unrolled), walker_in(self.region)
        source = np.full(len(evaluator.integrand.gradient), -1)
        source[self.quadrature.model.devices.at(placements[0]).used] = variables.source
        flexibility = self.quadrature.flexibilities(placements)

        def minimise(part: slice, entries: Floats, at: Ints, rows: Ints, starts: Floats, contest: Contest) -> Outcomes:
            found, outcome = Outcomes.pending(starts), np.empty((len(rows), 5))
            own = placements[part][rows], at[rows], flexibility[part][rows], scale[part][rows]
            against = np.full(len(rows), contest.ceilings), np.full(starts.shape, contest.rivals), contest.close
            batch = batch_kernel.Batch(*own, *against, found.unknowns, found.gradient, found.hessian, outcome)
            # Without a rival to compare with on the same rule, even the shortest must hold nearly all of f.
            judged = (np.isnan(against[1][:, 0]) & ~np.isnan(against[0])).any()
            whole = evaluator._replace(grid=evaluator.grid._replace(chief=evaluator.grid.main))
            batch_kernel.minimise(whole if judged else evaluator, entries, source, walker, self.stopping, batch)
            status, found.f[:], found.n_iter[:], found.n_eval[:], found.n_line_search[:] = outcome.T
            # A stalled run's last evaluation was not at its ν, so it is taken up again like one that was declined.
            found.status[:] = np.where(status == STALLED, Status.pending, status)
            return found

        for part, entries, at in self.quadrature.pairs.batches(placements):
            yield part, partial(minimise, part, entries, at)
