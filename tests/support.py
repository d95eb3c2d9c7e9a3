"""Running the program as a user does, and watching its processes."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
PROGRAM = [sys.executable, "-m", "damp_hpc"]
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
needs_mpi = pytest.mark.skipif(MPIEXEC is None, reason="no mpiexec: install the mpich extra")


def command(*arguments, ranks=None):
    return [*([MPIEXEC, "-n", str(ranks)] if ranks else []), *PROGRAM, *map(str, arguments)]


def run(*arguments, ranks=None, **options):
    return subprocess.run(command(*arguments, ranks=ranks), capture_output=True, text=True, timeout=200, **options)


def strict_json(text):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def run_json(*arguments, **options):
    done = run(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return strict_json(done.stdout)


def start(*arguments, ranks=None, **options):
    """In a session of its own, so that `family` finds all its processes."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command(*arguments, ranks=ranks), start_new_session=True, **pipes, **options)


def _processes():
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent = path.read_text().rpartition(")")[2].split()[:2]
            if state != "Z":
                yield int(path.parent.name), int(parent), (path.parent / "cmdline").read_text()
        except OSError:
            continue


def family(pid):
    """The living process and its descendants: id → command line."""
    everyone, found = list(_processes()), {}
    while more := {own: line for own, parent, line in everyone if own not in found and (own == pid or parent in found)}:
        found |= more
    return found


def alive(pids):
    return [pid for pid, _, _ in _processes() if pid in pids]


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.03)
    return value


def read_rows(path):
    """With plain h5py, as any user's script would."""
    with h5py.File(path, "r") as file:
        status = file["results/status"][()]
        return {name: dataset[()] for name, dataset in file["results"].items()} | {"status": status}


def rows_done(path):
    return int(np.count_nonzero(read_rows(path)["status"])) if Path(path).exists() else 0


def assert_done_rows_agree(rows, reference):
    done = rows["status"] > 0
    for name in ("positions", "partners", "status", "strict_minimum"):
        np.testing.assert_array_equal(rows[name][done], reference[name][done])
    np.testing.assert_allclose(rows["f"][done], reference["f"][done], rtol=1e-9)
    np.testing.assert_allclose(rows["nu0"][done], reference["nu0"][done], rtol=1e-9)
    np.testing.assert_allclose(rows["nu"][done], reference["nu"][done], rtol=1e-5, atol=1e-6)


def study_text(model, dampers, internal='kind = "critical"\nalpha = 0.2', modes=10, solver=""):
    tables = "".join(f"[[damper]]\n{damper}\n" for damper in dampers)
    return f"[model]\n{model}\n[internal]\n{internal}\n[objective]\nmodes = {modes}\n{tables}[solver]\n{solver}\n"


def beam(dofs=60, more=""):
    return f'kind = "beam"\ndofs = {dofs}\n{more}'


# 34,220 rows: a few seconds of work, so that there is time to disturb it.
LONG_STUDY = study_text(beam(122), ["at = { start = 2, stop = 120, step = 2 }\ncount = 3"])
