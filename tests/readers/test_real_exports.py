"""Exports of real programs. DAMP_HPC_MATRICES names a folder with expected.json and a subfolder for each model."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

from damp_hpc.readers import read_system, read_toml

FOLDER = Path(os.environ.get("DAMP_HPC_MATRICES", ""))
EXPECTED = json.loads((FOLDER / "expected.json").read_text()) if FOLDER.name else {}


@pytest.mark.skipif(not EXPECTED, reason="DAMP_HPC_MATRICES does not name a folder of real exports")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", list(EXPECTED) or [None])
def test_lowest_frequencies(name):
    model = read_toml(FOLDER / name / "study.toml")[1]["model"]
    system = read_system(FOLDER / name, model["mass"], model["stiffness"], dof_map=model.get("dof_map"))
    free = system.stiffness.diagonal() < 1e30
    free[np.array(model.get("fixed", []), dtype=int) - 1] = False
    mass, stiffness = (matrix[free][:, free].tocsc() for matrix in (system.mass, system.stiffness))
    # The largest μ of M φ = μ K φ, because M may be singular.
    start = np.random.default_rng(0).random(mass.shape[0])
    flexibilities = eigsh(mass, min(6, mass.shape[0] - 1), stiffness, which="LA", v0=start)[0][::-1]
    np.testing.assert_allclose(flexibilities[:3] ** -0.5 / (2 * np.pi), EXPECTED[name]["hz"], rtol=1e-6)
