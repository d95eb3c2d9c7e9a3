"""The README's and the docs' examples run, and print what the pages say."""

import os
import re
import subprocess
import sys
import tomllib
from functools import partial
from pathlib import Path

import h5py
import pytest
from support import ROOT

import damp_hpc as dh
from damp_hpc.api import Evaluation, Solution
from damp_hpc.cli.arguments import parser
from damp_hpc.devices import KINDS
from damp_hpc.problem.quantities import QUANTITIES
from damp_hpc.results.reader import RankedDesign
from damp_hpc.study import schema

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def missing_from(name, words):
    text = (ROOT / "docs" / name).read_text()
    return sorted(word for word in words if not re.search(rf"(?<!\w){word}\b", text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
@pytest.mark.slow
def test_examples(page, tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = []
    for language, block in blocks(page):
        assert language in ("sh", "python", "toml", "text", "console")
        if language == "toml":
            assert set(tomllib.loads(block)) <= set(schema.StudyFile.model_fields)
            if named := re.match(r"# (\S+\.toml)", block):
                if not (path := tmp_path / named[1]).exists():
                    path.write_text(block)
                assert path.read_text() == block
        elif language == "text":
            assert all(line.split() in printed for line in block.splitlines() if line), printed
        elif language != "console":
            program = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
            script = block.replace("scripts/test", "true")  # that is what runs this test
            script = script.replace("scripts/run", f"'{ROOT}/scripts/run'")
            done = subprocess.run([*program, script], cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed = [line.split() for line in done.stdout.splitlines()]


def test_the_beam_scan_runs_only_in_the_readme():
    runs = [
        page.name
        for page in PAGES
        for language, block in blocks(page)
        if language in ("sh", "python") and "beam-scan.toml" in block and "--dry-run" not in block
    ]
    assert runs == ["README.md"]


def test_every_key_and_public_name_is_documented():
    keys = {key for table in vars(schema).values() for key in getattr(table, "model_fields", ())}
    assert not missing_from("study-file.md", {*keys, *QUANTITIES, *KINDS})
    python_page = (ROOT / "docs/python.md").read_text()
    assert not [name for name in dh.__all__ if name != "__version__" and f"`{name}" not in python_page]
    attributes = {name for kind in (Solution, Evaluation, RankedDesign) for name in [*kind.KEYS, *kind.__annotations__]}
    assert not missing_from("python.md", {name for name in attributes if name[0] != "_"} - {"design"})


def test_every_command_and_option_is_documented():
    commands = next(action.choices for action in parser()._actions if action.dest == "command")
    options = {option for command in commands.values() for option in re.findall(r"--[\w-]+", command.format_help())}
    assert not missing_from("commands.md", {*commands, *options})


@pytest.mark.parametrize(
    ("name", "run"), [("two-spans-walking", partial(dh.search, rounds=1)), ("absorber-peak", dh.sweep)]
)
def test_every_dataset_and_attribute_is_documented(name, run, tmp_path):
    source = ROOT / f"data/designs/{name}.toml"
    run(dh.load_study(source), tmp_path / "out.h5", workers=1)
    with h5py.File(tmp_path / "out.h5") as file:
        names = set(file.attrs)
        file.visititems(lambda path, item: names.update(path.split("/"), item.attrs))
    names = {name for name in names if not name.isdecimal()}  # the items of a list
    assert not missing_from("results-file.md", names - set(schema.SolverTable.model_fields))


@pytest.mark.parametrize("name", ["cantilever", "shear-building", "symmetric-pair", "imported-frame"])
@pytest.mark.slow
def test_example_studies_converge_without_a_warning(name, tmp_path, recwarn):
    results = dh.sweep(dh.load_study(ROOT / f"data/studies/{name}.toml"), tmp_path / "out.h5", workers=1)
    assert (results.done, results.failed, recwarn.list) == (results.total, 0, [])
