"""The projected Newton method of `newton_steps`, on any objective."""

import math
import sys
import time
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.protocol import Point
from damp_hpc.optimizers import newton_steps as steps
from damp_hpc.optimizers.method import Objective, Outcome
from damp_hpc.settings import Settings, Status

# Steps are interpreted for so many seconds in all, unless Numba is there anyway. A small problem needs no more.
_interpreting = 0.5


def _advance(*arguments: Any) -> int:
    """`steps.advance`, compiled once that is worth waiting for."""
    global _interpreting
    if _interpreting <= 0 or "numba" in sys.modules:
        from damp_hpc.optimizers import compiled_steps

        return compiled_steps.advance(*arguments)
    began = time.thread_time()
    with np.errstate(all="ignore"):
        status = steps.advance(*arguments)
    _interpreting -= time.thread_time() - began
    return status


def newton(
    objective: Objective,
    nu: Floats,
    point: Point,
    settings: Settings,
    last_step: float = 0.0,
    guess: Floats | None = None,
) -> Outcome:
    """A step no longer than `last_step` is taken on Newton's quadratic model, and ends the run.

    A close `guess` at the Hessian at `nu` saves computing it there.
    """
    walk, state, _ = walker = steps.walker_in(objective.region)
    steps.begin(walker, nu, objective.scale)
    trial, hessian, noise = point, point.hessian() if guess is None else guess, steps.NOISE
    while True:
        status = _advance(walker, trial.f, trial.gradient, hessian, noise, settings.max_iter, settings.tol_step)
        if state[steps.F] == trial.f:
            gradient = trial.gradient.copy()
            if status == steps.RUNNING and steps.finish(walker, gradient, last_step):
                status = steps.CONVERGED
            point = Point(float(state[steps.F]), gradient, hessian.copy)
        if status != steps.RUNNING:
            counts = int(state[steps.ITERATIONS]), int(state[steps.LINE_SEARCHES])
            return Outcome(walk[steps.NU].copy(), point, Status(status), *counts)
        trial = objective(walk[steps.TRIAL].copy())
        noise = max(steps.NOISE, trial.noise)
        if trial.f <= state[steps.F] * (1 + noise) and math.isfinite(trial.f):  # else it will be rejected
            hessian = trial.hessian()


def remaining_gain(objective: Objective, nu: Floats, point: Point) -> float:
    """The share of f that a Newton step from ν promises to save. It does not depend on units."""
    walker = steps.walker_in(objective.region)
    steps.begin(walker, nu, objective.scale)
    _advance(walker, point.f, point.gradient, point.hessian(), steps.NOISE, 1, 0.0)
    return float(walker.state[steps.GAIN]) / (2 * point.f)
