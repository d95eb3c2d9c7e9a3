"""The linear parts of a step, which the motion and its derivatives share.

The modes are stepped as in `scheme.py`, and the parts of each `ladder.py` by the trapezoidal rule. Let F and v be the
means of a damper's force and its dashpot's velocity, G and w their values at the step's start, s the stroke, and y
the velocity of the inertia in series. With the residual flexibility S and A = Σ r rᵀ u over the modes,

    B F + v = ρ        B = (A + 2S + 2c + h²μ/2)/h        ρ = (the places' free motion + 2(S + c) G)/h − y
    F = f(v) + z v + g        z = κh/2 + 2b/h        g = κ s − 2b w/h

The dampers' work over a step is exactly F times the displacement, so the scheme is stable for any h.

A function's `read` takes a constant either from each lane or from one number that serves them all.
"""

from typing import Any, NamedTuple

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.history.ladder import COMPLIANCE, ELEMENTS, INERTIA_BESIDE, INVERSE_INERTIA, SPRING_BESIDE
from damp_hpc.engines.history.scheme import DECAY, IMPULSE, JUMP, MODE_ROWS, RAMP, STEP, Shapes
from damp_hpc.jit.lanes import WIDTH, aligned, fma, load_real, splat, store
from damp_hpc.jit.linking import inlined, part

# So many instants of the stretch before stand at the head of the samples.
LEAD = 4


class Constants(NamedTuple):
    """Flat arrays, each entry of which is a row of lanes or one number. All but the first three are a `Timing`'s."""

    step: Floats  # h and 1/h
    elements: Floats  # dampers × ELEMENTS
    mobility: Floats  # B
    modes: Floats
    loads: Floats
    at_dampers: Floats
    at_outputs: Floats


class State(NamedTuple):
    """Rows of lanes: one for each mode in the first seven fields, and one for each damper in the others."""

    q: Floats
    rate: Floats  # q̇
    change: Floats  # Δq without the dampers
    next_rate: Floats  # the next q̇ without them
    acceleration: Floats
    push: Floats  # rᵀF
    last_push: Floats
    force: Floats  # F
    last_force: Floats
    older_force: Floats
    end_force: Floats  # G
    velocity: Floats  # v
    end_velocity: Floats  # w
    stroke: Floats
    drift: Floats  # y
    loaded: Floats  # the load's residual displacement
    free: Floats  # ρ
    offset: Floats  # g
    spare: Floats


def at_rest(modes: int, dampers: int) -> State:
    rows, split = aligned(7 * modes + 12 * dampers), 7 * modes * WIDTH
    return State(*rows[:split].reshape(7, -1), *rows[split:].reshape(12, -1))


@part
def multiply(out: Floats, start: int, matrix: Floats, first: int, end: int, x: Floats, columns: int, add: bool) -> None:
    """Row `start + i` of `out` becomes, or grows by, row i of the matrix times x, for i from `first` up to `end`."""
    for i0 in range(first, end, 4):
        i1, i2, i3 = min(i0 + 1, end - 1), min(i0 + 2, end - 1), min(i0 + 3, end - 1)
        a0 = a1 = a2 = a3 = splat(0.0)
        if add:
            a0, a1 = load_real(out, start + i0), load_real(out, start + i1)
            a2, a3 = load_real(out, start + i2), load_real(out, start + i3)
        for j in range(columns):
            entry = load_real(x, j)
            a0, a1 = fma(entry, matrix[i0, j], a0), fma(entry, matrix[i1, j], a1)
            a2, a3 = fma(entry, matrix[i2, j], a2), fma(entry, matrix[i3, j], a3)
        store(out, start + i0, a0)
        store(out, start + i1, a1)
        store(out, start + i2, a2)
        store(out, start + i3, a3)


@inlined
def move_freely(
    shapes: Shapes, own: Constants, read: Any, state: State, n: int, load: Floats, now: int, components: int
) -> None:
    """Step the first n modes without the dampers, and set ρ and g. The load's rows at the step's start are `now` on."""
    k, h, per_h = len(shapes.at_dampers), read(own.step, 0), read(own.step, 1)
    for j in range(n):
        row, rate, rise = j * MODE_ROWS, load_real(state.rate, j), splat(0.0)
        net = load_real(state.q, j) * -shapes.squares[j]
        for c in range(components):
            share, value = read(own.loads, j * components + c), load_real(load, now + c)
            net, rise = fma(share, value, net), fma(share, load_real(load, now + components + c) - value, rise)
        u, impulse = read(own.modes, row + STEP), read(own.modes, row + IMPULSE)
        change, next_rate = fma(u, net, impulse * rate), fma(impulse, net, read(own.modes, row + DECAY) * rate)
        if components:
            change, next_rate = fma(read(own.modes, row + RAMP), rise, change), fma(u * per_h, rise, next_rate)
        store(state.change, j, change)
        store(state.next_rate, j, next_rate)
        store(state.acceleration, j, fma(rate, -shapes.gamma[j], net))

    multiply(state.free, 0, shapes.at_dampers, 0, k, state.change, n, False)
    if shapes.flexibility.shape[1]:
        multiply(state.free, 0, shapes.flexibility, 0, k, state.end_force, k, True)
    for i in range(k):
        row, drift = i * ELEMENTS, load_real(state.drift, i)
        moved = fma(read(own.elements, row + COMPLIANCE) * 2.0, load_real(state.end_force, i), load_real(state.free, i))
        if components:
            loaded = first = second = splat(0.0)
            for c in range(components):
                entry, after = 2 * (i * components + c), load_real(load, now + components + c)
                loaded = fma(read(own.at_dampers, entry), after, loaded)
                shaking = read(own.at_dampers, entry + 1) * h
                first, second = fma(shaking, load_real(load, now + c), first), fma(shaking, after, second)
            moved = moved + (loaded - load_real(state.loaded, i))
            store(state.loaded, i, loaded)
            store(state.drift, i, fma(first + second, -0.5, drift))
            drift = fma(first + first + second, -1 / 6, drift)
        store(state.free, i, moved * per_h - drift)
        inertial = read(own.elements, row + INERTIA_BESIDE) * per_h * -2.0 * load_real(state.end_velocity, i)
        store(state.offset, i, fma(read(own.elements, row + SPRING_BESIDE), load_real(state.stroke, i), inertial))


@inlined
def read_out(
    shapes: Shapes, own: Constants, read: Any, state: State, n: int, instant: int, samples: Floats, row: int
) -> None:
    """Write the signals from this row on, but for the load's direct part in them.

    They are the outputs at the step's start, then each F, each stroke at the step's start, and each v. At that instant
    the force is the mean of the two steps' F, but for the modes it is 0 at the first. Its second difference is centred
    half a step earlier, so it is shared with the instant before.
    """
    k, m, per_h = len(shapes.at_dampers), len(shapes.at_outputs), read(own.step, 1)
    displacements, velocities = shapes.ends[0], shapes.ends[1]
    if velocities < m and instant > 0:
        for j in range(len(shapes.pushed)):
            last = load_real(state.last_push, j)
            push = fma(read(own.modes, j * MODE_ROWS + JUMP), load_real(state.push, j) - last, last)
            store(state.acceleration, j, load_real(state.acceleration, j) - push)
    multiply(samples, row, shapes.at_outputs, 0, displacements, state.q, n, False)
    multiply(samples, row, shapes.at_outputs, displacements, velocities, state.rate, n, False)
    multiply(samples, row, shapes.at_outputs, velocities, m, state.acceleration, n, False)
    for i in range(k):
        store(samples, row + m + i, load_real(state.force, i))
        store(samples, row + m + k + i, load_real(state.stroke, i))
        store(samples, row + m + 2 * k + i, load_real(state.velocity, i))
    if shapes.coupling.shape[1]:
        for i in range(k):
            store(state.spare, i, (load_real(state.force, i) + load_real(state.last_force, i)) * 0.5)
        multiply(samples, row, shapes.coupling, 0, displacements, state.spare, k, True)
        for i in range(k):
            store(state.spare, i, (load_real(state.force, i) - load_real(state.last_force, i)) * per_h)
        multiply(samples, row, shapes.coupling, displacements, velocities, state.spare, k, True)
        for i in range(k):
            earlier = (load_real(state.last_force, i) - load_real(state.older_force, i)) * per_h
            store(state.spare, i, (load_real(state.spare, i) - earlier) * per_h * 0.5)
        multiply(samples, row, shapes.coupling, velocities, m, state.spare, k, True)
        multiply(samples, row - m - 3 * k, shapes.coupling, velocities, m, state.spare, k, True)


@inlined
def push_modes(shapes: Shapes, state: State) -> None:
    multiply(state.push, 0, shapes.pushed, 0, len(shapes.pushed), state.force, len(shapes.at_dampers), False)


@inlined
def finish(shapes: Shapes, own: Constants, read: Any, state: State, n: int) -> None:
    """Take the state to the step's end."""
    for j in range(n):
        row, push = j * MODE_ROWS, load_real(state.push, j)
        store(state.q, j, load_real(state.q, j) + (load_real(state.change, j) - read(own.modes, row + STEP) * push))
        store(state.rate, j, load_real(state.next_rate, j) - read(own.modes, row + IMPULSE) * push)
        store(state.last_push, j, push)
    h = read(own.step, 0)
    for i in range(len(shapes.at_dampers)):
        force, velocity = load_real(state.force, i), load_real(state.velocity, i)
        store(state.older_force, i, load_real(state.last_force, i))
        store(state.last_force, i, force)
        store(state.end_force, i, force + force - load_real(state.end_force, i))
        store(state.end_velocity, i, velocity + velocity - load_real(state.end_velocity, i))
        store(state.stroke, i, fma(velocity, h, load_real(state.stroke, i)))
        gain = read(own.elements, i * ELEMENTS + INVERSE_INERTIA) * h
        store(state.drift, i, fma(gain, force, load_real(state.drift, i)))
