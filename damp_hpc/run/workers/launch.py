"""How this process was started, from its environment alone."""

import os
from dataclasses import dataclass

# The variables for size and rank, of Open MPI, of MPICH and its relatives, and of srun whatever its MPI plugin.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


@dataclass(frozen=True)
class Launch:
    tasks: int = 1
    rank: int = 0
    launcher: str | None = None  # mpiexec or srun


def launch() -> Launch:
    for size, rank in _LAUNCHERS:
        if os.environ.get(size, "").isdigit() and os.environ.get(rank, "").isdigit():
            by_srun = size.startswith("SLURM") or (size == "PMI_SIZE" and "PMI_JOBID" in os.environ)
            return Launch(int(os.environ[size]), int(os.environ[rank]), "srun" if by_srun else "mpiexec")
    return Launch()
