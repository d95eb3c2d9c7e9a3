"""How many cores this process may use."""

import os


def usable_cpus() -> int:
    """The cores in this process's affinity mask, or fewer if SLURM granted fewer without binding it to them."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        granted = os.environ.get(name, "")
        if granted.isdigit() and int(granted) > 0:
            return min(count, int(granted))
    return count
