"""Small sweeps to report on, and ways to read what a report says."""

import re
from html.parser import HTMLParser

import h5py
import pytest
from matplotlib.figure import Figure

import damp_hpc as dh
from damp_hpc.cli import main
from damp_hpc.results.header import Header
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.writer import Writer, create
from damp_hpc.run.sweep import settled_plan
from damp_hpc.run.work import Worker
from damp_hpc.run.workers.signals import StopRequest


class Page(HTMLParser):
    """A page's tags, its text, and its tables' rows by section."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.rows, self._text, self._in_cell = [], {}, [], False
        self.feed(source)
        self.text = re.sub(r"\s+", " ", "".join(self._text))
        self.sections = list(self.rows)
        self.plots = [attributes["id"].removesuffix("-plot") for tag, attributes in self.tags if tag == "figure"]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self._section = self.rows[dict(attributes)["id"]] = []
        elif tag == "tr":
            self._section.append([])
        elif tag in ("td", "th"):
            self._section[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        self._text.append(data)
        if self._in_cell:
            self._section[-1][-1] += data


@pytest.fixture
def swept(tmp_path):
    """Sweeps a model with these [[damper]] tables, and gives the results file. Starting workers would be slow."""

    def run(model, *dampers, internal='kind = "modal"\nratio = 0.02', modes=3, solver=""):
        tables = "".join(f"[[damper]]\n{damper}\n" for damper in dampers)
        study = tmp_path / "study.toml"
        study.write_text(
            f"[model]\n{model}\n[internal]\n{internal}\n[objective]\nmodes = {modes}\n{tables}[solver]\n{solver}\n"
        )
        study = dh.load_study(study)
        plan = settled_plan(study, study.settings)
        create(tmp_path / "study.h5", Header("study", study.source.text, {}, study.outline, plan))
        worker, done = Worker(plan, StopRequest()), 0
        with Writer(ResultsFile(tmp_path / "study.h5")) as writer:
            while done < plan.rows:
                chunk = worker.compute(done, plan.rows)
                writer.store([(done, chunk.arrays)])
                done += chunk.count
        return tmp_path / "study.h5"

    return run


@pytest.fixture
def chain():
    """Six unit masses between two walls."""
    return 'kind = "chain"\nmasses = [1, 1, 1, 1, 1, 1]\nstiffness = 4'


@pytest.fixture
def alter():
    """Sets rows of a results file's datasets."""

    def run(path, rows, **values):
        with h5py.File(path, "r+") as file:
            for name, value in values.items():
                file["results"][name][rows] = value

    return run


@pytest.fixture
def blank_pictures(monkeypatch):
    """Drawing takes most of a page's time, which tests of its text and files can save."""
    monkeypatch.setattr("damp_hpc.report.figures._picture", lambda *_, **__: "")


@pytest.fixture
def page_of():
    def run(path, *options):
        assert main(["report", str(path), *options]) == 0
        return Page(path.with_suffix(".html").read_text(encoding="utf-8"))

    return run


@pytest.fixture
def drawn():
    """Draws a plot of a results file, and gives the axis and its lines' (x, y) by label."""

    def run(plot, path):
        ax = Figure().add_subplot()
        assert plot(dh.load_results(path), ax) is ax
        return ax, {line.get_label(): line.get_xydata().T for line in ax.lines}

    return run
