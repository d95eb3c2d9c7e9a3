"""Small studies under short records, and their peaks from the ODE oracle."""

import numpy as np
from history_oracle import Case, Damper, chain, peaks, random_record
from scipy import linalg

MASSES, SPRINGS, HEIGHTS = np.array([2e3, 1.5e3, 1e3]), np.array([2e6, 1.6e6, 1e6]), np.array([4.0, 3.0, 3.0])
M, K, STOREYS = chain(MASSES, SPRINGS)
STEP, RATIO = 0.02, 0.03
MOTIONS = random_record(np.random.default_rng(1), 4, 50)
DRIFTS = {"quantity": "displacement", "storeys": "all"}
ACCELERATIONS = {"quantity": "acceleration", "at": [1, 2, 3]}
OUTPUTS = [(row, 0) for row in STOREYS] + [(row, 2) for row in np.eye(3)]
EC8 = {"code": "ec8", "type": 1, "ground": "B", "pga": 0.25}


def shaking(count=1, first=0, **more):
    return {"kind": "ground", "records": MOTIONS[first:][:count].tolist(), "units": "m/s2", "step": STEP} | more


def building(dampers, load=None, responses=(DRIFTS, ACCELERATIONS), minimise="sum", **more):
    """The tables of three storeys."""
    return {
        "model": {"kind": "chain", "masses": MASSES, "stiffness": [*SPRINGS, 0], "heights": HEIGHTS},
        "internal": {"kind": "modal", "ratio": RATIO},
        "objective": {"minimise": minimise},
        "damper": dampers,
        "load": load or shaking(),
        "response": list(responses),
    } | more


def modal_damping(mass, stiffness):
    squares, shapes = linalg.eigh(stiffness, mass)
    return mass @ (shapes * 2 * RATIO * np.sqrt(squares)) @ shapes.T @ mass


def exact(dampers, values=MOTIONS[:1], patterns=None, ground=True, mass=M, stiffness=K, outputs=OUTPUTS):
    """The peaks of the outputs, then of the dampers' forces, strokes and velocities."""
    patterns = np.ones((len(mass), 1)) if patterns is None else patterns
    dampers = dampers or [Damper("dashpot", np.eye(len(mass))[0], 0.0)]
    case = Case(mass, stiffness, modal_damping(mass, stiffness), dampers, patterns, ground, STEP, values, outputs)
    return peaks(case, samples=100, tolerance=1e-8)


def signals(case):
    """Of a design or one of its cases, in the order of `exact`."""
    return np.concatenate([*case.values, case.force, case.stroke, case.velocity])
