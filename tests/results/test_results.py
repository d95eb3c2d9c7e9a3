import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import read_rows

import damp_hpc as dh
from damp_hpc.results import reader

RELEASED = Path(__file__).parent.parent / "released/format-1.h5"


@pytest.fixture
def released(tmp_path):
    return Path(shutil.copy(RELEASED, tmp_path))


def test_best_does_not_depend_on_the_block_size_and_skips_failed_rows(released, monkeypatch):
    with h5py.File(released, "r+") as file:
        file["results/status"][:2], file["results/f"][:2] = 2, 1e-9
    expected = np.sort(read_rows(RELEASED)["f"][2:].reshape(-1, 2).min(axis=1))
    for size in (1, 5, 1000):
        monkeypatch.setattr(reader, "BLOCK", size)
        np.testing.assert_allclose([best.f for best in dh.load_results(released).best(9)], expected, rtol=1e-9)


def test_a_later_format_and_a_cut_file_are_refused(released):
    with h5py.File(released, "r+") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(dh.InputError, match="format 4"):
        dh.load_results(released)
    released.write_bytes(RELEASED.read_bytes()[:9000])
    with pytest.raises(dh.InputError, match="damaged"):
        dh.load_results(released)
