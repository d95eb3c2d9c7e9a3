"""Whole sweeps with storage on one worker, against the paper's method; a worker's memory; a warm `solve`."""

from common import FOLDER, beam_study, peak_megabytes, scan, seconds, table
from support import run, start, strict_json


def sweep(name: str, dampers: str, *options: str) -> tuple[str, int, float, float]:
    process = start(
        "sweep", beam_study([dampers]), "-o", FOLDER / "out.h5", "--overwrite", "--workers", 1, "--json", *options
    )
    worker = peak_megabytes(process)[1]
    summary = strict_json(process.communicate()[0])
    return name, summary["done"], summary["computed"] / summary["seconds"], worker


paper = "--method", "spg", "--engine", "structured"
rows = [
    sweep("2 dampers, 99 positions", scan(99, 2)),
    sweep("2 dampers, 313 positions", scan(313, 2)),
    sweep("3 dampers, 47 positions", scan(47, 3)),
    sweep("3 dampers, 99 positions", scan(99, 3)),
    sweep("3 dampers, 213 positions", scan(213, 3)),
    sweep("20 dampers, 22 positions", scan(22, 20)),
    sweep("3 dampers, 6 positions, `spg` on `structured`", scan(6, 3), *paper),
]
table(("sweep", "rows", "rows a second", "worker's peak (MB)"), rows)
table(("whole process, warm", "seconds"), [("`solve beam-a`", seconds(lambda: run("solve", "beam-a", check=True), 7))])
