"""Engineering symbols, as lists of strokes. A device runs from (0, 0) along x, and its dashpot is 1 long."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

from damp_hpc.common.arrays import Floats
from damp_hpc.devices.table import Devices

Strokes = list[Floats]

# A symbol in a bay reaches at most this share of the bay's width and height from its centre.
_FILL = 0.39


def _strokes(*lines: list[tuple[float, float]]) -> Strokes:
    return [np.array(line, dtype=float) for line in lines]


def _moved(strokes: Strokes, x: float, y: float = 0.0) -> Strokes:
    return [stroke + np.array([x, y]) for stroke in strokes]


_DASHPOT = _strokes(
    [(0, 0), (0.48, 0)], [(0.48, -0.12), (0.48, 0.12)], [(0.28, -0.2), (0.68, -0.2), (0.68, 0.2), (0.28, 0.2)],
    [(0.68, 0), (1, 0)],
)  # fmt: skip
_SPRING = _strokes([(0, 0), (0.2, 0), *((0.25 + 0.1 * i, 0.14 * (-1) ** i) for i in range(6)), (0.8, 0), (1, 0)])
_BLOCK = _strokes([(0, -0.45), (0.5, -0.45), (0.5, 0.45), (0, 0.45), (0, -0.45)])
_HATCHING = _strokes(*([(0, y), (0.13, y - 0.1)] for y in np.linspace(-0.2, 0.3, 4)))
_PARTS = {
    "dashpot": _DASHPOT,
    "spring": _SPRING,
    "inerter": _strokes(
        [(0, 0), (0.25, 0), (0.25, 0.16), (0.75, 0.16), (0.75, -0.16), (0.25, -0.16), (0.25, 0)], [(0.75, 0), (1, 0)]
    ),
    "mass": [*_BLOCK, *_strokes(*([(x, -0.45), (x, 0.45)] for x in np.linspace(0, 0.5, 16)))],
}
# What a caption says of the parts that not every engineer knows by sight.
EXPLAINED_PARTS = {"mass": "A block is a tuned mass.", "inerter": "An empty box is an inerter."}
GROUND = [*_strokes([(0, -0.3), (0, 0.3)]), *_HATCHING]
PIN = _strokes([(0, 0), (1, -0.6), (1, 0.6), (0, 0)], [(1, -0.9), (1, 0.9)])


def device(devices: Devices, damper: int, grounded: bool) -> Strokes:
    """Its brace as a spring, then its parts. A `grounded` one ends on the ground, unless it hangs free."""
    kind, strokes = devices[damper], [stroke * [0.7, 1] for stroke in _SPRING if devices.brace[damper] < np.inf]
    for side_by_side in kind.parts:
        start, heights = length(strokes), 0.54 * (np.arange(len(side_by_side)) - (len(side_by_side) - 1) / 2)
        for part, height in zip(side_by_side, heights, strict=True):
            strokes += _moved(_PARTS[part], start, height)
        strokes += _strokes(*([(x, heights[0]), (x, heights[-1])] for x in (start, length(strokes)) if heights.any()))
    return strokes + _moved(GROUND, length(strokes)) if grounded and not kind.hangs else strokes


def length(strokes: Strokes) -> float:
    return max(float(stroke[:, 0].max()) for stroke in strokes) if strokes else 0.0


def _turned(strokes: Strokes, direction: Floats) -> Strokes:
    x, y = direction / np.hypot(*direction)
    return [stroke @ np.array([[x, y], [-y, x]]) for stroke in strokes]


def stamp(
    ax: Axes, strokes: Strokes, at: tuple[float, float], direction: tuple[float, float], points: float, colour: str
) -> None:
    """Draw from `at` in a direction, with 1 as so many points. It keeps its shape whatever the axis's aspect."""
    marker = Path.make_compound_path(*map(Path, _turned(strokes, np.array(direction))))
    size = 2 * points * float(np.abs(np.asarray(marker.vertices)).max())
    ax.plot(*at, marker=marker, markersize=size, color=colour, fillstyle="none", markeredgewidth=1.3, clip_on=False)


def lay(ax: Axes, strokes: Strokes, first: Floats, last: Floats, size: float, colour: str) -> None:
    """Draw midway on the line between two points, with 1 as at most this size. The axis must have equal scales.

    The symbol stays clear of the rectangle that has the line as its diagonal, such as a bay's floors and columns.
    """
    reach = np.abs(np.vstack(_turned(_moved(strokes, -length(strokes) / 2), last - first))).max(axis=0)
    size = min(size, float((_FILL * np.abs(last - first) / reach).min()))
    span = float(np.hypot(*(last - first))) / size
    margin = (span - length(strokes)) / 2
    whole = _strokes([(0, 0), (margin, 0)], [(span - margin, 0), (span, 0)]) + _moved(strokes, margin)
    parts = [np.vstack([first + size * stroke, [np.nan] * 2]) for stroke in _turned(whole, last - first)]
    ax.plot(*np.vstack(parts).T, color=colour, linewidth=1.1)
