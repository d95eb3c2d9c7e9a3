"""Sweeps and searches without limits, beside the release 395d8c3. The two take turns, and the least CPU time counts.

Neither is asked for JSON, which describes each of the best designs in full.
An argument gives the number of turns (3).
"""

import resource
import sys
from collections.abc import Iterator
from pathlib import Path

from common import FOLDER, beam_study, released, scan, table
from support import ROOT, run

import damp_hpc as dh

DESIGNS = ROOT / "data/designs"
FORCE = '\n[load]\nkind = "force"\nx = 0.37\nspectrum = "white"\nlevel = 1.0\n'
RESPONSE = '[response]\nquantity = "displacement"\nx = 0.61\n'


def loaded(study: Path) -> Path:
    study.write_text(study.read_text() + FORCE + RESPONSE)
    return study


RUNS = {
    "sweep, ζ = 0.1": ("sweep", beam_study([scan(47, 3)])),
    "sweep, ζ = 0.002": ("sweep", beam_study([scan(22, 3)], ratio=0.002)),
    "sweep, 20 dampers": ("sweep", beam_study([scan(21, 20)])),
    "sweep, a white force": ("sweep", loaded(beam_study([scan(28, 3) + "\nupper = 300"], ratio=0.02))),
    "sweep, braces": ("sweep", beam_study([scan(28, 3) + "\nbrace = 1e6\nupper = 300"], ratio=0.02)),
    "sweep, tuned masses": ("sweep", beam_study([scan(18, 3) + "\nmass = 0.01\nupper = 300"], ratio=0.02)),
    **{f"`{name}-search`": ("search", DESIGNS / f"{name}-search.toml") for name in ("chain", "beam", "frame")},
}


def cpu_seconds(command: str, study: Path, way: dict[str, object]) -> tuple[float, float]:
    """Of the whole command on one worker, and its best f. A search takes one round."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    rounds = ("--rounds", 1) if command == "search" else ()
    run(command, study, "-o", FOLDER / "out.h5", "--overwrite", "--workers", 1, *rounds, check=True, **way)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    spent = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return spent, dh.load_results(FOLDER / "out.h5").best(1)[0].f


def rows(turns: int) -> Iterator[tuple[object, ...]]:
    for name, own in RUNS.items():
        times = [[cpu_seconds(*own, way) for way in (released("395d8c3"), {})] for _ in range(turns)]
        (old, old_f), (new, new_f) = (min(each) for each in zip(*times, strict=True))
        yield name, old, new, new / old, f"{abs(new_f / old_f - 1):.0e}"


table(("run", "seconds, 395d8c3", "now", "ratio", "difference in f"), rows(int(sys.argv[1]) if sys.argv[1:] else 3))
