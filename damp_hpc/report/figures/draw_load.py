"""The responses to the load: along the structure, and against frequency."""

import numpy as np
from matplotlib.axes import Axes

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.harmonic import Resonances
from damp_hpc.analysis.rulers import ruler
from damp_hpc.analysis.sites import is_building
from damp_hpc.report.figures import style

_MOST_NAMED = 24


def draw_responses(ax: Axes, best: Design) -> None:
    """Against position if the places have one, with a building upright. Otherwise they are listed upwards."""
    sites, what = best.captions.responses, f"RMS {best.captions.response_name} ({best.captions.response_unit})"
    axis = ruler(sites) if sites.ordered else None
    if axis and (axis.listed or len(np.unique(axis.values)) < max(3, len(axis.values))):
        axis = None
    place = axis.values if axis else np.arange(len(sites.candidates), dtype=float)
    order, upright = np.argsort(place), axis is None or is_building(best.outline)
    for rms, look in zip(best.rms_both, (style.BEFORE, style.AFTER), strict=True):
        if np.isfinite(rms).any():
            data = (rms[order], place[order]) if upright else (place[order], rms[order])
            line = look if axis else look | {"linestyle": ""}
            ax.plot(*data, marker="o", markersize=5 if len(place) <= 60 else 2, **line)
    title = axis.title if axis else ""
    if upright:
        style.frame(ax, what, title)
        ax.set_xlim(left=0)
    else:
        style.frame(ax, title, what)
        ax.set_ylim(bottom=0)
    style.plain_ticks(ax.xaxis if upright else ax.yaxis, best.rms_both)
    if axis is None:
        every = -(-len(place) // _MOST_NAMED)
        ax.set_yticks(place[::every], sites.labels()[::every], parse_math=False, fontsize="small")
        ax.set_ylim(-0.6, len(place) - 0.4)
    elif best.outline.kind != "beam":
        style.whole_numbers(ax.yaxis if upright else ax.xaxis)
    style.legend(ax)


def draw_frequency_response(ax: Axes, best: Design, curves: tuple[Resonances, Resonances]) -> None:
    for curve, look in zip(curves, (style.BEFORE, style.AFTER), strict=True):
        ax.plot(curve.hz, curve.amplitude, **look)
        ax.plot(curve.peak.hz, curve.peak.amplitude, "o", color=look["color"], markersize=5)
    before, after = (curve.peak.amplitude for curve in curves)
    ax.set(xscale="log", yscale="log", xlim=curves[1].hz[[0, -1]])
    if after > 0:
        top = 2 * max(after, before if before < np.inf else 30 * after)
        ax.set_ylim(max(curves[1].amplitude.min() / 1.5, 1e-3 * after), top)
    style.frame(
        ax,
        f"frequency ({best.captions.frequency_unit})",
        f"{best.captions.response_name}\n({best.captions.amplitude_unit})",
    )
    style.plain_ticks(ax.xaxis, curves[1].hz)
    style.plain_ticks(ax.yaxis, np.array(ax.get_ylim()))
    style.legend(ax)
