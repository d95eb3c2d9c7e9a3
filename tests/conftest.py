import gc
import os
from pathlib import Path

import hypothesis
import pytest
from support import LONG_STUDY, read_rows, run_json, study_text
from threadpoolctl import threadpool_limits

import damp_hpc as dh
from damp_hpc.cli import main

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
hypothesis.settings.load_profile("seeded")
# Compiling kernels makes millions of objects, and each collection walks all that the tests have imported.
gc.set_threshold(200_000)


@pytest.fixture(scope="session", autouse=True)
def _share_the_cores():
    """Tests run side by side, and BLAS threads that wait for each other's cores are very slow."""
    import scipy.linalg  # noqa: F401

    with pytest.MonkeyPatch.context() as patch, threadpool_limits(1):
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        yield


@pytest.fixture
def write_study(tmp_path):
    def write(*parts, name="study.toml", **more):
        (tmp_path / name).write_text(study_text(*parts, **more))
        return tmp_path / name

    return write


@pytest.fixture
def load(write_study):
    return lambda *parts, **more: dh.load_study(write_study(*parts, **more))


@pytest.fixture
def cli(capsys):
    """The command line in this process, for all but sweeps: its exit status, standard output and standard error."""
    return lambda *arguments: (main(list(map(str, arguments))), *capsys.readouterr())


@pytest.fixture(scope="session")
def real_matrices():
    if "DAMP_HPC_MATRICES" not in os.environ:
        pytest.skip("set DAMP_HPC_MATRICES to a folder of real exports")
    return Path(os.environ["DAMP_HPC_MATRICES"])


def _undisturbed(tmp_path_factory, name, text):
    """The study's file, and the rows of an undisturbed run of it. pytest's processes share the one run."""
    fcntl = pytest.importorskip("fcntl")
    folder = tmp_path_factory.getbasetemp()
    study = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / f"{name}.toml"
    with study.with_suffix(".turn").open("w") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        if not study.exists():
            study.write_text(text)
            run_json("sweep", study, "-o", study.with_suffix(".h5"), "--workers", 1)
    return study, read_rows(study.with_suffix(".h5"))


@pytest.fixture(scope="session")
def long_study(tmp_path_factory):
    """For tests that must catch a sweep unfinished."""
    return _undisturbed(tmp_path_factory, "long", LONG_STUDY)


@pytest.fixture(scope="session")
def shorter_study(tmp_path_factory):
    """Half as many rows, for tests that disturb a sweep at any moment and then run it to its end."""
    return _undisturbed(tmp_path_factory, "shorter", LONG_STUDY.replace("start = 2,", "start = 26,"))
