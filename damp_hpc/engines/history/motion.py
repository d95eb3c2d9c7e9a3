"""The kernel that steps the motion, with one record in each lane."""

from typing import NamedTuple

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.history.dashpots import EXPONENT, LAW_ROWS, Dashpots, each_lane, solve
from damp_hpc.engines.history.linear import LEAD, Constants, State, finish, move_freely, push_modes, read_out
from damp_hpc.engines.history.scheme import Shapes
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lane_functions import absolute, exp, with_sign
from damp_hpc.jit.lanes import WIDTH, fma, load_real, log, store
from damp_hpc.jit.linking import inlined

# A step's rows on the tape are these for each damper, and then the factor. They are dv/dF, and what the five elements
# multiply: |v|^α sign v, the mean stroke, the dashpot's mean acceleration, the force's mean rate, and the force.
YIELDING, UNIT_FORCE, MEAN_STROKE, MEAN_ACCELERATION, FORCE_RATE, MEAN_FORCE = range(6)
TAPE_ROWS = 6
# The tolerances of `dashpots.solve`. The factor on the tape is only as exact as its tolerance, so that is tighter.
_TOLERANCE, _TAPE_TOLERANCE = 2e-3, 1e-4


class Records(NamedTuple):
    """The records in the lanes."""

    values: Floats  # points × components, of all records one after the other
    starts: Ints  # each lane's first point
    points: Ints
    substeps: Ints


@inlined
def _interpolate(records: Records, first: int, count: int, load: Floats) -> None:
    """The load at the instants from `first` − 1 on. It is 0 before a record, and holds its last value after it."""
    components = records.values.shape[1]
    for lane in range(len(records.starts)):
        substeps, start, last = records.substeps[lane], records.starts[lane], records.points[lane] - 1
        point, within, width = (first - 1) // substeps, (first - 1) % substeps, 1.0 / substeps
        for t in range(count):
            left, right = start + min(max(point, 0), last), start + min(point + 1, last)
            for c in range(components):
                value = records.values[left, c] + within * width * (records.values[right, c] - records.values[left, c])
                load[(t * components + c) * WIDTH + lane] = value if point >= 0 else 0.0
            within += 1
            if within == substeps:
                point, within = point + 1, 0


@inlined
def _write_tape(own: Constants, state: State, dashpots: Dashpots, k: int, tape: Floats, start: int) -> None:
    h, per_h = load_real(own.step, 0), load_real(own.step, 1)
    for i in range(k):
        row, force, velocity = start + i * TAPE_ROWS, load_real(state.force, i), load_real(state.velocity, i)
        unit = exp(log(absolute(velocity) + 1e-300) * load_real(dashpots.laws, i * LAW_ROWS + EXPONENT))
        store(tape, row + YIELDING, load_real(dashpots.yielding, i))
        store(tape, row + UNIT_FORCE, with_sign(unit, velocity))
        store(tape, row + MEAN_STROKE, fma(velocity, h * 0.5, load_real(state.stroke, i)))
        store(tape, row + MEAN_ACCELERATION, (velocity - load_real(state.end_velocity, i)) * per_h * 2.0)
        store(tape, row + FORCE_RATE, (force - load_real(state.end_force, i)) * per_h * 2.0)
        store(tape, row + MEAN_FORCE, force)
    for entry in range(k * (k + 1) // 2):
        store(tape, start + k * TAPE_ROWS + entry, load_real(dashpots.factor, entry))


def tape_rows(dampers: int) -> int:
    """For one step."""
    return dampers * TAPE_ROWS + dampers * (dampers + 1) // 2


@kernel
def advance(
    shapes: Shapes,
    own: Constants,
    state: State,
    dashpots: Dashpots,
    records: Records,
    load: Floats,
    first: int,
    count: int,
    linear: bool,
    taping: bool,
    out: Floats,
) -> None:
    """Take `count` steps from the instant `first`. `linear` says that every exponent is 1.

    `out` gets the tape if `taping`, and otherwise the samples: instants × signals rows, after the LEAD. `load` is room
    for `count` + 2 instants.
    """
    n, k, m = len(shapes.squares), len(shapes.at_dampers), len(shapes.at_outputs)
    components, tolerance = records.values.shape[1], _TAPE_TOLERANCE if taping else _TOLERANCE
    direct = False
    for entry in range(len(own.at_outputs)):
        direct |= own.at_outputs[entry] != 0
    _interpolate(records, first, count + 2, load)
    for t in range(count):
        move_freely(shapes, own, each_lane, state, n, load, (t + 1) * components, components)
        force, velocity = state.force, state.velocity
        solve(dashpots, own.mobility, state.free, state.offset, force, velocity, state.spare, tolerance, linear, t > 0)
        push_modes(shapes, state)
        if taping:
            _write_tape(own, state, dashpots, k, out, t * (k * TAPE_ROWS + k * (k + 1) // 2))
        else:
            row = (LEAD + t) * (m + 3 * k)
            read_out(shapes, own, each_lane, state, n, first + t, out, row)
            for o in range(m if direct else 0):
                value = load_real(out, row + o)
                for tap in range(3 * components):
                    factor = load_real(own.at_outputs, 3 * components * o + tap)
                    value = fma(factor, load_real(load, t * components + tap), value)
                store(out, row + o, value)
        finish(shapes, own, each_lane, state, n)
