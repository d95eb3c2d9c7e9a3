"""The README's and the docs' examples run, and print what the pages say."""

import re
import sys
from functools import partial
from pathlib import Path

import h5py
import pytest
from manual import EXAMPLES, blocks, is_printed, run_page
from support import ROOT

import damp_hpc as dh
from damp_hpc.api import Evaluation, Solution
from damp_hpc.cli.arguments import parser
from damp_hpc.results.reader import RankedDesign
from damp_hpc.study import schema

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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
    run_page(page, tmp_path, Path(sys.executable).parent)


@pytest.mark.parametrize(
    ("line", "tolerance", "found"),
    [
        ("D1 x=4  129,200", 0, True),
        ("D1 …", 0, True),
        ("D1 x=4", 0, False),
        ("D1 x=5 …", 1e-3, False),
        ("D1 x=4 129,300", 0, False),
        ("D1 x=4 129,300", 1e-3, True),
        ("D1 x=4 129,400", 1e-3, False),
    ],
)
def test_a_line_of_output_must_match_in_full(line, tolerance, found):
    assert is_printed(line, "Schedule\n D1     x=4   129,200 \n", tolerance) == found


def test_the_worked_examples_show_their_studies_and_a_picture():
    shown = [block for page in EXAMPLES for language, block in blocks(page) if language == "toml"]
    assert sorted(shown) == sorted(path.read_text() for path in (ROOT / "data/examples").glob("*.toml"))
    assert all(f"]({page.stem}.png)" in page.read_text() for page in EXAMPLES)


def test_the_beam_scan_runs_only_in_the_readme():
    runs = [
        page.name
        for page in PAGES
        for language, block in blocks(page)
        if language in ("sh", "python") and "beam-scan.toml" in block and "--dry-run" not in block
    ]
    assert runs == ["README.md"]


def test_every_public_name_is_documented():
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
