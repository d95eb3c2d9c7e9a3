"""Real ground motions. DAMP_HPC_RECORDS names a folder with the files and their expected.json."""

import json
import os
from pathlib import Path

import pytest
from support import strict_json

FOLDER = Path(os.environ.get("DAMP_HPC_RECORDS", ""))
EXPECTED = json.loads((FOLDER / "expected.json").read_text()) if FOLDER.name else {}


@pytest.mark.skipif(not EXPECTED, reason="DAMP_HPC_RECORDS does not name a folder of real records")
@pytest.mark.parametrize("name", list(EXPECTED) or [None])
def test_points_step_peak_and_spectrum(cli, name):
    expected = EXPECTED[name]
    file = f"{FOLDER / name}{expected['part']}"
    status, out, err = cli("records", file, *expected["options"], "--periods", "0.2,1,2", "--json")
    assert status == 0
    assert "warning" not in err
    (record,) = strict_json(out)["records"]
    assert (record["points"], record["step"]) == (expected["points"], expected["step"])
    assert record["peak"] == pytest.approx(expected["peak"], rel=1e-5)
    assert record["sa"] == pytest.approx(expected["sa"], rel=5e-3)
