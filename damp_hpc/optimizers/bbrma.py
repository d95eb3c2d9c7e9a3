"""Algorithm 1 of Li and Tisseur: Barzilai-Borwein steps on the KKT residual. It need not converge."""

import math

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.protocol import Point
from damp_hpc.optimizers.method import Objective, Outcome
from damp_hpc.optimizers.optimality import should_stop
from damp_hpc.settings import Settings, Status

# An iterate this many times a coefficient's natural size has diverged.
_DIVERGED = 1e12


def bbrma(objective: Objective, nu: Floats, point: Point, settings: Settings) -> Outcome:
    region = objective.region
    h, eta = region.residual(nu, point.gradient), 1.0
    for iteration in range(settings.max_iter):
        trial = region.projected(nu - eta * h)
        if np.array_equal(trial, nu):
            done = np.linalg.norm(h) < settings.tol_res
            return Outcome(nu, point, Status.converged if done else Status.stalled, iteration)
        if not (trial <= _DIVERGED * objective.scale).all():
            return Outcome(nu, point, Status.stalled, iteration)
        new = objective(trial)
        if new.f == math.inf:  # an unstable bound has no gradient; halfway there is stable
            trial = (nu + trial) / 2
            new = objective(trial)
        if not math.isfinite(new.f):
            return Outcome(nu, point, Status.stalled, iteration)

        new_h, step = region.residual(trial, new.gradient), trial - nu
        if should_stop(settings, new_h, trial, nu, new.f, point.f):
            return Outcome(trial, new, Status.converged, iteration + 1)
        curvature = float(step @ (new_h - h))
        nu, point, h, eta = trial, new, new_h, float(step @ step) / curvature if curvature else 0.0
    return Outcome(nu, point, Status.max_iter, settings.max_iter)
