"""What the benchmarks share."""

import atexit
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from subprocess import Popen
from typing import TypeVar

from support import ROOT, beam, family, rows_done, start, strict_json, study_text

from damp_hpc.api import solver_for
from damp_hpc.searching.rounds import Effort, Searcher
from damp_hpc.study.study import Study

Result = TypeVar("Result")
FOLDER = Path(tempfile.mkdtemp(prefix="damp-hpc-benchmark-"))
atexit.register(shutil.rmtree, FOLDER)


def beam_study(dampers: Sequence[str], dofs: int = 1000, more: str = "", ratio: float = 0.1) -> Path:
    """The beam of the paper's beam-b, with 80 modes chosen, this damping ratio and these [[damper]] tables."""
    path = FOLDER / f"beam-{len(list(FOLDER.glob('*.toml')))}.toml"
    path.write_text(study_text(beam(dofs, more), dampers, f'kind = "critical"\nalpha = {2 * ratio}', modes=80))
    return path


def scan(positions: int, count: int) -> str:
    """A [[damper]] table: `count` dampers among evenly spaced positions."""
    step = 1 / (positions + 1)
    return f"x = {{ start = {step}, stop = {1 - step / 2}, step = {step} }}\ncount = {count}"


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least wall time of so many runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def cpu(work: Callable[[], Result], repeats: int = 1) -> tuple[Result, float]:
    """The result, and the least CPU time of so many runs."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        found = work()
        times.append(time.process_time() - began)
    return found, min(times)


def children_seconds() -> float:
    """The CPU time of all the processes that have ended."""
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def peak_megabytes(process: Popen, until: Callable[[], object] | None = None) -> tuple[float, float]:
    """The peak resident memory of a process and of its largest descendant, watched until it ends or `until` holds."""
    peaks: dict[int, float] = {}
    while process.poll() is None and not (until and until()):
        for pid in family(process.pid):
            with suppress(OSError, IndexError):
                peaks[pid] = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1000
        time.sleep(0.1)
    return peaks.pop(process.pid), max(peaks.values(), default=0.0)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


@cache
def released(commit: str) -> dict[str, object]:
    """Options for `support.start` and `support.run` that run this release instead of the checkout."""
    home = FOLDER / commit
    wanted = f"git+{ROOT.as_uri()}@{commit}"
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", home, wanted], check=True)
    return {"cwd": FOLDER, "env": os.environ | {"PYTHONPATH": str(home)}}


def timed_run(command: str, study: object, *options: object) -> tuple[dict, float, float]:
    """The summary, the seconds of the whole process, and the peak memory of its largest process."""
    process, peaks = start(command, study, "-o", FOLDER / "out.h5", "--overwrite", "--json", *options), []
    whole = seconds(lambda: peaks.extend(peak_megabytes(process)))
    return strict_json(process.communicate()[0]), whole, max(peaks)


def best_of_rounds(study: Study) -> float:
    """The best score of a search's default rounds, in this process. It is f where the limits are met."""
    search = Searcher(study.plan(solver_for(study, study.settings).settings), 0)
    rounds = Effort.for_dampers(len(study.problem.variables.group)).rounds
    return min(search.round(number).outcomes.score.min() for number in range(rounds))


def sweep_rate(study: Path, *options: object, limit: float = 30.0) -> tuple[float, float]:
    """Rows a second on one worker, with storage, and that worker's peak memory. A sweep is stopped after `limit` s."""
    output, began = FOLDER / "rate.h5", []
    output.unlink(missing_ok=True)
    process = start("sweep", study, "-o", output, "--workers", 1, "--json", *options)

    def long_enough() -> bool:
        if not began and rows_done(output):
            began.extend([time.perf_counter(), rows_done(output)])
        return bool(began) and time.perf_counter() > began[0] + limit

    memory = peak_megabytes(process, long_enough)[1]
    if process.poll() is None:
        rate = (rows_done(output) - began[1]) / (time.perf_counter() - began[0])
        process.terminate()
        process.communicate()
        return rate, memory
    summary = strict_json(process.communicate()[0])
    return summary["computed"] / summary["seconds"], memory
