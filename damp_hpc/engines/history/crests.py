"""The peak of each signal, also where it lies between two samples.

Between y₁ and y₂ the signal is taken as y₁ + (y₂ − y₁) x + c x (1 − x)/2. The bend c is the harmonic mean of the second
differences at both ends, or 0 if they disagree in sign (van Leer's limiter). So a smooth peak is found to the fourth
order in the step, and a kink or a jump is not overshot.
"""

from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.history.linear import LEAD
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lane_functions import absolute, larger
from damp_hpc.jit.lanes import WIDTH, aligned, fma, load_real, store
from damp_hpc.jit.linking import inlined

# The interval after an instant is known once the step from this many instants later is taken.
LAG = LEAD - 1


class Crests(NamedTuple):
    """The peaks so far. The first three fields start with the axes lanes × signals."""

    values: Floats
    instants: Ints  # that of y₁
    weights: Floats  # … × 4: the peak's derivatives in y₀ to y₃
    bounds: Floats  # a row of lanes for each signal, as room


def no_crests(lanes: int, signals: int) -> Crests:
    shape = lanes, signals
    return Crests(np.zeros(shape), np.zeros(shape, dtype=np.int64), np.zeros((*shape, 4)), aligned(signals))


@inlined
def _raise_crest(own: Crests, lane: int, signal: int, instant: int, y: tuple[float, ...], reach: float) -> None:
    """By the interval from y[1] towards y[2], of which the share `reach` lies within the record."""
    sign = 1.0 if y[1] + y[2] >= 0 else -1.0
    rise, left, right = sign * (y[2] - y[1]), sign * (2 * y[1] - y[0] - y[2]), sign * (2 * y[2] - y[1] - y[3])
    bend, share, x = 0.0, 0.0, reach if rise > 0 else 0.0
    if left > 0 and right > 0:
        share = right / (left + right)
        bend = 2 * left * share
        x = min(max(0.5 + rise / bend, 0.0), reach)
    value = sign * y[1] + rise * x + bend * x * (1 - x) / 2
    if value > own.values[lane, signal]:
        arch = x * (1 - x) if bend else 0.0
        by_left, by_right = arch * share**2, arch * (1 - share) ** 2
        own.values[lane, signal], own.instants[lane, signal] = value, instant
        own.weights[lane, signal, 0] = -sign * by_left
        own.weights[lane, signal, 1] = sign * (1 - x + 2 * by_left - by_right)
        own.weights[lane, signal, 2] = sign * (x + 2 * by_right - by_left)
        own.weights[lane, signal, 3] = -sign * by_right


@kernel
def raise_crests(own: Crests, samples: Floats, first: int, count: int, steps: Ints, last_reach: Floats) -> None:
    """Take in the samples of `count` steps from the instant `first`. Each lane's record has so many `steps`.

    `last_reach` is 1 for a signal that is sampled at the steps' starts, and ½ for one sampled at their middles.
    """
    signals = own.values.shape[1]
    for signal in range(signals):
        store(own.bounds, signal, 0.0)
    for t in range(1, count + 2):
        for signal in range(signals):
            row = t * signals + signal
            y = load_real(samples, row)
            bend = fma(y, -2.0, load_real(samples, row - signals) + load_real(samples, row + signals))
            store(own.bounds, signal, larger(fma(absolute(bend), 0.25, absolute(y)), load_real(own.bounds, signal)))

    stride = signals * WIDTH
    for signal in range(signals):
        for lane in range(len(steps)):
            if own.bounds[signal * WIDTH + lane] > own.values[lane, signal]:
                for instant in range(max(first - LAG, 0), min(first + count - LAG, steps[lane])):
                    at = (instant - first + LEAD) * stride + signal * WIDTH + lane
                    y4 = samples[at - stride], samples[at], samples[at + stride], samples[at + 2 * stride]
                    most = max(abs(y4[1]), abs(y4[2])) + 0.25 * abs(2 * y4[1] - y4[0] - y4[2])
                    if most > own.values[lane, signal]:
                        reach = last_reach[signal] if instant == steps[lane] - 1 else 1.0
                        _raise_crest(own, lane, signal, instant, y4, reach)
