"""Newton's method on the frequency integrals, for a batch of placements, without a return to Python."""

import math
from typing import NamedTuple

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.frequency import adaptive
from damp_hpc.engines.frequency.adaptive import Evaluator, Placed
from damp_hpc.engines.frequency.integrand import EXACT_HESSIAN, ROUGH_HESSIAN, VALUE
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.linking import part
from damp_hpc.optimizers import compiled_steps
from damp_hpc.optimizers import newton_steps as newton
from damp_hpc.sizing.outcomes import BEATEN

# Columns of `Batch.outcome`. STATUS stays RUNNING if the engine declines.
STATUS, F, ITERATIONS, EVALUATIONS, LINE_SEARCHES = range(5)

# The rules in use have 3, 7 and 15 points. A step this short moves on from the first, and from the second.
_LEAVE_FIRST, _LEAVE_SECOND = 0.3, 1e-2
_SHORT_EVALUATIONS = 60
# A further start is given up when it comes this close to its rival in x.
_SAME_MINIMUM = 0.5
# A run is also given up when it would end above its ceiling by a share: the first of these on the rule of 3 points,
# and the second on that of 7. Far from its start, the rules' errors are less like those at the rival.
_WORSE_IF_CLOSE, _WORSE_IF_FAR = (2e-3, 2e-4), (2e-2, 2e-2)
# So far above its ceiling, a run need not be compared on the same rule.
_HOPELESS = 1.3
# A run that is within this share of an earlier one is still worth finishing, as an alternative to it.
_CLOSE_BEHIND = 2e-3


class Batch(NamedTuple):
    """One row for each run. `unknowns` are the starts, and are replaced by the results."""

    placements: Ints
    at: Ints
    flexibility: Floats
    scale: Floats
    ceilings: Floats  # the f that a run has to beat, or NaN
    rivals: Floats  # for a further start, the minimum that has this f; else NaN, and earlier runs lower the ceiling
    close: bool  # whether the starts are close enough to their minima for Newton's model to say how low those are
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


@part
def _same_rival(batch: Batch, row: int) -> bool:
    """Whether this run has the placement and the ceiling of the one before."""
    same = row > 0 and batch.ceilings[row] == batch.ceilings[row - 1]
    for i in range(batch.placements.shape[1]):
        same = same and batch.placements[row, i] == batch.placements[row - 1, i]
    return same


@kernel
def minimise(
    own: Evaluator, entries: Floats, source: Ints, walker: newton.Walker, stopping: Stopping, batch: Batch
) -> None:
    """Minimise from each row's start. Every answer comes from the full rule, with its error checked."""
    walk, state, lowest = walker.walk, walker.state, math.inf
    worse = _WORSE_IF_CLOSE if batch.close else _WORSE_IF_FAR
    bars = math.nan, math.nan  # the rival's f on each short rule, once it is known
    own.integrand.wanted[0] = wanted = ROUGH_HESSIAN if stopping.last_step else EXACT_HESSIAN
    for row in range(len(batch.placements)):
        placed = Placed(batch.placements[row], entries, batch.at[row], batch.flexibility[row])
        g, H, rival = batch.gradient[row], batch.hessian[row], batch.rivals[row]
        adaptive.begin(own)
        compiled_steps.begin(walker, batch.unknowns[row], batch.scale[row])
        stage, noise, evaluations, status = row - row, math.inf, 0, newton.RUNNING
        has_rival, ceiling = not math.isnan(rival[0]), batch.ceilings[row]
        ceiling = lowest if lowest < ceiling and not has_rival else ceiling
        bars = bars if _same_rival(batch, row) else (math.nan, math.nan)
        while status == newton.RUNNING:
            answer = _evaluate(own, placed, source, walk[newton.TRIAL], stage, stopping.target, g, H)
            evaluations += 1
            if answer == adaptive.DECLINED:
                break
            f, noise = own.integrand.value[0], max(noise, own.grid.rounding[0] if stage == 2 else 0.0)
            noise = max(noise, 2 * stopping.target) if answer == adaptive.REFINED else noise
            status = compiled_steps.advance(walker, f, g, H, noise, stopping.max_iter, stopping.tolerance)
            noise = newton.NOISE
            if stage == 2:
                if status == newton.RUNNING and state[newton.F] == f and newton.finish(walker, g, stopping.last_step):
                    status = newton.CONVERGED
                least, far = state[newton.F] - 2.0 * state[newton.GAIN], state[newton.STEP_SIZE] > _LEAVE_SECOND
                if status == newton.RUNNING and batch.close and far and least > ceiling:
                    status, state[newton.F] = BEATEN, least
                continue
            step, ended = state[newton.STEP_SIZE], status != newton.RUNNING or evaluations >= _SHORT_EVALUATIONS
            if has_rival and _distance(walk, rival) < _SAME_MINIMUM:
                status = BEATEN
                break
            settled = ended or step < _LEAVE_FIRST
            if ceiling < math.inf and (settled or batch.close):
                # GAIN is twice what Newton's model promises, which far from the minimum may still be too little.
                least = state[newton.F] - (1.0 if settled else 2.0) * state[newton.GAIN]
                if has_rival and math.isnan(bars[stage]) and least < _HOPELESS * ceiling:
                    own.integrand.wanted[0] = VALUE
                    _evaluate(own, placed, source, rival, stage, stopping.target, g, H)
                    own.integrand.wanted[0] = wanted
                    bars = (bars[0], own.integrand.value[0]) if stage else (own.integrand.value[0], bars[1])
                if least > (1 + worse[stage]) * (ceiling if math.isnan(bars[stage]) else bars[stage]):
                    status, state[newton.F] = BEATEN, least
                    break
            if ended or step < _LEAVE_SECOND:
                if status == newton.MAX_ITER or state[newton.F] != f:  # no new step: repeat the last good point
                    newton.repeat(walker)
                stage, noise, status = 2, math.inf, newton.RUNNING
            elif stage == 0 and step < _LEAVE_FIRST:
                stage, noise = 1, math.inf

        lowest = min(lowest, (1 + _CLOSE_BEHIND) * state[newton.F]) if status == newton.CONVERGED else lowest
        outcome = batch.outcome[row]
        outcome[STATUS], outcome[F], outcome[EVALUATIONS] = status, state[newton.F], evaluations
        outcome[ITERATIONS], outcome[LINE_SEARCHES] = max(state[newton.ITERATIONS], 0.0), state[newton.LINE_SEARCHES]
        for i in range(len(g)):
            batch.unknowns[row, i] = walk[newton.NU, i]
