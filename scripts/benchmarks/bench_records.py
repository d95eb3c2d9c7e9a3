"""Design on earthquake records: the frame's search, OpenSeesPy as the peer, a tight ODE solution, and growth.

Arguments pick some of: frame, passes, sizing, confirmed, seeded, growth. The real records of `passes` and `sizing` are
PEER's files in the folder that DAMP_HPC_RECORDS names. OpenSeesPy is installed into a temporary folder.
"""

import json
import os
import subprocess
import sys
import time
import tomllib
import tracemalloc
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import history_oracle as oracle
import numpy as np
from common import FOLDER, children_seconds, cpu, table
from history_cases import history_of, sizes_of, ten_storeys
from support import ROOT, family, run_json, start, strict_json

import damp_hpc as dh
from damp_hpc.api import solver_for
from damp_hpc.criteria.record_peaks import settled
from damp_hpc.jit.threads import one_thread

DESIGNS = ROOT / "data/designs"
REAL = {"NIS090.AT2": 1.0, "RSN175_IMPVALL.H_H-E12140.AT2": 2.5, "RSN1546_CHICHI_TCU122-N.AT2": 1.2}
REAL_BEST = 28_024_600.0  # ΣC on those, by SciPy's SLSQP on a dense model
EC8 = {"code": "ec8", "type": 1, "ground": "B", "pga": 0.25}
MASSES, STIFFNESS = [4e5] * 10, np.linspace(5e8, 2.3e8, 10).tolist()
RATIO, EXPONENT, BRACE = 0.03, 0.4, 5e8
FRAME_BAYS = np.array([19, 20, 21, 23, 24, 25, 27, 33]) - 1  # the best known under random loads
Records = list[tuple[float, np.ndarray]]


def percent(share: float) -> str:
    return f"{100 * share:.2g} %"


def written(name: str, tables: dict) -> Path:
    """The study as a TOML file."""

    def text(value: object) -> str:
        if isinstance(value, dict):
            return f"{{ {', '.join(f'{key} = {text(own)}' for key, own in value.items())} }}"
        return f"[{', '.join(map(text, value))}]" if isinstance(value, list) else json.dumps(value)

    path = FOLDER / f"{name}.toml"
    path.write_text("".join(f"{key} = {text(value)}\n" for key, value in tables.items()))
    return path


def storeys_study(load: dict, limit: float = 0.018) -> dict:
    """The building of `history_cases.ten_storeys`, with the least ΣC under a drift limit."""
    return {
        "model": {"kind": "chain", "masses": MASSES, "stiffness": [*STIFFNESS, 0.0]},
        "internal": {"kind": "modal", "ratio": RATIO},
        "objective": {"minimise": "damping"},
        "damper": [{"storeys": "all", "count": "all", "exponent": EXPONENT, "brace": BRACE, "upper": 8e6}],
        "load": {"kind": "ground", "combine": "mean", **load},
        "response": [
            {"quantity": "displacement", "storeys": "all", "limit": limit},
            {"quantity": "acceleration", "at": {"start": 1, "stop": 10}},
        ],
    }


def real_study() -> dict | None:
    if not (folder := os.environ.get("DAMP_HPC_RECORDS")):
        print("DAMP_HPC_RECORDS names no folder, so the real records are left out", file=sys.stderr)
        return None
    return storeys_study({"records": [str(Path(folder, name).resolve()) for name in REAL], "scale": [*REAL.values()]})


def records_of(tables: dict) -> Records:
    study = dh.load_study(tables)
    records = study.plan(study.settings).cases.loads[0].form.records
    return list(zip(records.steps.tolist(), records.values, strict=True))


@cache
def peer_environment() -> dict[str, str]:
    home = FOLDER / "opensees"
    wanted = "openseespy==3.7.1.2", "openseespylinux==3.7.1.2"
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--target", home, *wanted], check=True)
    return os.environ | {"PYTHONPATH": str(home), "LD_LIBRARY_PATH": str(home / "openseespylinux/lib")}


def opensees(
    coefficients: np.ndarray, records: Records, substeps: int = 1, repeats: int = 1
) -> tuple[np.ndarray, float]:
    """Records × (the drifts, then the forces of the dampers that are there), and the least CPU time of the analyses."""
    job = {"masses": MASSES, "stiffness": STIFFNESS, "ratio": RATIO, "exponent": EXPONENT, "brace": BRACE}
    job |= {"coefficients": coefficients.tolist(), "substeps": substeps}
    job["records"] = [(step, values[0].tolist()) for step, values in records]
    result, runs = FOLDER / "opensees.json", []
    command = sys.executable, Path(__file__).with_name("opensees_storeys.py"), result
    for _ in range(repeats):
        done = subprocess.run(command, input=json.dumps(job), text=True, capture_output=True, env=peer_environment())
        if done.returncode:
            raise SystemExit(done.stderr)
        runs.append(json.loads(result.read_text()))
    return np.array(runs[0]["peaks"]), min(own["seconds"] for own in runs)


def frame_study() -> dict:
    tables = tomllib.loads((DESIGNS / "frame-limits-search.toml").read_text())
    tables["model"] |= {key: str(DESIGNS / tables["model"][key]) for key in ("mass", "stiffness", "dof_map", "nodes")}
    tables["damper"][0] |= {"along": str(DESIGNS / "frame/bays.csv"), "exponent": EXPONENT, "upper": 3e6}
    tables["load"] = {"kind": "ground", "direction": ["UX", "UY"], "records": 7, "target": EC8}
    tables["response"]["limit"] = 0.02
    return tables


def megabytes_together(process: subprocess.Popen) -> float:
    """The sum of the peak resident memories of a process and its descendants, watched until it ends."""
    peaks: dict[int, float] = {}
    while process.poll() is None:
        for pid in family(process.pid):
            with suppress(OSError, IndexError):
                peaks[pid] = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1000
        time.sleep(0.5)
    return sum(peaks.values())


def frame() -> None:
    study = dh.load_study(frame_study())
    rival = solver_for(study, study.settings).solve(FRAME_BAYS[None], np.full((1, 8), np.nan))  # compiles, too
    path, before, began = written("frame", frame_study()), children_seconds(), time.perf_counter()
    process = start("search", path, "-o", FOLDER / "frame.h5", "--workers", 2, "--json")
    with ThreadPoolExecutor(1) as reader:  # the summary is more than a pipe holds
        printed = reader.submit(process.communicate)
        memory, whole = megabytes_together(process), time.perf_counter() - began
    output, messages = printed.result()
    print(messages, file=sys.stderr)
    found = strict_json(output)
    best, agreed = found["best"][0], f"{found['agreeing']} of {found['rounds']}"
    headings = "ΣC", "utilisation", "ΣC at the bays for random loads", "rounds agreeing", "seconds", "CPU seconds"
    row = f"{best['f']:.5g}", f"{best['utilisation']:.4f}", f"{rival.f[0]:.5g}", agreed, whole
    table((*headings, "all processes (MB)"), [(*row, children_seconds() - before, memory)])


def passes_rows(name: str, records: Records) -> Iterator[tuple[object, ...]]:
    """The error is the largest over the drifts and forces of all records, against ours at 64 substeps."""
    history, sizes = ten_storeys(records)
    compared = np.append(np.arange(10), 20 + np.flatnonzero(sizes[0]))
    exact = history.peaks(sizes, 64).values[:, compared]

    def error(peaks: np.ndarray) -> float:
        return np.abs(peaks / exact - 1).max()

    def ours(substeps: int) -> np.ndarray:
        return ten_storeys(records)[0].peaks(sizes, substeps).values[:, compared]

    for steps in (1, 2):
        peers, peer_seconds = opensees(sizes[0], records, steps)
        yield name, f"OpenSeesPy, step/{steps}", percent(error(peers)), peer_seconds, ""
        substeps = next(own for own in range(1, 64) if error(ours(own)) <= error(peers))
        found, spent = cpu(partial(ours, substeps), 5)
        yield name, f"damp_hpc, step/{substeps}", percent(error(found)), spent, peer_seconds / spent
    watched = np.isin(np.arange(history.signals), compared)
    found, spent = cpu(lambda: settled(ten_storeys(records)[0], sizes, watched).finest[:, compared], 3)
    yield name, "damp_hpc, choosing its step", percent(error(found)), spent, ""


def passes() -> None:
    studies = {"eight artificial": storeys_study({"records": 8, "target": EC8}), "three real": real_study()}
    rows = (row for name, own in studies.items() if own for row in passes_rows(name, records_of(own)))
    table(("records", "program", "worst error", "CPU seconds", "times as fast"), rows)


def sizing() -> None:
    if tables := real_study():
        found, spent = cpu(lambda: dh.solve(dh.load_study(tables)), 2)
        peer = opensees(ten_storeys(records := records_of(tables))[1][0], records, repeats=2)[1]
        before = children_seconds()
        run_json("solve", written("real", tables))
        whole = children_seconds() - before
        best = f"{found.f / REAL_BEST - 1:+.0e}"
        rows = ("`dh.solve`", best, spent, spent / peer), ("the command", "", whole, whole / peer)
        headings = "ten storeys, three real records", "ΣC against the best known", "CPU seconds", "OpenSeesPy passes"
        table(headings, [*rows, ("one OpenSeesPy pass", "", peer, 1)])


def confirmed() -> None:
    """OpenSeesPy is given only what the commands print and write."""
    limit = 0.012
    path = written("code", storeys_study({"records": 7, "target": EC8}, limit))
    found = run_json("solve", path)
    run_json("records", path, "-o", FOLDER / "made")
    columns = [np.loadtxt(file).T for file in sorted((FOLDER / "made").iterdir())]
    sizes = np.array(found["nu"])
    peers = opensees(sizes, [(times[1], values[None]) for times, values in columns], 4)[0].mean(axis=0)
    apart = np.abs(np.append(found["values"][0], np.array(found["force"])[sizes > 0]) / peers - 1)
    headings = "dampers", "ΣC", "utilisation", "by OpenSeesPy", "drifts differ by", "forces differ by"
    uses = f"{found['utilisation']:.4f}", f"{peers[:10].max() / limit:.4f}"
    row = int(np.count_nonzero(sizes)), f"{found['f']:.5g}", *uses, percent(apart[:10].max()), percent(apart[10:].max())
    table(headings, [row])


def seeded() -> None:
    errors, said = np.empty((2, 100))
    for seed in range(100):
        case = oracle.random_case(seed)
        found = settled(history_of(case), sizes_of(case))
        errors[seed], said[seed] = (
            oracle.errors(case, found.finest[0], oracle.peaks(case)).max(),
            found.finest_errors.max(),
        )
        print(f"seed {seed}: {errors[seed]:.1e}, estimated {said[seed]:.1e}", file=sys.stderr)
    headings = "models", "within 0.5 %", "within 0.1 %", "median", "worst", "above 0.1 % and estimated below it"
    counts = (int(np.count_nonzero(errors <= own)) for own in (5e-3, 1e-3))
    unseen = int(np.count_nonzero((errors > 1e-3) & (said <= 1e-3)))
    table(headings, [(100, *counts, percent(np.median(errors)), percent(errors.max()), unseen)])


def growth_rows() -> Iterator[tuple[object, ...]]:
    """The records repeat and swell, so the peaks come last. The memory is what a pass takes beyond the records."""
    records = records_of(storeys_study({"records": 8, "target": EC8}))
    for repeats in (1, 4, 16, 64):
        swelling = np.linspace(0.9, 1.0, repeats * records[0][1].shape[1])
        history, sizes = ten_storeys([(step, np.tile(values, repeats) * swelling) for step, values in records])
        row = [len(swelling)]
        for slopes in (False, np.arange(3)[:, None] < 1):
            history.peaks(sizes / 2, 1, slopes)
            row.append(1e6 * cpu(partial(history.peaks, sizes, 1, slopes), 2)[1] / len(swelling))
        tracemalloc.start()
        history.peaks(sizes, 1, slopes)
        yield *row, tracemalloc.get_traced_memory()[1] / 1e3
        tracemalloc.stop()


def growth() -> None:
    table(("points in each of eight records", "µs a point", "with derivatives", "peak (kB)"), growth_rows())


PARTS = {part.__name__: part for part in (frame, passes, sizing, confirmed, seeded, growth)}
warnings.simplefilter("ignore")
with one_thread():
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
