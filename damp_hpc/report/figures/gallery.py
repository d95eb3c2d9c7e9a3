"""The page's pictures, as SVG in data URIs."""

import base64
import io
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.frequency_response import FrequencyResponse
from damp_hpc.analysis.profiles import ResponseProfile
from damp_hpc.analysis.record_spectra import spectra_of
from damp_hpc.analysis.sites import is_building
from damp_hpc.analysis.variations import Variations
from damp_hpc.analysis.worst_record import WorstRecord
from damp_hpc.common.arrays import Floats
from damp_hpc.motions.record_set import RecordSet
from damp_hpc.report.figures import draw_load, draw_records, draw_variations
from damp_hpc.report.figures.draw_landscape import draw_landscape
from damp_hpc.report.figures.draw_modes import draw_decay, draw_ratios
from damp_hpc.report.figures.draw_nodes import projection
from damp_hpc.report.figures.draw_side_view import dampers_above
from damp_hpc.report.figures.draw_solver_work import draw_minima, draw_work
from damp_hpc.report.figures.draw_structure import draw_placement, drawn_dampers
from damp_hpc.report.figures.style import GREY, INK
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.summaries.landscape import HeatMap, Landscape, PlaceRanking
from damp_hpc.results.summaries.solver_work import SolverWork

# In inches: a picture across the page, and one of two or of three side by side.
_WIDE, HALF, _THIRD = 9.0, 4.8, 3.2
# So many dampers have their force drawn against their stroke.
MOST_LOOPS = 6
# The salt makes the same results give the same bytes.
_LOOK = {"svg.hashsalt": "damp_hpc", "axes.edgecolor": GREY, "axes.labelcolor": INK, "text.color": INK}


def picture(height: float, draw: Callable[..., None], *subjects: Any, width: float = _WIDE) -> str:
    """What `draw` makes of an axis and the `subjects`, as a data URI. The sizes are in inches."""
    with matplotlib.style.context(["default", _LOOK]):
        figure = Figure((width, height), dpi=130, layout="constrained")
        draw(figure.add_subplot(), *subjects)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def numbered(name: str, index: int) -> str:
    """The name of one of several pictures of a kind, from 0."""
    return f"{name}-{index + 1}" if index else name


def structure_picture(best: Design) -> dict[str, str]:
    """The drawing is named "upright" if it is narrow enough to stand beside another, and else "placement"."""
    if not drawn_dampers(best):
        return {}
    if is_building(best.outline):
        return {"upright": picture(3.9, draw_placement, best, width=HALF)}
    if nodes := best.outline.nodes:
        across, up = np.ptp(nodes.coordinates @ projection(nodes.coordinates), axis=0)
        if across <= 1.5 * up and len(best.sizes.nu) <= 12:
            return {"upright": picture(4.2, draw_placement, best, width=HALF)}
        return {"placement": picture(min(7.0, 1.4 + _WIDE * up / (across or 1.0)), draw_placement, best)}
    above = dampers_above(best)
    sides = 2 if best.outline.kind == "two-row" or above.any() != above.all() else 1
    return {"placement": picture(1.1 + sides * (1.2 if best.model.devices.bare else 1.45), draw_placement, best)}


def response_pictures(
    best: Design, profiles: Sequence[ResponseProfile], curves: Sequence[FrequencyResponse]
) -> dict[str, str]:
    """What the design does to the responses and the modes, by name."""
    found = {}
    for index, profile in enumerate(profiles):
        found[numbered("responses", index)] = picture(3.9, draw_load.draw_responses, profile, width=HALF)
    for index, own in enumerate(curves):
        drawn = picture(3.9, draw_load.draw_frequency_response, best, own, width=HALF)
        found[numbered("frequency_response", index)] = drawn
    if not best.nonlinear:
        found["ratios"] = picture(3.3, draw_ratios, best, width=HALF)
    if best.decay:
        found["decay"] = picture(3.3, draw_decay, best, width=HALF)
    return found


def record_pictures(best: Design, recorded: Sequence[RecordSet], worst: WorstRecord | None) -> dict[str, str]:
    """The spectra of each load's ground motions, and the motion in the `worst` record, by name."""
    found, period = {}, 2 * np.pi / float(best.model.omega[0])
    for index, records in enumerate(recorded):
        if records.gravity is not None:
            spectra = spectra_of(records, period)
            found[numbered("spectra", index)] = picture(3.5, draw_records.draw_spectra, spectra, period, width=HALF)
    if worst:
        found["history"] = picture(3.0, draw_records.draw_history, worst)
        for index, damper in enumerate(worst.loaded_dampers(MOST_LOOPS)):
            drawn = picture(2.5, draw_records.draw_loops, best, worst.after, [damper], width=_THIRD)
            found[numbered("loop", index)] = drawn
    return found


def variation_pictures(variations: Variations) -> dict[str, str]:
    """How f changes with the design, by name."""
    best, found = variations.best, {}
    if variations.budget_curve:
        found["budget"] = picture(3.0, draw_variations.draw_budget, best, variations.budget_curve)
    if variations.detuned:
        found["detuning"] = picture(3.0, draw_variations.draw_detuning, variations)
    if variations.scalings:
        found["sensitivity"] = picture(3.4, draw_variations.draw_sensitivity, variations)
    if count := len(variations.losses.f):
        found["losses"] = picture(1.3 + 0.26 * count, draw_variations.draw_losses, variations)
    return found


def run_pictures(
    results: ResultsFile,
    best: Design | None,
    landscape: Landscape | None,
    work: SolverWork,
    by_count: Floats | None,
) -> dict[str, str]:
    """Those of a sweep or a search that apply, by name."""
    found = {}
    if results.starts > 1 and work.done.any():
        found["work"] = picture(3.0, draw_work, results, work)
    if best is None:
        return found
    if by_count is not None and np.count_nonzero(np.isfinite(by_count)) > 1:
        found["count"] = picture(3.0, draw_variations.draw_damper_count, best, by_count)
    if isinstance(landscape, HeatMap):
        found["heat_map"] = picture(6.2, draw_landscape, landscape, best, width=7.4)
    elif isinstance(landscape, PlaceRanking):
        found["places"] = picture(1.2 + 0.2 * len(landscape.f), draw_landscape, landscape, best)
    elif landscape:
        found["profile"] = picture(3.6, draw_landscape, landscape, best)
    elif results.starts > 1 and best.f < np.inf:
        found["minima"] = picture(2.8, draw_minima, results, best)
    return found
