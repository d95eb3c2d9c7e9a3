"""An imported model, from its nodes: the candidate places faint, and the chosen ones bold."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from damp_hpc.analysis.design import Design
from damp_hpc.common.arrays import Floats
from damp_hpc.report.figures import style
from damp_hpc.report.figures.labels import colour_of

# More nodes and candidates than these are thinned, and more dampers have no labels.
_MOST_NODES, _MOST_CANDIDATES, _MOST_LABELS = 20_000, 3000, 40
# With more nodes than this, the dots show the shape by themselves.
MOST_JOINED = 2000
_CANDIDATE, _GRID_LINE = "#a9d3ee", "#b8bec5"
# Where a unit step along x, y and z goes on the page. The odd angle keeps a regular grid's lines apart.
_OBLIQUE = np.array([[1.0, 0.0], [0.43, 0.23], [0.0, 1.0]])


def projection(coordinates: Floats) -> Floats:
    """3 × 2, from space to the page: head-on for a model in a coordinate plane, and otherwise oblique with z up."""
    extent = np.ptp(coordinates, axis=0)
    flat = np.flatnonzero(extent <= 1e-9 * extent.max())
    return np.delete(np.eye(3), flat[0] if len(flat) == 1 else flat[-1], axis=1) if len(flat) else _OBLIQUE


def draw_nodes(ax: Axes, best: Design, dampers: list[int]) -> None:
    nodes, candidates = best.outline.nodes, best.sites.places.points
    assert nodes is not None
    assert candidates is not None
    view = projection(nodes.coordinates)
    points = nodes.coordinates[:: -(-len(nodes.numbers) // _MOST_NODES)] @ view
    size = 3 if len(points) <= 100 else 2 if len(points) <= 500 else 1
    ax.plot(*points.T, "o", markersize=size, markeredgewidth=0, color=style.GREY, rasterized=size == 1, label="node")

    if len(candidates) > len(best.sizes.nu):
        faint = candidates[:: -(-len(candidates) // _MOST_CANDIDATES)] @ view
        joined, many = np.isfinite(faint).all(axis=(1, 2)) & (faint[:, 0] != faint[:, 1]).any(axis=1), len(faint) > 500
        ax.add_collection(LineCollection(list(faint[joined]), color=_CANDIDATE, linewidth=0.7, rasterized=many))
        ax.plot(*faint[~joined, 0].T, "o", color=_CANDIDATE, fillstyle="none", markersize=6, rasterized=many)
        ax.plot([], [], color=_CANDIDATE, label="candidate")
    if len(points) <= MOST_JOINED:
        lines = [line @ view for line in _grid_lines(nodes.coordinates)]
        ax.add_collection(LineCollection(lines, color=_GRID_LINE, linewidth=0.8, zorder=1.5))
    ax.plot([], [], color=style.BLUE, linewidth=3, label="damper")

    taken: list[Floats] = []
    for damper in dampers:
        ends = best.sites.points[damper] @ view
        ends = ends[np.isfinite(ends[:, 0])]
        marker, size = ("s", 10) if best.model.devices.tuned[damper] else ("o", 4 if len(ends) == 2 else 8)
        ax.plot(*ends.T, marker=marker, markersize=size, linewidth=3, color=colour_of(best, damper), zorder=3)
        if len(dampers) <= _MOST_LABELS:
            taken.append(_free_spot(ends, taken, 0.1 * float(np.ptp(points, axis=0).max())))
            ax.annotate(
                best.captions.names[damper], tuple(taken[-1]), (0, 11 * (len(ends) == 1)), textcoords="offset points",
                ha="center", va="center", fontsize="x-small", zorder=4,
                bbox={"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": style.BLUE, "linewidth": 0.6},
            )  # fmt: skip
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    _axes_key(ax, view, points)
    style.legend(ax)


def _grid_lines(coordinates: Floats) -> list[Floats]:
    """The two ends of each row of nodes along x, y or z. Elements are not known, and these lines hint at them.

    A row with under 60 % as many nodes as the fullest is left out, since it tends to join the middles of members.
    """
    cells, lines = np.round(1e5 * coordinates / (np.ptp(coordinates, axis=0).max() or 1.0)), []
    for axis in range(3):
        _, row, count = np.unique(np.delete(cells, axis, axis=1), axis=0, return_inverse=True, return_counts=True)
        for full in np.flatnonzero(count >= max(2, 0.6 * count.max())):
            own = coordinates[row.ravel() == full]
            lines.append(own[[own[:, axis].argmin(), own[:, axis].argmax()]])
    return lines


def _free_spot(ends: Floats, taken: list[Floats], room: float) -> Floats:
    """A point on a damper for its label: the middle, unless another label is within `room` of it."""
    spots = ends[0] + np.array([0.5, 0.3, 0.7, 0.15, 0.85])[:, None] * (ends[-1] - ends[0])
    gaps = [min([room, *(float(np.hypot(*(spot - other))) for other in taken)]) for spot in spots]
    return spots[int(np.argmax(gaps))]


def _axes_key(ax: Axes, view: Floats, points: Floats) -> None:
    """The directions of x, y and z, below the model's left corner."""
    step = 0.09 * np.ptp(points, axis=0).max()
    origin = points.min(axis=0) - 1.2 * step
    for name, direction in zip("xyz", view, strict=True):
        if direction.any():
            tip = origin + step * direction / np.hypot(*direction)
            ax.plot(*np.array([origin, tip]).T, color=style.GREY, linewidth=0.8)
            x, y = tip + 0.25 * (tip - origin)
            ax.text(x, y, name, ha="center", va="center", fontsize="small", color=style.GREY)
