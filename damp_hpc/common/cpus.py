"""How many cores this process may use."""

import os

from damp_hpc.common.slurm import granted_cpus

# For the environment of a worker. These libraries read it when they are loaded, and start a thread for each core.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def usable_cpus() -> int:
    """The cores in this process's affinity mask, or fewer if SLURM granted fewer without binding it to them."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(count, granted_cpus() or count)
