"""Newton's method on the frequency integrals, for a batch of placements, without a return to Python."""

import math
from typing import NamedTuple

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.frequency import adaptive
from damp_hpc.engines.frequency.adaptive import Evaluator, Placed
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.linking import part
from damp_hpc.optimizers import newton_steps as newton

# Columns of `Batch.outcome`. STATUS stays RUNNING if the engine declines, or if the run is given up for its rival.
STATUS, F, ITERATIONS, EVALUATIONS, LINE_SEARCHES = range(5)

# The rules in use have 3, 7 and 15 points. A step this short moves on from the first, and from the second.
_LEAVE_FIRST, _LEAVE_SECOND = 0.3, 1e-2
_SHORT_EVALUATIONS = 60
# A further start is given up when it comes this close to its rival in x, or ends this share above it in f.
_SAME_MINIMUM, _WORSE = 0.5, 0.02


class Batch(NamedTuple):
    """One row for each run. `unknowns` are the starts, and are replaced by the results."""

    placements: Ints
    at: Ints
    flexibility: Floats
    scale: Floats
    rivals: Floats  # the minimum that a further start has to beat, or NaN
    unknowns: Floats
    gradient: Floats
    hessian: Floats
    outcome: Floats


class Stopping(NamedTuple):
    """When the compiled Newton loop ends."""

    max_iter: int
    tolerance: float  # on Newton's step
    last_step: float  # a step this short is taken on Newton's quadratic model, and ends the run
    target: float  # for the estimated relative error in f


@part
def _evaluate(
    own: Evaluator, placed: Placed, source: Ints, unknowns: Floats, stage: int, target: float, g: Floats, H: Floats
) -> int:
    """`adaptive.evaluate` in the unknowns. `source` is the unknown behind every ν, then every κ, or −1 if none is."""
    sums, k = own.integrand, len(placed.candidates)
    for a in range(len(source)):
        sums.sizes[a // k, a % k] = unknowns[source[a]] if source[a] >= 0 else 0.0
    answer = adaptive.evaluate(own, placed, stage, target)
    for i in range(len(g)):
        g[i] = 0.0
        for j in range(len(g)):
            H[i, j] = 0.0
    for a in range(len(source)):
        if source[a] >= 0:
            g[source[a]] += sums.gradient[a]
            for b in range(len(source)):
                if source[b] >= 0:
                    H[source[a], source[b]] += sums.hessian[a, b]
    return answer


@part
def _distance(walk: Floats, rival: Floats) -> float:
    """From the trial point to the rival, in about the units of x."""
    largest = 0.0
    for i in range(len(rival)):
        ratio = (walk[newton.TRIAL, i] + walk[newton.SHIFT, i]) / (rival[i] + walk[newton.SHIFT, i])
        largest = max(largest, ratio, 1 / ratio)
    return math.log(largest)


@kernel
def minimise(
    own: Evaluator, entries: Floats, source: Ints, walker: newton.Walker, stopping: Stopping, batch: Batch
) -> None:
    """Minimise from each row's start. Every answer comes from the full rule, with its error checked."""
    walk, state = walker.walk, walker.state
    for row in range(len(batch.placements)):
        placed = Placed(batch.placements[row], entries, batch.at[row], batch.flexibility[row])
        g, H, rival = batch.gradient[row], batch.hessian[row], batch.rivals[row]
        adaptive.begin(own)
        newton.begin(walker, batch.unknowns[row], batch.scale[row])
        stage, noise, evaluations, status = row - row, math.inf, 0, newton.RUNNING
        contested = not math.isnan(rival[0])
        while status == newton.RUNNING:
            answer = _evaluate(own, placed, source, walk[newton.TRIAL], stage, stopping.target, g, H)
            evaluations += 1
            if answer == adaptive.DECLINED:
                break
            f, noise = own.integrand.value[0], max(noise, own.grid.rounding[0] if stage == 2 else 0.0)
            noise = max(noise, 2 * stopping.target) if answer == adaptive.REFINED else noise
            status = newton.advance(walker, f, g, H, noise, stopping.max_iter, stopping.tolerance)
            noise = newton.NOISE
            if stage == 2:
                if status == newton.RUNNING and state[newton.F] == f and newton.finish(walker, g, stopping.last_step):
                    status = newton.CONVERGED
                continue
            step, ended = state[newton.STEP_SIZE], status != newton.RUNNING or evaluations >= _SHORT_EVALUATIONS
            if contested and _distance(walk, rival) < _SAME_MINIMUM:
                status = newton.RUNNING
                break
            if stage == 0 and contested and (ended or step < _LEAVE_FIRST):
                _evaluate(own, placed, source, rival, stage, stopping.target, g, H)
                if state[newton.F] - state[newton.GAIN] > (1 + _WORSE) * own.integrand.value[0]:
                    status = newton.RUNNING
                    break
            if ended or step < _LEAVE_SECOND:
                if status == newton.MAX_ITER or state[newton.F] != f:  # no new step: repeat the last good point
                    newton.repeat(walker)
                stage, noise, status = 2, math.inf, newton.RUNNING
            elif stage == 0 and step < _LEAVE_FIRST:
                stage, noise = 1, math.inf

        outcome = batch.outcome[row]
        outcome[STATUS], outcome[F], outcome[EVALUATIONS] = status, state[newton.F], evaluations
        outcome[ITERATIONS], outcome[LINE_SEARCHES] = max(state[newton.ITERATIONS], 0.0), state[newton.LINE_SEARCHES]
        for i in range(len(g)):
            batch.unknowns[row, i] = walk[newton.NU, i]
