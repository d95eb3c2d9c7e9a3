"""Time histories of a structure with power-law devices, by a tight ODE solution in physical coordinates.

It shares no code and no formulation with the package. Each device is written out by its kind.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from scipy import linalg
from scipy.integrate import solve_ivp

KINDS = ("dashpot", "tuned-mass", "tid", "tvmd")


@dataclass
class Damper:
    kind: str
    place: np.ndarray  # the forces that a unit force in it puts on the DOFs
    coefficient: float
    exponent: float = 1.0
    brace: float = np.inf
    spring: float = 0.0
    inertia: float = 0.0


@dataclass
class Case:
    """`patterns` is DOFs × components: each one's influence vector under `ground` motion, and otherwise its forces.

    The signals are the `outputs`, each a row over the DOFs with an order, then each damper's force, stroke and speed.
    """

    M: np.ndarray
    K: np.ndarray
    C: np.ndarray
    dampers: list
    patterns: np.ndarray
    ground: bool
    step: float
    values: np.ndarray  # components × points
    outputs: list = field(default_factory=list)


def _device(own, stretch, speed, y, w, s, law):
    """The force, the stroke, the dashpot's speed, the rate of w, and what the power law is taken of.

    The inertia has the motion y and the speed w, and s is the stroke of a dashpot behind a brace. `law` is that
    dashpot's speed, and any other dashpot's force over its coefficient.
    """
    if own.kind == "tvmd":
        force = (stretch - y) / (1 / own.spring + 1 / own.brace)
        return force, y, w, (force - own.coefficient * law) / own.inertia, w
    if own.brace == np.inf:
        stroke, rate, argument = stretch - y, speed - w, speed - w
        force = own.spring * stroke + own.coefficient * law
    else:
        force, stroke, rate = own.brace * (stretch - y - s), s, law
        argument = (force - own.spring * s) / own.coefficient
    return force, stroke, rate, force / own.inertia if own.inertia else 0 * force, argument


def _equations(case):
    """The state's rates, the power laws' arguments and the signals, as rows over the state, the load and the laws."""
    n, k = len(case.M), len(case.dampers)
    places, hanging = np.array([own.place for own in case.dampers]), [own.kind == "tuned-mass" for own in case.dampers]
    sizes = [n, n, k, k, k, len(case.values), k]
    x, v, y, w, s, load, law = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    shaking, pushing = (case.patterns @ load, 0 * x) if case.ground else (0 * x, case.patterns @ load)
    each = [_device(*given) for given in zip(case.dampers, places @ x, places @ v, y, w, s, law, strict=True)]
    force, stroke, speed, gain, argument = np.array(each).swapaxes(0, 1)
    absolute = linalg.solve(case.M, pushing - case.K @ x - case.C @ v - places.T @ force)
    rates = np.vstack([v, absolute - shaking, w, gain - np.diag(hanging) @ places @ shaking, speed])
    signals = np.vstack([*(row @ (x, v, absolute)[order] for row, order in case.outputs), force, stroke, speed])
    return rates, argument[:, : len(rates)], signals


def _solved(rate, times, state, **options):
    """By LSODA, which is fast, or by BDF where a dashpot sticks and LSODA gives up or crawls."""
    calls = count()

    def patient(*given):
        if next(calls) > 3000:
            raise TimeoutError
        return rate(*given)

    with warnings.catch_warnings(action="ignore"), suppress(TimeoutError):
        if (done := solve_ivp(patient, times[[0, -1]], state, "LSODA", times, **options)).success:
            return done
    return solve_ivp(rate, times[[0, -1]], state, "BDF", times, **options)


def histories(case, samples=200, tolerance=1e-9):
    """The times, with so many `samples` in each of the record's steps, and signals × times.

    A power below 1 has no slope at 0, so it is rounded off within a ten-millionth of a typical argument.
    """
    rates, argument, signals = _equations(case)
    by_state, by_load, by_law = np.split(rates, np.cumsum([len(rates), len(case.values)]), axis=1)
    inverted = np.array([own.kind != "tvmd" and own.brace < np.inf for own in case.dampers])
    exponent = np.array([own.exponent for own in case.dampers])
    power = np.where(inverted, 1 / exponent, exponent)
    forces = case.M @ case.patterns if case.ground else case.patterns
    size = np.abs(linalg.solve(case.K, forces)).max() * np.abs(case.values).max()
    speed = size * np.sqrt(linalg.eigvalsh(case.K, case.M)[0])
    rounding = (1e-7 * np.where(inverted, speed**exponent, speed)) ** 2

    def laws(states):
        x = states @ argument.T
        return x * (x * x + rounding) ** ((power - 1) / 2)

    def rate(t, state, start, slope):
        return by_state @ state + by_law @ laws(state) + start + t * slope

    def jacobian(t, state, start, slope):
        square = (argument @ state) ** 2
        return by_state + by_law * (power * square + rounding) * (square + rounding) ** ((power - 3) / 2) @ argument

    state, found, within = np.zeros(len(rates)), [], np.linspace(0, case.step, samples + 1)
    options = {"jac": jacobian, "rtol": tolerance, "atol": tolerance * size}
    for before, after in zip(case.values.T[:-1], case.values.T[1:], strict=True):
        slope = (after - before) / case.step
        given = by_load @ before, by_load @ slope
        done = _solved(rate, within, state, args=given, **options)
        assert done.success, done.message
        values = signals @ np.vstack([done.y, before[:, None] + slope[:, None] * within, laws(done.y.T).T])
        state = done.y[:, -1]
        found.append(values[:, 1:] if found else values)
    values = np.hstack(found)
    return case.step / samples * np.arange(values.shape[1]), values


def peaks(case, **options):
    return np.abs(histories(case, **options)[1]).max(axis=1)


def chain(masses, springs):
    """M and K of masses that stand on each other, and each storey's row."""
    storeys = np.eye(len(masses)) - np.eye(len(masses), k=-1)
    return np.diag(np.asarray(masses, dtype=float)), storeys.T * springs @ storeys, storeys


def random_record(rng, components, points):
    """Filtered noise that swells and fades."""
    noise = rng.standard_normal((components, points + 3))
    smooth = np.array([np.convolve(own, [1, 2, 2, 1], "valid") for own in noise])
    return smooth * np.sin(np.linspace(0.02, 3.0, points)) ** 2


def random_case(seed, points=100):
    """Two to five storeys with one to three devices of any kind, exponent and brace, under one to three components."""
    rng = np.random.default_rng(seed)
    n, unit = rng.integers(2, 6), 10 ** rng.uniform(-1, 5)
    M, K, storeys = chain(unit * rng.uniform(0.5, 2, n), unit * 100 * n**2 * rng.uniform(0.3, 1.5, n))
    squares, shapes = linalg.eigh(K, M)
    ratios = rng.choice([0.0, 0.02, 0.05, 1.5], n, p=[0.15, 0.4, 0.4, 0.05])
    C, omega = M @ (shapes * 2 * ratios * np.sqrt(squares)) @ shapes.T @ M, np.sqrt(squares[0])
    ground, components = rng.random() < 0.7, rng.choice([1, 1, 2, 3])
    patterns = rng.uniform(-1, 1, (n, components)) * (1.0 if ground else unit)
    if ground:
        patterns[:, 0] = 1.0
    dampers, speed = [], 2 / omega
    for number in range(rng.integers(1, 4)):
        kind = KINDS[(seed + number * rng.integers(4)) % 4]
        exponent = rng.choice([0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 2.0])
        brace = np.inf if rng.random() < 0.35 else K[0, 0] * 10 ** rng.uniform(-0.7, 1)
        place = (np.eye(n) if kind == "tuned-mass" else storeys)[rng.integers(n)]
        inertia = 0.0 if kind == "dashpot" else unit * rng.uniform(0.05, 0.5)
        nu = omega * (inertia * rng.uniform(0.1, 0.6) if inertia else unit * rng.uniform(0.2, 2))
        spring = inertia * squares[0] * rng.uniform(0.6, 1.6)
        dampers.append(Damper(kind, place, nu * speed ** (1 - exponent), exponent, brace, spring, inertia))
    outputs = [(row, order) for order in (2, 0, 1) for row in (storeys[0], storeys[-1], np.eye(n)[-1])]
    step = rng.choice([0.01, 0.02])
    return Case(M, K, C, dampers, patterns, ground, step, random_record(rng, components, points), outputs)


def errors(case, found, exact):
    """Relative errors of the peaks. One below a thousandth of the largest of its quantity is judged against that,
    because the stroke of a dashpot that never slips is only that of its rounded law."""
    quantity = np.append([order for _, order in case.outputs], np.repeat([3, 0, 1], len(case.dampers)))
    largest = np.array([exact[quantity == own].max() for own in quantity])
    return np.abs(found - exact) / np.maximum(exact, 1e-3 * largest)
