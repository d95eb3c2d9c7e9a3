"""One evaluation on the shared grid, with more panels wherever this placement's integrand needs them.

A panel's error is estimated from the highest coefficients of the polynomial through its 15 values (`NULL_RULES`).
They overstate the error if all poles are far from the panel, and understate it if a narrow pole hides between two
nodes. Which is the case is read from the same coefficients of ln|det(I + FΣ)|², where every pole that the dampers
make shows equally, however little it adds to f, and from the known poles of the structure. If a pole may hide, the
estimate is multiplied by the nodes' spacing over the least width that a pole can have.
"""

import math
from typing import NamedTuple

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.devices.table import FORCE, PLACE, POWERS
from damp_hpc.engines.frequency import panels as column
from damp_hpc.engines.frequency.builders import Modes, Scratch
from damp_hpc.engines.frequency.demands import TOLERANCE
from damp_hpc.engines.frequency.integrand import NU, SPRING, Integrand
from damp_hpc.engines.frequency.panels import KnownPoles, place_nodes, split
from damp_hpc.engines.frequency.rule import NULL_RULES, POINTS, WEIGHTS
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import WIDTH, fma, load_real, splat, store
from damp_hpc.jit.linking import call, part

# What `evaluate` returns.
DECLINED, ACCEPTED, REFINED = range(3)
# Columns of `Evaluator.places`: the static compliance, Σ r_j², about the largest |F|, and the index into `terms`.
COMPLIANCE, INVERSE_INERTIA, MOBILITY, DEVICE = range(4)

# Past this value of Σ ν_i max|F_ii|, rounding may spoil f unnoticed.
_STIFFEST = 3e7
# A weaker dashpot, by the same measure, counts as this one, which changes nothing. The integrand divides by ν.
_WEAKEST = 1e-20
# The integrand is its value without dampers plus a change, whose terms are larger again by about Σ |Σ_i F_ii|. The
# rounding error is this share of their size.
_ROUNDING = 6e-16
# With ρ^−14 above this, a panel does not resolve its poles.
_UNRESOLVED = 0.05
_ROUNDS = 60


class Grid(NamedTuple):
    """The groups that all placements share, and after them those that the placement in hand has added."""

    poles: KnownPoles
    panels: Floats  # panels × PANEL_COLUMNS
    shared: int  # how many groups are shared
    used: Ints  # one number: how many groups there are in all
    every: Ints  # 0, 1, 2, …
    main: Ints  # the shared groups that hold nearly all of f; the rule of 7 points takes only these
    chief: Ints  # those that hold most of f, for the rule of 3 points
    alive: Floats  # groups × lanes: 0 for a panel that has been split, else 1
    errors: Floats  # groups × lanes
    change: Floats  # groups × lanes: −1 for a panel that is being split, else 0
    changed: Ints  # the groups that have one
    lanes: Floats  # 3 rows of scratch
    limits: Floats  # without dampers: 1/the least modulus of a pole, and the largest modulus
    rounding: Floats  # one number: the estimated relative rounding error of the last f


class Evaluator(NamedTuple):
    """All that an evaluation needs but the placement. `integrate` and `build` are the addresses of those kernels."""

    grid: Grid
    integrand: Integrand
    modes: Modes
    scratch: Scratch
    places: Floats
    terms: Floats  # as `Devices.terms`
    added: Floats  # added groups × pairs × components × nodes
    added_rows: Floats  # the same memory as one run
    added_at: Ints
    integrate: int
    build: int


class Placed(NamedTuple):
    """One placement: its candidates, ascending; its shared entries as `integrate` takes them; each pair's residual
    flexibility."""

    candidates: Ints
    entries: Floats
    at: Ints
    flexibility: Floats


@kernel
def begin(own: Evaluator) -> None:
    """Go back to the shared grid, for a new placement."""
    grid = own.grid
    grid.used[0] = grid.shared
    for group in range(grid.shared):
        store(grid.alive, group, 1.0)


@part
def _add(own: Evaluator, placed: Placed, groups: Ints, share: Floats, stage: int) -> None:
    """Add the integrals over these ascending groups."""
    shared, rows = 0, own.added.shape[2] * POINTS
    while shared < len(groups) and groups[shared] < own.grid.shared:
        shared += 1
    if shared:
        call(own.integrate, (own.integrand, placed.entries, placed.at, rows, groups[:shared], share, stage))
    if shared < len(groups):
        stride = rows * own.added.shape[1]
        call(own.integrate, (own.integrand, own.added_rows, own.added_at, stride, groups[shared:], share, stage))


@part
def _set_polynomials(own: Evaluator, candidates: Ints) -> None:
    """As `Devices.polynomials` does, for the force and the place."""
    sizes = own.integrand.sizes
    for i in range(len(candidates)):
        terms, out = own.terms[int(own.places[candidates[i], DEVICE])], own.integrand.polynomials[i]
        for which in range(2):
            for power in range(POWERS):
                both = out[3, which, power] = terms[3, which, power]
                by_nu = out[1, which, power] = terms[1, which, power] + sizes[SPRING, i] * both
                out[2, which, power] = terms[2, which, power] + sizes[NU, i] * both
                rest = terms[0, which, power] + sizes[SPRING, i] * terms[2, which, power]
                out[0, which, power] = rest + sizes[NU, i] * by_nu


@part
def _pole_limits(own: Evaluator, candidates: Ints) -> tuple[float, float, float, float]:
    """Bounds on the damped poles: 1/the least modulus, the largest, and the tuned devices' least damping ratio.

    A device N/D has the poles of D + cλN on its place's compliance c, and those of λD + N/m on its inertia m. The roots
    of a stable polynomial are bounded by its first three coefficients, and by its last three. The fourth number is the
    sum of Σ_i(0) max|F_ii|.
    """
    slow, fast, ratio, stiffness = own.grid.limits[0], own.grid.limits[1], 1.0, 0.0
    for i in range(len(candidates)):
        place, cubics = own.places[candidates[i]], own.integrand.polynomials[i, 0]
        N, D, c = cubics[FORCE], cubics[PLACE], place[COMPLIANCE]
        first, second, third = D[1] + c * N[0], D[2] + c * N[1], D[3] + c * N[2]
        slow += first / D[0]
        if D[2]:  # it resonates
            slow += 2 * math.sqrt(second / D[0])
            flexible = (first - D[0] * third / second) / math.sqrt(D[0] * second)
            ratio = min(ratio, max(min(flexible, D[1] / math.sqrt(D[0] * D[2])) / 2, 1e-9))
        top = following = after = 0.0
        for power in range(POWERS + 1):
            coefficient = (D[power - 1] if power else 0.0) + (
                N[power] * place[INVERSE_INERTIA] if power < POWERS else 0.0
            )
            if coefficient:
                top, following, after = coefficient, top, following
        fast += following / top + (2.0 if D[2] else 1.0) * math.sqrt(after / top)
        stiffness += N[0] / D[0] * place[MOBILITY] if N[0] else 0.0
    return slow, fast, ratio, stiffness


@part
def _estimate(grid: Grid, samples: Floats, first: int, slow: float, fast: float, ratio: float) -> None:
    """Fill `grid.errors` for the groups from `first` on."""
    for group in range(first, grid.used[0]):
        for which in range(2):
            row, squares = (2 * group + which) * POINTS, splat(0.0)
            for rule in range(len(NULL_RULES)):
                coefficient = splat(0.0)
                for point in range(POINTS):
                    coefficient = fma(load_real(samples, row + point), NULL_RULES[rule, point], coefficient)
                squares = fma(coefficient, coefficient, squares)
            store(grid.lanes, which, squares)
        integral = splat(0.0)
        for point in range(POINTS):
            integral = fma(load_real(samples, 2 * group * POINTS + point), WEIGHTS[2, point], integral)
        store(grid.lanes, 2, integral)

        for lane in range(WIDTH):
            panel, seen = grid.panels[group * WIDTH + lane], math.sqrt(grid.lanes[0, lane])
            roughness = max(panel[column.ROUGHNESS], seen / (abs(grid.lanes[2, lane]) + 1e-300))
            hidden = 3 * panel[column.SPACING] / min(panel[column.RATIO], ratio)
            if panel[column.LOW] == 0.0 or panel[column.HIGH] == math.inf:
                reach = panel[column.HIGH] * slow if panel[column.LOW] == 0.0 else fast / panel[column.LOW]
                roughness, hidden = max(roughness, 1e-3 if reach < 1 else 1.0), hidden * min(max(reach, 1.0), 1e9)
            else:
                roughness = max(roughness, 3 * math.sqrt(grid.lanes[1, lane]))
            root = math.sqrt(roughness)
            factor = 4 * root * math.sqrt(root) if roughness < _UNRESOLVED else max(hidden, 1.0)
            grid.errors[group, lane] = seen * factor * grid.alive[group, lane]


@part
def _choose_splits(grid: Grid, allowed: float, room: int) -> tuple[int, int]:
    """Copy the panels with the largest errors to new groups and split them, until the others' errors are `allowed`.

    Returns how many groups are new and how many have lost a panel, or zeros if there is no room.
    """
    used, errors, panels = grid.used[0], grid.errors, grid.panels
    threshold, left, count = 2 * allowed, math.inf, 0
    while left > allowed:
        threshold, left, count = threshold / 2, 0.0, 0
        for group in range(used):
            for lane in range(WIDTH):
                count += errors[group, lane] > threshold
                left += 0.0 if errors[group, lane] > threshold else errors[group, lane]
    groups, changed, first = -(-2 * count // WIDTH), 0, used * WIDTH
    if used + groups > room:
        return 0, 0
    free = first
    for group in range(used):
        before = free
        for lane in range(WIDTH):
            grid.change[group, lane] = 0.0
            if errors[group, lane] > threshold:
                for entry in range(panels.shape[1]):
                    panels[free, entry] = panels[group * WIDTH + lane, entry]
                split(panels[free], panels[free + 1], grid.poles)
                grid.change[group, lane], grid.alive[group, lane], errors[group, lane] = -1.0, 0.0, 0.0
                free += 2
        if free > before:
            grid.changed[changed] = group
            changed += 1
    while free % WIDTH:  # lanes that would stay empty split the roughest of the new panels again
        roughest = first
        for index in range(first, free):
            roughest = index if panels[index, column.ROUGHNESS] > panels[roughest, column.ROUGHNESS] else roughest
        split(panels[roughest], panels[free], grid.poles)
        free += 1
    return groups, changed


@kernel
def evaluate(own: Evaluator, placed: Placed, stage: int, target: float) -> int:
    """Leave f and its derivatives for `own.integrand.sizes` in `own.integrand`.

    Stages 0 and 1 use the short rules and promise nothing. Stage 2 adds panels until the estimated relative error is
    under `target`, and declines unless that is at least within TOLERANCE. Added panels stay until `begin`.
    """
    grid, sums = own.grid, own.integrand
    sums.value[0] = sums.value[1] = 0.0
    for a in range(len(sums.gradient)):
        sums.gradient[a] = 0.0
        for b in range(len(sums.gradient)):
            sums.hessian[a, b] = 0.0
    for i in range(len(placed.candidates)):
        sums.sizes[NU, i] = max(sums.sizes[NU, i], _WEAKEST / max(own.places[placed.candidates[i], MOBILITY], 1e-30))
    _set_polynomials(own, placed.candidates)
    slow, fast, ratio, stiffness = _pole_limits(own, placed.candidates)
    if not stiffness <= _STIFFEST:
        return DECLINED
    summed = grid.every[: grid.used[0]] if stage == 2 else grid.main if stage else grid.chief
    _add(own, placed, summed, grid.alive, stage)
    if stage < 2:
        return ACCEPTED

    fresh, error, f = grid.shared - grid.shared, math.inf, 0.0
    for attempt in range(_ROUNDS):
        _estimate(grid, sums.samples, fresh, slow, fast, ratio)
        fresh, error, f = grid.used[0], 0.0, sums.value[0]
        for group in range(fresh):
            for lane in range(WIDTH):
                error += grid.errors[group, lane]
        grid.rounding[0] = _ROUNDING * abs(sums.value[1] / f)
        allowed = max(target, min(grid.rounding[0], 0.2 * TOLERANCE)) * abs(f)
        if not allowed < error < math.inf or grid.rounding[0] > 100 * TOLERANCE or attempt == _ROUNDS - 1:
            break
        # While f is still rough, so is any bound on its error: mend the worst panels first.
        groups, changed = _choose_splits(grid, max(0.5 * allowed, 1e-4 * error), grid.shared + len(own.added))
        if not groups:
            break
        _add(own, placed, grid.changed[:changed], grid.change, stage)
        place_nodes(grid.panels, fresh * WIDTH, (fresh + groups) * WIDTH, grid.poles.soil, sums.nodes)
        for group in range(fresh, fresh + groups):
            store(grid.alive, group, 1.0)
            nodes, out = sums.nodes[group], own.added[group - grid.shared]
            call(own.build, (own.modes, own.scratch, placed.candidates, placed.flexibility, nodes, out))
        grid.used[0] = fresh + groups
        _add(own, placed, grid.every[fresh : fresh + groups], grid.alive, stage)
    if not max(error, grid.rounding[0] * abs(f)) <= TOLERANCE * f:
        return DECLINED
    return REFINED if attempt else ACCEPTED
