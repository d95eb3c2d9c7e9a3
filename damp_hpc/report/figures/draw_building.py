"""A shear building, upright. Floor i is at the height i, and the ground at 0."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes

from damp_hpc.report.analysis.recommendation import Recommendation
from damp_hpc.report.figures import symbols
from damp_hpc.report.figures.labels import colour_of, rating, spread
from damp_hpc.report.figures.style import FAINT, GREY, INK, whole_numbers

# With more storeys than this, a device is a plain line. With more dampers than this, they have no labels.
_MOST_STOREYS, _MOST_LABELS = 16, 20
# The length of a dashpot beside the building, in points.
_POINTS = 20


def draw_building(ax: Axes, best: Recommendation, dampers: list[int]) -> None:
    floors, devices = best.outline.dofs, best.model.devices
    low, high = np.sort(np.nan_to_num(best.sites.ends), axis=1).T
    # A damper given by `at` stands beside its floor. The others cross their storeys, side by side if they share some.
    beside = best.sites.given_by("at")
    bays, taken = {}, Counter[int]()
    for damper in (damper for damper in dampers if not beside[damper]):
        crossed = range(int(low[damper]), int(high[damper]))
        bays[damper] = max(taken[storey] for storey in crossed)
        for storey in crossed:
            taken[storey] = bays[damper] + 1
    count = max(taken.values(), default=1)
    width = max(2.2 * min(floors, 3) / 3, 0.3 * floors)
    _frame(ax, floors, width, count)

    for damper, bay in bays.items():
        first, last = np.array([[bay * width / count, low[damper]], [(bay + 1) * width / count, high[damper]]])
        if floors <= _MOST_STOREYS:
            size = min(0.8, 0.45 * float(np.hypot(*(last - first))))
            symbols.lay(ax, symbols.device(devices, damper, False), first, last, size, colour_of(best, damper))
        else:
            ax.plot(*np.array([first, last]).T, color=colour_of(best, damper), linewidth=2)
    reach = 0.0
    for damper in (damper for damper in dampers if beside[damper]):
        strokes, colour = symbols.device(devices, damper, True), colour_of(best, damper)
        ax.plot([width, 1.12 * width], [high[damper]] * 2, color=colour, linewidth=1.3)
        symbols.stamp(ax, strokes, (1.12 * width, high[damper]), (1, 0), _POINTS * min(1, 16 / len(dampers)), colour)
        reach = max(reach, _POINTS * symbols.length(strokes))

    if len(dampers) <= _MOST_LABELS:
        wanted = np.where(beside, high, (low + high) / 2)[dampers]
        heights = spread(wanted, floors / (_MOST_LABELS + 1), 0, floors)
        for damper, height in zip(dampers, heights, strict=True):
            text = f"{best.names[damper]}: {(', ' if devices.tuned[damper] else ' ').join(rating(best, damper))}"
            ax.annotate(
                text, ((1.12 if reach else 1) * width, height), (reach + 8, 0), textcoords="offset points",
                va="center", fontsize="small", color=INK if best.acting[damper] else GREY,
            )  # fmt: skip


def _frame(ax: Axes, floors: int, width: float, bays: int) -> None:
    levels = np.arange(1, floors + 1, -(-floors // 200))
    ax.vlines(np.linspace(0, width, bays + 1), 0, floors, color=GREY, linewidth=1.3)
    ax.hlines(levels, 0, width, color=GREY if floors <= 60 else FAINT, linewidth=min(4, 40 / len(levels)), zorder=1)
    ax.fill_between([-0.15 * width, 1.15 * width], -0.04 * floors, facecolor="none", hatch="////", edgecolor=GREY, lw=0)
    ax.hlines(0, -0.15 * width, 1.15 * width, color=INK, linewidth=1.5)
    ax.set(xlim=(-0.2 * width, 1.2 * width + 0.55 * floors), ylim=(-0.05 * floors, 1.06 * floors))
    ax.set(aspect="equal", xticks=[], ylabel="floor")
    whole_numbers(ax.yaxis)
    ticks = range(floors + 1) if floors <= _MOST_STOREYS else ax.get_yticks()
    ax.set_yticks([tick for tick in ticks if 0 <= tick <= floors])
    ax.spines[:].set_visible(False)
