"""Keeps MPICH's shared memory from outliving its job.

MPICH 5 names a node's segment after the SLURM job and step, and removes it only in `MPI_Finalize`. A requeued job has
the same name, and fails in `MPI_Init` on a segment that an abort or a kill left behind.
"""

import os
import re
import time
from contextlib import suppress
from pathlib import Path

from damp_hpc.common.slurm import number
from damp_hpc.common.system import lock

_FOLDER = Path("/dev/shm")


def unlink_mapped_segments() -> None:
    """Remove the names of this process's segments, once every rank has them. They then vanish with the last rank."""
    with suppress(OSError):
        mapped = Path("/proc/self/maps").read_text(errors="replace")
        for name in set(re.findall(rf"{_FOLDER}/(mpich_\w+)$", mapped, flags=re.MULTILINE)):
            (_FOLDER / name).unlink(missing_ok=True)


def _segment_pattern(step: str) -> str:
    """MPICH's names for the segments of this "job.step": its 32-bit FNV-1a hash, then the node's number."""
    value = 2166136261
    for byte in step.encode():
        value = (value ^ byte) * 16777619 % 2**32
    return f"mpich_shm_{value:x}_*"


def _started_at(pid: int) -> float:
    ticks = int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[19])
    uptime = float(Path("/proc/uptime").read_text().split()[0])
    return time.time() - uptime + ticks / os.sysconf("SC_CLK_TCK")


def remove_stale_segments() -> None:
    """Before `MPI_Init` in a requeued job, remove what an earlier run of this step left by dying inside `MPI_Init`."""
    step, task = os.environ.get("PMI_JOBID"), number("SLURM_TASK_PID")
    if not (step and task and number("SLURM_RESTART_COUNT")):
        return
    for path in _FOLDER.glob(_segment_pattern(step)):
        with suppress(OSError), path.open("rb") as segment:
            # The node's other ranks do the same, and one of them may already have made the new segment.
            lock(segment.fileno(), wait=True)
            found = os.fstat(segment.fileno())
            if found.st_nlink and found.st_uid == os.getuid() and found.st_mtime < _started_at(task) - 1:
                path.unlink()
