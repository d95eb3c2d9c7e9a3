"""The page's pictures, as SVG in data URIs."""

import base64
import io
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.harmonic import Resonances
from damp_hpc.analysis.sites import is_building
from damp_hpc.analysis.variations import Variations
from damp_hpc.common.arrays import Floats
from damp_hpc.report.figures import draw_load, draw_variations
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

# In inches: a picture across the page, and one that stands beside the tables.
_WIDE, _NARROW = 9.0, 4.2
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


def _structure(best: Design) -> dict[str, str]:
    """The drawing is named "upright" if it is narrow enough to stand beside the tables, and else "placement"."""
    if not drawn_dampers(best):
        return {}
    if is_building(best.outline):
        return {"upright": picture(3.3 if best.outline.dofs <= 8 else 3.9, draw_placement, best, width=_NARROW)}
    if nodes := best.outline.nodes:
        across, up = np.ptp(nodes.coordinates @ projection(nodes.coordinates), axis=0)
        if across <= 1.5 * up and len(best.sizes.nu) <= 12:
            return {"upright": picture(4.2, draw_placement, best, width=_NARROW)}
        return {"placement": picture(min(7.0, 1.4 + _WIDE * up / (across or 1.0)), draw_placement, best)}
    above = dampers_above(best)
    sides = 2 if best.outline.kind == "two-row" or above.any() != above.all() else 1
    return {"placement": picture(1.1 + sides * (1.2 if best.model.devices.bare else 1.45), draw_placement, best)}


def case_pictures(best: Design) -> dict[str, str]:
    """Those of a design with cases, by name."""
    return _structure(best) | ({} if best.nonlinear else {"ratios": picture(3.0, draw_ratios, best)})


def design_pictures(variations: Variations, harmonic: tuple[Resonances, Resonances] | None) -> dict[str, str]:
    """Those of one design that apply, by name."""
    best = variations.best
    found = _structure(best)
    if harmonic:
        if (count := len(best.captions.responses.candidates)) > 2:
            found["responses"] = picture(min(2.2 + 0.15 * count, 4.6), draw_load.draw_responses, best)
        found["frequency_response"] = picture(3.4, draw_load.draw_frequency_response, best, harmonic)
    found["ratios"] = picture(3.0, draw_ratios, best)
    if best.decay:
        found["decay"] = picture(3.2, draw_decay, best)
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
