"""The kernel that steps the derivatives of one record's motion, with one size in each lane.

Differentiating the step of `linear.py` gives the same step without a load, and with the dashpots linear. With
D = dv/dF, and σ the change in F at a fixed v,

    (B + D) X = δρ − δB F − B σ        δF = X + σ        δv = D X

which holds from C = 0 to a locked dashpot. The factor of B + D is that of the motion's last iteration, from the tape.
"""

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.engines.history import motion
from damp_hpc.engines.history.dashpots import one_number, substitute, subtract_product
from damp_hpc.engines.history.ladder import (
    COEFFICIENT,
    COMPLIANCE,
    ELEMENTS,
    INERTIA_BESIDE,
    INVERSE_INERTIA,
    SPRING_BESIDE,
)
from damp_hpc.engines.history.linear import LEAD, Constants, State, finish, move_freely, push_modes, read_out
from damp_hpc.engines.history.scheme import Shapes
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import WIDTH, fma, load_real, store


@kernel
def advance_slopes(
    shapes: Shapes,
    own: Constants,
    state: State,
    seeds: Floats,
    tape: Floats,
    lane: int,
    wanted: Bools,
    samples: Floats,
) -> None:
    """Take a step for each entry of `wanted`, and write the samples' derivatives at the instants where it is set.

    `own` holds numbers, for the record in this `lane` of the tape. `seeds` is dampers × ELEMENTS rows: the derivatives
    of the ladders' elements in each lane's size.
    """
    n, k, m, h = len(shapes.pushed), len(shapes.at_dampers), len(shapes.at_outputs), own.step[0]
    rows = k * motion.TAPE_ROWS + k * (k + 1) // 2
    for t in range(len(wanted)):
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
            read_out(shapes, own, one_number, state, n, samples, (LEAD + t) * (m + 3 * k))
        finish(shapes, own, one_number, state, n)
