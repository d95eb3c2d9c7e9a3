"""How forgiving the design is, and what more or less damping would give."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.variations import DETUNINGS, BudgetCurve, Variations
from damp_hpc.common.arrays import Floats
from damp_hpc.common.wording import change, criterion
from damp_hpc.errors import InputError
from damp_hpc.report.figures import style


def _f_axis(ax: Axes, best: Design, x: str, f: Floats) -> None:
    style.frame(ax, x, f"f ({best.captions.f_unit})")
    style.scale_y(ax, f)
    style.legend(ax)


def draw_sensitivity(ax: Axes, variations: Variations) -> None:
    scalings, factors = variations.scalings, variations.factors
    if not scalings:
        raise InputError("every coefficient of the best placement is 0, so there is nothing to scale")
    for index, scaling in enumerate(scalings):
        colour, marker = style.series(index)
        ax.plot(
            factors, np.where(scaling.allowed, scaling.f, np.nan), color=colour, marker=marker, markersize=5,
            markevery=len(factors) // 4, label=style.literal(scaling.name, 24),
        )  # fmt: skip
        if not scaling.allowed.all():
            ax.plot(factors, scaling.f, color=colour, linestyle=":")
    if not all(scaling.allowed.all() for scaling in scalings):
        ax.plot([], [], color=style.GREY, linestyle=":", label="beyond the study's bounds")
    ax.set_xscale("log")
    ax.set_xticks([0.25, 0.5, 1, 2, 4], ["¼", "½", "1", "2", "4"])
    ax.xaxis.set_minor_locator(NullLocator())
    if variations.best.plan.cases:
        ax.axhline(1.0, **style.LIMIT)
    style.frame(ax, "factor on the coefficient", variations.title)
    style.scale_y(ax, np.array([scaling.f for scaling in scalings]))
    style.legend(ax)


def draw_losses(ax: Axes, variations: Variations) -> None:
    best, losses = variations.best, variations.losses
    whole, f, f0 = variations.value, np.append(variations.value, losses.f), variations.before
    rows, known = np.arange(len(f)), np.isfinite(f)
    ax.hlines(rows[known], whole, f[known], color=style.SKY, linewidth=3)
    ax.plot(f[known], rows[known], "o", color=style.BLUE)
    for row, value in enumerate(f):
        text = f"{criterion(value)}  ({change(value, whole)})" if row else criterion(value)
        ax.annotate(
            text if known[row] else change(value, whole), (max(value, whole) if known[row] else whole, row), (8, 0),
            textcoords="offset points", va="center", fontsize="small",
            color=style.INK if known[row] else style.VERMILION,
        )  # fmt: skip
    shown = f[known]
    if f0 < 1.5 * shown.max() - 0.5 * shown.min():
        ax.axvline(f0, zorder=1, **style.BEFORE)
        style.legend(ax)
        shown = np.append(shown, f0)
    if shown.max() > 100 * shown.min():
        ax.set_xscale("log")
        ax.set_xlim(shown.min() / 2, shown.max() * (shown.max() / shown.min()) ** 0.4)
    else:
        span = max(np.ptp(shown), 0.001 * whole)
        ax.set_xlim(shown.min() - 0.04 * span, shown.max() + 0.35 * span)
    style.plain_ticks(ax.xaxis, shown)
    ax.set_yticks(rows, ["none", *(best.captions.names[damper] for damper in losses.dampers)])
    ax.set_ylim(len(f) - 0.4, -0.6)
    style.frame(ax, variations.title, "damper lost")
    ax.yaxis.grid(False)


def draw_detuning(ax: Axes, variations: Variations) -> None:
    shift = 100 * (DETUNINGS - 1)
    f = np.array([[design.f_before, design.f] for design in variations.detuned]).T
    ax.axvspan(-5, 5, color=style.SKY, alpha=0.12, linewidth=0)
    if np.isfinite(f[0]).any():
        ax.plot(shift, f[0], **style.BEFORE)
    ax.plot(shift, f[1], marker="o", markevery=4, **style.AFTER)
    ax.set_xticks([-10, -5, 0, 5, 10])
    _f_axis(ax, variations.best, "error in the structure's frequencies (%)", f)
    if ax.get_yscale() == "linear":
        ax.set_ylim(bottom=0)


def _draw_floor(ax: Axes, best: Design, f: Floats) -> Floats:
    """Draws the floor, if f has one. Returns the values that the axis must show."""
    if np.isnan(floor := best.least_f):
        return f
    ax.axhline(floor, color=style.INK, linewidth=1, linestyle=":", label=f"floor: {criterion(floor)}")
    ax.update_datalim([(0, floor)], updatex=False)
    ax.autoscale(axis="y")
    return np.append(f, floor)


def draw_budget(ax: Axes, best: Design, curve: BudgetCurve) -> None:
    ax.plot(curve.total, curve.f, "o-", color=style.BLUE, label="best f at these places")
    style.mark_best(ax, np.array([best.variables.budget]), np.array([best.f]), "this design")
    ax.set_xlim(left=0)
    style.plain_ticks(ax.xaxis, curve.total)
    _f_axis(ax, best, f"budget Σν ({best.sites.unit('coefficient')})", _draw_floor(ax, best, curve.f))


def draw_damper_count(ax: Axes, best: Design, by_count: Floats) -> None:
    """`by_count` is the best f with 1, 2, … dampers."""
    f = np.append(best.f_before, by_count)
    counts = np.flatnonzero(np.isfinite(f))
    ax.plot(counts, f[counts], "o-", markersize=6 if len(f) <= 40 else 3, color=style.BLUE, label="best f found")
    style.whole_numbers(ax.xaxis)
    _f_axis(ax, best, "number of dampers", _draw_floor(ax, best, f))
