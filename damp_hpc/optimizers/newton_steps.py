"""Projected Newton in x = ln(1 + (ν − lower)/shift), one evaluation at a time.

The caller evaluates at `walk[TRIAL]` and hands the result to `advance`, until that returns something other than
RUNNING. So the same code drives an engine in Python and the compiled frequency loop. In x, f is close to a sum of
cosh terms, the bounds are still a box, and nothing depends on units.
"""

import math

import numpy as np

from damp_hpc.arrays import Floats
from damp_hpc.kernels.compiler import kernel

# What `advance` returns; the same numbers as `Status`.
RUNNING, CONVERGED, MAX_ITER, STALLED = range(4)

# Rows of `walk`, one entry for each coefficient. NU is the last point accepted.
TRIAL, NU, GRADIENT, _LOWER, _UPPER, _SHIFT, _TOP, _X, _X_TRIAL, _STEP, _SLOPE, _FREE = range(12)
# Entries of `state`. GAIN is the decrease in f that the step from NU promises, and STEP_SIZE its largest entry.
F, ITERATIONS, LINE_SEARCHES, GAIN, STEP_SIZE, _ALPHA, _TRIAL_GAIN, _REJECTIONS = range(8)
# Layers of `matrices`.
HESSIAN, _CURVATURE, _VECTORS = range(3)

_LONGEST = 2.0  # the cap on each component of a step
_ESCAPE = 0.5  # the least step along negative curvature, which leads off a saddle
_SADDLE = 1e-7  # negative curvature beyond this share of f is no rounding error
_ROUNDING = 1e-15  # a relative change in f that no engine resolves
_NOISE = 1e-9  # a relative change in f that some engine may fail to resolve
_FLAT = 1e-12  # curvature below this share of f counts as none


def workspace(coefficients: int) -> tuple[Floats, Floats, Floats]:
    """`walk`, `state` and `matrices`."""
    return np.zeros((12, coefficients)), np.zeros(8), np.zeros((3, coefficients, coefficients))


@kernel
def begin(walk: Floats, state: Floats, start: Floats, scale: Floats, lower: Floats, upper: Floats) -> None:
    for i in range(len(start)):
        room = upper[i] - lower[i]
        shift = 0.01 * (room if 0.0 < room < scale[i] else scale[i])
        walk[_LOWER, i], walk[_UPPER, i], walk[_SHIFT, i] = lower[i], upper[i], shift
        walk[_TOP, i] = math.log1p(room / shift)
        walk[_X, i] = walk[_X_TRIAL, i] = math.log1p((start[i] - lower[i]) / shift)
        walk[TRIAL, i] = walk[NU, i] = start[i]
    for entry in range(len(state)):
        state[entry] = 0.0
    state[F], state[ITERATIONS] = math.inf, -1.0


@kernel
def repeat(walk: Floats, state: Floats) -> None:
    """Make the last accepted point the trial point again."""
    for i in range(walk.shape[1]):
        walk[TRIAL, i] = walk[NU, i]
        walk[_X_TRIAL, i] = walk[_X, i]
    state[ITERATIONS] = max(state[ITERATIONS] - 1.0, -1.0)


@kernel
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
                if a[p, q] * a[p, q] <= 1e-20 * abs(a[p, p] * a[q, q]):
                    continue
                rotated = True
                theta = (a[q, q] - a[p, p]) / (2.0 * a[p, q])
                t = math.copysign(1.0, theta) / (abs(theta) + math.sqrt(theta * theta + 1.0))
                c = 1.0 / math.sqrt(t * t + 1.0)
                s = t * c
                for i in range(n):
                    a[p, i], a[q, i] = c * a[p, i] - s * a[q, i], s * a[p, i] + c * a[q, i]
                    u, v = vectors[p, i], vectors[q, i]
                    vectors[p, i], vectors[q, i] = c * u - s * v, s * u + c * v
                for i in range(n):
                    a[i, p], a[i, q] = c * a[i, p] - s * a[i, q], s * a[i, p] + c * a[i, q]
                a[p, q] = a[q, p] = 0.0
        if not rotated:
            return


@kernel
def _leaves_box(walk: Floats, i: int, direction: float) -> bool:
    return (walk[_X, i] <= 0.0 and direction <= 0.0) or (walk[_X, i] >= walk[_TOP, i] and direction >= 0.0)


@kernel
def _find_step(walk: Floats, state: Floats, matrices: Floats) -> None:
    n = walk.shape[1]
    curvature, vectors = matrices[_CURVATURE], matrices[_VECTORS]
    for i in range(n):
        stretch = walk[NU, i] - walk[_LOWER, i] + walk[_SHIFT, i]  # dν/dx
        walk[_SLOPE, i] = stretch * walk[GRADIENT, i]
        walk[_FREE, i] = 0.0 if _leaves_box(walk, i, -walk[_SLOPE, i]) else stretch

    settled = False
    while not settled:
        for i in range(n):
            walk[_STEP, i] = 0.0
            for j in range(n):
                curvature[i, j] = walk[_FREE, i] * walk[_FREE, j] * matrices[HESSIAN, i, j]
            curvature[i, i] += walk[_FREE, i] * walk[GRADIENT, i]
        _diagonalise(curvature, vectors)
        for p in range(n):
            slope = 0.0
            for i in range(n):
                slope += vectors[p, i] * walk[_FREE, i] * walk[GRADIENT, i]
            length = min(abs(slope) / max(abs(curvature[p, p]), _FLAT * state[F]), _LONGEST)
            if curvature[p, p] < -_SADDLE * state[F]:
                length = max(length, _ESCAPE)
                if abs(slope) < _NOISE * state[F]:  # symmetry leaves the side open, and rounding must not choose it
                    slope = 0.0
                    for i in range(n):
                        slope += vectors[p, i] / (i + math.pi)
            for i in range(n):
                walk[_STEP, i] -= math.copysign(length, slope) * vectors[p, i]
        settled = True
        for i in range(n):
            if walk[_FREE, i] and walk[_STEP, i] and _leaves_box(walk, i, walk[_STEP, i]):
                walk[_FREE, i], settled = 0.0, False

    state[GAIN] = state[STEP_SIZE] = 0.0
    for i in range(n):
        state[GAIN] -= walk[_SLOPE, i] * walk[_STEP, i]
        if curvature[i, i] < -_SADDLE * state[F]:
            state[GAIN] -= curvature[i, i] * _ESCAPE**2
        state[STEP_SIZE] = max(state[STEP_SIZE], abs(walk[_STEP, i]))


@kernel
def _place_trial(walk: Floats, state: Floats) -> None:
    state[_TRIAL_GAIN] = 0.0
    for i in range(walk.shape[1]):
        x = min(max(walk[_X, i] + state[_ALPHA] * walk[_STEP, i], 0.0), walk[_TOP, i])
        walk[_X_TRIAL, i] = x
        inside = min(walk[_LOWER, i] + walk[_SHIFT, i] * math.expm1(x), walk[_UPPER, i])
        walk[TRIAL, i] = inside if x < walk[_TOP, i] else walk[_UPPER, i]
        state[_TRIAL_GAIN] -= walk[_SLOPE, i] * (x - walk[_X, i])


@kernel
def _shorten(walk: Floats, state: Floats) -> None:
    """Halve the step, but stop just past the first bound it meets, so that a coefficient can land on it."""
    alpha, first_bound = state[_ALPHA], math.inf
    for i in range(walk.shape[1]):
        if walk[_STEP, i]:
            edge = 0.0 if walk[_STEP, i] < 0.0 else walk[_TOP, i]
            first_bound = min(first_bound, (1.0 + 1e-12) * (edge - walk[_X, i]) / walk[_STEP, i])
    state[_ALPHA] = first_bound if 0.5 * alpha < first_bound < alpha else 0.5 * alpha
    _place_trial(walk, state)


@kernel
def advance(
    walk: Floats,
    state: Floats,
    matrices: Floats,
    f: float,
    gradient: Floats,
    hessian: Floats,
    comparable: bool,
    max_iter: int,
    tolerance: float,
) -> int:
    """Take the evaluation at the trial point, and place the next trial point.

    If f is not `comparable` with the last one, because it comes from a finer grid, the point is simply accepted.
    """
    last = state[F] if comparable else math.inf
    if not (0.0 < f < math.inf and f <= last * (1.0 + _NOISE) - 1e-4 * state[_TRIAL_GAIN]):
        state[LINE_SEARCHES] += state[_REJECTIONS] == 0.0
        state[_REJECTIONS] += 1.0
        if last == math.inf or state[_REJECTIONS] > 40.0:
            return STALLED
        _shorten(walk, state)
        return RUNNING

    at_noise = f >= last and state[GAIN] <= _NOISE * f
    state[F], state[_REJECTIONS] = f, 0.0
    state[ITERATIONS] += 1.0
    for i in range(len(gradient)):
        walk[NU, i], walk[_X, i], walk[GRADIENT, i] = walk[TRIAL, i], walk[_X_TRIAL, i], gradient[i]
        for j in range(len(gradient)):
            matrices[HESSIAN, i, j] = hessian[i, j]
    _find_step(walk, state, matrices)

    state[_ALPHA] = 1.0
    _place_trial(walk, state)
    gain = state[GAIN] / f
    if gain <= _ROUNDING or (at_noise and gain <= _NOISE) or max(state[STEP_SIZE], gain) <= tolerance:
        return CONVERGED
    if not gain > 0.0:
        return STALLED
    if state[ITERATIONS] >= max_iter:
        return MAX_ITER
    while state[_TRIAL_GAIN] < -_NOISE * f:  # the projection has turned the step uphill
        _shorten(walk, state)
    return RUNNING
