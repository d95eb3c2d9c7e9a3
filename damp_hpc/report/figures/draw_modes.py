"""The damping ratios of the modes, and the decay of their energy."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from damp_hpc.analysis.decay import internal_decay
from damp_hpc.analysis.design import Design
from damp_hpc.common.wording import percent
from damp_hpc.errors import InputError
from damp_hpc.report.figures import style

_BEFORE, _AFTER = style.BEFORE["label"], style.AFTER["label"]


def draw_ratios(ax: Axes, best: Design) -> None:
    if best.nonlinear:
        raise InputError("dampers with an `exponent` that are designed for records are nonlinear: no damping ratios")
    modes, (before, after), over = best.model.chosen + 1, best.ratios, best.made_overdamped
    size = 6 if len(modes) <= 40 else 4 if len(modes) <= 200 else 2
    if len(modes) <= 200:
        ax.vlines(modes, before, after, color=style.FAINT, linewidth=size / 3)
    # Thousands of markers are smaller as pixels.
    common: dict[str, Any] = {"linestyle": "", "rasterized": len(modes) > 500}
    ax.plot(modes, before, marker="o", markersize=size, color=style.GREY, fillstyle="none", label=_BEFORE, **common)
    ax.plot(modes[~over], after[~over], marker="o", markersize=size, color=style.BLUE, label=_AFTER, **common)
    if over.any():
        ax.plot(modes[over], after[over], "^", markersize=8, color=style.VERMILION, label="becomes overdamped")
    if (best.ratios > 0.5).any():
        ax.axhline(1, color=style.INK, linewidth=0.8, linestyle=":", label="critical damping")
    for response in best.responses:
        if response.read.quantity == "damping-ratio" and np.isfinite(response.limit).all():
            ax.hlines(response.limit, modes - 0.5, modes + 0.5, **style.LIMIT)
    style.frame(ax, "mode number", "damping ratio")
    style.whole_numbers(ax.xaxis)
    if style.is_wide(best.ratios):
        style.scale_y(ax, best.ratios)
    else:
        ax.set_ylim(bottom=-0.03 * ax.get_ylim()[1])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda ratio, _: percent(ratio)))
    ax.set_xlim(modes[0] - 0.5 - len(modes) / 50, modes[-1] + 0.5 + len(modes) / 50)
    style.legend(ax)


def draw_decay(ax: Axes, best: Design) -> None:
    if best.loaded:
        raise InputError("the study has a [load], so f is not the energy of free vibration")
    if best.decay is None:
        raise InputError("the energy's decay cannot be computed accurately for this design")
    time, energy = best.decay.time, best.decay.energy
    # Without dampers the energy lasts longer, so its curve needs later times.
    longer = np.append(time, time[-1] * np.geomspace(1, 1e3, 200)[1:])
    before = internal_decay(best.system, longer)
    ax.plot(longer, before, **style.BEFORE)
    ax.plot(time, energy, **style.AFTER)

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
        ax.plot([time[-1], longer[-1]], [0, 0], color=style.BLUE, linewidth=2)
        ax.set(xlim=(0, end(0.01)), ylim=(-0.02, 1.03))
    style.frame(ax, f"time ({best.captions.time_unit})", "average energy / initial energy")
    style.legend(ax)
