"""Two buildings under real ground motions, against the peaks of tight ODE solutions with all their modes."""

import os
from pathlib import Path

import numpy as np
import pytest
from history_cases import frame, ten_storeys

from damp_hpc.engines.history.settling import settle
from damp_hpc.readers.records.complete import complete
from damp_hpc.readers.records.formats import read_file

FOLDER = Path(os.environ.get("DAMP_HPC_RECORDS", ""))
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not FOLDER.name, reason="DAMP_HPC_RECORDS does not name a folder of real records"),
]


def record(name, scale=1.0):
    step, values = complete(read_file(FOLDER / name, None), name, None, None, True)
    return step, scale * values[None]


def test_ten_storeys_on_three_records():
    scales = {"NIS090.AT2": 1.0, "RSN175_IMPVALL.H_H-E12140.AT2": 2.5, "RSN1546_CHICHI_TCU122-N.AT2": 1.2}
    drifts = [
        0.0180006,
        0.0179997,
        0.0180007,
        0.0179995,
        0.017999,
        0.0180019,
        0.0180003,
        0.0176978,
        0.0145311,
        0.00901443,
    ]
    accelerations = [3.36365, 3.23048, 3.31537, 3.45505, 3.56726, 3.69989, 3.79863, 3.97315, 4.76594, 5.12595]
    forces = [1468030, 1712820, 1717790, 1720600, 1579180, 1317840, 1083800, 452660, 246994, 0]
    strokes = [0.0168446, 0.0165376, 0.0165075, 0.0165172, 0.0166404, 0.0169314, 0.0171866, 0.0174255, 0.0144132]
    found = settle(*ten_storeys([record(*own) for own in scales.items()])).peaks.mean(axis=0)
    np.testing.assert_allclose(found[:39], drifts + accelerations + forces + strokes, rtol=1e-3)


def test_the_frame_on_its_default_basis():
    drifts = [0.0162943, 0.0238622, 0.0232446, 0.0197397, 0.0154481, 0.00959235]
    forces = [325122, 325107, 377722, 377722, 393143, 393149, 387360, 387360]
    strokes = [0.0126889, 0.0126887, 0.018578, 0.0185778, 0.0174975, 0.0174974, 0.0142412, 0.014241]
    history, sizes = frame([record("NIS090.AT2")])
    assert history.model.truncated
    np.testing.assert_allclose(settle(history, sizes).peaks[0, :22], drifts + forces + strokes, rtol=1e-3)
