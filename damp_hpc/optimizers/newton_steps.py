"""Projected Newton in x = ln(1 + (ν − lower)/shift), one evaluation at a time.

The caller evaluates at `walk[TRIAL]` and hands the result to `advance`, until that returns something other than
RUNNING. So the same code drives an engine in Python and the compiled frequency loop. It runs as it stands, or as
`compiled_steps`. In x, f is close to a sum of cosh terms, the bounds are still a box, and nothing depends on units.

Dampers that can stand in for each other make a flat valley, which is straight in ν but curved in x. Once the steps
are long and gain little, they are therefore taken straight in ν, and turn along any bound that they meet.

A tuned device's spring may be far more delicate than any ν, since a light mass works only in a narrow band. So the
unit in which the springs' steps are measured and capped shrinks whenever a step had to be shortened.

A budget is a curved surface in x. A step that would cross it is cut short there. On it, the step is Newton's for the
Lagrangian f + price · cost · ν within the tangent plane, and all free coefficients are then scaled back onto it.
`newton_step_by_numpy` is the twin of the step's linear algebra.
"""

import math
from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.optimizers.region import USED_UP, Region

# What `advance` returns; the same numbers as `Status`.
RUNNING, CONVERGED, MAX_ITER, STALLED = range(4)

# Rows of `walk`, one entry for each unknown. NU is the last point accepted. _FREE is dν/dx, or 0 if held on a bound.
TRIAL, NU, GRADIENT, SHIFT, _LOWER, _UPPER, _COST, _TOP, _X, _X_TRIAL, STEP, _SLOPE, _FREE = range(13)
_NORMAL, _SPARE, _TAKEN = range(13, 16)
# Entries of `state`. GAIN is the decrease in f that the step from NU promises, and STEP_SIZE its largest entry.
F, ITERATIONS, LINE_SEARCHES, GAIN, STEP_SIZE = range(5)
_ALPHA, _TRIAL_GAIN, _REJECTIONS, _ON_BUDGET, _STRAIGHT, _SPRING_UNIT, _BUDGET = range(5, 12)
# Layers of `matrices`.
HESSIAN, _CURVATURE, _VECTORS = range(3)

NOISE = 1e-9  # a relative change in f that some engine may fail to resolve
_LONGEST = 2.0  # the cap on a step along each eigenvector of the Hessian
_ESCAPE = 0.5  # the least step along negative curvature, which leads off a saddle
_SADDLE = 1e-7  # negative curvature beyond this share of f is no rounding error
_ROUNDING = 1e-15  # a relative change in f that no engine resolves
_VALLEY = 3e-3  # a step that gains less than this share of f times its squared length lies in a flat valley
_TURNS = 5  # the most bounds that one straight step turns along
_FLAT = 1e-12  # curvature below this share of f counts as none
_WIDENING, _NARROWEST = 1.4, 0.005  # how the springs' unit grows after a whole step, and the least that it may be
_UNSPENT = 4e-15  # the share of a budget that a point on it may leave
_SECANTS, _ATTEMPTS = 12, 72  # to find such a point: by secants, then by halving


class Walker(NamedTuple):
    """The state of one minimisation, in arrays that a kernel can update. The constants above index them."""

    walk: Floats
    state: Floats
    matrices: Floats


def walker_in(region: Region) -> Walker:
    """A new `Walker` that keeps to these bounds and this budget."""
    count = len(region.lower)
    own = Walker(np.zeros((16, count)), np.zeros(12), np.zeros((3, count, count)))
    own.walk[[_LOWER, _UPPER, _COST]] = region.lower, region.upper, region.cost
    own.state[_BUDGET] = region.spendable
    return own


def begin(own: Walker, start: Floats, scale: Floats) -> None:
    """Start from a feasible point. `scale` is each unknown's natural size."""
    walk, state, left = own.walk, own.state, own.state[_BUDGET]
    for i in range(len(start)):
        left -= walk[_COST, i] * walk[_LOWER, i]
    for i in range(len(start)):
        room = walk[_UPPER, i] - walk[_LOWER, i]
        reach = min(room, left / walk[_COST, i]) if walk[_COST, i] else room
        shift = 0.01 * (reach if 0.0 < reach < scale[i] else scale[i])
        walk[SHIFT, i], walk[_TOP, i] = shift, math.log1p(room / shift) if reach > 0.0 else 0.0
        walk[_X, i] = walk[_X_TRIAL, i] = math.log1p((start[i] - walk[_LOWER, i]) / shift)
        walk[TRIAL, i] = walk[NU, i] = start[i]
    for entry in range(_BUDGET):
        state[entry] = 0.0
    state[F], state[ITERATIONS], state[_SPRING_UNIT] = math.inf, -1.0, 1.0


def repeat(own: Walker) -> None:
    """Make the last accepted point the trial point again."""
    for i in range(own.walk.shape[1]):
        own.walk[TRIAL, i], own.walk[_X_TRIAL, i] = own.walk[NU, i], own.walk[_X, i]
    own.state[ITERATIONS] = max(own.state[ITERATIONS] - 1.0, -1.0)


def _diagonalise(a: Floats, vectors: Floats) -> None:
    """Jacobi rotations: a becomes diagonal, and the rows of `vectors` its eigenvectors."""
    n = len(a)
    for i in range(n):
        for j in range(n):
            vectors[i, j] = 1.0 if i == j else 0.0
    for _ in range(30):
        rotated = False
        for p in range(n):
            for q in range(p):
                entry, first, second = a[p, q], a[p, p], a[q, q]
                if entry * entry <= 1e-20 * abs(first * second):
                    continue
                rotated = True
                theta = (second - first) / (2.0 * entry)
                t = math.copysign(1.0, theta) / (abs(theta) + math.sqrt(theta * theta + 1.0))
                c = 1.0 / math.sqrt(t * t + 1.0)
                s = t * c
                for i in range(n):
                    u, v = vectors[p, i], vectors[q, i]
                    vectors[p, i], vectors[q, i] = c * u - s * v, s * u + c * v
                    u, v = a[p, i], a[q, i]
                    a[p, i], a[q, i] = c * u - s * v, s * u + c * v
                a[p, p], a[q, q], a[p, q], a[q, p] = first - t * entry, second + t * entry, 0.0, 0.0
                for i in range(n):
                    a[i, p], a[i, q] = a[p, i], a[q, i]
        if not rotated:
            return


def _leaves_box(walk: Floats, i: int, direction: float) -> bool:
    return (walk[_X, i] <= 0.0 and direction <= 0.0) or (walk[_X, i] >= walk[_TOP, i] and direction >= 0.0)


def _stretch(walk: Floats, i: int) -> float:
    """dν/dx."""
    return walk[NU, i] - walk[_LOWER, i] + walk[SHIFT, i]


def _unit(own: Walker, i: int) -> float:
    """The length in x that counts as 1 in a step. Springs are the unknowns that cost nothing."""
    return 1.0 if own.walk[_COST, i] else own.state[_SPRING_UNIT]


def _price(walk: Floats) -> float:
    """The least price at which steepest descent on the Lagrangian, within the bounds, spends no more."""
    low = high = price = piece = 0.0
    for i in range(walk.shape[1]):
        high = max(high, -walk[GRADIENT, i] / walk[_COST, i]) if walk[_COST, i] else high
    for _ in range(60):
        spending = fall = 0.0
        for i in range(walk.shape[1]):
            descent = -(walk[GRADIENT, i] + price * walk[_COST, i])
            weight = 0.0 if _leaves_box(walk, i, descent) else walk[_COST, i] * _stretch(walk, i) ** 2
            spending, fall = spending + weight * descent, fall + weight * walk[_COST, i]
        if piece and fall == piece:
            return price
        low, high = (price, high) if spending > 0.0 else (low, price)
        if high == 0.0:
            break
        # The spending is piecewise linear. Follow its piece to 0 from below, or else bisect.
        piece = fall if spending > 0.0 and price + spending / fall < high else 0.0
        price = price + spending / fall if piece else (low + high) / 2
    return high


def _keep_to_budget(walk: Floats, curvature: Floats, f: float) -> None:
    """Project the curvature on the budget's tangent plane. Leaves the plane's unit normal in `walk`."""
    n, normal, image = walk.shape[1], walk[_NORMAL], walk[_SPARE]
    length = across = 0.0
    for i in range(n):
        length += (walk[_COST, i] * walk[_FREE, i]) ** 2
    for i in range(n):
        normal[i] = walk[_COST, i] * walk[_FREE, i] / math.sqrt(length) if length else 0.0
    for i in range(n):
        image[i] = 0.0
        for j in range(n):
            image[i] += curvature[i, j] * normal[j]
        across += normal[i] * image[i]
    for i in range(n):
        for j in range(n):
            curvature[i, j] += (across + f) * (normal[i] * normal[j]) - (normal[i] * image[j] + image[i] * normal[j])


def _plain_step(curvature: Floats, slopes: Floats, f: float, factor: Floats, step: Floats) -> bool:
    """Newton's step by the factors L D Lᵀ, if the curvature is clearly positive and the step needs no cap."""
    n, length = len(step), 0.0
    for i in range(n):
        step[i] = -slopes[i]
        for j in range(i + 1):
            entry = curvature[i, j]
            for l in range(j):
                entry -= factor[l, i] * factor[j, l]
            factor[j, i] = entry  # L D above the diagonal, and L below it
            if j < i:
                factor[i, j] = entry / factor[j, j]
                step[i] -= factor[i, j] * step[j]
        if curvature[i, i] == 0.0 and slopes[i] == 0.0 and factor[i, i] == 0.0:  # held on a bound
            factor[i, i] = f
        if not factor[i, i] > NOISE * f:
            return False
    for i in range(n - 1, -1, -1):
        step[i] /= factor[i, i]
        for j in range(i + 1, n):
            step[i] -= factor[j, i] * step[j]
        length += step[i] ** 2
    return length <= _LONGEST**2


def _solve_for_step(own: Walker) -> None:
    """Newton's step in the free unknowns from `walk[_TAKEN]`."""
    walk, f, n = own.walk, own.state[F], own.walk.shape[1]
    curvature, vectors = own.matrices[_CURVATURE], own.matrices[_VECTORS]
    for i in range(n):
        walk[_NORMAL, i] = 0.0
        for j in range(n):
            curvature[i, j] = walk[_FREE, i] * walk[_FREE, j] * own.matrices[HESSIAN, i, j]
        curvature[i, i] += walk[_SLOPE, i] if walk[_FREE, i] and not own.state[_STRAIGHT] else 0.0
    if own.state[_ON_BUDGET]:
        _keep_to_budget(walk, curvature, f)
    slopes, across = walk[_SPARE], 0.0
    for i in range(n):
        slopes[i] = walk[_SLOPE, i] if walk[_FREE, i] else 0.0
        for j in range(n):
            slopes[i] += walk[_FREE, i] * own.matrices[HESSIAN, i, j] * _stretch(walk, j) * walk[_TAKEN, j]
        across += walk[_NORMAL, i] * slopes[i]
    for i in range(n):
        slopes[i] = (slopes[i] - across * walk[_NORMAL, i]) * _unit(own, i)
        for j in range(n):
            curvature[i, j] *= _unit(own, i) * _unit(own, j)
    if not _plain_step(curvature, slopes, f, vectors, walk[STEP]):
        _capped_step(curvature, slopes, f, vectors, walk[STEP])
    for i in range(n):
        walk[STEP, i] *= _unit(own, i)


def _capped_step(curvature: Floats, slopes: Floats, f: float, vectors: Floats, step: Floats) -> None:
    """The step along each eigenvector, by its eigenvalue's size. The eigenvalues stay on `curvature`'s diagonal."""
    n = len(step)
    _diagonalise(curvature, vectors)
    for i in range(n):
        step[i] = 0.0
    for p in range(n):
        slope = 0.0
        for i in range(n):
            slope += vectors[p, i] * slopes[i]
        length = min(abs(slope) / max(abs(curvature[p, p]), _FLAT * f), _LONGEST)
        if curvature[p, p] < -_SADDLE * f:
            length = max(length, _ESCAPE)
            if abs(slope) < NOISE * f:  # symmetry leaves the side open, and rounding must not choose it
                slope = 0.0
                for i in range(n):
                    slope += vectors[p, i] / (i + math.pi)
        for i in range(n):
            step[i] -= math.copysign(length, slope) * vectors[p, i]


def newton_step_by_numpy(slope: Floats, curvature: Floats, normal: Floats) -> Floats:
    """The step in x from the slope and the curvature there, within the plane that has this unit normal (or zeros)."""
    across = np.outer(normal, normal)
    within = np.eye(len(slope)) - across
    values, vectors = np.linalg.eigh(within @ curvature @ within + across)
    along = vectors.T @ within @ slope
    lengths = np.clip(np.abs(along / values), _ESCAPE * (values < 0), _LONGEST)
    return np.asarray(-vectors @ (np.sign(along) * lengths))


def _first_bound(own: Walker) -> tuple[float, int]:
    """The share of the step, from `walk[_TAKEN]`, that leads just past the first bound; and whose bound that is."""
    walk, share, which = own.walk, math.inf, 0
    for i in range(walk.shape[1]):
        if walk[STEP, i]:
            way = (0.0 if walk[STEP, i] < 0.0 else walk[_TOP, i]) - walk[_X, i]
            way = (1.0 + 1e-12) * (math.expm1(way) if own.state[_STRAIGHT] else way) - walk[_TAKEN, i]
            if way / walk[STEP, i] < share:
                share, which = way / walk[STEP, i], i
    return share, which


def _step_within_bounds(own: Walker) -> None:
    """Hold each unknown that is on a bound and would leave the box, and solve again for the others."""
    walk, n, turns, settled = own.walk, own.walk.shape[1], 0, False
    for i in range(n):
        walk[_FREE, i], walk[_TAKEN, i] = 0.0 if _leaves_box(walk, i, -walk[_SLOPE, i]) else _stretch(walk, i), 0.0
    while not settled:
        _solve_for_step(own)
        settled = True
        for i in range(n):
            if walk[_FREE, i] and walk[STEP, i] and not walk[_TAKEN, i] and _leaves_box(walk, i, walk[STEP, i]):
                walk[_FREE, i], settled = 0.0, False
        if settled and own.state[_STRAIGHT]:
            share, which = _first_bound(own)
            for i in range(n):
                walk[_TAKEN, i] += min(share, 1.0) * walk[STEP, i]
            if share < 1.0:
                walk[_FREE, which], turns = 0.0, turns + 1
                settled = turns > _TURNS
    for i in range(n):
        walk[STEP, i], walk[_TAKEN, i] = walk[_TAKEN if own.state[_STRAIGHT] else STEP, i], 0.0


def _find_step(own: Walker) -> None:
    walk, state, n = own.walk, own.state, own.walk.shape[1]
    if state[STEP_SIZE] > 0.05 and state[GAIN] < _VALLEY * state[F] * min(state[STEP_SIZE], 1.0) ** 2:
        state[_STRAIGHT] = n > 1
    spent = 0.0
    for i in range(n):
        spent += walk[_COST, i] * walk[NU, i]
    used_up = spent >= state[_BUDGET] * (1.0 - USED_UP)
    price = _price(walk) if used_up else 0.0
    for i in range(n):
        walk[_SLOPE, i] = _stretch(walk, i) * (walk[GRADIENT, i] + price * walk[_COST, i])
    for forced in range(2):  # a budget without a price still holds a step that would exceed it
        state[_ON_BUDGET] = price > 0.0 or forced > 0
        _step_within_bounds(own)
        spending = 0.0
        for i in range(n):
            spending += walk[_COST, i] * _stretch(walk, i) * walk[STEP, i]
        if state[_ON_BUDGET] or not used_up or spending <= 0.0:
            break

    state[GAIN] = state[STEP_SIZE] = 0.0
    for i in range(n):
        state[GAIN] -= walk[_SLOPE, i] * walk[STEP, i]
        if own.matrices[_CURVATURE, i, i] < -_SADDLE * state[F]:
            state[GAIN] -= own.matrices[_CURVATURE, i, i] * _ESCAPE**2
        state[STEP_SIZE] = max(state[STEP_SIZE], abs(walk[STEP, i]) / _unit(own, i))


def _move(own: Walker, alpha: float, back: float) -> float:
    """Set the trial point: `alpha` steps on, with the free coefficients `back` lower in x. Returns what it spends."""
    walk, spent = own.walk, 0.0
    for i in range(walk.shape[1]):
        step = alpha * walk[STEP, i]
        if own.state[_STRAIGHT]:
            step = math.log1p(step) if step > -1.0 else -math.inf
        x = walk[_X, i] + step - (back if walk[_FREE, i] and walk[_COST, i] else 0.0)
        x = walk[_X_TRIAL, i] = min(max(x, 0.0), walk[_TOP, i])
        inside = min(walk[_LOWER, i] + walk[SHIFT, i] * math.expm1(x), walk[_UPPER, i])
        walk[TRIAL, i] = walk[NU, i] if x == walk[_X, i] else inside if x < walk[_TOP, i] else walk[_UPPER, i]
        spent += walk[_COST, i] * walk[TRIAL, i]
    return spent


def _spend_budget(own: Walker) -> float:
    """Set a trial point that just keeps to the budget: by `back` if it is on the budget, and else by alpha.

    Returns that value. It is found by secants, between one that is within the budget and one that is not.
    """
    state, budget = own.state, own.state[_BUDGET]
    within, over = (64.0, -8.0) if state[_ON_BUDGET] else (0.0, state[_ALPHA])
    value = last = last_excess = 0.0
    for attempt in range(_ATTEMPTS + 1):
        value = within if attempt == _ATTEMPTS else value
        spent = _move(own, state[_ALPHA], value) if state[_ON_BUDGET] else _move(own, value, 0.0)
        excess = spent - budget * (1.0 - _UNSPENT / 2)
        if attempt == _ATTEMPTS or (budget * (1.0 - _UNSPENT) <= spent <= budget and (attempt or state[_ON_BUDGET])):
            break
        within, over = (within, value) if spent > budget else (value, over)
        guess = math.copysign(1e-3, excess) if state[_ON_BUDGET] else math.nan
        if attempt:
            sloping = excess != last_excess and attempt < _SECANTS
            guess = value - excess * (value - last) / (excess - last_excess) if sloping else math.nan
        last, last_excess = value, excess
        value = guess if (guess - within) * (guess - over) < 0.0 else (within + over) / 2
    return value


def _place_trial(own: Walker) -> None:
    walk, state, budget = own.walk, own.state, own.state[_BUDGET]
    if state[_ON_BUDGET] or _move(own, state[_ALPHA], 0.0) > budget:
        within = _spend_budget(own)
        state[_ALPHA] = state[_ALPHA] if state[_ON_BUDGET] else within
    state[_TRIAL_GAIN] = 0.0
    for i in range(walk.shape[1]):
        moved = walk[_X_TRIAL, i] - walk[_X, i]
        state[_TRIAL_GAIN] -= walk[_SLOPE, i] * (math.expm1(moved) if state[_STRAIGHT] else moved)


def _shorten(own: Walker) -> None:
    """Halve the step, but stop just past the first bound it meets, so that a coefficient can land on it."""
    alpha, first_bound = own.state[_ALPHA], _first_bound(own)[0]
    own.state[_ALPHA] = first_bound if 0.5 * alpha < first_bound < alpha else 0.5 * alpha
    _place_trial(own)


def advance(
    own: Walker, f: float, gradient: Floats, hessian: Floats, noise: float, max_iter: int, tolerance: float
) -> int:
    """Take the evaluation at the trial point, and place the next trial point.

    f may exceed the last one by the share `noise`. That is ∞ if it comes from another rule, and is simply accepted.
    """
    walk, state = own.walk, own.state
    last = state[F] if noise < math.inf else math.inf
    if not (0.0 < f < math.inf and f <= last * (1.0 + noise) - 1e-4 * state[_TRIAL_GAIN]):
        state[LINE_SEARCHES] += state[_REJECTIONS] == 0.0
        state[_REJECTIONS] += 1.0
        if last == math.inf or state[_REJECTIONS] > 40.0:
            return STALLED
        _shorten(own)
        return RUNNING

    at_noise = f >= last and state[GAIN] <= NOISE * f
    unit = state[_SPRING_UNIT] * (state[_ALPHA] if state[_REJECTIONS] else _WIDENING)
    state[F], state[_REJECTIONS], state[_SPRING_UNIT] = f, 0.0, min(max(unit, _NARROWEST), 1.0)
    state[ITERATIONS] += 1.0
    for i in range(len(gradient)):
        walk[NU, i], walk[_X, i], walk[GRADIENT, i] = walk[TRIAL, i], walk[_X_TRIAL, i], gradient[i]
        for j in range(len(gradient)):
            own.matrices[HESSIAN, i, j] = hessian[i, j]
    _find_step(own)

    state[_ALPHA] = 1.0
    _place_trial(own)
    gain = state[GAIN] / f
    if gain <= _ROUNDING or (at_noise and gain <= NOISE) or max(state[STEP_SIZE], gain) <= tolerance:
        return CONVERGED
    if not gain > 0.0:
        return STALLED
    if state[ITERATIONS] >= max_iter:
        return MAX_ITER
    while state[_TRIAL_GAIN] < -NOISE * f and state[_ALPHA] > 1e-12:  # the projection has turned the step uphill
        _shorten(own)
    return RUNNING


def finish(own: Walker, gradient: Floats, longest: float) -> bool:
    """Accept the trial point unevaluated if the step to it is whole, no longer than `longest` and meets no bound.

    f and `gradient`, which is that of the last accepted point, then follow from the quadratic model.
    """
    walk, state, n = own.walk, own.state, own.walk.shape[1]
    # Where ν is far below its shift and damps a mode alone, a short step still changes f beyond the model's reach.
    if state[STEP_SIZE] > longest or state[_ALPHA] < 1.0 or state[GAIN] > 0.01 * longest * state[F]:
        return False
    for i in range(n):
        if walk[_FREE, i]:
            if not 0.0 < walk[_X_TRIAL, i] < walk[_TOP, i]:
                return False
        elif walk[_TOP, i]:
            change = 0.0
            for j in range(n):
                change += abs(own.matrices[HESSIAN, i, j] * (walk[TRIAL, j] - walk[NU, j]))
            if not _leaves_box(walk, i, -walk[_SLOPE, i]) or 4 * change * _stretch(walk, i) > abs(walk[_SLOPE, i]):
                return False  # the step might release this one from its bound
    for i in range(n):
        for j in range(n):
            gradient[i] += own.matrices[HESSIAN, i, j] * (walk[TRIAL, j] - walk[NU, j])
        state[F] += (walk[GRADIENT, i] + gradient[i]) / 2 * (walk[TRIAL, i] - walk[NU, i])
    for i in range(n):
        walk[NU, i] = walk[TRIAL, i]
    state[ITERATIONS] += 1.0
    return True
