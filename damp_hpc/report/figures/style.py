"""What the pictures have in common. Everything is set on the axis at hand, never globally."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from damp_hpc.common.arrays import Floats
from damp_hpc.common.wording import number, percent

# Okabe and Ito's colours, which stay distinct for colour-blind readers. Shapes and dashes repeat what they say.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY, FAINT = "#1d2733", "#77808a", "#dfe3e8"

BEFORE: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1.2, "label": "without dampers"}
AFTER: dict[str, Any] = {"color": BLUE, "linewidth": 2, "label": "with the dampers"}
LIMIT: dict[str, Any] = {"color": VERMILION, "linewidth": 1.5, "label": "limit"}
SHADE: dict[str, Any] = {"color": SKY, "alpha": 0.13, "linewidth": 0, "zorder": 0}

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, INK)
_MARKERS = "os^Dv"
_MOST_IN_LEGEND = 14


def changed(look: dict[str, Any], **changes: Any) -> dict[str, Any]:
    """One of the looks above, with some of its properties changed."""
    return look | changes


def series(index: int) -> tuple[str, str]:
    """A colour and a marker. The first thirty pairs all differ."""
    return _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]


def frame(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(x)
    ax.set_ylabel(y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)


def literal(text: str, longest: int = 40) -> str:
    """A user's text as matplotlib will show it unchanged, cut short. A legend drops a label that starts with _."""
    shown = text if len(text) <= longest else text[: longest - 1] + "…"
    shown = "".join(char if char.isprintable() else " " for char in shown).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def titled(name: str, unit: str, separator: str = " ") -> str:
    """An axis's title, from a name that may be the user's. A fraction's ticks are in per cent."""
    return literal(name, 44) + ("" if unit == "fraction" else f"{separator}({unit})")


def legend(ax: Axes) -> None:
    """Above the plot, where it hides nothing, in as many columns as the axis is wide enough for."""
    handles, labels = ax.get_legend_handles_labels()
    if len(labels) > _MOST_IN_LEGEND:  # the marks that explain the plot are drawn last
        left = len(labels) - _MOST_IN_LEGEND + 1
        cut = slice(_MOST_IN_LEGEND - 4, _MOST_IN_LEGEND - 4 + left)
        handles[cut], labels[cut] = [Line2D([], [], linestyle="")], [f"and {left} more"]
    em = FontProperties(size="small").get_size_in_points()
    room, widths = 72 * ax.bbox.width / ax.figure.dpi, np.array([em * (3.2 + 0.56 * len(label)) for label in labels])
    fitting = (n for n in range(len(labels), 1, -1) if sum(map(max, np.array_split(widths, n))) <= room)
    look: dict[str, Any] = {"frameon": False, "fontsize": "small", "handlelength": 1.6, "columnspacing": 1.0}
    ax.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=next(fitting, 1), borderpad=0, **look)


def whole_numbers(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(nbins="auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def is_wide(values: Floats) -> bool:
    """Whether the values need a logarithmic scale."""
    shown = values[np.isfinite(values)]
    return bool(len(shown) and shown.max() > 10 * shown.min() > 0)


def plain_ticks(axis: Axis, values: Floats) -> None:
    """Ticks for these values that read without an offset or a factor, on a logarithmic scale too."""
    if axis.get_scale() == "log":
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if np.nanmax(values) < 1e3 * np.nanmin(values) else (1,)))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 8)))


def value_ticks(axis: Axis, unit: str) -> None:
    """`plain_ticks` over an axis whose limits are set, in per cent for a fraction. They may be long, so are few."""
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(nbins=5, steps=[1, 2, 2.5, 5, 10]))
    plain_ticks(axis, np.asarray(axis.get_view_interval()))
    if unit == "fraction":
        axis.set_major_formatter(FuncFormatter(lambda value, _: percent(value)))


def scale_y(ax: Axes, values: Floats) -> None:
    """Fit the y axis to positive values, without blowing rounding errors up into a shape."""
    shown = values[np.isfinite(values)]
    if is_wide(shown):
        ax.set_yscale("log")
    elif len(shown) and np.ptp(shown) < 1e-4 * shown.max():
        ax.set_ylim(0.999 * shown.min(), 1.001 * shown.max())
    plain_ticks(ax.yaxis, shown)


def mark_best(ax: Axes, x: Floats, y: np.ndarray, label: str, size: float = 14) -> None:
    ax.plot(x, y, "*", markersize=size, color="white", markeredgecolor=INK, label=label, zorder=5, clip_on=False)


def mark_missing(ax: Axes, failed: Floats, pending: Floats) -> None:
    """Positions that have no value, along the top edge: far from where a good value would be."""
    for x, marker, colour, label in ((pending, "|", GREY, "pending"), (failed, "x", VERMILION, "failed")):
        if len(x):
            ax.plot(
                x, np.ones(len(x)), marker, color=colour, label=label, transform=ax.get_xaxis_transform(), clip_on=False
            )
