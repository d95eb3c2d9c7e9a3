"""Engineering symbols, as lists of strokes. A device runs from (0, 0) along x, and its dashpot is 1 long."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path

from damp_hpc.common.arrays import Floats
from damp_hpc.problem.devices import Devices

Strokes = list[Floats]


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
_TUNED_MASS = [
    *_strokes([(0, -0.27), (0, 0.27)]), *_moved(_SPRING, 0, -0.27), *_moved(_DASHPOT, 0, 0.27), *_moved(_BLOCK, 1),
    *_strokes(*([(x, -0.45), (x, 0.45)] for x in np.linspace(1, 1.5, 16))),
]  # fmt: skip
GROUND = [*_strokes([(0, -0.3), (0, 0.3)]), *_HATCHING]
PIN = _strokes([(0, 0), (1, -0.6), (1, 0.6), (0, 0)], [(1, -0.9), (1, 0.9)])


def device(devices: Devices, damper: int, grounded: bool) -> Strokes:
    """Its brace as a spring, then a tuned mass or a dashpot. A `grounded` dashpot ends on the ground."""
    tuned = devices.tuned[damper]
    body = _TUNED_MASS if tuned else _DASHPOT + (_moved(GROUND, 1) if grounded else [])
    return [stroke * [0.7, 1] for stroke in _SPRING] + _moved(body, 0.7) if devices.brace[damper] < np.inf else body


def length(strokes: Strokes) -> float:
    return max(float(stroke[:, 0].max()) for stroke in strokes)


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
    """Draw midway on the line between two points, with 1 as this size. The axis must have equal scales."""
    span = float(np.hypot(*(last - first))) / size
    margin = (span - length(strokes)) / 2
    whole = _strokes([(0, 0), (margin, 0)], [(span - margin, 0), (span, 0)]) + _moved(strokes, margin)
    parts = [np.vstack([first + size * stroke, [np.nan] * 2]) for stroke in _turned(whole, last - first)]
    ax.plot(*np.vstack(parts).T, color=colour, linewidth=1.5)
