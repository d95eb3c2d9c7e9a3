"""What SLURM's environment variables say about this process."""

import os


def number(name: str) -> int | None:
    """The whole number in this environment variable, or None."""
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() else None


def in_interactive_shell() -> bool:
    """Was this process typed into the shell of `srun --pty`? It then inherits the variables of a task, but is none.

    An interactive shell gives each command a process group of its own; a script does not.
    """
    task = number("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in os.environ or task is None:
        return False
    try:
        return os.getpgid(task) != os.getpgrp()
    except OSError:
        return False


def granted_cpus() -> int | None:
    """A task's share of its node, or the job's whole share for a batch script or a shell. None outside SLURM."""
    on_node = number("SLURM_CPUS_ON_NODE")
    if "SLURM_STEP_NUM_TASKS" not in os.environ or in_interactive_shell():
        return on_node or number("SLURM_CPUS_PER_TASK")
    tasks_here = os.environ.get("SLURM_GTIDS", "0").count(",") + 1
    return number("SLURM_CPUS_PER_TASK") or (on_node and max(1, on_node // tasks_here))
