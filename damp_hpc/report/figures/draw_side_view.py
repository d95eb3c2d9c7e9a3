"""A beam, or masses in one or two rows, from the side."""

import numpy as np
from matplotlib.axes import Axes

from damp_hpc.analysis.design import Design
from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.common.wording import number
from damp_hpc.model.model import Outline
from damp_hpc.report.figures import symbols
from damp_hpc.report.figures.labels import MOST_SYMBOLS, colour_of, one_line, rating, spread
from damp_hpc.report.figures.style import BLUE, FAINT, GREY, INK, whole_numbers

# Heights. The structure lies at 0, or at ±_ROW if it has two rows, and the dashpots stand off by _REACH.
_ROW, _REACH = 0.3, 1.2
# With more masses than this, a row is drawn as a bar.
_MOST_MASSES = 40
# With more dampers than this, they are labelled by name alone.
_MOST_VALUES = 8


def dampers_above(best: Design) -> Bools:
    """Which dampers are drawn above the structure: those on the upper row of two, or else those with two ends."""
    x, y = _points(best.outline, best.sites.along)
    return np.nansum(y, axis=1) > 0 if best.outline.kind == "two-row" else np.isfinite(x[:, 1])


def draw_side_view(ax: Axes, best: Design, dampers: list[int]) -> None:
    outline = best.outline
    left, right = _beam(ax, outline) if outline.kind == "beam" else _masses(ax, outline)
    x, y = (values[dampers] for values in _points(outline, best.sites.along))
    joined, above = np.isfinite(x[:, 1]), dampers_above(best)[dampers]
    if len(dampers) > MOST_SYMBOLS:
        _bars(ax, best, dampers, np.nanmean(x, axis=1), np.nanmean(y, axis=1), np.where(above, 1, -1))
    else:
        for side, own in ((1, np.flatnonzero(above)), (-1, np.flatnonzero(~above))):
            room = (right - left) / (10 if len(best.sizes.nu) <= _MOST_VALUES else MOST_SYMBOLS + 1)
            slots = spread(np.nanmean(x[own], axis=1), room, left, right)
            for i, slot in zip(own.tolist(), slots, strict=True):
                _damper(ax, best, dampers[i], np.array([x[i], y[i]]), (slot, side * _REACH), (right - left) / 52)

    depth = 3.2 if best.model.devices.bare else 3.9
    ax.set_xlim(left - 0.06 * (right - left), right + 0.06 * (right - left))
    ax.set_ylim(-0.9 if above.all() else -depth, (2.6 if joined[above].all() else depth) if above.any() else 0.7)
    ax.set_yticks([])
    ax.spines[["left", "top", "right"]].set_visible(False)
    ax.spines["bottom"].set_bounds(left, right)
    ax.set_xticks([tick for tick in ax.get_xticks() if left <= tick <= right * (1 + 1e-9)])


def _beam(ax: Axes, outline: Outline) -> tuple[float, float]:
    length = outline.length
    ax.plot([0, length], [0, 0], color=GREY, linewidth=3 if outline.tension else 6, solid_capstyle="butt")
    for x in outline.pins:
        symbols.stamp(ax, symbols.PIN, (x, 0), (0, -1), 16, INK)
    for x, outward, support in zip((0, length), (-1, 1), outline.supports.split("-"), strict=True):
        if support == "pinned":
            symbols.stamp(ax, symbols.PIN, (x, 0), (0, -1), 16, INK)
        elif support == "clamped":
            symbols.stamp(ax, symbols.GROUND, (x, 0), (outward, 0), 50, INK)
        if outline.tension:
            arrow = {"arrowstyle": "->", "color": INK, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", (x + 0.055 * outward * length, 0), (x, 0), arrowprops=arrow)
    if outline.tension:
        text = f"tension {number(outline.tension)} N"
        ax.annotate(text, (1.055 * length, 0), (0, 7), textcoords="offset points", ha="right", fontsize="small")
    ax.set_xlabel("distance along the beam (m)")
    return 0.0, length


def _masses(ax: Axes, outline: Outline) -> tuple[float, float]:
    dofs = np.arange(1.0, outline.dofs + 1)
    half = outline.dofs // 2
    rows = [dofs] if outline.kind == "chain" else [np.append(row, outline.dofs) for row in (dofs[:half], dofs[half:-1])]
    grounded = [end == "ground" for end in outline.supports.split("-")]
    for row in rows:
        x, y = _points(outline, row)
        for end, outward in zip((0, -1), (-1, 1), strict=True):
            if grounded[end]:
                symbols.stamp(ax, symbols.GROUND, (x[end] + outward, y[end]), (outward, 0), 40, INK)
        if len(row) > _MOST_MASSES:
            ax.plot(np.append(x[0], x[-2:]), np.append(y[0], y[-2:]), color=GREY, linewidth=5, solid_capstyle="butt")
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
    """The x and y in the picture of these distances or DOFs."""
    if outline.kind != "two-row":
        return along, 0 * along
    half, lower = outline.dofs // 2, along > outline.dofs // 2
    return np.where(lower, along - half, along), np.where(lower, -_ROW * (along < outline.dofs), _ROW + 0 * along)


def _bars(ax: Axes, best: Design, dampers: list[int], x: Floats, y: Floats, side: np.ndarray) -> None:
    nu = best.sizes.nu[dampers]
    ax.vlines(x, y, y + 2 * side * nu / (nu.max() or 1.0), color=BLUE, linewidth=2)
    ax.scatter(x, y, 12, [colour_of(best, damper) for damper in dampers], zorder=3)
    i = int(nu.argmax())
    ax.annotate(
        one_line(best, dampers[i]), (x[i], y[i] + 2 * side[i]),
        (0, 9 * side[i]), textcoords="offset points", ha="center", va="center", fontsize="small",
    )  # fmt: skip


def _damper(ax: Axes, best: Design, damper: int, ends: Floats, place: tuple[float, float], half_width: float) -> None:
    """`ends` is (x, y) × 2, with NaN for the ground. The symbol stands at `place`."""
    (x, y), side, grounded = place, np.sign(place[1]), bool(np.isnan(ends[0, 1]))
    colour, strokes = colour_of(best, damper), symbols.device(best.model.devices, damper, grounded)
    if grounded:
        y *= 0.7
        ax.plot([ends[0, 0], ends[0, 0], x], [ends[1, 0], 0.6 * y, y], color=colour, linewidth=1.3)
        points = min(28, 44 / symbols.length(strokes))
        symbols.stamp(ax, strokes, (x, y), (0, side), points, colour)
        clear = points * symbols.length(strokes) + 3
    else:
        for (end_x, end_y), way in zip(ends.T[np.argsort(ends[0])], (-1, 1), strict=True):
            near = x + way * half_width * symbols.length(strokes) * 0.95
            # Set in a little, so that dampers on neighbouring spans do not merge into one line.
            far = way * max(way * end_x - half_width / 2, way * near)
            ax.plot([end_x, end_x, far, far, near], [end_y, 0.45 * y, 0.7 * y, y, y], color=colour, linewidth=1.3)
        centred = [stroke - [symbols.length(strokes) / 2, 0] for stroke in strokes]
        symbols.stamp(ax, centred, (x, y), (1, 0), 22, colour)
        clear = 9
    for point, rotates in zip(ends.T, best.sites.rotates[damper], strict=True):
        ax.plot(
            *point, marker="$↻$" if rotates else "o", markersize=20 if rotates else 5, color=colour, markeredgewidth=0
        )
    lines = [best.captions.names[damper], *(rating(best, damper) if len(best.sizes.nu) <= _MOST_VALUES else ())]
    ax.annotate(
        "\n".join(lines), (x, y), (0, side * clear), textcoords="offset points", ha="center",
        va="bottom" if side > 0 else "top", color=INK, fontsize="small",
    )  # fmt: skip
