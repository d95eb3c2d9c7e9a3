"""The best placement, drawn on its beam or its masses."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from damp_hpc.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.problem.model import Outline
from damp_hpc.report.design import Design
from damp_hpc.report.style import BLUE, FAINT, GREY, INK, whole_numbers
from damp_hpc.report.wording import number

# Heights. The structure lies at 0, or at ±_ROW if it has two rows, and the dashpots stand off by _REACH.
_ROW, _REACH = 0.3, 1.2
# With more masses than this, a row is drawn as a bar; with more dampers, they are labelled by name alone.
_MOST_MASSES, _MOST_VALUES = 40, 8


def _strokes(*lines: list[tuple[float, float]]) -> Path:
    return Path.make_compound_path(*(Path(line) for line in lines))


# Markers keep their shape whatever the axis's aspect. A grounded dashpot hangs from (0, 0).
_DASHPOT = _strokes(
    [(0, 1), (0, 0.05)], [(-0.25, 0.05), (0.25, 0.05)], [(-0.4, 0.45), (-0.4, -0.35), (0.4, -0.35), (0.4, 0.45)],
    [(0, -0.35), (0, -1)],
)  # fmt: skip
_GROUND = _strokes([(-0.6, -1), (0.6, -1)], *([(x, -1), (x - 0.2, -1.25)] for x in (-0.4, -0.1, 0.2, 0.5)))
_GROUNDED = Path.make_compound_path(_DASHPOT, _GROUND).transformed(Affine2D().translate(0, -1))
_PIN = _strokes([(0, 0), (-0.6, -1), (0.6, -1), (0, 0)], [(-0.9, -1), (0.9, -1)])


def _wall(outward: int) -> Path:
    return _strokes([(0, -1), (0, 1)], *([(0, y), (0.35 * outward, y - 0.3)] for y in np.linspace(-0.7, 1, 6)))


def is_drawable(outline: Outline) -> bool:
    return outline.kind != "matrices"


def draw_placement(ax: Axes, design: Design) -> None:
    outline = design.sites.header.outline
    if not is_drawable(outline):
        raise InputError("an imported model has no geometry to draw the dampers on")
    if outline.kind == "beam":
        left, right = _beam(ax, outline)
    else:
        left, right = _masses(ax, outline)
    x, y = _points(outline, design.sites.along)
    joined = np.isfinite(x[:, 1])
    above = np.nanmean(y, axis=1) > 0 if outline.kind == "two-row" else joined
    for side, own in ((1, np.flatnonzero(above)), (-1, np.flatnonzero(~above))):
        room = (right - left) / max(len(own), _MOST_VALUES)
        slots = _spread(np.nanmean(x[own], axis=1), room, left, right)
        for damper, slot in zip(own.tolist(), slots, strict=True):
            _damper(ax, design, damper, np.array([x[damper], y[damper]]), (slot, side * _REACH), 0.018 * (right - left))

    ax.set_xlim(left - 0.06 * (right - left), right + 0.06 * (right - left))
    ax.set_ylim(-0.9 if above.all() else -3.2, (2.6 if joined[above].all() else 3.2) if above.any() else 0.7)
    ax.set_yticks([])
    ax.spines[["left", "top", "right"]].set_visible(False)
    ax.spines["bottom"].set_bounds(left, right)
    ax.set_xticks([tick for tick in ax.get_xticks() if left <= tick <= right * (1 + 1e-9)])


def _beam(ax: Axes, outline: Outline) -> tuple[float, float]:
    ax.plot([0, outline.length], [0, 0], color=GREY, linewidth=6, solid_capstyle="butt")
    for x, outward, support in zip((0, outline.length), (-1, 1), outline.supports.split("-"), strict=True):
        if support != "free":
            marker = _PIN if support == "pinned" else _wall(outward)
            ax.plot(x, 0, marker=marker, markersize=32, color=INK, fillstyle="none")
    ax.set_xlabel("distance along the beam (m)")
    return 0.0, outline.length


def _masses(ax: Axes, outline: Outline) -> tuple[float, float]:
    dofs = np.arange(1.0, outline.dofs + 1)
    half = outline.dofs // 2
    rows = [dofs] if outline.kind == "chain" else [np.append(row, outline.dofs) for row in (dofs[:half], dofs[half:-1])]
    grounded = [end == "ground" for end in outline.supports.split("-")]
    for row in rows:
        x, y = _points(outline, row)
        for end, outward in zip((0, -1), (-1, 1), strict=True):
            if grounded[end]:
                ax.plot(x[end] + outward, y[end], marker=_wall(outward), markersize=24, color=INK, fillstyle="none")
        if len(row) > _MOST_MASSES:
            ax.plot(np.append(x[0], x[-2:]), np.append(y[0], y[-2:]), color=GREY, linewidth=5)
            continue
        springs = np.arange(x[0] - grounded[0], x[-1] + grounded[1])
        coil = (springs[:, None] + [0, 0.3, 0.35, 0.45, 0.55, 0.65, 0.7, 1]).ravel()
        wiggle = np.tile([0, 0, 0.08, -0.08, 0.08, -0.08, 0, 0], len(springs))
        ax.plot(coil, np.interp(coil, x, y) + wiggle, color=GREY, linewidth=1)
        ax.plot(x, y, "s", markersize=min(16, 230 / len(row)), color=FAINT, markeredgecolor=INK)
    ax.set_xlabel(
        "mass number" if outline.kind == "chain" else f"mass number in the upper row (add {half} in the lower)"
    )
    whole_numbers(ax.xaxis)
    return 0.5 - 0.5 * grounded[0], len(rows[0]) + 0.5 + 0.5 * grounded[1]


def _points(outline: Outline, along: Floats) -> tuple[Floats, Floats]:
    """Where distances or DOFs are in the picture."""
    if outline.kind != "two-row":
        return along, 0 * along
    half = outline.dofs // 2
    return np.where(along > half, along - half, along), np.where(
        along > half, -_ROW * (along < outline.dofs), _ROW + 0 * along
    )


def _spread(wanted: Floats, gap: float, left: float, right: float) -> Floats:
    """Places near those wanted, in the same order, and at least `gap` apart."""
    order = np.argsort(wanted, kind="stable")
    steps = gap * np.arange(len(wanted))
    packed = wanted[order] - steps
    even = (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2
    return (np.clip(even, left, right - gap * (len(wanted) - 1)) + steps)[np.argsort(order)]


def _damper(ax: Axes, design: Design, damper: int, ends: Floats, place: tuple[float, float], half_width: float) -> None:
    """`ends` is (x, y) × 2, with NaN for the ground."""
    (x, y), side = place, np.sign(place[1])
    colour = BLUE if design.nu[damper] else GREY
    if np.isnan(ends[0, 1]):
        y *= 0.7
        ax.plot([ends[0, 0], ends[0, 0], x], [ends[1, 0], 0.6 * y, y], color=colour, linewidth=1.3)
        marker, size, clear = _GROUNDED.transformed(Affine2D().scale(1, -side)), 56, 32
    else:
        for (end_x, end_y), way in zip(ends.T[np.argsort(ends[0])], (-1, 1), strict=True):
            near = x + way * half_width
            # Set in a little, so that dampers on neighbouring spans do not merge into one line.
            far = way * max(way * end_x - half_width / 2, way * near)
            ax.plot([end_x, end_x, far, far, near], [end_y, 0.45 * y, 0.7 * y, y, y], color=colour, linewidth=1.3)
        marker, size, clear = _DASHPOT.transformed(Affine2D().rotate_deg(90)), 22, 9
    ax.plot(x, y, marker=marker, markersize=size, color=colour, fillstyle="none", markeredgewidth=1.3)
    for point, rotates in zip(ends.T, design.sites.rotates[damper], strict=True):
        ax.plot(
            *point, marker="$↻$" if rotates else "o", markersize=20 if rotates else 5, color=colour, markeredgewidth=0
        )
    text = design.names[damper]
    if len(design.nu) <= _MOST_VALUES:
        text += f"\n{number(design.nu[damper])}\n{design.sites.unit(damper)}"
    ax.annotate(
        text, (x, y), (0, side * clear), textcoords="offset points", ha="center", va="bottom" if side > 0 else "top",
        color=INK, fontsize="small",
    )  # fmt: skip
