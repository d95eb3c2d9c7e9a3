"""The strict-minimum check and the paper's stopping rules."""

import numpy as np

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.optimizers.region import Region
from damp_hpc.settings import Settings


def is_strict_minimum(nu: Floats, f: Floats, gradient: Floats, hessian: Floats, scale: Floats, region: Region) -> Bools:
    """For KKT points, one in each row: is H definite along the active constraints, and does g press on each of them?

    Both must hold by more than rounding, relative to f and to each coefficient's size.
    """
    size = nu - region.lower + 0.01 * scale
    low, high = nu <= region.lower, nu >= region.upper
    normal = region.price(nu, gradient)[:, None] * region.cost * size / f[:, None]
    slope = gradient * size / f[:, None] + normal
    pressed = (low & high) | (low & (slope > 1e-12)) | (high & (slope < -1e-12))
    # Where the budget and the bounds meet in a corner, the least price leaves one bound unpressed. It counts as free.
    binding = (normal.max(axis=1) > 1e-12)[:, None]
    held = np.where(binding, pressed, low | high)
    free, identity = np.where(held, 0.0, size), np.eye(nu.shape[1])
    curvature = np.nan_to_num(hessian * free[:, None] * free[:, :, None] / f[:, None, None])
    if binding.any():
        normal = np.where(held | ~binding, 0.0, normal)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True) + 1e-300
        across = normal[:, None] * normal[:, :, None]
        curvature = (identity - across) @ curvature @ (identity - across) + across
    return (np.linalg.eigvalsh(curvature + held[:, None] * identity)[:, 0] > 1e-10) & (pressed | ~held).all(axis=1)


def should_stop(settings: Settings, h: Floats, nu: Floats, last_nu: Floats, f: float, last_f: float) -> bool:
    """Rule (5.2) of the paper, or FODA's (5.3)."""
    small, step = np.linalg.norm(h) < settings.tol_res, np.linalg.norm(nu - last_nu)
    if settings.stop == "paper":
        return bool(small and step <= (settings.tol_nu or 1e-5) * np.linalg.norm(last_nu))
    return bool(small or abs(f - last_f) <= settings.tol_trace * last_f or step <= (settings.tol_nu or 1e-2))
