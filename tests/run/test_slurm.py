"""The batch script and srun, on a real two-node cluster."""

import tempfile
from pathlib import Path

import pytest
from private_slurm import private_cluster, why_not
from support import PROGRAM, ROOT, assert_done_rows_agree, beam, read_rows, rows_done, strict_json, wait_for

pytestmark = pytest.mark.xdist_group("slurm")


@pytest.fixture(scope="module")
def cluster():
    if reason := why_not():
        pytest.skip(reason)
    # Socket paths must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory() as folder, private_cluster(Path(folder)) as started:
        yield started


def submit(cluster, folder, *arguments):
    script = ROOT / "slurm" / "sweep.sbatch"
    options = ("--parsable", "--output=job.log", "--ntasks-per-node=1")
    job = cluster.run("sbatch", *options, script, *arguments, cwd=folder, check=True).stdout.strip()
    wait_for(lambda: rows_done(folder / "long.h5"), "the job's first rows")
    return job


def test_a_job_requeues_itself_and_finishes(cluster, long_study, tmp_path):
    study, reference = long_study
    job = submit(cluster, tmp_path, study, "--overwrite")
    assert cluster.job(job)["NodeList"] == "n[1-2]"
    cluster.run("scancel", "--batch", "--signal=USR1", job, check=True)  # what --signal=B:USR1 sends
    wait_for(lambda: cluster.job(job)["JobState"] == "PENDING", "the requeue")
    stored = rows_done(tmp_path / "long.h5")
    assert 0 < stored < len(reference["f"])

    # SLURM would wait two minutes; within the same second, it would take the new run's credential for the old one.
    cluster.run("scontrol", "update", f"jobid={job}", "StartTime=now+3", check=True)
    wait_for(lambda: cluster.job(job)["JobState"] in ("COMPLETED", "FAILED"), "the second run")
    log = (tmp_path / "job.log").read_text()
    assert (cluster.job(job)["JobState"], cluster.job(job)["Restarts"]) == ("COMPLETED", "1"), log
    assert f"resuming after {stored:,}" in log
    assert "\x1b" not in log
    assert rows_done(tmp_path / "long.h5") == len(reference["f"])
    assert_done_rows_agree(read_rows(tmp_path / "long.h5"), reference)


def test_a_cancelled_job_stays_cancelled(cluster, long_study, tmp_path):
    job = submit(cluster, tmp_path, long_study[0])
    cluster.run("scancel", job, check=True)
    wait_for(lambda: cluster.job(job)["JobState"] not in ("RUNNING", "COMPLETING"), "the job to end")
    assert cluster.job(job)["JobState"] == "CANCELLED"
    assert_done_rows_agree(read_rows(tmp_path / "long.h5"), long_study[1])


@pytest.mark.parametrize("plugin", ["none", "pmix"])
def test_srun_without_a_working_plugin_is_refused(cluster, long_study, tmp_path, plugin):
    if cluster.run("srun", f"--mpi={plugin}", "true").returncode:
        pytest.skip(f"this SLURM has no {plugin} plugin")
    done = cluster.run("srun", f"--mpi={plugin}", "-n", 2, *PROGRAM, "sweep", long_study[0], cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("srun --mpi=pmi2") == 1
    assert not list(tmp_path.iterdir())


def test_a_local_run_keeps_to_the_cpus_of_its_job(cluster, write_study, tmp_path):
    study = write_study(beam(), ["at = { start = 2, stop = 58 }"])
    done = cluster.run("srun", "-n", 1, "-c", 1, *PROGRAM, "sweep", study, "--json", cwd=tmp_path)
    assert strict_json(done.stdout)["done"] == 57
    assert "1 worker\n" in done.stderr
