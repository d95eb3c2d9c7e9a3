"""Small sweeps to report on, and ways to read what a report says."""

import re
from html.parser import HTMLParser
from itertools import takewhile
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure
from oracles import chain_stiffness
from support import study_text

import damp_hpc as dh
from damp_hpc.api import solver_for
from damp_hpc.cli import main
from damp_hpc.results.header import Header
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.round_store import RoundStore
from damp_hpc.results.writer import Writer, create
from damp_hpc.run.search_rounds import SearchRounds
from damp_hpc.run.sweep_rows import SweepRows
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.run.workers.work import Worker


class Page(HTMLParser):
    """A page's tags, its text, and its tables' rows by section."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.rows, self._text, self._in_cell = [], {}, [], False
        self._headings = []
        self.feed(source)
        self.text = re.sub(r"\s+", " ", "".join(self._text))
        self.sections = list(self.rows)
        self.plots = [attributes["id"].removesuffix("-plot") for tag, attributes in self.tags if tag == "figure"]

    def column(self, section, heading):
        """The numbers under a heading, in the first table of a section that has it. An empty cell is NaN."""
        first = next(i for i, row in enumerate(self.rows[section]) if heading in row)
        rows = takewhile(lambda row: row not in self._headings, self.rows[section][first + 1 :])
        cells = [row[self.rows[section][first].index(heading)] for row in rows]
        return [float(cell.replace(",", "").replace("∞", "inf").removesuffix(" %") or "nan") for cell in cells]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self._section = self.rows[dict(attributes)["id"]] = []
        elif tag == "tr":
            self._section.append([])
        elif tag in ("td", "th"):
            self._section[-1].append("")
            self._in_cell = True
            if tag == "th":
                self._headings.append(self._section[-1])

    def handle_endtag(self, tag):
        self._in_cell = False

    def handle_data(self, data):
        self._text.append(data)
        if self._in_cell:
            self._section[-1][-1] += data


@pytest.fixture
def swept(tmp_path):
    """Sweeps a model with these [[damper]] tables, and gives the results file. Starting workers would be slow.

    `more` is further tables. With `rounds` it is a search instead, of which only `done` rounds are run.
    """

    def run(model, *dampers, internal='kind = "modal"\nratio = 0.02', modes=3, solver="", more="", rounds=0, done=0):
        path = tmp_path / "study.h5"
        path.with_suffix(".toml").write_text(study_text(model, dampers, internal, modes, solver) + more)
        study = dh.load_study(path.with_suffix(".toml"))
        plan = study.plan(solver_for(study, study.settings).settings)
        header = Header("study", study.source.text, {}, plan, plan.rows, rounds)
        worker = Worker(SearchRounds(plan, 0) if rounds else SweepRows(plan), StopRequest())
        if rounds:
            store = RoundStore(path, header, None)
            store.store([(number, worker.compute(number, number + 1).done.arrays) for number in range(done)])
            if done == rounds:
                store.close()
            return path
        create(path, header)
        with Writer(ResultsFile(path)) as writer:
            while done < plan.rows:
                chunk = worker.compute(done, plan.rows).done
                writer.store([(done, chunk.arrays)])
                done += chunk.count
        return path

    return run


@pytest.fixture
def building():
    """Three storeys, with the masses 2, 2 and 1."""
    return 'kind = "chain"\nmasses = [2, 2, 1]\nstiffness = [900, 700, 400, 0]'


@pytest.fixture
def quake():
    """White ground motion, judged by the storeys' drift."""
    load = '[load]\nkind = "ground"\nspectrum = "white"\nlevel = 0.1\n'
    return load + '[response]\nquantity = "displacement"\nstoreys = "all"\n'


@pytest.fixture
def truss(tmp_path):
    """An imported plane model in SI units: nodes 3 and 4 stand over the anchors 1 and 2."""
    np.save(tmp_path / "m.npy", np.eye(4))
    np.save(tmp_path / "k.npy", chain_stiffness([1, 2, 3, 4, 5]))
    (tmp_path / "map.dof").write_text("3.1\n3.2\n4.1\n4.2\n")
    (tmp_path / "nodes.csv").write_text("node,x,y\n1,0,0\n2,4,0\n3,0,3\n4,4,3\n")
    files = 'mass = "m.npy"\nstiffness = "k.npy"\ndof_map = "map.dof"\nnodes = "nodes.csv"'
    return f'kind = "matrices"\n{files}\nunits = "SI"'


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
    for module in ("points_page", "figures.gallery"):
        monkeypatch.setattr(f"damp_hpc.report.{module}.picture", lambda *_, **__: "")


@pytest.fixture
def page_of():
    """The page that `report` writes for a results file, or for a study `solve`, or with --nu `evaluate`."""

    def run(path, *options):
        command = "report" if path.suffix == ".h5" else "evaluate" if "--nu" in options else "solve"
        assert main([command, str(path), "-o", str(path.with_suffix(".html")), *map(str, options)]) == 0
        return Page(path.with_suffix(".html").read_text(encoding="utf-8"))

    return run


@pytest.fixture
def drawn():
    """Draws a plot of a results file or of a solution, and gives the axis and its lines' (x, y) by label."""

    def run(plot, path):
        ax = Figure().add_subplot()
        assert plot(dh.load_results(path) if isinstance(path, Path) else path, ax) is ax
        return ax, {line.get_label(): line.get_xydata().T for line in ax.lines}

    return run
