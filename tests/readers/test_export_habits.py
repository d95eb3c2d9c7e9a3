"""Small models under data/, each saved with a habit of some real program."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from damp_hpc.study.model_table import read_model
from damp_hpc.study.source import read_source

DATA = Path(__file__).parent / "data"
CANTILEVER, CHAIN, FRAME = [5.117561, 32.08681, 90.12167], [1.673362, 4.791403, 7.638016], [1.85157, 6.20192, 11.2538]


@pytest.mark.parametrize(
    ("folder", "hz", "tolerance", "note"),
    [
        ("unit_diagonal_supports", CANTILEVER, 1e-6, "holding DOFs 1, 2 as if in `fixed`"),
        ("opensees_penalty_supports", FRAME, 1e-4, "holding DOFs 1, 2, 3, 4, 5, 6 as if in `fixed`"),
        ("rows_zeroed_fixed", CANTILEVER, 1e-6, ""),
        ("triangle_npz", CANTILEVER, 1e-6, "one triangle"),
        ("matlab_v4", CANTILEVER, 1e-6, ""),
        ("substructure_mtx", CHAIN, 1e-6, ""),
        ("workbook", CHAIN, 1e-6, ""),
        ("op4_end_record_width", CHAIN, 1e-6, ""),
        ("op4_same_name_twice", CHAIN, 1e-6, ""),
        ("opensees_flat_list", FRAME, 5e-6, "324 values as a matrix of 18 × 18"),
        ("ansys_mapping_vector", [5.757579, 8.731801, 10.64471], 1e-6, "UX, UY, UZ"),
    ],
)
def test_frequencies(cli, folder, hz, tolerance, note):
    status, out, err = cli("modes", DATA / folder / "study.toml", "--json")
    assert (status, bool(err), note in err, "warning" in err) == (0, bool(note), True, False)
    np.testing.assert_allclose(json.loads(out)["hz"][:3], hz, rtol=tolerance)


@pytest.mark.parametrize(
    ("folder", "name", "dof"),
    [("dof_map_directions_from_0", "3:UX", 7), ("ansys_mapping_vector", "1:UY", 5), ("substructure_mtx", "18:UX", 4)],
)
def test_names(folder, name, dof):
    assert read_model(read_source(DATA / folder / "study.toml")).names.index(name) + 1 == dof


@pytest.mark.parametrize(
    ("folder", "cause"),
    [
        ("lagrange_single", "Lagrange multipliers at DOFs 13, 14 .* DOFs 1, 2. Export .* eliminated"),
        ("opensees_penalty_ties", "penalty ties between DOFs 7, 10, 13, 16, 19, 22.* Export .* eliminated"),
        ("fluid_structure", "An unsymmetric model"),
    ],
)
def test_refusals(cli, folder, cause):
    status, _, err = cli("modes", DATA / folder / "study.toml")
    assert (status, err.count("\n"), "declare" in err) == (2, 1, False)
    assert re.search(cause, err)


def test_short_digits_draw_an_estimate_that_covers_the_error(cli):
    _, out, err = cli("modes", DATA / "short_digits" / "study.toml", "--json")
    error = 100 * abs(json.loads(out)["hz"][0] / 1.47667 - 1)
    assert error < float(re.search(r"6 digits.* mode 1 .* up to ([\d.]+) %", err)[1]) < 5 * error
