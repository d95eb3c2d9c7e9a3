"""What must work alike on Linux and Windows, through the command line. `scripts/test-windows` runs it under Wine."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import numpy as np
import pytest
import scipy.io
from support import LONG_STUDY, ROOT, assert_done_rows_agree, command, read_rows, strict_json, study_text, wait_for

import damp_hpc as dh

pytestmark = pytest.mark.slow
WINDOWS = sys.platform == "win32"
ODD_NAME = "Brücke 橋 (ν = 1)"
BUILDING = ROOT / "data/studies/shear-building.toml"
UTF8 = {"env": os.environ | {"PYTHONIOENCODING": "utf-8"}, "encoding": "utf-8"}

# Runs a command, and presses Ctrl-C when a line comes in. That reaches all of its own console, and nothing else.
_CONSOLE = """
import ctypes, signal, subprocess, sys
ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
signal.signal(signal.SIGINT, lambda *_: None)
program = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=sys.stdout, stderr=sys.stderr)
sys.stdin.readline()
assert ctypes.windll.kernel32.GenerateConsoleCtrlEvent(0, 0)
sys.exit(program.wait())
"""


def run(*words, **options):
    return subprocess.run(command(*words), stdin=subprocess.DEVNULL, capture_output=True, timeout=900, **UTF8 | options)


def answer(*words):
    done = run(*words, "--json")
    assert done.returncode == 0, done.stderr
    return strict_json(done.stdout)


@contextmanager
def running(words, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(words, **pipes, **UTF8, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def rows_done(path):
    with suppress(dh.InputError):  # it is not there yet
        return dh.load_results(path).done
    return 0


def wait_for_rows(process, path):
    wait_for(lambda: rows_done(path) or process.poll() is not None, "the first rows", 900)
    assert process.poll() is None, process.communicate()[1]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / ODD_NAME).mkdir()
    return tmp_path / ODD_NAME


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """For `sweep` and `search`: the words of a command that takes some seconds, and the rows that it ends with."""
    study = tmp_path_factory.mktemp("undisturbed") / "long.toml"
    study.write_text(LONG_STUDY)
    runs = {}
    for words in (["sweep", study], ["search", study, "--rounds", 60]):
        answer(*words, "-o", study.with_name(words[0]), "--workers", 1)
        runs[words[0]] = words, read_rows(study.with_name(words[0]))
    return runs


def assert_resumes(words, output, reference):
    stored = rows_done(output)
    summary = answer(*words, "-o", output, "--workers", 2)
    if words[0] == "sweep":
        assert 0 < summary["computed"] == len(reference["f"]) - stored
    rows = read_rows(output)
    assert rows["status"].all()
    assert_done_rows_agree(rows, reference)
    assert [path.name for path in output.parent.iterdir()] == [output.name]


def test_a_search_on_two_workers_and_its_report(folder):
    study, output = folder / f"{ODD_NAME}.toml", folder / f"{ODD_NAME}.h5"
    study.write_bytes(BUILDING.read_bytes().replace(b"\n", b"\r\n"))
    found = answer("search", study, "-o", output, "--workers", 2)
    assert found["best"][0]["f"] == pytest.approx(0.310, abs=5e-4)
    for _ in range(2):  # the second replaces the first
        assert answer("report", output, "--csv", folder / "rows.csv")["best"] == found["best"]
    page = output.with_suffix(".html").read_text(encoding="utf-8")
    assert all(text in page for text in (ODD_NAME, *found["best"][0]["labels"]))
    assert len((folder / "rows.csv").read_text(encoding="utf-8").splitlines()) == found["total"] + 1


@pytest.mark.parametrize("kind", ["sweep", "search"])
def test_a_killed_run_resumes_with_no_row_lost(undisturbed, folder, kind):
    (words, reference), output = undisturbed[kind], folder / "out.h5"
    with running(command(*words, "-o", output, "--workers", 2)) as first:
        wait_for_rows(first, output)
        seen = rows_done(output)
        first.kill()
        first.communicate(timeout=60)  # the workers hold these pipes too, so they have ended
    assert rows_done(output) >= seen
    assert_resumes(words, output, reference)


@pytest.mark.parametrize("kind", ["sweep", "search"])
def test_ctrl_c_stops_a_run_cleanly(undisturbed, folder, kind):
    (words, reference), output = undisturbed[kind], folder / "out.h5"
    program, options = command(*words, "-o", output, "--workers", 2), {"start_new_session": True}
    if WINDOWS:
        program, options = [sys.executable, "-c", _CONSOLE, *program], {"creationflags": subprocess.CREATE_NO_WINDOW}
    with running(program, **options) as first:
        wait_for_rows(first, output)
        if not WINDOWS:
            os.killpg(first.pid, signal.SIGINT)
        message = first.communicate("\n", timeout=60)[1]
    assert first.returncode == 75, message
    assert "stopped by SIGINT" in message
    assert (f'-o "{output}"' if WINDOWS else f"-o '{output}'") in message
    assert "Traceback" not in message
    assert "died" not in message
    assert_resumes(words, output, reference)


def test_a_second_run_on_the_same_file_is_refused(undisturbed, folder):
    study, output = undisturbed["search"][0][1], folder / "out.h5"
    with running(command("search", study, "--rounds", 100_000, "-o", output, "--workers", 1)) as first:
        wait_for_rows(first, output)
        for more in ([], ["--overwrite"]):
            second = run("search", study, "-o", output, *more)
            assert second.returncode == 2
            assert f"{output} is in use by another sweep or search" in second.stderr
        before = dh.load_results(output).f
        wait_for(lambda: not np.array_equal(dh.load_results(output).f, before, equal_nan=True), "it to go on")


def test_a_file_is_replaced_under_a_reader_that_keeps_the_old(folder):
    output = folder / "out.h5"
    old = dh.search(dh.load_study(BUILDING), output, rounds=1, workers=1)
    expected = read_rows(output)["f"]
    assert answer("sweep", "toy", "-o", output, "--overwrite")["total"] != len(expected)
    np.testing.assert_array_equal(old.f, expected)


@pytest.mark.skipif(not WINDOWS, reason="only Windows refuses to replace an open file")
def test_a_file_that_another_program_holds_is_kept_and_named(folder):
    output = folder / "out.h5"
    answer("search", BUILDING, "-o", output, "--rounds", 1)
    with output.open("rb") as held:
        done = run("search", BUILDING, "-o", output, "--rounds", 2)
        assert held.read() == output.read_bytes()
    assert done.returncode == 2
    assert "another program has it open" in done.stderr
    assert answer("search", BUILDING, "-o", output, "--rounds", 2)["rounds"] == 2


@pytest.mark.skipif(not WINDOWS, reason="only Windows replaces a file in two steps")
def test_a_kill_between_the_two_steps_of_a_replacement_loses_nothing(folder):
    output = folder / "out.h5"
    answer("search", BUILDING, "-o", output, "--rounds", 2)
    shutil.move(output, folder / f"out.h5.replaced-{10**18}")
    again = answer("search", BUILDING, "-o", output, "--rounds", 2)
    assert (again["rounds"], again["computed"]) == (2, 0)
    assert [path.name for path in folder.iterdir()] == ["out.h5"]


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_every_command_writes_to_a_console_that_is_not_utf_8(folder, encoding):
    scipy.io.savemat(folder / "model.mat", {"M": np.eye(2), "K": np.array([[200.0, -100], [-100, 100]])})
    model = f"kind = 'matrices'\nmass = '{folder / 'model.mat'}:M'\nstiffness = 'model.mat:K'"
    (study := folder / "study.toml").write_text(study_text(model, ["at = 2"], modes=2), encoding="utf-8")
    output, printed = folder / "out.h5", {}
    commands = [["problems"], ["modes", study], ["evaluate", study, "--nu", 1], ["solve", study]]
    commands += [["sweep", study, "--dry-run"], ["sweep", study, "-o", output], ["report", output]]
    for words in commands if encoding == "cp1252" else commands[3:4]:
        done = run(*words, env=os.environ | {"PYTHONIOENCODING": encoding}, encoding=encoding)
        assert done.returncode == 0, done.stderr
        printed[words[0]] = done.stdout
    assert "nu" in printed["solve"]
    assert "\\u" not in printed["solve"]


@pytest.mark.parametrize("workers", [1.5, True, "2"])
def test_workers_are_a_whole_number(tmp_path, workers):
    for function in (dh.sweep, dh.search):
        with pytest.raises(dh.InputError, match="workers must be a whole number"):
            function(dh.load_study("toy"), tmp_path / "out.h5", workers=workers)
