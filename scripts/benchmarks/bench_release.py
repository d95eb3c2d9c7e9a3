"""Sweeps and whole commands on one core, beside the release 395d8c3. The two take turns, and the best run counts.

Arguments pick some of: sweeps, commands. `sweeps=2` gives the number of turns (3). `sweeps` needs a quiet machine.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import FOLDER, beam_study, children_seconds, released, scan, table
from support import ROOT, run, run_json

import damp_hpc as dh

DESIGNS, OUTPUT = ROOT / "data/designs", FOLDER / "out.h5"
CABLE = FOLDER / "cable.toml"
CABLE.write_text((DESIGNS / "stay-cable.toml").read_text().replace("x = 2.0", "x = { start = 1, stop = 99 }"))
# Evenly spaced places all lie on the nodes of some mode, which only internal damping would bring to rest.
UNEVEN = "x = { start = 0.0213, stop = 0.97, step = 0.1347 }\ncount = 3"
SWEEPS = {
    **{f"ζ = {ratio}": beam_study([scan(28, 3)], ratio=ratio) for ratio in (0.1, 0.02, 0.002)},
    "no internal damping": beam_study([UNEVEN], ratio=0),
    "`stay-cable`, one damper": CABLE,
    "three tuned masses, ζ = 0.02": beam_study([scan(22, 3) + "\nmass = 0.01"], ratio=0.02),
    "20 dampers among 21 places": beam_study([scan(21, 20)]),
}
BUILDING, CHAIN, CHAIN_BEST = DESIGNS / "six-storeys-braced.toml", DESIGNS / "chain-search.toml", 58.052584


def ways(cache: str = "") -> list[dict]:
    """Options that run the release, and the checkout. With `cache`, the kernels are kept there."""
    more = {"NUMBA_CACHE_DIR": cache} if cache else {}
    return [own | {"env": own["env"] | more} for own in (released("395d8c3"), {"env": dict(os.environ)})]


def swept(study: Path, way: dict) -> tuple[float, float, np.ndarray]:
    """Placements a second with storage, the CPU time of the whole command, and every row's f."""
    before = children_seconds()
    found = run_json("sweep", study, "-o", OUTPUT, "--overwrite", "--workers", 1, "--top", 1, **way)
    return found["computed"] / found["seconds"], children_seconds() - before, dh.load_results(OUTPUT).f


def sweep_rows(turns: int) -> Iterator[tuple[object, ...]]:
    for name, study in SWEEPS.items():
        old, new = zip(*([swept(study, way) for way in ways()] for _ in range(turns)), strict=True)
        before, now = (max(own[0] for own in runs) for runs in (old, new))
        whole = min(own[1] for own in old) / min(own[1] for own in new)
        excess = new[0][2] / old[0][2] - 1
        yield name, before, now, now / before, whole, f"{np.count_nonzero(excess > 1e-6)} of {len(excess):,}"


def sweeps(turns: int = 3) -> None:
    headings = "sweep", "placements a second, 395d8c3", "now", "ratio", "of the whole command", "rows with a higher f"
    table(headings, sweep_rows(turns))


def spent(way: dict, *words: object) -> float:
    before = children_seconds()
    run(*words, check=True, **way)
    return children_seconds() - before


def searched(way: dict) -> float:
    seconds = spent(way, "search", CHAIN, "-o", OUTPUT, "--overwrite", "--workers", 1)
    assert dh.load_results(OUTPUT).best(1)[0].f < CHAIN_BEST * (1 + 1e-7)
    return seconds


def commands(turns: int = 3) -> None:
    empty = ways(tempfile.mkdtemp(dir=FOLDER))
    times = {
        "`solve six-storeys-braced.toml`, with an empty cache": [[spent(way, "solve", BUILDING) for way in empty]],
        "the same, warm": [[spent(way, "solve", BUILDING) for way in empty] for _ in range(3 * turns)],
        "`search chain-search.toml`, to its best known f": [list(map(searched, ways())) for _ in range(turns)],
    }
    best = {name: np.min(runs, axis=0) for name, runs in times.items()}
    table(
        ("command", "CPU seconds, 395d8c3", "now", "ratio"),
        [(name, *own, own[0] / own[1]) for name, own in best.items()],
    )


PARTS = {part.__name__: part for part in (sweeps, commands)}
for name, *counts in (word.split("=") for word in sys.argv[1:] or PARTS):
    PARTS[name](*map(int, counts))
