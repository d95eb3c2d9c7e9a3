"""Three studies under real ground motions. The known numbers are from SLSQP on tight ODE solutions of dense models."""

import os
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import damp_hpc as dh

FOLDER, FRAME = Path(os.environ.get("DAMP_HPC_RECORDS", "")), ROOT / "data/designs/frame"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("error::damp_hpc.DampingWarning"),
    pytest.mark.skipif(not FOLDER.name, reason="DAMP_HPC_RECORDS does not name a folder of real records"),
]


def agree(found, known):
    np.testing.assert_allclose(found, known, rtol=5e-3)


def assert_solved(study, f):
    found = dh.solve(study)
    assert found.status == "converged"
    assert found.f <= 1.01 * f
    assert 0.999 < found.utilisation <= 1


def test_pollinis_two_storeys():
    tables = {
        "model": {"kind": "chain", "masses": [25.0, 25.0], "stiffness": [37500.0, 25000.0, 0.0]},
        "internal": {"kind": "rayleigh", "alpha": 1.587836, "beta": 0.00129646},
        "objective": {"minimise": "damping"},
        "damper": [{"storeys": "all", "count": "all", "upper": 3000.0}],
        "load": {"kind": "ground", "records": [FOLDER / "LA02.mat"], "units": "m/s2"},
        "response": {"quantity": "displacement", "storeys": "all", "limit": 0.009},
    }
    found = dh.evaluate(study := dh.load_study(tables), [1290.58, 197.832])
    agree(found.values, [[0.009, 0.009]])
    agree(found.values_before, [[0.0187277, 0.0171585]])
    assert_solved(study, 1488.41)


def test_ten_storeys_with_power_laws():
    names = ["NIS090.AT2", "RSN175_IMPVALL.H_H-E12140.AT2", "RSN1546_CHICHI_TCU122-N.AT2"]
    tables = {
        "model": {"kind": "chain", "masses": [4e5] * 10, "stiffness": [*np.linspace(5e8, 2.3e8, 10), 0]},
        "internal": {"kind": "modal", "ratio": 0.03},
        "objective": {"minimise": "damping"},
        "damper": [{"storeys": "all", "count": "all", "exponent": 0.4, "brace": 5e8, "upper": 8e6}],
        "load": {
            "kind": "ground",
            "records": [FOLDER / name for name in names],
            "scale": [1, 2.5, 1.2],
            "combine": "mean",
        },
        "response": [
            {"quantity": "displacement", "storeys": "all", "limit": 0.018},
            {"quantity": "acceleration", "at": {"start": 1, "stop": 10}},
        ],
    }
    sizes = [3555600, 4250300, 4301900, 4443100, 4113600, 3267300, 2531700, 1016700, 544400, 0]
    found = dh.evaluate(study := dh.load_study(tables), sizes)
    agree(found.values[0], [0.018] * 7 + [0.0176978, 0.0145311, 0.00901443])
    agree(found.values[1], [3.36365, 3.23048, 3.31537, 3.45505, 3.56726, 3.69989, 3.79863, 3.97315, 4.76594, 5.12595])
    agree(found.force, [1468030, 1712820, 1717790, 1720600, 1579180, 1317840, 1083800, 452660, 246994, 0])
    agree(1e3 * found.stroke, [16.8446, 16.5376, 16.5075, 16.5172, 16.6404, 16.9314, 17.1866, 17.4255, 14.4132, 0])
    assert_solved(study, 28024600)


def test_the_frame_with_fixed_dampers():
    files = {"mass": "frame.mas.gz", "stiffness": "frame.sti.gz", "dof_map": "frame.dof", "nodes": "frame.inp"}
    bays = [
        [foot + side, head + side]
        for foot, head in [(102, 2003), (2002, 3003), (3002, 4003), (4002, 5003)]
        for side in (0, 20)
    ]
    floors = ["ground", *(f"{floor}011:UX" for floor in range(2, 8))]
    tables = {
        "model": {"kind": "matrices", "units": "SI"} | {key: FRAME / name for key, name in files.items()},
        "internal": {"kind": "modal", "ratio": 0.02},
        "objective": {"modes": 6},
        "damper": [{"along": bays, "count": "all", "exponent": 0.4, "brace": 4e8, "lower": 8e5, "upper": 8e5}],
        "load": {"kind": "ground", "direction": "UX", "records": [FOLDER / "NIS090.AT2"]},
        "response": {"quantity": "displacement", "between": [[floors[i + 1], floors[i]] for i in range(6)]},
    }
    found = dh.solve(dh.load_study(tables))
    agree(found.f, 0.00209553)
    agree(found.values, [[0.0162943, 0.0238622, 0.0232446, 0.0197397, 0.0154481, 0.00959235]])
    agree(found.force, [325122, 325107, 377722, 377722, 393143, 393149, 387360, 387360])
    agree(found.stroke, [0.0126889, 0.0126887, 0.018578, 0.0185778, 0.0174975, 0.0174974, 0.0142412, 0.014241])
