"""f against the swept dampers' positions."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import ListedColormap, LogNorm, Normalize

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.rulers import Ruler
from damp_hpc.report.figures import style
from damp_hpc.results.summaries.landscape import HeatMap, Landscape, PlaceRanking, Profile


def draw_landscape(ax: Axes, landscape: Landscape, best: Design) -> None:
    if isinstance(landscape, HeatMap):
        _heat_map(ax, landscape, best)
    elif isinstance(landscape, PlaceRanking):
        _ranking(ax, landscape, best)
    else:
        _profile(ax, landscape, best)
    style.legend(ax)


def _ranking(ax: Axes, ranking: PlaceRanking, best: Design) -> None:
    rows, chosen = np.arange(len(ranking.f)), np.isin(ranking.candidates, best.sites.candidates)
    ax.hlines(rows, best.f, ranking.f, color=style.SKY, linewidth=3)
    ax.plot(ranking.f[~chosen], rows[~chosen], "o", color=style.BLUE, label="other places")
    style.mark_best(ax, ranking.f[chosen], rows[chosen], "best placement", size=11)
    if style.is_wide(ranking.f):
        ax.set_xscale("log")
    else:
        span = max(np.ptp(ranking.f), 1e-3 * best.f)
        ax.set_xlim(best.f - 0.04 * span, best.f + 1.04 * span)
    style.plain_ticks(ax.xaxis, ranking.f)
    ax.set_yticks(rows, ranking.labels, parse_math=False, fontsize="small")
    ax.set_ylim(len(rows) - 0.4, -0.6)
    style.frame(ax, f"best f with a damper here ({best.captions.f_unit})", "")
    ax.yaxis.grid(False)


def _graduate(axis: Axis, ruler: Ruler) -> None:
    if ruler.listed:
        values, sites = np.unique(ruler.values, return_index=True)
        every = -(-len(values) // 24)
        labels = ruler.sites.places.labels(ruler.sites.candidates[sites[::every]])
        slanted = isinstance(axis, XAxis) and sum(map(len, labels)) > 50
        axis.set_ticks(values[::every], labels, parse_math=False, rotation=90 * slanted, fontsize="small")
    elif ruler.sites.outline.kind != "beam":
        style.whole_numbers(axis)


def _profile(ax: Axes, profile: Profile, best: Design) -> None:
    ruler, curves = profile.ruler, profile.curves
    # A search has spent more effort on some places than on their neighbours, so no line joins them.
    joined = profile.complete
    for index, curve in enumerate(curves):
        colour, marker = style.series(index)
        ax.plot(
            curve.x, curve.cells.f, color=colour, linestyle="-" if joined else "", linewidth=1.4, marker=marker,
            markersize=4.5 if len(curve.x) <= 120 else 2 if joined else 3, markeredgewidth=0, label=curve.name,
        )  # fmt: skip
    chosen = ruler.at(best.sites.candidates[profile.swept])
    style.mark_best(ax, chosen, np.full(len(chosen), best.f), "best placement", size=14 if len(chosen) <= 12 else 8)
    failed = np.concatenate([curve.x[curve.cells.failed] for curve in curves])
    style.mark_missing(ax, failed, np.concatenate([curve.x[curve.cells.pending] for curve in curves]))
    what = "f" if len(profile.swept) == 1 else "best f with a damper here"
    style.frame(ax, ruler.title, f"{what} ({best.captions.f_unit})")
    style.scale_y(ax, np.concatenate([curve.cells.f for curve in curves]))
    _graduate(ax.xaxis, ruler)


def _heat_map(ax: Axes, heat: HeatMap, best: Design) -> None:
    cells = heat.cells
    known = cells.f[np.isfinite(cells.f)]
    # A few very poor placements would otherwise use up the colours.
    top = max(float(np.quantile(known, 0.95, method="higher")), 1.001 * known.min())
    limits = np.array([known.min(), top])
    mesh = ax.pcolormesh(
        *heat.edges, np.ma.masked_invalid(cells.f.T), rasterized=True,
        cmap=ListedColormap(colormaps["YlGnBu_r"](np.linspace(0, 0.92, 128))),
        norm=(LogNorm if style.is_wide(limits) else Normalize)(*limits),
    )  # fmt: skip
    extend = "max" if known.max() > top else "neither"
    bar = ax.figure.colorbar(mesh, ax=ax, label=f"f ({best.captions.f_unit}); darker is better", extend=extend)
    style.plain_ticks(bar.ax.yaxis, limits)
    for missing, colour, label in ((cells.pending, "#b4b4b4", "pending"), (cells.failed, style.VERMILION, "failed")):
        if missing.any():
            only = np.ma.masked_where(~missing.T, missing.T)
            ax.pcolormesh(*heat.edges, only, cmap=ListedColormap([colour]), rasterized=True)
            ax.plot([], [], "s", color=colour, markersize=9, label=label)

    x, y = (ruler.at(best.sites.candidates[[damper]]) for ruler, damper in zip(heat.rulers, heat.swept, strict=True))
    style.mark_best(ax, x, y, "best placement")
    for axis, ruler, damper in zip((ax.xaxis, ax.yaxis), heat.rulers, heat.swept, strict=True):
        axis.set_label_text(f"{best.captions.names[damper]}: {ruler.title}")
        _graduate(axis, ruler)
