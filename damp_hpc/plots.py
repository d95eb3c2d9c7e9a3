"""The report's plots, for your own figures.

Each function takes what `load_results` or `sweep` returns and a matplotlib axis, draws on the axis, and returns it.
With no axis it makes a new pyplot figure. It raises `InputError` where its plot does not apply.
"""

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes

from damp_hpc.errors import InputError
from damp_hpc.report import draw_effort, draw_landscape, draw_response, draw_structure
from damp_hpc.report.design import Design
from damp_hpc.report.effort import effort_of
from damp_hpc.report.landscape import landscape_of
from damp_hpc.results.reader import Results, ResultsFile

__all__ = [
    "damper_loss",
    "damping_ratios",
    "energy_decay",
    "landscape",
    "minima",
    "placement",
    "sensitivity",
    "solver_work",
]


def placement(results: Results, ax: Axes | None = None) -> Axes:
    """The best placement, drawn on its beam or its masses. An imported model has no geometry to draw."""
    return _drawn(ax, draw_structure.draw_placement, Design(_file(results)))


def landscape(results: Results, ax: Axes | None = None) -> Axes:
    """f against position for one swept damper, a heat map for two, and for more the best f with one at each place."""
    found = landscape_of(_file(results))
    if found is None:
        raise InputError("the study has one placement, so there is no landscape")
    return _drawn(ax, draw_landscape.draw_landscape, found, Design(_file(results)))


def damping_ratios(results: Results, ax: Axes | None = None) -> Axes:
    """Each chosen mode's damping ratio, with internal damping alone and with the best design."""
    return _drawn(ax, draw_response.draw_ratios, Design(_file(results)))


def energy_decay(results: Results, ax: Axes | None = None) -> Axes:
    """The average energy over time, without dampers and with the best design. The area under the latter is f."""
    return _drawn(ax, draw_response.draw_decay, Design(_file(results)))


def sensitivity(results: Results, ax: Axes | None = None) -> Axes:
    """f as each nonzero coefficient of the best design runs from a quarter to four times its optimum."""
    return _drawn(ax, draw_response.draw_sensitivity, Design(_file(results)))


def damper_loss(results: Results, ax: Axes | None = None) -> Axes:
    """f with each damper of the best design lost in turn."""
    return _drawn(ax, draw_response.draw_losses, Design(_file(results)))


def solver_work(results: Results, ax: Axes | None = None) -> Axes:
    """The mean numbers of evaluations and eigendecompositions in a row, by start."""
    return _drawn(ax, draw_effort.draw_work, _file(results), effort_of(_file(results)))


def minima(results: Results, ax: Axes | None = None) -> Axes:
    """The f that each start reached on the best placement. The study must have several starts."""
    return _drawn(ax, draw_effort.draw_minima, _file(results), Design(_file(results)))


def _file(results: Results) -> ResultsFile:
    if not isinstance(results, Results):
        raise InputError(f"expected the result of load_results or sweep, not {type(results).__name__}")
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
