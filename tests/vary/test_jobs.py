"""A study over two axes on MPI ranks, under kills, and under a real SLURM."""

import shlex
import tempfile
from pathlib import Path

import numpy as np
import pytest
from kills import kill_and_resume
from private_slurm import private_cluster, why_not
from support import PROGRAM, ROOT, needs_mpi, read_rows, rows_done, run_json, wait_for
from vary_cases import MIXED_STUDY, PointsTrial, assert_same_rows

import damp_hpc as dh

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("slurm")]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """The study's file, and the rows of an unbroken run."""
    study = tmp_path_factory.mktemp("mixed") / "mixed.toml"
    study.write_text(MIXED_STUDY)
    run_json("sweep", study, "-o", study.with_suffix(".h5"), "--workers", 2, "--top", 1)
    return study, read_rows(study.with_suffix(".h5"))


@needs_mpi
def test_a_killed_mpi_job_resumes(mixed, tmp_path):
    kill_and_resume(PointsTrial(*mixed), tmp_path / "out.h5", np.random.default_rng(3), ranks=2)


def test_a_job_survives_a_requeue(mixed, tmp_path, cli):
    if reason := why_not():
        pytest.skip(reason)
    (study, reference), output = mixed, tmp_path / "mixed.h5"
    script, program = ROOT / "slurm/sweep.sbatch", tmp_path / "damp-hpc"
    program.write_text(f'#!/bin/bash\nexec {shlex.join(PROGRAM)} "$@"\n')
    program.chmod(0o755)
    # Socket paths must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory() as folder, private_cluster(Path(folder)) as cluster:
        words = "sbatch", "--parsable", "--output=job.log", "--ntasks-per-node=1", f"--export=ALL,DAMP_HPC={program}"
        job = cluster.run(*words, script, study, "--overwrite", cwd=tmp_path, check=True).stdout.strip()
        wait_for(lambda: rows_done(output), "the job's first rows")
        cluster.run("scancel", "--batch", "--signal=USR1", job, check=True)
        wait_for(lambda: cluster.job(job)["JobState"] not in ("RUNNING", "COMPLETING"), "the run to end")
        assert cluster.job(job)["JobState"] == "PENDING", (tmp_path / "job.log").read_text()
        assert 0 < rows_done(output) < len(reference["f"])
        assert "pending" in dh.load_results(output).to_xarray()["status"]
        assert cli("report", output)[0] == 0
        assert 'id="unfinished"' in output.with_suffix(".html").read_text(encoding="utf-8")

        cluster.release(job)
        wait_for(lambda: cluster.job(job)["JobState"] in ("COMPLETED", "FAILED"), "the last run")
        ended = cluster.job(job)
        assert (ended["JobState"], ended["Restarts"]) == ("COMPLETED", "1"), (tmp_path / "job.log").read_text()
    assert_same_rows(read_rows(output), reference)
