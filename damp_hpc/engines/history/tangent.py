"""The kernel that steps the derivatives of one record's motion, with one size in each lane.

Differentiating the step of `linear.py` gives the same step without a load, and with the dashpots linear. With
D = dv/dF, and σ the change in F at a fixed v,

    (B + D) X = δρ − δB F − B σ        δF = X + σ        δv = D X

which holds from C = 0 to a locked dashpot. The factor of B + D is that of the motion's last iteration, from the tape.
"""

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.engines.history import motion
from damp_hpc.engines.history.crests import LAG, Crests
from damp_hpc.engines.history.dashpots import one_number, substitute, subtract_product
from damp_hpc.engines.history.ladder import (
    COEFFICIENT,
    COMPLIANCE,
    ELEMENTS,
    INERTIA_BESIDE,
    INVERSE_INERTIA,
    SPRING_BESIDE,
)
from damp_hpc.engines.history.linear import Constants, State, finish, move_freely, push_modes, read_out
from damp_hpc.engines.history.scheme import Shapes
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import WIDTH, fma, load_real, store
from damp_hpc.jit.linking import inlined


@inlined
def _add_to_slopes(crests: Crests, lane: int, instant: int, samples: Floats, slopes: Floats) -> None:
    """Weigh in the samples of this instant, which stand after what they add to those of the instant before."""
    signals = crests.instants.shape[1]
    for signal in range(signals):
        for back in range(2):
            position = instant - back - crests.instants[lane, signal] + 1
            if 0 <= position < 4:
                sample = load_real(samples, (1 - back) * signals + signal)
                store(slopes, signal, fma(sample, crests.weights[lane, signal, position], load_real(slopes, signal)))
        store(samples, signal, 0.0)


@kernel
def advance_slopes(
    shapes: Shapes,
    own: Constants,
    state: State,
    seeds: Floats,
    tape: Floats,
    lane: int,
    first: int,
    count: int,
    crests: Crests,
    wanted: Bools,
    samples: Floats,
    slopes: Floats,
) -> None:
    """Take `count` steps from the instant `first`, and add to `slopes`, a row for each signal, near its crest.

    `own` holds numbers, for the record in this `lane` of the tape and of the crests. `seeds` is dampers × ELEMENTS
    rows: the derivatives of the ladders' elements in each lane's size. `wanted` is room for `count` flags, and
    `samples` for two instants, at zero.
    """
    for t in range(count):
        wanted[t] = False
    for signal in range(crests.instants.shape[1]):
        crest = crests.instants[lane, signal] - first
        for t in range(max(crest - 1, 0), min(crest + LAG + 1, count)):
            wanted[t] = True
    n, k, m, h = len(shapes.pushed), len(shapes.at_dampers), len(shapes.at_outputs), own.step[0]
    rows = k * motion.TAPE_ROWS + k * (k + 1) // 2
    for t in range(count):
        move_freely(shapes, own, one_number, state, n, samples, 0, 0)
        start = t * rows * WIDTH + lane
        for i in range(k):
            seed, at = i * ELEMENTS, start + i * motion.TAPE_ROWS * WIDTH
            sigma = load_real(state.offset, i)
            sigma = fma(load_real(seeds, seed + COEFFICIENT), tape[at + motion.UNIT_FORCE * WIDTH], sigma)
            sigma = fma(load_real(seeds, seed + SPRING_BESIDE), tape[at + motion.MEAN_STROKE * WIDTH], sigma)
            sigma = fma(load_real(seeds, seed + INERTIA_BESIDE), tape[at + motion.MEAN_ACCELERATION * WIDTH], sigma)
            store(state.offset, i, sigma)
            gain = load_real(seeds, seed + INVERSE_INERTIA) * (h * tape[at + motion.MEAN_FORCE * WIDTH])
            given = fma(load_real(seeds, seed + COMPLIANCE), tape[at + motion.FORCE_RATE * WIDTH], gain * 0.5)
            store(state.free, i, load_real(state.free, i) - given)
            store(state.drift, i, load_real(state.drift, i) + gain)
        subtract_product(state.spare, state.free, own.mobility, one_number, state.offset, k)
        substitute(tape, start + k * motion.TAPE_ROWS * WIDTH, WIDTH, one_number, state.spare, k)
        for i in range(k):
            x = load_real(state.spare, i)
            store(state.force, i, x + load_real(state.offset, i))
            store(state.velocity, i, x * tape[start + (i * motion.TAPE_ROWS + motion.YIELDING) * WIDTH])
        push_modes(shapes, state)
        if wanted[t]:
            read_out(shapes, own, one_number, state, n, first + t, samples, m + 3 * k)
            _add_to_slopes(crests, lane, first + t, samples, slopes)
        finish(shapes, own, one_number, state, n)
