"""Parameter studies: throughput, shared modes, memory, kills, and a short sweep on two MPI ranks.

The arguments name the parts to run; by default all. `speed=200` and `kills=10` change their counts.
`speed` and `mpi` need a quiet machine.
"""

import os
import resource
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from common import FOLDER, peak_megabytes, table
from support import (
    LONG_STUDY,
    alive,
    beam,
    command,
    family,
    read_rows,
    rows_done,
    run_json,
    start,
    study_text,
    wait_for,
)
from vary_cases import MIXED_STUDY, PointsSearchTrial, PointsTrial

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
SMALL = {
    "model": {"kind": "chain", "masses": [1.0 + i / 10 for i in range(10)], "stiffness": [100.0] * 10 + [0.0]},
    "internal": {"kind": "critical", "alpha": 0.02},
    "objective": {"modes": 3},
    "damper": [{"at": 7}],
}


def timed(words: list[str]) -> tuple[float, float]:
    """The wall time of a program, and the CPU time of it and its workers."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(words, check=True, capture_output=True, cwd=FOLDER, env=os.environ | ONE_THREAD)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.perf_counter() - began, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def speed(count: int = 1000) -> None:
    """Each way is a whole program, with its start-up."""

    def program(body: str, points: int = count) -> list[str]:
        values = f"values = [0.01 + i * 1e-5 for i in range({points})]"
        varied = "dh.load_study(study | {'vary': {'internal.alpha': values}})"
        return [
            sys.executable,
            "-c",
            f"import damp_hpc as dh; study = {SMALL}; {values}; {body.replace('VARIED', varied)}",
        ]

    loop = "[dh.solve(dh.load_study(study | {'internal': {'kind': 'critical', 'alpha': a}})) for a in values]"
    ways = {"a loop over dh.solve": loop}
    for workers in (1, 2):
        ways[f"dh.solve with [vary], workers={workers}"] = f"dh.solve(VARIED, workers={workers})"
        ways[f"dh.sweep with [vary], workers={workers}"] = (
            f"dh.sweep(VARIED, 's.h5', workers={workers}, overwrite=True)"
        )
    timed(program(ways["dh.sweep with [vary], workers=1"], 2))  # compiles what is not yet cached
    times = {name: timed(program(body)) for name, body in ways.items()}
    wall, cpu = times["a loop over dh.solve"]
    rows = [(name, *own, wall / own[0], cpu / own[1]) for name, own in times.items()]
    table((f"{count:,} points", "wall s", "CPU s", "speed against the loop", "the same in CPU time"), rows)


def logging(module: str, method: str) -> tuple[Path, dict[str, str]]:
    """A log, and an environment in which each process adds its id and the time whenever it calls this method."""
    (site := FOLDER / method).mkdir()
    (site / "sitecustomize.py").write_text(
        f"import os, time\nfrom {module} import {method.split('.')[0]}\nmethod = {method}\n"
        f"def logged(*given):\n    with open({str(site / 'log')!r}, 'a') as file:\n"
        f"        print(os.getpid(), time.time(), file=file)\n    return method(*given)\n{method} = logged\n"
    )
    path = os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")])
    return site / "log", os.environ | ONE_THREAD | {"PYTHONPATH": path}


def modes() -> None:
    """Every process logs each eigensolution."""
    study, (log, environment) = FOLDER / "budgets.toml", logging("damp_hpc.model.beam", "Beam.basis")
    vary = '[vary]\n"budget.total" = { start = 0.5, stop = 10, count = 20 }\n'
    study.write_text(study_text(beam(20_000), ["x = { start = 0.05, stop = 0.5, step = 0.05 }"]) + vary)
    found = run_json("sweep", study, "-o", FOLDER / "budgets.h5", "--workers", 2, "--top", 1, env=environment)
    counts = Counter(log.read_text().split()[::2])
    row = len(found["points"]), found["workers"], counts.total(), max(counts.values()), found["seconds"]
    table(("budgets on 20,000 DOFs", "workers", "eigensolutions", "most in one process", "seconds"), [row])


def memory() -> None:
    """Every point has a structure of its own, so that the workers' caches are full."""
    rows = []
    for points in (1000, 10_000):
        study = FOLDER / f"memory-{points}.toml"
        text = study_text('kind = "chain"\nmasses = [1, 2]\nstiffness = 100', ["at = 1"], modes=2, solver="starts = 1")
        study.write_text(f'{text}[vary]\n"model.stiffness" = {{ start = 50, stop = 150, count = {points} }}\n')
        words = command("sweep", study, "-o", study.with_suffix(".h5"), "--workers", 2)
        began, process = time.perf_counter(), subprocess.Popen(words, stdout=subprocess.DEVNULL)
        peaks = peak_megabytes(process)
        assert process.returncode == 0
        rows.append((points, *peaks, study.with_suffix(".h5").stat().st_size / 1e6, time.perf_counter() - began))
    ratios = ("ratio", *(large / small for small, large in zip(rows[0][1:], rows[1][1:], strict=True)))
    table(("points", "leader MB", "largest worker MB", "file MB", "seconds"), [*rows, ratios])


def kills(count: int = 50) -> None:
    """Each run is killed at a random moment and resumed by the next, until the file is finished and compared."""
    study, output, random = FOLDER / "mixed.toml", FOLDER / "mixed.h5", np.random.default_rng(0)
    study.write_text(MIXED_STUDY)
    trials, rows = [], []
    for kind in (PointsTrial, PointsSearchTrial):
        run_json(*kind(study, {}).words(), "-o", output, "--overwrite", "--top", 1)
        trials.append(kind(study, read_rows(output)))
    for trial, share in zip(trials, (count - count // 3, count // 3), strict=True):
        killed = finished = part_way = 0
        output.unlink()
        while killed < share:
            before = output.stat().st_mtime_ns if output.exists() else None
            process = start(*trial.words(), "-o", output, "--workers", 2)

            def wrote(process: subprocess.Popen = process, before: int | None = before) -> bool:
                return process.poll() is not None or (rows_done(output) > 0 and output.stat().st_mtime_ns != before)

            if random.random() < 0.5:
                wait_for(wrote, "a write")
                time.sleep(random.exponential(0.05))
            else:
                time.sleep(random.uniform(0.5, 3.0))
            for pid in (members := list(family(process.pid))):
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            message = process.communicate()[1]
            wait_for(lambda members=members: not alive(members), "the processes to end")
            assert process.returncode in (0, -signal.SIGKILL), message
            if output.exists():
                trial.check_stored(output)
            killed += process.returncode != 0
            part_way += process.returncode != 0 and rows_done(output) > 0
            print(f"{trial.words()[0]}: kill {killed}, {rows_done(output):,} rows stored", file=sys.stderr)
            if process.returncode == 0 or killed == share:
                trial.check_resumed(output, run_json(*trial.words(), "-o", output, "--top", 1), 0)
                finished += 1
                if killed < share:
                    output.unlink()
        rows.append((trial.words()[0], killed, part_way, finished))
    table(("command", "kills", "with rows stored", "files finished, all equal to an unbroken run"), rows)


def mpi() -> None:
    """A plain sweep of a few seconds. `computing` runs from its first chunk's start to the storing of its last."""
    study, rows = FOLDER / "long.toml", []
    study.write_text(LONG_STUDY)
    log, environment = logging("damp_hpc.run.workers.work", "Worker.compute")
    ways = {"1 worker": (["--workers", 1], None), "2 workers": (["--workers", 2], None), "2 MPI ranks": ([], 2)}
    for name, (options, ranks) in ways.items():
        runs = []
        for _ in range(3):
            log.write_text("")
            began, words = time.time(), ("sweep", study, "-o", FOLDER / "long.h5", "--overwrite", *options)
            seconds = run_json(*words, ranks=ranks, env=environment)["seconds"]
            firsts = [at - began for at in dict(np.loadtxt(log)[::-1].tolist()).values()]
            runs.append((time.time() - began, seconds, min(firsts), max(firsts)))
        rows.append((name, *min(runs)))
    rows = [(*row, rows[0][1] / row[1], rows[0][2] / row[2]) for row in rows]
    starts = "first worker starts at s", "last at s"
    table(("best of 3", "wall s", "computing s", *starts, "speed-up in wall time", "in computing"), rows)


PARTS = {part.__name__: part for part in (speed, modes, memory, kills, mpi)}
asked = [word.split("=") for word in sys.argv[1:] or PARTS]
if unknown := {name for name, *_ in asked} - set(PARTS):
    sys.exit(f"unknown part {unknown.pop()}: choose from {', '.join(PARTS)}")
for name, *counts in asked:
    PARTS[name](*map(int, counts))
