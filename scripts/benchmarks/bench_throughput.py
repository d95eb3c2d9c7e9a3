"""Whole sweeps with storage on one worker, beside the release 6fa5bbb; a worker's memory; a warm `solve`."""

from common import beam_study, released, scan, seconds, sweep_rate, table
from support import run


def row(dampers: int, positions: int) -> tuple[object, ...]:
    study = beam_study([scan(positions, dampers)])
    (old, _), (new, memory) = (sweep_rate(study, old=old) for old in (True, False))
    return f"{dampers} dampers, {positions} positions", old, new, new / old, memory


table(
    ("sweep", "rows a second, 6fa5bbb", "now", "ratio", "worker's peak (MB)"),
    (row(*sizes) for sizes in ((2, 99), (2, 313), (3, 47), (3, 99), (20, 22))),
)
times = [seconds(lambda way=way: run("solve", "beam-a", check=True, **way), 5) for way in (released(), {})]
table(("whole process, warm", "seconds, 6fa5bbb", "now"), [("`solve beam-a`", *times)])
