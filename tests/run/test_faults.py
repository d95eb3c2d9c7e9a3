"""Real processes, killed, signalled and starved."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from kills import SweepTrial, kill_and_resume
from support import (
    MPIEXEC,
    alive,
    assert_done_rows_agree,
    beam,
    family,
    needs_mpi,
    read_rows,
    rows_done,
    run,
    run_json,
    start,
    wait_for,
)

import damp_hpc as dh

LOCAL_AND_MPI = [None, pytest.param(3, marks=needs_mpi)]


def workers_of(sweep):
    return [pid for pid, line in family(sweep.pid).items() if "local_worker" in line]


@pytest.mark.parametrize(
    ("seed", "number", "ranks"),
    [
        (1, signal.SIGKILL, None),
        (2, signal.SIGKILL, None),
        (3, signal.SIGTERM, None),
        pytest.param(4, signal.SIGKILL, 3, marks=needs_mpi),
    ],
)
@pytest.mark.slow
def test_a_kill_loses_nothing(shorter_study, tmp_path, seed, number, ranks):
    kill_and_resume(SweepTrial(*shorter_study), tmp_path / "out.h5", np.random.default_rng(seed), number, ranks)


@pytest.mark.parametrize(
    ("number", "ranks"),
    [
        (signal.SIGTERM, None),
        (signal.SIGINT, None),
        (signal.SIGUSR1, None),
        pytest.param(signal.SIGUSR1, 3, marks=needs_mpi),
    ],
)
@pytest.mark.slow
def test_a_signal_stops_the_sweep_resumably(long_study, tmp_path, number, ranks):
    study, reference = long_study
    output = tmp_path / "out.h5"
    sweep = start("sweep", study, "-o", output, "--overwrite", ranks=ranks)
    wait_for(lambda: rows_done(output), "the first rows")
    members = family(sweep.pid)
    # A terminal's Ctrl-C goes to the whole group.
    (os.killpg if number == signal.SIGINT else os.kill)(sweep.pid, number)
    _, message = sweep.communicate(timeout=60)

    assert sweep.returncode == 75, message
    assert message.count("To resume") == 1
    assert "--overwrite" not in message
    assert "Traceback" not in message
    assert 0 < rows_done(output) < len(reference["f"])
    assert f"{rows_done(output):,} of" in message
    assert_done_rows_agree(read_rows(output), reference)
    wait_for(lambda: not alive(members), "the workers to end", 30)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
@pytest.mark.slow
def test_a_signal_to_the_group_while_the_first_worker_starts(long_study, tmp_path, number):
    sweep = start("sweep", long_study[0], "-o", tmp_path / "out.h5", "--workers", 1)
    wait_for(lambda: workers_of(sweep), "a worker")
    os.killpg(sweep.pid, number)
    _, message = sweep.communicate(timeout=60)
    assert sweep.returncode == 75, message
    assert "died" not in message
    assert "Traceback" not in message


@pytest.mark.slow
def test_a_signal_does_not_wait_for_the_modes_and_overwrite_is_still_to_do(write_study, tmp_path):
    output = tmp_path / "out.h5"
    output.write_text("old")
    sweep = start("sweep", write_study(beam(100_000), ["x = 0.3"], modes=80), "-o", output, "--overwrite")
    wait_for(output.with_name("out.h5.lock").exists, "the set-up")
    time.sleep(0.3)
    sweep.terminate()
    _, message = sweep.communicate(timeout=60)
    assert (sweep.returncode, message.endswith(" --overwrite\n")) == (75, True)
    assert [path.read_text() for path in tmp_path.glob("out.h5*")] == ["old"]


@pytest.mark.slow
def test_workers_that_die_at_the_start_or_in_mid_answer_are_replaced(long_study, tmp_path):
    study, reference = long_study
    output = tmp_path / "out.h5"
    sweep = start("sweep", study, "-o", output, "--workers", 1)
    os.kill(wait_for(lambda: workers_of(sweep), "a worker")[0], signal.SIGKILL)

    # A chunk that is larger than the socket's buffer blocks its worker while the leader is stopped.
    wait_for(lambda: rows_done(output) > 2000, "large chunks")
    (worker,) = workers_of(sweep)
    sweep.send_signal(signal.SIGSTOP)
    try:
        wait_for(lambda: Path(f"/proc/{worker}/stat").read_text().rpartition(") ")[2][0] == "S", "the worker to block")
        os.kill(worker, signal.SIGKILL)
    finally:
        sweep.send_signal(signal.SIGCONT)
    _, message = sweep.communicate(timeout=120)
    assert sweep.returncode == 0, message
    assert message.count("a worker died") == 2
    assert rows_done(output) == len(reference["f"])
    assert_done_rows_agree(read_rows(output), reference)


@pytest.mark.slow
def test_workers_that_keep_dying_end_the_sweep(long_study, tmp_path):
    sweep = start("sweep", long_study[0], "-o", tmp_path / "out.h5", "--workers", 1)

    def kill_and_see():
        for pid in workers_of(sweep):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        return sweep.poll() is not None

    wait_for(kill_and_see, "the sweep to give up")
    _, message = sweep.communicate()
    assert sweep.returncode == 1
    assert "workers died" in message
    assert "Traceback" not in message


@needs_mpi
@pytest.mark.slow
def test_an_error_on_one_rank_ends_the_sweep(long_study, tmp_path):
    script = tmp_path / "faulty.py"
    script.write_text(
        "import os, sys\nfrom damp_hpc.cli import main\nfrom damp_hpc.run.workers.work import Worker\n"
        "if os.environ['PMI_RANK'] == '2':\n    Worker.compute = lambda *rows: [][0]\nsys.exit(main())\n"
    )
    arguments = [MPIEXEC, "-n", "3", sys.executable, script, "sweep", long_study[0], "-o", tmp_path / "out.h5"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    assert done.stderr.count("a worker failed with IndexError") == 1
    assert_done_rows_agree(read_rows(tmp_path / "out.h5"), long_study[1])


@pytest.mark.slow
def test_a_file_in_use_is_refused_and_can_be_read(long_study, tmp_path):
    study, reference = long_study
    output = tmp_path / "out.h5"
    sweep = start("sweep", study, "-o", output, "--workers", 2)
    wait_for(lambda: rows_done(output), "the first rows")
    sweep.send_signal(signal.SIGSTOP)  # so that it cannot finish first
    try:
        (tmp_path / "link.h5").symlink_to(output)
        for arguments in (["-o", output], ["-o", tmp_path / "link.h5", "--overwrite"]):
            second = run("sweep", study, *arguments)
            assert second.returncode == 2
            assert "in use by another sweep" in second.stderr
        partial = dh.load_results(output)
        assert 0 < partial.done < partial.total
        assert np.isnan(partial.f[-1])
    finally:
        sweep.send_signal(signal.SIGCONT)
    sweep.communicate(timeout=120)
    assert sweep.returncode == 0
    assert rows_done(output) == len(reference["f"])
    assert_done_rows_agree(read_rows(output), reference)


@pytest.mark.slow
def test_no_room_is_found_out_before_the_modes_and_spares_the_old_file(write_study, tmp_path):
    study, output = (
        write_study(beam(100_000), ["at = { start = 2, stop = 400 }\ncount = 2"], modes=80),
        tmp_path / "out.h5",
    )
    output.write_text("precious")
    done = run(
        "sweep", study, "-o", output, "--overwrite",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
    )  # fmt: skip
    assert done.returncode == 2
    assert "cannot write" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.h5", "study.toml"]
    assert output.read_text() == "precious"


@pytest.mark.parametrize("ranks", LOCAL_AND_MPI)
@pytest.mark.slow
def test_bad_input_is_one_message(write_study, tmp_path, ranks):
    done = run("sweep", write_study(beam(), ["at = 61"]), "-o", tmp_path / "out.h5", ranks=ranks)
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1
    assert "DOF 61 is out of range" in done.stderr


@pytest.mark.slow
def test_without_an_mpi_library_local_runs_work(write_study, tmp_path):
    study, environment = write_study(beam(), ["at = [2, 4]"]), os.environ | {"MPI4PY_LIBMPI": str(tmp_path / "none.so")}
    assert run_json("sweep", study, "-o", tmp_path / "out.h5", env=environment)["done"] == 2
    launched = run("sweep", study, "-o", tmp_path / "b.h5", env=environment | {"PMI_SIZE": "2", "PMI_RANK": "0"})
    assert launched.returncode == 2
    assert "no MPI library" in launched.stderr
