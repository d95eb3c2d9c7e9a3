"""How this process was started, from its environment alone."""

import os
from dataclasses import dataclass, replace

from damp_hpc.common.slurm import in_interactive_shell, number

LOCAL = "DAMP_HPC_LOCAL"
LOCAL_HINT = f"For a run of this task alone, set {LOCAL}=1"

# Each launcher's variables for the rank and for the number of tasks. An mpiexec may itself run under srun, so the
# first that is set counts.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PMI_ID", ""),  # MPICH's mpiexec -pmi-port
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", ""),
    ("PALS_RANKID", ""),
)


@dataclass(frozen=True)
class Launch:
    """This process's place among those that were started together."""

    tasks: int | None = 1  # None if only MPI can tell
    rank: int = 0
    launcher: str | None = None  # "mpiexec", "srun" or None


def _by_srun(rank_variable: str) -> bool:
    # MPICH's mpiexec sets MPI_LOCALNRANKS, and may have inherited srun's PMI_JOBID.
    through_pmi2 = "PMI_JOBID" in os.environ and "MPI_LOCALNRANKS" not in os.environ
    return rank_variable == "SLURM_PROCID" or (rank_variable == "PMI_RANK" and through_pmi2)


def _as_started() -> Launch:
    for rank_variable, size_variable in _LAUNCHERS:
        rank, tasks = number(rank_variable), number(size_variable)
        if rank is None or (rank_variable == "SLURM_PROCID" and tasks is None):  # a batch script is no task
            continue
        if not _by_srun(rank_variable):
            return Launch(tasks, rank, "mpiexec")
        return Launch() if in_interactive_shell() else Launch(tasks, rank, "srun")
    return Launch()


def launch() -> Launch:
    """How this process was started. With DAMP_HPC_LOCAL set, it is rank 0 of 1 whatever the launcher says."""
    started = _as_started()
    return started if os.environ.get(LOCAL, "") in ("", "0") else replace(started, tasks=1, rank=0)


def go_alone() -> None:
    """From now on, treat this task as a run of its own."""
    os.environ[LOCAL] = "1"
