"""The cases of `history_oracle` in the modal form that the time-history engine takes."""

from dataclasses import dataclass
from itertools import pairwise

import history_oracle as oracle
import numpy as np
from dense_model import modal_damping
from scipy import linalg
from support import ROOT

import damp_hpc as dh
from damp_hpc.devices import KINDS
from damp_hpc.devices.table import Devices
from damp_hpc.engines.history.drive import Drive, Outputs
from damp_hpc.engines.history.engine import History
from damp_hpc.problem.excitation import FreeVibration
from damp_hpc.problem.modal import PlacedModel, ResidualModes
from damp_hpc.problem.probes import Probes


@dataclass(frozen=True)
class _Probed(Probes, FreeVibration):
    pass


def sizes_of(case):
    return np.array([[own.coefficient, own.spring, own.inertia] for own in case.dampers]).T


def history_of(case, records=None, modes=None):
    """With the case's own record, or with these pairs of a step and values; and on all modes with mass, or so many."""
    inverse_squares, shapes = (own[..., ::-1] for own in linalg.eigh(case.M, case.K))
    with_mass = np.linalg.matrix_rank(case.M)
    count = modes or with_mass
    omega, rest = inverse_squares[:count] ** -0.5, shapes[:, count:]
    shapes = shapes[:, :count] * omega
    places, seen = np.array([own.place for own in case.dampers]), np.array([row for row, _ in case.outputs])
    rows = np.vstack([(-case.M @ case.patterns if case.ground else case.patterns).T, seen])
    own, probed, components = places @ rest, rows @ rest, case.patterns.shape[1]
    probes = _Probed(rows @ shapes, probed @ probed.T, probed @ own.T, np.zeros(len(places)), 2 * omega[-1])
    which = np.array([list(KINDS).index(damper.kind) for damper in case.dampers])
    columns = np.array([[damper.brace, damper.inertia, damper.exponent] for damper in case.dampers]).T
    devices = Devices(tuple(KINDS.values()), which, *columns)
    residual = ResidualModes(2 * omega[-1], 0.0, own @ own.T) if rest.size else None
    gamma = np.diag(shapes.T @ case.C @ shapes)
    model = PlacedModel(omega, gamma, np.arange(1), places @ shapes, devices, residual, count < with_mass, probes)
    drives = []
    for step, values in records or [(case.step, case.values)]:
        patterns = case.patterns[:, : len(values)]
        carried = ((places @ patterns).T, (seen @ patterns).T) if case.ground else ()
        drives.append(Drive(step, values, np.arange(len(values)), *carried))
    orders = np.array([order for _, order in case.outputs])
    return History(model, drives, Outputs(components + np.arange(len(seen)), orders))


def ten_storeys(records):
    """The history and the sizes of ten storeys with a braced power-law damper in each. Drifts, then accelerations."""
    M, K, storeys = oracle.chain(np.full(10, 4e5), np.linspace(5e8, 2.3e8, 10))
    coefficients = [3555600, 4250300, 4301900, 4443100, 4113600, 3267300, 2531700, 1016700, 544400, 0.0]
    dampers = [oracle.Damper("dashpot", *own, 0.4, 5e8) for own in zip(storeys, coefficients, strict=True)]
    outputs = [(row, 0) for row in storeys] + [(row, 2) for row in np.eye(10)]
    case = oracle.Case(M, K, modal_damping(M, K, 0.03), dampers, np.ones((10, 1)), True, *records[0], outputs)
    return history_of(case, records), sizes_of(case)


def frame(records):
    """The history and the sizes of eight braced power-law dampers on the six-storey frame. The outputs are drifts."""
    files = {"mass": "mas.gz", "stiffness": "sti.gz", "dof_map": "dof", "nodes": "inp"}
    model = {key: str(ROOT / f"data/designs/frame/frame.{ending}") for key, ending in files.items()}
    bays = [[102, 2003], [122, 2023]] + [[n + side, n + side + 1001] for n in (2002, 3002, 4002) for side in (0, 20)]
    floors = ["ground"] + [f"{floor}011:UX" for floor in range(2, 8)]
    study = {
        "model": {"kind": "matrices", "units": "SI", **model},
        "internal": {"kind": "modal", "ratio": 0.02},
        "objective": {"modes": 6},
        "damper": [{"along": bays, "count": "all", "exponent": 0.4, "brace": 4e8, "upper": 8e5}],
        "load": {"kind": "ground", "direction": "UX", "spectrum": "white", "level": 1.0},
        "response": {"quantity": "displacement", "between": [[upper, lower] for lower, upper in pairwise(floors)]},
    }
    placed = dh.load_study(study).model.at(np.arange(8))
    drives = [Drive(step, values, np.array([0]), np.zeros((1, 8)), np.zeros((1, 6))) for step, values in records]
    return History(placed, drives, Outputs(1 + np.arange(6), np.zeros(6, int))), np.outer([8e5, 0, 0], np.ones(8))
