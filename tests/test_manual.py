"""The README's and the docs' examples run, and print what the pages say."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from support import ROOT

import damp_hpc as dh
from damp_hpc.study import schema

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_and_links(page, tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    text = page.read_text().replace("scripts/run", f"'{ROOT}/scripts/run'")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = []
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, flags=re.DOTALL | re.MULTILINE):
        assert language in ("sh", "python", "toml", "text", "console")
        if language == "toml":
            assert set(tomllib.loads(block)) <= set(schema.StudyFile.model_fields)
            if named := re.match(r"# (\S+\.toml)", block):
                (tmp_path / named[1]).write_text(block)
        elif language == "text":
            assert all(line.split() in printed for line in block.splitlines()), printed
        elif language != "console":
            program = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
            script = block.replace("scripts/test", "true")  # that is what runs this test
            done = subprocess.run([*program, script], cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed = [line.split() for line in done.stdout.splitlines()]

    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()


def test_every_key_and_public_name_is_documented():
    keys = {key for table in vars(schema).values() for key in getattr(table, "model_fields", ())}
    study_page, python_page = ((ROOT / "docs" / name).read_text() for name in ("study-file.md", "python.md"))
    assert not [key for key in keys if not re.search(rf"\b{key}\b", study_page)]
    assert not [name for name in dh.__all__ if name != "__version__" and f"`{name}" not in python_page]


@pytest.mark.parametrize("name", ["cantilever", "shear-building", "symmetric-pair", "imported-frame"])
def test_example_studies_converge_without_a_warning(name, tmp_path, recwarn):
    results = dh.sweep(dh.load_study(ROOT / f"data/studies/{name}.toml"), tmp_path / "out.h5", workers=1)
    assert (results.done, results.failed, recwarn.list) == (results.total, 0, [])
