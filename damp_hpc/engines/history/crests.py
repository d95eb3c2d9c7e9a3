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
from damp_hpc.jit.lane_functions import absolute, any_above, at_most, larger
from damp_hpc.jit.lanes import WIDTH, aligned, fma, load_real, local_rows, store
from damp_hpc.jit.linking import inlined

# The interval after an instant is known once the step from this many instants later is taken.
LAG = LEAD - 1
# With this factor, the interval beside the largest sample is always looked at.
_ABOVE_ROUNDING = 1 + 1e-12


class Crests(NamedTuple):
    """The peaks so far. The first three fields start with the axes lanes × signals."""

    values: Floats
    instants: Ints  # that of y₁
    weights: Floats  # … × 4: the peak's derivatives in y₀ to y₃
    floors: Floats  # a row of lanes for each signal: its largest sample so far


def no_crests(lanes: int, signals: int) -> Crests:
    shape = lanes, signals
    return Crests(np.zeros(shape), np.zeros(shape, dtype=np.int64), np.zeros((*shape, 4)), aligned(signals))


@inlined
def _raise_crest(own: Crests, lane: int, signal: int, instant: int, y: tuple[float, ...], reach: float) -> None:
    """By the interval from y[1] towards y[2], of which the share `reach` lies within the record."""
    sign = 1.0 if y[1] + y[2] >= 0 else -1.0
    rise, left, right = sign * (y[2] - y[1]), sign * (2 * y[1] - y[0] - y[2]), sign * (2 * y[2] - y[1] - y[3])
    bend, share, x = 0.0, 0.0, reach if rise > 0 else 0.0
    if instant > 0 and left > 0 and right > 0:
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
    signals, ends = own.values.shape[1], local_rows(1)
    for lane in range(WIDTH):
        ends[lane] = steps[lane] - first + LEAD if lane < len(steps) else 0
    for t in range(2, count + 2):
        inside = at_most(t + 1, load_real(ends, 0))
        for signal in range(signals):
            size = absolute(load_real(samples, t * signals + signal)) * inside
            store(own.floors, signal, larger(size, load_real(own.floors, signal)))

    stride = signals * WIDTH
    for t in range(max(LEAD - first, 1), count + 1):
        inside = at_most(t + 1, load_real(ends, 0))
        for signal in range(signals):
            row = t * signals + signal
            y1, y2 = load_real(samples, row), load_real(samples, row + signals)
            bend = fma(y1, -2.0, load_real(samples, row - signals) + y2)
            most = fma(absolute(bend), 0.25, larger(absolute(y1), absolute(y2))) * inside
            if any_above(most * _ABOVE_ROUNDING, load_real(own.floors, signal)):
                for lane in range(len(steps)):
                    at = row * WIDTH + lane
                    y = samples[at - stride], samples[at], samples[at + stride], samples[at + 2 * stride]
                    bound = max(abs(y[1]), abs(y[2])) + 0.25 * abs(2 * y[1] - y[0] - y[2])
                    if t < ends[lane] and bound * _ABOVE_ROUNDING > own.floors[signal * WIDTH + lane]:
                        reach = last_reach[signal] if t + 1 == ends[lane] else 1.0
                        _raise_crest(own, lane, signal, first + t - LEAD, y, reach)
