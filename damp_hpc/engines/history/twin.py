"""The kernels' step in plain NumPy, for one record: their explanation, and what they are tested against."""

from itertools import pairwise

import numpy as np
from scipy import optimize

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.history.scheme import Shapes, Timing


def motion_by_numpy(
    shapes: Shapes, timing: Timing, elements: Floats, exponent: Floats, load: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each step, the modes' displacements at its end, the dampers' mean forces, and the strokes at its end.

    `load` is instants × components, and `elements` are those of `ladder.py`. The symbols are those of `linear.py`.
    """
    h, (u, impulse, decay, ramp, _), (C, kappa, b, c, mu) = timing.step, timing.modes.T, elements
    residual, shaking = timing.at_dampers.transpose(2, 0, 1)
    B = timing.mobility + np.diag(2 * c / h + h * mu / 2)
    springs = np.diag(2 * c) + (shapes.flexibility if shapes.flexibility.size else 0.0)
    pushed = np.pad(shapes.pushed, ((0, len(u) - len(shapes.pushed)), (0, 0)))
    q, rate = np.zeros((2, len(u)))
    G, w, s, y, loaded = np.zeros((5, len(C)))
    found = []
    for before, after in pairwise(load):
        net, rise = timing.loads @ before - shapes.squares * q, timing.loads @ (after - before)
        change = u * net + impulse * rate + ramp * rise
        moved = shapes.at_dampers @ change + residual @ after - loaded + springs @ G
        rho = moved / h - y + h * shaking @ (before / 3 + after / 6)

        F, v = _mean_forces(B, rho, C, exponent, kappa * h / 2 + 2 * b / h, kappa * s - 2 * b * w / h)

        q, rate = q + change - u * (pushed @ F), impulse * (net - pushed @ F) + decay * rate + u * rise / h
        G, w, s, loaded = 2 * F - G, 2 * v - w, s + h * v, residual @ after
        y = y + h * mu * F - h * shaking @ (before + after) / 2
        found.append((q, F, s))
    displacements, forces, strokes = map(np.array, zip(*found, strict=True))
    return displacements, forces, strokes


def _mean_forces(B: Floats, rho: Floats, C: Floats, alpha: Floats, z: Floats, g: Floats) -> tuple[Floats, Floats]:
    """F and v from B F + v = ρ and F = C |v|^α sign v + z v + g, by solving for one damper after another."""
    F, v = np.zeros((2, len(rho)))

    def force(v: float, i: int) -> float:
        return float(C[i] * np.sign(v) * abs(v) ** alpha[i] + z[i] * v + g[i])

    def excess(v: float, i: int, free: float) -> float:
        return float(B[i, i] * force(v, i) + v - free)

    for _ in range(1000):
        before = F.copy()
        for i in range(len(rho)):
            free = rho[i] - B[i] @ F + B[i, i] * F[i]
            far = 2 * abs(excess(0.0, i, free)) + np.finfo(float).tiny
            v[i] = optimize.brentq(excess, -far, far, (i, free), xtol=1e-300, maxiter=2000)
            F[i] = force(v[i], i)
        if np.abs(F - before).max() <= 1e-11 * np.abs(F).max():
            return F, v
    raise ArithmeticError("the dampers' forces did not converge")
