"""The design as it stands: which drawing suits which structure."""

import numpy as np
from matplotlib.axes import Axes

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.sites import is_building
from damp_hpc.errors import InputError
from damp_hpc.report.figures.draw_building import draw_building
from damp_hpc.report.figures.draw_nodes import draw_nodes
from damp_hpc.report.figures.draw_side_view import draw_side_view


def drawn_dampers(best: Design) -> list[int]:
    """Those whose place on the structure is known."""
    known = best.sites.points[..., 0] if best.outline.kind == "matrices" else best.sites.ends
    return np.flatnonzero(np.isfinite(known[:, 0])).tolist()


def draw_placement(ax: Axes, best: Design) -> None:
    if not (dampers := drawn_dampers(best)):
        raise InputError(
            "there is no geometry to draw on: an imported model needs `nodes`, and `vectors` have no place"
        )
    if best.outline.kind == "matrices":
        draw_nodes(ax, best, dampers)
    elif is_building(best.outline):
        draw_building(ax, best, dampers)
    else:
        draw_side_view(ax, best, dampers)
