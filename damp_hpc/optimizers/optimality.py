"""The KKT residual, the strict-minimum check and the paper's stopping rules. Leading axes count placements."""

import numpy as np

from damp_hpc.arrays import Bools, Floats
from damp_hpc.settings import Settings


def residual(nu: Floats, gradient: Floats, lower: Floats, upper: Floats) -> Floats:
    """h = ν − clip(ν − g, lower, upper), in a form that does not round a small g away."""
    return np.clip(gradient, nu - upper, nu - lower)


def is_strict_minimum(
    nu: Floats, f: Floats, gradient: Floats, hessian: Floats, scale: Floats, lower: Floats, upper: Floats
) -> Bools:
    """At a KKT point: is H definite on the free coefficients, and does g point strictly into every active bound?

    "Strictly" means by more than rounding, relative to f and to each coefficient's size.
    """
    size = nu - lower + 0.01 * scale
    low, high = nu <= lower, nu >= upper
    slope = gradient * size / f[:, None]
    pressed = (low & high) | (low & (slope > 1e-12)) | (high & (slope < -1e-12))
    free = np.where(low | high, 0.0, size)
    curvature = hessian * free[:, None] * free[:, :, None] / f[:, None, None] + (low | high)[:, None] * np.eye(
        len(lower)
    )
    return (np.linalg.eigvalsh(np.nan_to_num(curvature))[:, 0] > 1e-10) & (pressed | ~(low | high)).all(axis=1)


def should_stop(settings: Settings, h: Floats, nu: Floats, last_nu: Floats, f: float, last_f: float) -> bool:
    """Rule (5.2) of the paper, or FODA's (5.3)."""
    small, step = np.linalg.norm(h) < settings.tol_res, np.linalg.norm(nu - last_nu)
    if settings.stop == "paper":
        return bool(small and step <= (settings.tol_nu or 1e-5) * np.linalg.norm(last_nu))
    return bool(small or abs(f - last_f) <= settings.tol_trace * last_f or step <= (settings.tol_nu or 1e-2))
