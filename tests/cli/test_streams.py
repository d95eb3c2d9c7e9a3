"""Standard output that cannot be written, and slow steps on standard error."""

import os
import pty
import subprocess
import sys
import threading

import pytest
from support import command

from damp_hpc.cli.activities import Watcher
from damp_hpc.common.activity import Activity, activity, under_way


@pytest.mark.parametrize(
    ("words", "redirect", "unbuffered", "reason"),
    [
        (["solve", "damp1-a", "--json"], ">/dev/full", "", "No space left"),
        (["modes", "toy"], ">/dev/full", "", "No space left"),
        (["--help"], ">/dev/full", "", "No space left"),
        (["--version"], ">/dev/full", "1", "No space left"),
        (["--version"], ">&-", "", "Bad file descriptor"),
    ],
)
def test_output_that_cannot_be_written_is_one_message(words, redirect, unbuffered, reason):
    words = ["sh", "-c", f'exec "$@" {redirect}', "-", *command(*words)]
    done = subprocess.run(words, capture_output=True, text=True, env=os.environ | {"PYTHONUNBUFFERED": unbuffered})
    (message,) = (line for line in done.stderr.splitlines() if " … " not in line)
    assert done.returncode == 2
    assert message.startswith(f"error: cannot write to standard output: {reason}")


def test_a_reader_that_left_is_no_error_to_report():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command("problems"), stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_full_log_does_not_change_the_exit_status():
    with open("/dev/full", "w") as full:
        assert subprocess.run(command("no-such-command"), stderr=full).returncode == 2


def test_activities_are_silent_in_a_library(capfd):
    threads = threading.active_count()
    with activity("outer"), activity("inner") as inner:
        inner.update("half way")
        assert [(step.text, step.detail) for step in under_way()] == [("outer", ""), ("inner", "half way")]
        assert threading.active_count() <= threads
    assert (under_way(), capfd.readouterr()) == ([], ("", ""))


def begun(text, second):
    step = Activity(text)
    step.began = second
    return step


def log_lines(activities_at, seconds):
    watcher = Watcher()
    return [line for tick in range(2 * seconds) if (line := watcher.line(activities_at(tick / 2), tick / 2, False))]


def test_a_log_gets_the_innermost_slow_step_at_growing_gaps():
    outer, inner = begun("solving", 0), begun("compiling", 5)
    outer.update("iteration 3")
    assert log_lines(lambda now: [outer, inner] if 5 <= now < 10 else [outer], 21) == [
        "solving: iteration 3 … 2 s",
        "solving: iteration 3 … 4 s",
        "compiling … 2 s",
        "compiling … 4 s",
        "solving: iteration 3 … 10 s",
        "solving: iteration 3 … 20 s",
    ]


def test_short_steps_are_shown_only_if_they_follow_each_other():
    assert log_lines(lambda now: [begun("compiling", now)], 3) == ["compiling … 2 s"]
    assert log_lines(lambda now: [] if now % 2 else [begun("compiling", now)], 10) == []


def test_a_terminal_gets_one_line_that_is_erased_before_the_results():
    script = """
import sys
from damp_hpc.common.activity import activity
from damp_hpc.cli import main, problems
from damp_hpc.run.workers.signals import StopRequest

def slow():
    with activity("computing 240 modes"):
        sys.stdin.read()

problems.run = lambda arguments: StopRequest().during(slow) or print("results")
main()
"""
    ours, theirs = pty.openpty()
    streams = {"stdin": subprocess.PIPE, "stdout": theirs, "stderr": theirs}
    with subprocess.Popen(
        [sys.executable, "-c", script, "problems"], env=os.environ | {"TERM": "xterm"}, **streams
    ) as process:
        os.close(theirs)
        shown = os.read(ours, 1000)
        process.stdin.close()
        while not shown.endswith(b"\n"):
            shown += os.read(ours, 1000)
    os.close(ours)
    assert shown.decode().startswith("\r\x1b[Kcomputing 240 modes … ")
    assert shown.endswith(b" s\r\x1b[Kresults\r\n")
