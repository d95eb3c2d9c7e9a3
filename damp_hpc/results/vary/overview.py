"""Each point's best design, as arrays. The terminal, the page and `to_xarray` all show this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.settings import Status
from damp_hpc.study.axes import Grid


@dataclass(frozen=True)
class Point:
    """One point of `[vary]`: the `values` of its keys, and its `best` designs, best first.

    `warnings` are those of its solution and its check. `error` says why it could not be computed, or is None.
    """

    values: dict[str, Any]
    best: list[Any]
    warnings: list[str]
    error: str | None


@dataclass(frozen=True)
class Overview:
    """`numbers` has f, utilisation, nu, positions and partners, and with tuned devices spring and mass.

    Each has a row for each point, with NaN where the point has no design. Its `labels` are then empty.
    """

    grid: Grid
    status: np.ndarray
    labels: list[tuple[str, ...]]
    numbers: dict[str, np.ndarray]
    success: str = "converged"  # what a point with that status is called

    def name_of(self, status: Status) -> str:
        return self.success if status == Status.converged else status.name

    @property
    def status_names(self) -> list[str]:
        return [self.name_of(Status(own)) for own in self.status.tolist()]

    def has(self, name: str) -> bool:
        """Whether any point has a value of this name."""
        return name in self.numbers and not np.isnan(self.numbers[name]).all()

    @classmethod
    def of(cls, grid: Grid, designs: Sequence[Design | None], status: Sequence[Status]) -> "Overview":
        """From each point's design, or None."""
        found = [_numbers(own) if own else {} for own in designs]
        example = next(filter(None, found), dict.fromkeys(("f", "utilisation"), np.nan))
        missing = {name: np.zeros_like(own) if name == "partners" else np.nan * own for name, own in example.items()}
        numbers = {name: np.array([(own or missing)[name] for own in found]) for name in example}
        return cls(grid, np.array(status), [own.labels if own else () for own in designs], numbers)


def _numbers(design: Design) -> dict[str, Any]:
    places, utilisation = design.plan.candidates.places, design.utilisation
    sizes = {"nu": design.nu, "spring": design.spring, "mass": design.mass}
    ends = {"positions": places.positions[design.placement], "partners": places.partners[design.placement]}
    return {"f": design.f, "utilisation": np.nan if utilisation is None else utilisation} | sizes | ends
