"""The report's plots, for your own figures.

Each function takes results and a matplotlib axis, draws on the axis, and returns it. With no axis it makes a new pyplot
figure. The results are those of `load_results`, `sweep` or `search`; a plot of one design also takes a `Design`.
A plot that does not apply raises `InputError`.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes

from damp_hpc.analysis import frequency_response as steady
from damp_hpc.analysis.case_variations import variations_of
from damp_hpc.analysis.design import Design
from damp_hpc.analysis.profiles import motions_of, profile_of
from damp_hpc.analysis.record_spectra import spectra_of
from damp_hpc.analysis.worst_record import worst_record
from damp_hpc.errors import InputError
from damp_hpc.problem.recorded import Recorded
from damp_hpc.report.figures import (
    draw_landscape,
    draw_load,
    draw_modes,
    draw_records,
    draw_solver_work,
    draw_structure,
    draw_variations,
)
from damp_hpc.report.figures.gallery import MOST_LOOPS
from damp_hpc.results.reader import Results, ResultsFile
from damp_hpc.results.summaries.landscape import landscape_of
from damp_hpc.results.summaries.solver_work import solver_work_of

__all__ = [
    "damper_count",
    "damper_loss",
    "damping_ratios",
    "energy_decay",
    "force_stroke",
    "frequency_response",
    "landscape",
    "minima",
    "placement",
    "responses",
    "sensitivity",
    "solver_work",
    "spectra",
    "time_history",
]

_OneDesign = Results | Design


def placement(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """The dampers, drawn on the structure. An imported model needs `nodes`."""
    return _drawn(ax, draw_structure.draw_placement, _best(results))


def damping_ratios(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """Each chosen mode's damping ratio, without the dampers and with them."""
    return _drawn(ax, draw_modes.draw_ratios, _best(results))


def energy_decay(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """For a study with no load: the average energy over time. If f is the energy, it is the area under the curve."""
    return _drawn(ax, draw_modes.draw_decay, _best(results))


def responses(results: _OneDesign, ax: Axes | None = None, *, response: str | int | None = None) -> Axes:
    """One response along the structure, without the dampers and with them, with its limit and its spread over records.

    `response` is its name or its number, from 1. By default it is the first that is read at places.
    """
    best = _loaded(results, "there are no responses")
    number = _picked("response", response, best.responses, motions_of(best), "is read at places")
    return _drawn(ax, draw_load.draw_responses, profile_of(best, number))


def frequency_response(
    results: _OneDesign, ax: Axes | None = None, *, load: str | int | None = None, response: str | int | None = None
) -> Axes:
    """The largest amplitude of one response under one harmonic load, or for a random load under a unit amplitude.

    `load` and `response` are names or numbers, from 1. By default they are the first that apply, harmonic loads first.
    """
    best = _loaded(results, "there is no frequency response")
    pairs, loads = steady.steady_pairs(best), best.plan.cases.loads if best.plan.cases else [None]
    first = _picked("load", load, loads, [own for own, _ in pairs], "is harmonic or random, with a response at places")
    usable = [number for own, number in pairs if own == first]
    second = _picked("response", response, best.responses, usable, "is read at places under that load")
    return _drawn(ax, draw_load.draw_frequency_response, best, steady.frequency_response(best, first, second))


def spectra(results: _OneDesign, ax: Axes | None = None, *, load: str | int | None = None) -> Axes:
    """The response spectra of one load's ground motions as they are scaled, with their mean and their target."""
    best = _loaded(results, "there are no records")
    loads, period = best.plan.cases.loads if best.plan.cases else (), 2 * math.pi / float(best.model.omega[0])
    recorded = {i: own.form.records for i, own in enumerate(loads) if isinstance(own.form, Recorded) and own.ground}
    records = recorded[_picked("load", load, loads, list(recorded), "has records of ground motion")]
    return _drawn(ax, draw_records.draw_spectra, spectra_of(records, period), period)


def time_history(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """Under records: the most utilised response over time, in its worst record, without the dampers and with them."""
    return _drawn(ax, draw_records.draw_history, worst_record(_best(results)))


def force_stroke(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """In the record of `time_history`: force against stroke, for the six dampers with the largest forces."""
    worst = worst_record(best := _best(results))
    if not (dampers := worst.loaded_dampers(MOST_LOOPS)):
        raise InputError("no damper has a force in that record")
    return _drawn(ax, draw_records.draw_loops, best, worst.after, dampers)


def sensitivity(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """f as each nonzero coefficient runs from a quarter to four times its value. Over 8 are scaled together.

    With limits or several cases it is the largest utilisation in place of f, here and in `damper_loss`.
    """
    return _drawn(ax, draw_variations.draw_sensitivity, variations_of(_best(results)))


def damper_loss(results: _OneDesign, ax: Axes | None = None) -> Axes:
    """f with each damper lost in turn, or each of the 12 that matter most."""
    return _drawn(ax, draw_variations.draw_losses, variations_of(_best(results)))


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


def _loaded(results: _OneDesign, consequence: str) -> Design:
    if not (best := _best(results)).loaded:
        raise InputError(f"the study has no [load], so {consequence}")
    return best


def _picked(noun: str, wanted: str | int | None, tables: Sequence[Any], usable: list[int], need: str) -> int:
    """The number, from 0, of the one of the `usable` tables that the user means, or of the first."""
    if not usable:
        raise InputError(f"this plot needs a [{noun}] that {need}")
    for number in usable:
        if wanted in (None, number + 1, getattr(tables[number], "name", None) or None):
            return number
    choices = ", ".join(repr(getattr(tables[number], "name", "") or number + 1) for number in dict.fromkeys(usable))
    raise InputError(f"{noun} = {wanted!r} is not one that {need}: choose from {choices}")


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
