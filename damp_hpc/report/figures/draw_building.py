"""A shear building, upright. Floor i is at the height i, and the ground at 0."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes

from damp_hpc.analysis.design import Design
from damp_hpc.common.arrays import Floats
from damp_hpc.report.figures import symbols
from damp_hpc.report.figures.labels import MOST_SYMBOLS, colour_of, one_line, spread
from damp_hpc.report.figures.style import BLUE, FAINT, GREY, INK, whole_numbers

# With more storeys than this, a device across a storey is a plain line.
MOST_STOREYS = 16
# The length of a dashpot beside the building, in points.
_POINTS = 20


def draw_building(ax: Axes, best: Design, dampers: list[int]) -> None:
    """A damper given by `at` stands beside its floor. The others cross their storeys, side by side if need be."""
    floors, beside = best.outline.dofs, best.sites.given_by("at")
    low, high = np.sort(np.nan_to_num(best.sites.ends), axis=1).T
    heights, width = np.where(beside, high, (low + high) / 2)[dampers], max(2.2 * min(floors, 3) / 3, 0.3 * floors)
    if len(dampers) > MOST_SYMBOLS:
        _frame(ax, floors, width / 2, 1)
        _bars(ax, best, dampers, heights, width / 2)
        return
    bays = _bays({damper: range(int(low[damper]), int(high[damper])) for damper in dampers if not beside[damper]})
    count, reach = 1 + max(bays.values(), default=0), 0.0
    width *= 1.7 if count > 1 else 1.0
    _frame(ax, floors, width, count)
    for damper in dampers:
        strokes, colour = symbols.device(best.model.devices, damper, beside[damper]), colour_of(best, damper)
        if beside[damper]:
            ax.plot([width, 1.12 * width], [high[damper]] * 2, color=colour, linewidth=1.3)
            symbols.stamp(ax, strokes, (1.12 * width, high[damper]), (1, 0), _POINTS, colour)
            reach = max(reach, _POINTS * symbols.length(strokes))
            continue
        ends = np.column_stack([(bays[damper] + np.arange(2)) * width / count, [low[damper], high[damper]]])
        if floors <= MOST_STOREYS:
            symbols.lay(ax, strokes, ends[0], ends[1], 0.8, colour)
        else:
            ax.plot(*ends.T, color=colour, linewidth=2)
    for damper, height in zip(dampers, spread(heights, floors / (MOST_SYMBOLS + 1), 0, floors), strict=True):
        ax.annotate(
            one_line(best, damper), ((1.12 if reach else 1) * width, height), (reach + 8, 0),
            textcoords="offset points", va="center", fontsize="small", color=INK if best.acting[damper] else GREY,
        )  # fmt: skip


def _bays(crossed: dict[int, range]) -> dict[int, int]:
    """From the storeys that each damper crosses, a bay for each, from 0, so that no two overlap."""
    bays, taken = {}, Counter[int]()
    for damper, storeys in crossed.items():
        bays[damper] = max(taken[storey] for storey in storeys)
        for storey in storeys:
            taken[storey] = bays[damper] + 1
    return bays


def _bars(ax: Axes, best: Design, dampers: list[int], heights: Floats, wall: float) -> None:
    floors, nu = best.outline.dofs, best.sizes.nu[dampers]
    ax.hlines(heights, wall, wall + 0.25 * floors * nu / (nu.max() or 1.0), color=BLUE, linewidth=min(5, 170 / floors))
    ax.scatter(np.full(len(nu), wall), heights, 5, [colour_of(best, damper) for damper in dampers], zorder=3)
    i = int(nu.argmax())
    ax.text(wall + 0.27 * floors, heights[i], one_line(best, dampers[i]), va="center", fontsize="small")


def _frame(ax: Axes, floors: int, width: float, bays: int) -> None:
    levels = np.arange(1, floors + 1, -(-floors // 200))
    ax.vlines(np.linspace(0, width, bays + 1), 0, floors, color=GREY, linewidth=1.3)
    ax.hlines(levels, 0, width, color=GREY if floors <= 60 else FAINT, linewidth=min(4, 40 / len(levels)), zorder=1)
    ax.fill_between([-0.15 * width, 1.15 * width], -0.04 * floors, facecolor="none", hatch="////", edgecolor=GREY, lw=0)
    ax.hlines(0, -0.15 * width, 1.15 * width, color=INK, linewidth=1.5)
    ax.set(xlim=(-0.2 * width, 1.2 * width + 0.55 * floors), ylim=(-0.05 * floors, 1.06 * floors))
    ax.set(aspect="equal", xticks=[], ylabel="floor")
    whole_numbers(ax.yaxis)
    ticks = range(floors + 1) if floors <= MOST_STOREYS else ax.get_yticks()
    ax.set_yticks([tick for tick in ticks if 0 <= tick <= floors])
    ax.spines[:].set_visible(False)
