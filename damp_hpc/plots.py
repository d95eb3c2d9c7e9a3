"""The report's plots, for your own figures.

Each function takes results and a matplotlib axis, draws on the axis, and returns it. With no axis it makes a new pyplot
figure. The results are those of `load_results`, `sweep` or `search`; a plot of one design also takes a `Design`.
A plot that does not apply raises `InputError`.
"""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.harmonic import frequency_responses
from damp_hpc.analysis.variations import Variations
from damp_hpc.errors import InputError
from damp_hpc.report.figures import (
    draw_landscape,
    draw_load,
    draw_modes,
    draw_solver_work,
    draw_structure,
    draw_variations,
)
from damp_hpc.results.reader import Results, ResultsFile
from damp_hpc.results.summaries.landscape import landscape_of
from damp_hpc.results.summaries.solver_work import solver_work_of

__all__ = [
    "damper_count",
    "damper_loss",
    "damping_ratios",
    "energy_decay",
    "frequency_response",
    "landscape",
    "minima",
    "placement",
    "responses",
    "sensitivity",
    "solver_work",
]

_OneDesign = Results | Design


def placement(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """The dampers, drawn on the structure. An imported model needs `nodes`."""
    return _drawn(ax, draw_structure.draw_placement, _best(results))


def damping_ratios(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """Each chosen mode's damping ratio, without the dampers and with them."""
    return _drawn(ax, draw_modes.draw_ratios, _best(results))


def energy_decay(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """For a study with no load: the average energy over time. The area under the curve with the dampers is f."""
    return _drawn(ax, draw_modes.draw_decay, _best(results))


def responses(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """For a study with a load: the RMS responses along the structure, without the dampers and with them."""
    return _drawn(ax, draw_load.draw_responses, _best(results))


def frequency_response(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """For a study with a load: the largest response to a unit harmonic load, without the dampers and with them."""
    best = _best(results)
    return _drawn(ax, draw_load.draw_frequency_response, best, frequency_responses(best))


def sensitivity(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """f as each nonzero coefficient runs from a quarter to four times its value. Over 8 are scaled together."""
    return _drawn(ax, draw_variations.draw_sensitivity, Variations(_best(results)))


def damper_loss(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """f with each damper lost in turn, or each of the 12 that matter most."""
    return _drawn(ax, draw_variations.draw_losses, Variations(_best(results)))


def landscape(results: Results, ax: Axes | None = None) -> Axes:
    """The best f by place: a curve, a heat map for a sweep of two dampers, or a ranking of places with no order."""
    found = landscape_of(_file(results))
    if found is None:
        raise InputError("the study has one placement, or no place where a damper helps, so there is no landscape")
    return _drawn(ax, draw_landscape.draw_landscape, found, _best(results))


def damper_count(results: Results, ax: Axes | None = None) -> Axes:
    """For a search: the best f found against the number of dampers, and the floor that no dashpots can pass."""
    if _file(results).rounds is None or results.by_count is None:
        raise InputError("only a search with one [[damper]] table knows f for each number of dampers")
    return _drawn(ax, draw_variations.draw_damper_count, _best(results), results.by_count)


def solver_work(results: Results, ax: Axes | None = None) -> Axes:
    """The mean numbers of evaluations and eigendecompositions in a row, by start."""
    return _drawn(ax, draw_solver_work.draw_work, _file(results), solver_work_of(_file(results)))


def minima(results: Results, ax: Axes | None = None) -> Axes:
    """The f that each start reached on the best placement. It needs a sweep with several starts."""
    return _drawn(ax, draw_solver_work.draw_minima, _file(results), _best(results))


def _refuse_points(results: object) -> None:
    if hasattr(results, "points"):
        raise InputError("this plots one study, and these results have [vary]: a design is in results.points[i].best")


def _best(results: _OneDesign) -> Design:
    if isinstance(results, Design):
        return results.showable()
    _refuse_points(results)
    if not isinstance(results, Results):
        raise InputError(f"expected the result of load_results, sweep, search or solve, not {type(results).__name__}")
    return results._file.best_design()


def _file(results: Results) -> ResultsFile:
    _refuse_points(results)
    if not isinstance(results, Results):
        raise InputError(f"expected the result of load_results, sweep or search, not {type(results).__name__}")
    return results._file


def _drawn(ax: Axes | None, draw: Callable[..., None], *subjects: Any) -> Axes:
    if ax is not None:
        draw(ax, *subjects)
        return ax
    from matplotlib import pyplot  # it brings a backend, which a caller with an axis may not want

    figure, own = pyplot.subplots(figsize=(9, 4.5), layout="constrained")
    try:
        return _drawn(own, draw, *subjects)
    except InputError:
        pyplot.close(figure)
        raise
