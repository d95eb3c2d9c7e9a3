"""The solver's work, and its results, by start."""

import numpy as np
from matplotlib.axes import Axes

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.sites import Sites
from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.report.figures import style
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.summaries.landscape import MOST_POINTS, lowest_of_runs
from damp_hpc.results.summaries.solver_work import SolverWork, start_label, starts_of
from damp_hpc.settings import Status

# Up to this many starts are named one by one.
_NAMED = 8


def _start_axis(ax: Axes, results: ResultsFile) -> tuple[Floats, str]:
    """Each start's coordinate, and the axis's title."""
    starts, sites = (
        starts_of(results),
        Sites(results.plan.outline, results.plan.candidates.places, results.plan.candidates.first),
    )
    symbol, quantity = ("C", "power law") if results.plan.nonlinear else ("ν", "coefficient")
    units = " or ".join(sorted(set(sites.units(quantity))))
    numbers = np.arange(1.0, len(starts) + 1)
    if len(starts) <= _NAMED:
        labels = [start_label(start).replace("; ", "\n") for start in starts]
        ax.set_xticks(numbers, [text if text.count("\n") < 4 else f"start {i}" for i, text in enumerate(labels, 1)])
        ax.set_xlim(0.4, len(starts) + 0.6)
        return numbers, f"start {symbol}(0) ({units})"
    if (starts == starts[:, :1]).all():
        if style.is_wide(starts[:, 0]):
            ax.set_xscale("log")
        return starts[:, 0], f"start {symbol}(0) ({units})"
    style.whole_numbers(ax.xaxis)
    return numbers, "start number, in the study's order"


def draw_work(ax: Axes, results: ResultsFile, work: SolverWork) -> None:
    if not work.done.any():
        raise InputError(f"{results.path} has no finished row")
    x, title = _start_axis(ax, results)
    kinds = {"evaluations": work.evaluations, "eigendecompositions": work.decompositions}
    for index, (name, values) in enumerate(kinds.items()):
        colour, marker = style.series(index)
        if len(x) <= _NAMED:
            bars = ax.bar(x + 0.3 * index - 0.15, values, 0.28, color=colour, label=name)
            ax.bar_label(bars, fmt="%.3g", fontsize="small", padding=2)
        else:
            ax.plot(
                x, values, marker, markersize=5 - 2 * index, color=colour, label=name, rasterized=len(x) > MOST_POINTS
            )
    style.mark_missing(ax, x[:0], _thinned(x[work.done == 0]))
    ax.set_ylim(-0.02 * ax.get_ylim()[1] * (len(x) > _NAMED), 1.08 * ax.get_ylim()[1])
    style.frame(ax, title, "mean count in a row")
    style.legend(ax)


def draw_minima(ax: Axes, results: ResultsFile, best: Design) -> None:
    count = results.starts
    if count == 1:
        raise InputError("the results keep one start of each placement, so there are no starts to compare")
    first = results.best(1)[0].row // count * count
    rows = slice(first, first + count)
    f, status = results.converged_f(rows), results.status[rows]
    x, title = _start_axis(ax, results)
    shown = np.flatnonzero(f < np.inf)
    shown = shown[np.argsort(x[shown], kind="stable")]
    # Of very many starts, the best and the worst of each run of neighbours.
    shown = shown[np.union1d(lowest_of_runs(f[shown]), lowest_of_runs(-f[shown]))]
    ax.plot(x[shown], f[shown], "o", markersize=5, color=style.BLUE, label="converged")
    style.mark_missing(ax, _thinned(x[status > Status.converged]), _thinned(x[status == Status.pending]))
    style.frame(ax, title, f"f reached ({best.captions.f_unit})")
    style.scale_y(ax, f[shown])
    style.legend(ax)


def _thinned(x: Floats) -> Floats:
    return np.sort(x)[:: len(x) // MOST_POINTS + 1]
