"""The page's pictures, as SVG in data URIs."""

import base64
import io
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from damp_hpc.report.design import Design
from damp_hpc.report.draw_effort import draw_minima, draw_work
from damp_hpc.report.draw_landscape import draw_landscape
from damp_hpc.report.draw_response import draw_decay, draw_losses, draw_ratios, draw_sensitivity
from damp_hpc.report.draw_structure import draw_placement, is_drawable
from damp_hpc.report.effort import Effort
from damp_hpc.report.landscape import HeatMap, Profile
from damp_hpc.report.style import GREY, INK
from damp_hpc.results.reader import ResultsFile

_WIDTH = 9.0
# The salt makes the same results give the same bytes.
_LOOK = {"svg.hashsalt": "damp_hpc", "axes.edgecolor": GREY, "axes.labelcolor": INK, "text.color": INK}


def _picture(height: float, draw: Callable[..., None], *subjects: Any, width: float = _WIDTH) -> str:
    with matplotlib.style.context(["default", _LOOK]):
        figure = Figure((width, height), dpi=130, layout="constrained")
        draw(figure.add_subplot(), *subjects)
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def pictures(
    results: ResultsFile, design: Design | None, landscape: Profile | HeatMap | None, effort: Effort
) -> dict[str, str]:
    """Those that apply, by name."""
    found = {}
    several_starts = len(results.plan.starts) > 1
    if several_starts and effort.done.any():
        found["work"] = _picture(3.0, draw_work, results, effort)
    if design is None:
        return found
    if is_drawable(results.header.outline):
        joined = design.best.partners > 0
        both_sides = results.header.outline.kind == "two-row" or joined.any() != joined.all()
        found["placement"] = _picture(3.5 if both_sides else 2.3, draw_placement, design)
    if isinstance(landscape, HeatMap):
        found["heat_map"] = _picture(6.2, draw_landscape, landscape, design, width=7.4)
    elif landscape:
        found["profile"] = _picture(3.8, draw_landscape, landscape, design)
    found["ratios"] = _picture(3.4, draw_ratios, design)
    if design.decay:
        found["decay"] = _picture(3.4, draw_decay, design)
    if design.scalings:
        found["sensitivity"] = _picture(3.4 + 0.03 * len(design.scalings), draw_sensitivity, design)
    found["losses"] = _picture(1.3 + 0.26 * len(design.nu), draw_losses, design)
    if several_starts and landscape is None:
        found["minima"] = _picture(2.8, draw_minima, results, design)
    return found
