"""Two workers against one; a sweep of ten million rows; and what rank 0 can take in."""

import math
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import h5py
from common import FOLDER, beam_study, peak_megabytes, scan, table
from support import MPIEXEC, run_json, start, strict_json

import damp_hpc as dh

OUTPUT = FOLDER / "out.h5"


def scaling() -> Iterator[tuple[object, ...]]:
    """The best of three rounds, each of which runs all three ways."""
    arguments = "sweep", beam_study([scan(99, 3)]), "-o", OUTPUT, "--overwrite"
    ways = {"1 worker": (["--workers", 1], None), "2 workers": (["--workers", 2], None), "`mpiexec -n 2`": ([], 2)}
    best = dict.fromkeys(ways, (math.inf, math.inf))
    for _, (name, (options, ranks)) in product(range(3), ways.items()):
        began = time.perf_counter()
        rows = run_json(*arguments, *options, ranks=ranks)["seconds"]
        best[name] = min(best[name], (rows, time.perf_counter() - began))
    for name, (rows, whole) in best.items():
        yield name, rows, best["1 worker"][0] / rows, whole, best["1 worker"][1] / whole


def ten_million(study: Path) -> Iterator[tuple[object, ...]]:
    def stored(row: int) -> bool:
        if not OUTPUT.exists():
            return False
        with h5py.File(OUTPUT) as file:
            return bool(file["results/status"][row])

    OUTPUT.unlink(missing_ok=True)
    for name in ("start", "resume"):
        pending = int(dh.load_results(OUTPUT).status.argmin()) if OUTPUT.exists() else 0
        began, sweep = time.perf_counter(), start("sweep", study, "-o", OUTPUT)
        peak_megabytes(sweep, lambda pending=pending: stored(pending))
        first = time.perf_counter() - began
        peak = peak_megabytes(sweep, lambda began=began: time.perf_counter() > began + 20)[0]
        began = time.perf_counter()
        sweep.terminate()
        sweep.communicate()
        yield name, first, peak, time.perf_counter() - began


def intake(study: Path, chunk: int) -> tuple[object, ...]:
    script = Path(__file__).with_name("intake.py")
    arguments = [MPIEXEC, "-n", 9, sys.executable, script, chunk, "sweep", study, "-o", OUTPUT, "--overwrite", "--json"]
    summary = strict_json(subprocess.run(list(map(str, arguments)), capture_output=True, text=True).stdout)
    rate = summary["computed"] / summary["seconds"]
    return summary["computed"], chunk, rate, rate / chunk


table(("156,849 rows", "rows (s)", "speed-up", "whole process (s)", "speed-up"), scaling())
large = beam_study([scan(393, 3)])
table(("10,039,316 rows", "first rows stored after (s)", "leader's peak (MB)", "TERM to exit (s)"), ten_million(large))
table(
    ("rows", "rows a chunk", "rows a second", "chunks a second"),
    [intake(large, 5000), intake(beam_study([scan(47, 3)]), 1)],
)
