"""The batch script and srun, on a real two-node cluster."""

import os
import pty
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from private_slurm import private_cluster, why_not
from support import PROGRAM, ROOT, assert_done_rows_agree, beam, read_rows, rows_done, strict_json, wait_for

from damp_hpc.common.cpus import usable_cpus

pytestmark = pytest.mark.xdist_group("slurm")


@pytest.fixture(scope="module")
def cluster():
    if reason := why_not():
        pytest.skip(reason)
    # Socket paths must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory() as folder, private_cluster(Path(folder)) as started:
        yield started


def submit(cluster, folder, *arguments, options=("--ntasks-per-node=1",), script=ROOT / "slurm/sweep.sbatch"):
    words = "sbatch", "--parsable", "--output=job.log", *options, script, *arguments
    return cluster.run(*words, cwd=folder, check=True).stdout.strip()


def warn_and_see_requeued(cluster, job, folder):
    cluster.run("scancel", "--batch", "--signal=USR1", job, check=True)  # what --signal=B:USR1 sends
    wait_for(lambda: cluster.job(job)["JobState"] not in ("RUNNING", "COMPLETING"), "the run to end")
    assert cluster.job(job)["JobState"] == "PENDING", (folder / "job.log").read_text()


def finished_log(cluster, job, folder):
    wait_for(lambda: cluster.job(job)["JobState"] in ("COMPLETED", "FAILED"), "the last run")
    log = (folder / "job.log").read_text()
    assert cluster.job(job)["JobState"] == "COMPLETED", log
    return log


def write_program(path, first_lines=""):
    """A `damp-hpc` that runs these lines of shell first."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'#!/bin/bash\n{first_lines}\nexec {shlex.join(PROGRAM)} "$@"\n')
    path.chmod(0o755)
    return path


@pytest.mark.slow
def test_a_job_that_is_stopped_at_every_stage_requeues_itself_and_finishes(cluster, shorter_study, tmp_path):
    """Two ranks on one node. The second comes late to the first run, and the second run has to compile."""
    study, reference = shorter_study
    output, late, cold = tmp_path / "shorter.h5", tmp_path / "late", tmp_path / "cold"
    output.write_text("to be replaced")
    program = write_program(
        tmp_path / "program",
        f"""case ${{SLURM_RESTART_COUNT:-0}}/$SLURM_PROCID in
        0/0) echo $$ >{late};;
        0/1) exec sleep 100;;
        1/*) export NUMBA_CACHE_DIR={cold};;
        esac""",
    )
    options = "--nodes=1", f"--export=ALL,DAMP_HPC={program}"
    job = submit(cluster, tmp_path, "sweep", study, "--overwrite", options=options)

    rank_0 = wait_for(lambda: late.exists() and late.read_text().strip(), "rank 0")
    wait_for(lambda: "mpich_shm" in Path(f"/proc/{rank_0}/maps").read_text(), "MPICH's shared memory")
    warn_and_see_requeued(cluster, job, tmp_path)
    assert output.read_text() == "to be replaced"

    cluster.release(job)
    wait_for(lambda: any(cold.rglob("*.kernel")) or cluster.job(job)["JobState"] == "FAILED", "the compilation")
    warn_and_see_requeued(cluster, job, tmp_path)
    made = output.stat().st_ino, read_rows(output)["status"].size

    with output.open():  # so that a new file could not get the same inode
        cluster.release(job)
        finished_log(cluster, job, tmp_path)
        assert (output.stat().st_ino, rows_done(output)) == made
    assert_done_rows_agree(read_rows(output), reference)


@pytest.mark.slow
def test_a_job_on_two_nodes_resumes_after_a_requeue(cluster, long_study, tmp_path):
    study, reference = long_study
    output = tmp_path / "long.h5"
    job = submit(cluster, tmp_path, study, "--overwrite")
    wait_for(lambda: rows_done(output), "the job's first rows")
    assert cluster.job(job)["NodeList"] == "n[1-2]"
    warn_and_see_requeued(cluster, job, tmp_path)
    stored = rows_done(output)
    assert 0 < stored < len(reference["f"])

    cluster.release(job)
    log = finished_log(cluster, job, tmp_path)
    assert cluster.job(job)["Restarts"] == "1"
    assert f"resuming after {stored:,}" in log
    assert "\x1b" not in log
    assert rows_done(output) == len(reference["f"])
    assert_done_rows_agree(read_rows(output), reference)


@pytest.mark.slow
def test_the_last_task_of_an_array_finds_its_checkout_and_is_requeued_alone(cluster, tmp_path):
    """The program only records its words, and stops as a sweep does."""
    shutil.copytree(ROOT / "slurm", tmp_path / "slurm")
    write_program(
        tmp_path / ".venv/bin/damp-hpc",
        'trap "exit 75" USR1; echo "$@" >words-$SLURM_ARRAY_TASK_ID; while :; do sleep 0.1; done',
    )
    options = "--array=1-2", "--nodes=1", "--ntasks-per-node=1", "--export=ALL,DAMP_HPC=,PATH=/usr/bin:/bin"
    array = submit(cluster, tmp_path, "search", "s%a.toml", options=options, script=tmp_path / "slurm/sweep.sbatch")
    try:
        for task in (1, 2):
            words = tmp_path / f"words-{task}"
            wait_for(lambda words=words: words.exists() and words.read_text(), f"task {task}", 30)
            assert words.read_text() == f"search s{task}.toml\n"
        assert cluster.job(f"{array}_2")["JobId"] == array
        warn_and_see_requeued(cluster, f"{array}_2", tmp_path)
        assert cluster.job(f"{array}_1")["JobState"] == "RUNNING"
    finally:
        cluster.run("scancel", array)


@pytest.mark.slow
def test_a_cancelled_job_stays_cancelled(cluster, long_study, tmp_path):
    job = submit(cluster, tmp_path, long_study[0])
    wait_for(lambda: rows_done(tmp_path / "long.h5"), "the job's first rows")
    cluster.run("scancel", job, check=True)
    wait_for(lambda: cluster.job(job)["JobState"] not in ("RUNNING", "COMPLETING"), "the job to end")
    assert cluster.job(job)["JobState"] == "CANCELLED"
    assert_done_rows_agree(read_rows(tmp_path / "long.h5"), long_study[1])


@pytest.mark.parametrize("plugin", ["none", "pmix"])
@pytest.mark.slow
def test_srun_without_a_working_plugin_is_refused(cluster, long_study, tmp_path, plugin):
    if cluster.run("srun", f"--mpi={plugin}", "true").returncode:
        pytest.skip(f"this SLURM has no {plugin} plugin")
    done = cluster.run("srun", f"--mpi={plugin}", "-n", 2, *PROGRAM, "sweep", long_study[0], cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("srun --mpi=pmi2") == done.stderr.count("DAMP_HPC_LOCAL=1") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_local_run_keeps_to_the_cpus_of_its_job(cluster, write_study, tmp_path):
    study = write_study(beam(), ["at = { start = 2, stop = 58 }"])
    done = cluster.run("srun", "-n", 1, "-c", 1, *PROGRAM, "sweep", study, "--json", cwd=tmp_path)
    assert strict_json(done.stdout)["done"] == 57
    assert "1 worker\n" in done.stderr


@pytest.mark.skipif(usable_cpus() < 2, reason="needs two cores")
@pytest.mark.slow
def test_a_batch_script_has_the_cpus_of_all_its_tasks_and_a_task_its_share(cluster, tmp_path):
    count = shlex.join([sys.executable, "-c", "from damp_hpc.common.cpus import usable_cpus; print(usable_cpus())"])
    submit(cluster, tmp_path, f"{count}; srun {count}", options=("-N1", "-n2", "-c1"), script="--wrap")
    log = tmp_path / "job.log"
    wait_for(lambda: log.exists() and len(log.read_text().split()) >= 3, "the counts")
    assert log.read_text().split() == ["2", "1", "1"]


@pytest.mark.slow
def test_tasks_with_a_command_each_all_run(cluster, write_study, tmp_path):
    write_study(beam(), ["at = [2, 4]"])
    program = shlex.join(PROGRAM)
    script = (
        f"{program} problems toy >$SLURM_PROCID.toml; DAMP_HPC_LOCAL=1 {program} sweep study.toml -o $SLURM_PROCID.h5"
    )
    done = cluster.run("srun", "--mpi=none", "-n", 2, "sh", "-c", script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for task in (0, 1):
        assert "[model]" in (tmp_path / f"{task}.toml").read_text()
        assert rows_done(tmp_path / f"{task}.h5") == 2


@pytest.mark.slow
def test_a_sweep_typed_into_an_interactive_job_runs_locally(cluster, write_study, tmp_path):
    write_study(beam(), ["at = [2, 4]"])
    ours, theirs = pty.openpty()
    words = "srun", "--mpi=pmi2", "-N1", "-n2", "-c1", "--pty", "bash", "--norc", "+o", "history"
    shell = cluster.start(*words, stdin=theirs, stdout=theirs, stderr=theirs, cwd=tmp_path)
    try:
        assert os.read(ours, 1000)  # the prompt
        os.write(ours, f"{shlex.join(PROGRAM)} sweep study.toml >log 2>&1; exit\n".encode())
        assert shell.wait(60) == 0
    finally:
        shell.terminate()
        os.close(ours)
        os.close(theirs)
    assert f"{min(2, usable_cpus())} worker" in (tmp_path / "log").read_text()
    assert rows_done(tmp_path / "study.h5") == 2


@pytest.mark.slow
def test_a_search_runs_on_two_nodes_from_the_batch_script(cluster, long_study, tmp_path):
    options = "--ntasks-per-node=1", f"--export=ALL,DAMP_HPC={write_program(tmp_path / 'program')}"
    job = submit(cluster, tmp_path, "search", long_study[0], "--rounds", 12, options=options)
    assert "does not prove" in finished_log(cluster, job, tmp_path)
    assert read_rows(tmp_path / "long.h5")["f"].min() == pytest.approx(long_study[1]["f"].min(), rel=1e-7)
