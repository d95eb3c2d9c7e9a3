"""Under mpiexec: which processes work together, and what they leave behind."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from support import MPIEXEC, beam, command, family, needs_mpi, rows_done, run, start, strict_json, wait_for

pytestmark = needs_mpi


def mpiexec(*words, **options):
    done = subprocess.run([MPIEXEC, *map(str, words)], capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_a_launcher_that_gives_no_size_starts_one_sweep(write_study, tmp_path):
    study = write_study(beam(), ["at = [2, 4, 6]"])
    done = mpiexec("-pmi-port", "-n", 2, *command("sweep", study, "--json"), cwd=tmp_path)
    assert strict_json(done.stdout)["computed"] == 3
    assert done.stderr.count("2 workers") == 1


@pytest.mark.slow
def test_ranks_with_a_command_each_run_their_own(write_study, tmp_path):
    one, two = (write_study(beam(), [f"at = {at}"], name=f"{len(at)}.toml") for at in ([2], [2, 4]))
    mpiexec("-n", 1, *command("sweep", one), ":", "-n", 1, *command("sweep", two), cwd=tmp_path)
    assert [rows_done(tmp_path / name) for name in ("1.h5", "2.h5")] == [1, 2]


@pytest.mark.slow
def test_other_commands_run_once_unless_asked_to_run_on_each_rank():
    once = run("problems", "--json", ranks=3)
    assert (len(once.stdout.splitlines()), once.stderr.count("DAMP_HPC_LOCAL=1")) == (1, 1)
    each = run("problems", "--json", ranks=3, env=os.environ | {"DAMP_HPC_LOCAL": "1"})
    assert (each.stdout.count("damp1-a"), each.stderr) == (3 * once.stdout.count("damp1-a"), "")


@pytest.mark.slow
def test_ranks_start_no_blas_threads_and_name_no_shared_memory(long_study, tmp_path, monkeypatch):
    threads = {}
    for allowed in ("1", "2"):
        monkeypatch.setenv("OPENBLAS_NUM_THREADS", allowed)
        output = tmp_path / f"{allowed}.h5"
        sweep = start("sweep", long_study[0], "-o", output, ranks=2)
        try:
            wait_for(lambda output=output: rows_done(output) > 100, "the first rows")
            folders = [Path(f"/proc/{pid}") for pid in family(sweep.pid)]
            (rank,) = (folder for folder in folders if b"\0PMI_RANK=1\0" in b"\0" + (folder / "environ").read_bytes())
            wait_for(lambda rank=rank: "scipy_openblas-" in (rank / "maps").read_text(), "SciPy's BLAS")
            threads[allowed] = len(list((rank / "task").iterdir()))
            assert not re.findall(r"/dev/shm/mpich\w+$", (rank / "maps").read_text(), flags=re.MULTILINE)
        finally:
            sweep.terminate()
            sweep.communicate(timeout=60)
    assert threads["2"] == threads["1"]
