"""Algorithm 2 of Li and Tisseur: the spectral projected gradient method, with a nonmonotone line search."""

from collections import deque

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.protocol import Point
from damp_hpc.optimizers.method import Objective, Outcome
from damp_hpc.optimizers.optimality import should_stop
from damp_hpc.settings import Settings, Status

# The paper does not state its constants. These reproduce its counts.
_SIGMA, _RHO, _MEMORY, _ETA_MIN, _ETA_MAX = 1e-4, 0.5, 10, 1e-30, 1e30


def spg(objective: Objective, nu: Floats, point: Point, settings: Settings) -> Outcome:
    region = objective.region
    recent, eta, searches = deque([point.f], maxlen=_MEMORY), 1.0, 0
    for iteration in range(settings.max_iter):
        direction = -region.residual(nu, eta * point.gradient)
        alpha, slope = 1.0, float(direction @ point.gradient)
        while True:
            trial = region.clipped(nu + alpha * direction)
            if np.array_equal(trial, nu):
                done = np.linalg.norm(region.residual(nu, point.gradient)) < settings.tol_res
                return Outcome(nu, point, Status.converged if done else Status.stalled, iteration, searches)
            wanted = max(recent) + _SIGMA * alpha * slope
            # After η = η_max, the floor saves some hundred evaluations at absurd ν.
            if objective.floor(trial) <= wanted and (new := objective(trial)).f <= wanted:
                break
            searches += alpha == 1.0
            alpha *= _RHO

        if should_stop(settings, region.residual(trial, new.gradient), trial, nu, new.f, point.f):
            return Outcome(trial, new, Status.converged, iteration + 1, searches)
        step = trial - nu
        curvature = float(step @ (new.gradient - point.gradient))
        eta = min(max(float(step @ step) / curvature, _ETA_MIN), _ETA_MAX) if curvature > 0 else _ETA_MAX
        nu, point = trial, new
        recent.append(new.f)
    return Outcome(nu, point, Status.max_iter, settings.max_iter, searches)
