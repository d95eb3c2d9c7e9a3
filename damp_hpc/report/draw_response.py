"""What the best design does, and how forgiving it is."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from damp_hpc.errors import InputError
from damp_hpc.placement.decay import internal_decay
from damp_hpc.report import style
from damp_hpc.report.design import Design
from damp_hpc.report.wording import change, number

_BEFORE, _AFTER = "internal damping alone", "with the dampers"


def draw_ratios(ax: Axes, design: Design) -> None:
    modes, (before, after), over = design.model.chosen + 1, design.ratios, design.made_overdamped
    size = 6 if len(modes) <= 40 else 4 if len(modes) <= 200 else 2
    if len(modes) <= 200:
        ax.vlines(modes, before, after, color=style.FAINT, linewidth=size / 3)
    # Thousands of markers are smaller as pixels.
    common: dict[str, Any] = {"linestyle": "", "rasterized": len(modes) > 500}
    ax.plot(modes, before, marker="o", markersize=size, color=style.GREY, fillstyle="none", label=_BEFORE, **common)
    ax.plot(modes[~over], after[~over], marker="o", markersize=size, color=style.BLUE, label=_AFTER, **common)
    if over.any():
        ax.plot(modes[over], after[over], "^", markersize=8, color=style.VERMILION, label="becomes overdamped")
    if (design.ratios > 0.5).any():
        ax.axhline(1, color=style.INK, linewidth=0.8, linestyle=":", label="critical damping")
    style.frame(ax, "mode number", "damping ratio ζ (1 = critical)")
    style.whole_numbers(ax.xaxis)
    if style.is_wide(design.ratios):
        style.scale_y(ax, design.ratios)
    else:
        ax.set_ylim(bottom=-0.03 * ax.get_ylim()[1])
    style.legend(ax)


def draw_decay(ax: Axes, design: Design) -> None:
    if design.decay is None:
        raise InputError("the energy's decay cannot be computed accurately for this design")
    time, energy = design.decay.time, design.decay.energy
    # Without dampers the energy lasts longer, so its curve needs later times.
    longer = np.append(time, time[-1] * np.geomspace(1, 1e3, 200)[1:])
    before = internal_decay(design.system, longer)
    ax.plot(longer, before, color=style.GREY, linestyle="--", label=_BEFORE)
    area = f"area {number(design.decay.area)} {design.time_unit}"
    ax.plot(time, energy, color=style.BLUE, linewidth=2, label=f"{_AFTER}: {area}")

    def end(level: float) -> float:
        """When both curves have fallen to this level, unless the one without dampers takes far longer."""
        gone = time[np.argmax(energy < level)]
        return float(np.clip(longer[np.argmax(before < level)], gone, 30 * gone))

    if end(0.01) > 100 * time[np.argmax(energy < 0.5)]:
        # The modes die on very different time scales, and most of the area lies in a long, low tail.
        ax.set(xscale="log", yscale="log", xlim=(time[1], end(1e-4)), ylim=(1e-4, 1.5))
    else:
        # Only on linear axes does the shaded area look like what it is.
        ax.fill_between(time, energy, color=style.BLUE, alpha=0.15, linewidth=0)
        ax.set(xlim=(0, end(0.01)), ylim=(-0.02, 1.03))
    style.frame(ax, f"time ({design.time_unit})", "average energy / initial energy")
    style.legend(ax)


def draw_sensitivity(ax: Axes, design: Design) -> None:
    if not design.scalings:
        raise InputError("every coefficient of the best placement is 0, so there is nothing to scale")
    factors = design.factors
    for index, scaling in enumerate(design.scalings):
        colour, marker = style.series(index)
        ax.plot(
            factors, np.where(scaling.allowed, scaling.f, np.nan), color=colour, marker=marker, markersize=5,
            markevery=len(factors) // 4, label=scaling.name,
        )  # fmt: skip
        if not scaling.allowed.all():
            ax.plot(factors, scaling.f, color=colour, linestyle=":")
    if not all(scaling.allowed.all() for scaling in design.scalings):
        ax.plot([], [], color=style.GREY, linestyle=":", label="outside the bounds")
    ax.set_xscale("log")
    ax.set_xticks([0.25, 0.5, 1, 2, 4], ["¼", "½", "1", "2", "4"])
    ax.xaxis.set_minor_locator(NullLocator())
    style.frame(ax, "coefficient / its optimum", f"f ({design.time_unit})")
    style.scale_y(ax, np.array([scaling.f for scaling in design.scalings]))
    style.legend(ax)


def draw_losses(ax: Axes, design: Design) -> None:
    f, f0 = np.append(design.f, design.losses), design.model.energy_before
    rows, known = np.arange(len(f)), np.isfinite(f)
    ax.hlines(rows[known], design.f, f[known], color=style.SKY, linewidth=3)
    ax.plot(f[known], rows[known], "o", color=style.BLUE)
    for row, value in enumerate(f):
        text = f"{number(value)}  ({change(value, design.f)})" if row else number(value)
        ax.annotate(
            text if known[row] else change(value, design.f), (value if known[row] else design.f, row), (8, 0),
            textcoords="offset points", va="center", fontsize="small",
            color=style.INK if known[row] else style.VERMILION,
        )  # fmt: skip
    shown = f[known]
    if f0 < 3 * shown.max():
        ax.axvline(f0, color=style.GREY, linestyle="--", linewidth=1, label=_BEFORE, zorder=1)
        style.legend(ax)
        shown = np.append(shown, f0)
    if shown.max() > 100 * shown.min():
        ax.set_xscale("log")
        ax.set_xlim(shown.min() / 2, shown.max() * (shown.max() / shown.min()) ** 0.4)
    else:
        span = max(np.ptp(shown), 0.01 * design.f)
        ax.set_xlim(shown.min() - 0.04 * span, shown.max() + 0.3 * span)
    style.plain_ticks(ax.xaxis, shown)
    ax.set_yticks(rows, ["none", *design.names])
    ax.set_ylim(len(f) - 0.4, -0.6)
    style.frame(ax, f"f ({design.time_unit})", "damper lost")
    ax.yaxis.grid(False)
