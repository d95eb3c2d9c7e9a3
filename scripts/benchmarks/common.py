"""What the benchmarks share."""

import atexit
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from subprocess import Popen

from support import beam, family, study_text

FOLDER = Path(tempfile.mkdtemp(prefix="damp-hpc-benchmark-"))
atexit.register(shutil.rmtree, FOLDER)


def beam_study(dampers: Sequence[str], dofs: int = 1000, more: str = "") -> Path:
    """The beam of the paper's beam-b, with 80 modes chosen, and these [[damper]] tables."""
    path = FOLDER / f"beam-{len(list(FOLDER.glob('*.toml')))}.toml"
    path.write_text(study_text(beam(dofs, more), dampers, modes=80))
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
