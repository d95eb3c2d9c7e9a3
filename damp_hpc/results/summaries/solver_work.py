"""The solver's work by start, and the placements whose starts ended at different minima."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.common.wording import numbers
from damp_hpc.results.reader import ResultsFile
from damp_hpc.settings import Status

_EXAMPLES = 10


@dataclass(frozen=True)
class Split:
    """A placement whose starts ended at different minima: the rows of its lowest and of another, and their gap in f."""

    gap: float
    lowest: int
    other: int


@dataclass(frozen=True)
class SolverWork:
    """Counts of rows and their mean work, with one entry for each start.

    `split` is how many placements have starts that ended at different minima, and `widest` lists the worst of them.
    """

    done: Ints
    converged: Ints
    lowest: Ints  # rows that reached their placement's least f
    evaluations: Floats
    decompositions: Floats
    split: int
    widest: list[Split]


def solver_work_of(results: ResultsFile) -> SolverWork:
    """Add up the work in a results file, a block of rows at a time."""
    starts = results.starts
    sums = np.zeros((5, starts), dtype=np.int64)
    split, widest = 0, list[Split]()
    for piece in results.blocks():
        done = (results.status[piece] != Status.pending).reshape(-1, starts)
        f = results.converged_f(piece).reshape(-1, starts)
        converged = f < np.inf
        lowest = converged & (f <= f.min(axis=1, keepdims=True) * (1 + results.plan.settings.f_tolerance))
        work = (results.read(name, piece).reshape(-1, starts) * done for name in ("n_eval", "n_eig"))
        sums += [column.sum(axis=0) for column in (done, converged, lowest, *work)]
        if starts > 1:
            count, found = _splits(results, piece, f, converged & ~lowest)
            split, widest = split + count, sorted(widest + found, key=lambda item: -item.gap)[:_EXAMPLES]
    evaluations, decompositions = sums[3:] / np.where(sums[0] > 0, sums[0], np.nan)
    return SolverWork(sums[0], sums[1], sums[2], evaluations, decompositions, split, widest)


def _splits(results: ResultsFile, piece: slice, f: Floats, higher: Bools) -> tuple[int, list[Split]]:
    """How many placements have several minima, and the widest of them. f is placements × starts."""
    each, best = np.arange(len(f)), f.argmin(axis=1)
    strict = results.read("strict_minimum", piece).reshape(f.shape) & (f < np.inf)
    nu = np.where(strict[..., None], results.read("nu", piece).reshape(*f.shape, -1), 0.0)
    # Mirror images of one optimum tie in f. Only strict minima count, since along a flat valley any ν will do.
    own = nu[each, best][:, None]
    moved = strict & strict[each, best][:, None] & (np.abs(nu - own).max(axis=2) > 0.1 * own.max(axis=2))
    other = np.where(higher | moved, f, 0.0).argmax(axis=1)
    which = np.flatnonzero((higher | moved).any(axis=1))
    gaps = f[which, other[which]] / f[which, best[which]] - 1
    first = piece.start + which * f.shape[1]
    return len(which), [
        Split(float(gaps[i]), int(first[i] + best[which[i]]), int(first[i] + other[which[i]]))
        for i in np.argsort(-gaps, kind="stable")[:_EXAMPLES]
    ]


def start_label(start: Floats) -> str:
    if np.isnan(start).all():
        return "auto"
    return numbers(start[:1] if (start == start[0]).all() else start)


def starts_of(results: ResultsFile) -> Floats:
    """The start of each row of a placement. A search chooses its own, so its one row counts as automatic."""
    return np.full((1, results.plan.variables.coefficients), np.nan) if results.rounds else results.plan.starts
