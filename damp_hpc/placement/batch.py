"""`newton` on `frequency` for a batch of placements, in compiled code."""

from collections.abc import Callable

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.engines.frequency import integrand as frequency
from damp_hpc.engines.frequency.engine import ACCEPTED_ESTIMATE
from damp_hpc.engines.frequency.pairs import PairStore
from damp_hpc.kernels.lanes import WIDTH, aligned
from damp_hpc.optimizers import newton_steps as newton
from damp_hpc.placement import batch_kernel as frequency_newton
from damp_hpc.placement.outcomes import Rows
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.settings import Settings


def minimise_batch(
    store: PairStore,
    coefficients: Coefficients,
    settings: Settings,
    placements: Ints,
    scale: Floats,
    rows: Rows,
    checkpoint: Callable[[], None],
) -> None:
    """Fill `rows`. A row whose error estimate is too large goes on from the same ν on a finer grid.

    Rows that even the finest grid cannot vouch for stay pending.
    """
    k, count = store.dampers, coefficients.count
    unrolled, walker = frequency.specialisation(k), newton.workspace(count)
    todo, level = np.arange(len(placements)), 0
    while len(todo) and (tables := store.tables(level)) is not None:
        grid = tables.weights, tables.probes, store.model.energy_before, tables.stage_blocks, tables.stage_f0
        work, terms = aligned(frequency.work_rows(k)), aligned(tables.nodes // WIDTH)
        scratch = work, terms, np.empty(k), np.empty(k), np.empty((k, k))
        rejected = []
        for part, pairs, at in store.batches(tables, placements[todo]):
            checkpoint()
            batch = todo[part]
            nu, gradient, hessian = rows.nu[batch], rows.gradient[batch], rows.hessian[batch]
            problem = coefficients.group, scale[batch], coefficients.lower, coefficients.upper
            outcome = np.empty((len(batch), 6))
            outcome[:, frequency_newton.ITERATIONS] = settings.max_iter - rows.n_iter[batch]
            frequency_newton.minimise(
                unrolled, pairs, at, grid, 2 if level else 0, problem, settings.tol_step, scratch, walker,
                nu, gradient, hessian, outcome,
            )  # fmt: skip
            status, f, estimate, iterations, evaluations, searches = outcome.T
            rows.nu[batch] = nu
            rows.n_iter[batch] += np.maximum(iterations, 0).astype(np.int64)
            rows.n_eval[batch] += evaluations.astype(np.int64)
            rows.n_line_search[batch] += searches.astype(np.int64)
            # A stalled run's last evaluation was not at its ν, so it is taken up again like an inaccurate one.
            good = (estimate <= ACCEPTED_ESTIMATE) & (f > 0) & (status != newton.STALLED)
            stiff = store.too_stiff(placements[batch], nu[:, coefficients.group])
            good &= ~stiff
            done = batch[good]
            rows.f[done], rows.gradient[done], rows.hessian[done] = f[good], gradient[good], hessian[good]
            rows.status[done] = status[good]
            rejected.append(batch[~good & ~stiff])
        todo, level = np.concatenate(rejected), level + 1
