"""The step of a column of times."""

import math

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import InputError
from damp_hpc.readers.messages import at_line

# How far a time may lie from its place on an even grid, in steps: in any file, and where times are printed rounded.
_SLACK = 0.01
_MOST_ROUNDING = 0.3


def same_step(one: float, other: float) -> bool:
    """Whether two steps differ by no more than the rounding of a header."""
    return math.isclose(one, other, rel_tol=2e-4)


def runs_one_way(values: Floats) -> bool:
    """Whether these rise or fall nearly throughout, as times do, even faulty ones, and a vibration does not."""
    changes = np.sign(np.diff(values))
    moves = np.count_nonzero(changes)
    against = min(np.count_nonzero(changes > 0), np.count_nonzero(changes < 0))
    return bool(moves > 0.4 * len(changes) and against <= (moves + 14) // 20)


def even_step(times: Floats, source: object, lines: Ints | None = None) -> float:
    """The one step of two or more times. `lines` has the file's line for each, for the message if there is none."""
    intervals = len(times) - 1
    step = float(times[-1] - times[0]) / intervals
    error = float(np.abs(times - times[0] - step * np.arange(len(times))).max())
    if step <= 0 or error > max(_SLACK * step, min(_rounding(times), _MOST_ROUNDING * step)):
        raise _uneven(times, source, lines)
    shortest_first = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(short for short in shortest_first if abs(short - step) * intervals <= max(error, 1e-9 * step))


def _rounding(times: Floats) -> float:
    """The last printed digit of times whose step, such as 1/256, has more digits than they do. Otherwise 0."""
    for decimals in range(7):
        ticks = times * 10**decimals
        if np.abs(ticks - ticks.round()).max() < 1e-4:
            steps = np.diff(ticks.round())
            return 10.0**-decimals if np.ptp(steps) == 1 else 0.0
    return 0.0


def _uneven(times: Floats, source: object, lines: Ints | None) -> InputError:
    steps = np.diff(times)
    usual = float(np.median(steps))
    if usual <= 0:
        return InputError(
            f"{source}: the times do not rise from row to row. Sort the rows by time, and print it with enough digits."
        )
    row = int(np.argmax(np.abs(steps - usual))) + 1
    place = f"{source}, point {row + 1}" if lines is None else at_line(source, lines[row])
    return InputError(
        f"{place}: the time step is uneven: {times[row]:.10g} follows {times[row - 1]:.10g}, but the usual step is "
        f"{usual:.6g}. Mend that row, or resample the record at one step."
    )
