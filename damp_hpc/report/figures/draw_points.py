"""Each point's best design against one axis of `[vary]`, as curves, or against two, as maps."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.report.figures.style import FAINT, GREY, INK, VERMILION, frame, is_wide, legend, literal, scale_y, series
from damp_hpc.results.vary.overview import Overview
from damp_hpc.settings import Status
from damp_hpc.study.axes import is_number, value_text

# The most ticks with a label, curves in one picture, placements with a name, and points with a marker.
_MOST_TICKS, MOST_CURVES, _MOST_NAMED, _MOST_MARKED = 12, 10, 12, 60
# Paul Tol's muted colours, which stay distinct for colour-blind readers, and three more.
_PLACEMENT_COLOURS = (
    "#332288", "#88ccee", "#44aa99", "#117733", "#999933", "#ddcc77",
    "#cc6677", "#882255", "#aa4499", "#ee7733", "#0077bb", "#663300",
)  # fmt: skip


def _short(value: float, _: object = None) -> str:
    return f"{value:.6g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


@dataclass(frozen=True)
class Scale:
    """One axis as it is drawn. Numbers that all differ ascend; other values stand side by side in the order given."""

    name: str
    order: Ints
    texts: list[str]
    numbers: Floats | None

    @classmethod
    def of(cls, overview: Overview, number: int) -> "Scale":
        axis = overview.grid.axes[number]
        columns = [overview.grid.columns[key][1] for key in axis.keys]
        first = columns[0]
        if all(map(is_number, first)) and len(set(first)) == len(first) and np.isfinite(first).all():
            order, others = np.argsort(first), f" (with {', '.join(axis.keys[1:])})" if axis.keys[1:] else ""
            texts = [_short(first[index]) for index in order]
            return cls(literal(axis.keys[0] + others, 70), order, texts, np.array(first, dtype=float)[order])
        texts = [literal(", ".join(map(value_text, row)), 24) for row in zip(*columns, strict=True)]
        return cls(literal(axis.name, 70), np.arange(len(first)), texts, None)

    @property
    def x(self) -> Floats:
        return np.arange(len(self.order), dtype=float) if self.numbers is None else self.numbers

    def label_cells(self, axis: Axis, most: int = _MOST_TICKS) -> None:
        """Ticks for an axis on which the values stand at 0, 1, 2, …"""
        ticks = range(0, len(self.texts), -(-len(self.texts) // most))
        texts = [self.texts[tick] for tick in ticks]
        slanted = isinstance(axis, XAxis) and sum(map(len, texts)) > 4 * most
        axis.set_ticks(ticks, texts)
        for label in axis.get_ticklabels() if slanted else ():
            label.set(rotation=35, ha="right")

    def frame(self, ax: Axes, y: str) -> None:
        """Make this the x axis of a curve. Values in a geometric series get a logarithmic scale."""
        frame(ax, self.name, y)
        x = self.x
        ax.update_datalim(np.column_stack([x, x]), updatey=False)
        if self.numbers is None:
            self.label_cells(ax.xaxis)
        else:
            if is_wide(x) and np.median(x) < 0.3 * x[-1]:
                ax.set_xscale("log")
                ax.tick_params(axis="x", which="minor", labelbottom=False)
            ax.xaxis.set_major_formatter(FuncFormatter(_short))
        ax.autoscale_view(scaley=False)


def shown_values(overview: Overview, name: str) -> Floats:
    """Points × columns. A point that has not converged has none, but for the utilisation of an infeasible one."""
    values = overview.numbers[name].reshape(overview.grid.size, -1)
    counts = (overview.status == Status.converged) | ((overview.status == Status.infeasible) & (name == "utilisation"))
    return np.where(counts[:, None] & np.isfinite(values), values, np.nan)


def _mark_missing(ax: Axes, x: Floats, status: np.ndarray) -> None:
    """Along the top edge, as in the other pictures."""
    failed = (status > Status.converged) & (status != Status.infeasible)
    kinds = ((status == Status.infeasible, "v", VERMILION, "infeasible"), (failed, "x", VERMILION, "failed"))
    for which, marker, colour, label in (*kinds, (status == Status.pending, "|", GREY, "pending")):
        if which.any():
            edge = {"transform": ax.get_xaxis_transform(), "clip_on": False}
            ax.plot(x[which], np.ones(which.sum()), marker, color=colour, label=label, **edge)  # type: ignore[arg-type]


def draw_curves(ax: Axes, scale: Scale, curves: dict[str, Floats], status: np.ndarray, title: str) -> None:
    """Named `curves` against one axis. They and the points' `status` are in the order of the scale."""
    for index, (name, values) in enumerate(curves.items()):
        colour, marker = series(index)
        look = {"marker": marker if len(values) <= _MOST_MARKED else "", "markersize": 4.5, "color": colour}
        ax.plot(scale.x, values, label=literal(name) or None, **look)  # type: ignore[arg-type]
        if scale.numbers is None:
            ax.lines[-1].set(linestyle="none", marker=marker)
    every = np.concatenate(list(curves.values()))
    if title == "utilisation":
        ax.axhline(1.0, color=VERMILION, linestyle="--", linewidth=1, label="limit")
        every = np.append(every, 1.0)
    _mark_missing(ax, scale.x, status)
    scale_y(ax, every)
    ax.yaxis.set_major_formatter(FuncFormatter(_short))
    scale.frame(ax, title)
    if ax.get_legend_handles_labels()[0]:
        legend(ax)


def draw_places(ax: Axes, scale: Scale, labels: list[tuple[str, ...]], status: np.ndarray) -> None:
    """A row for each place that is ever chosen, with a mark at the points where it is."""

    def natural(label: str) -> list[float]:
        parts = label.replace("=", " ").replace("~", " ").replace(":", " ").split()
        return [float(part) for part in parts if part.replace(".", "", 1).isdecimal()]

    places = sorted({label for own in labels for label in own}, key=lambda label: (natural(label), label))
    row = {label: index for index, label in enumerate(places)}
    marks = np.array([(x, row[label]) for x, own in zip(scale.x, labels, strict=True) for label in own])
    ax.plot(*marks.T, "s", color=series(0)[0], markersize=5 if len(labels) <= _MOST_MARKED else 2)
    _mark_missing(ax, scale.x, status)
    Scale("", np.arange(len(places)), list(map(literal, places)), None).label_cells(ax.yaxis, 20)
    ax.set_ylim(-0.7, len(places) - 0.3)
    scale.frame(ax, "chosen places")
    if ax.get_legend_handles_labels()[0]:
        legend(ax)


def _cells(ax: Axes, up: Scale, across: Scale, status: np.ndarray) -> None:
    """The frame of a map, and the marks of points that are infeasible or have failed."""
    ax.set(xlabel=across.name, ylabel=up.name, facecolor=FAINT)
    across.label_cells(ax.xaxis, 8)
    up.label_cells(ax.yaxis)
    failed = (status > Status.converged) & (status != Status.infeasible)
    for which, marker, label in ((status == Status.infeasible, "v", "infeasible"), (failed, "x", "failed")):
        if which.any():
            size = float(np.clip(100 / max(status.shape), 1, 6))
            ax.plot(*np.nonzero(which)[::-1], marker, color=VERMILION, markersize=size, label=label)


def draw_map(ax: Axes, up: Scale, across: Scale, values: Floats, status: np.ndarray, title: str) -> None:
    """`values` and `status` have a row for each value of `up`, in the order of the scales."""
    low, high = np.nanmin(values), np.nanmax(values)
    flat = high - low <= 1e-4 * abs(high)  # rounding is not blown up into a pattern
    norm = LogNorm() if is_wide(values) else Normalize(0.999 * low, 1.001 * high + 1e-300) if flat else Normalize()
    image = ax.imshow(values, norm=norm, origin="lower", aspect="auto", interpolation="none", cmap="viridis")
    ax.figure.colorbar(image, ax=ax, label=title, format=FuncFormatter(_short))
    _cells(ax, up, across, status)
    if ax.get_legend_handles_labels()[0]:
        legend(ax)


def draw_place_map(ax: Axes, up: Scale, across: Scale, labels: list[tuple[str, ...]], status: np.ndarray) -> None:
    """A colour for each of the commonest placements. `labels` runs through the cells row by row."""
    texts = [", ".join(own) for own in labels]
    named = [text for text, _ in Counter(filter(None, texts)).most_common(_MOST_NAMED)]
    number = {text: index for index, text in enumerate(named)}
    cells = np.array([number.get(text, len(named)) if text else np.nan for text in texts]).reshape(status.shape)
    colours = [*_PLACEMENT_COLOURS[: len(named)], INK]
    look = {"origin": "lower", "aspect": "auto", "interpolation": "none", "vmin": -0.5, "vmax": len(named) + 0.5}
    ax.imshow(cells, cmap=ListedColormap(colours), **look)  # type: ignore[arg-type]
    _cells(ax, up, across, status)
    names = [*(literal(text, 60) for text in named), *(["others"] if (cells == len(named)).any() else [])]
    handles = [Patch(color=colour, label=name) for colour, name in zip(colours, names, strict=False)]
    marks = ax.get_legend_handles_labels()[0]
    ax.legend(handles=[*handles, *marks], loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
