"""A run is a list of numbered tasks. Workers, MPI, signals and resuming know no more of it than this."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

# For each kind of remark: the first task that it applies to, and its text.
Notes = dict[str, tuple[int, str]]


@dataclass(frozen=True)
class Done:
    """What the first `count` of some tasks gave: the `arrays` to store, by name, and remarks for the user."""

    count: int = 0
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    notes: Notes = field(default_factory=dict)


class Tasks(ABC):
    """The work of a run. It is pickled once for each worker, and a task's result depends on its number alone."""

    noun: ClassVar[str]  # what progress lines call one task
    brief: ClassVar[bool]  # whether tasks are many, short and alike, so that their rate foretells the time left

    @abstractmethod
    def prepare(self) -> None:
        """Do what a worker needs before its first task, so that no task is timed with it. It is called often."""

    @abstractmethod
    def compute(self, first: int, last: int, checkpoint: Callable[[], None]) -> Done:
        """Do the tasks from `first` up to `last`, or only the first few if they are slow.

        `checkpoint` must be called often. It raises `AbandonedError` when the run is to stop.
        """


def seen_at(labels: tuple[str, ...], text: str) -> str:
    """A remark about one placement, as a run reports it."""
    return f"first seen with dampers at {', '.join(labels)}: {text}"
