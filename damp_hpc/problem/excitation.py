"""What sets the structure moving, and which motions f squares and adds up. The engines serve every such sum."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.model.structure import whole_count
from damp_hpc.problem.spectra import Spectrum, White

if TYPE_CHECKING:
    from damp_hpc.problem.modal import ModalModel


class Excitation(ABC):
    """In modal form. One that acts or is read at places of its own overrides the first five methods."""

    # Whether f's minima lie around the automatic start.
    predictable: ClassVar[bool] = False

    def at(self, placement: Ints) -> Self:
        """For the model whose candidates are this placement's dampers."""
        return self

    def with_fewer_modes(self, omega: Floats, count: int, dropped: Floats, residual_omega: float) -> Self:
        """With the modes from `count` on as residual flexibility. `dropped` is their r_j/ω_j at the dampers."""
        return self

    def scaled(self, stiffness: float, mass: float) -> Self:
        """With the same forces, on the structure with K and M times these factors."""
        return self

    def beside(self, shapes: Floats, flexibility: Floats) -> tuple[Floats, Floats]:
        """The dampers' mode shapes and residual flexibility, with those of its own places after them."""
        return shapes, flexibility

    def on_shapes(self, shapes: Floats) -> Self:
        """With these shapes at its own places, which leave no residual flexibility."""
        return self

    @property
    def tabulated(self) -> bool:
        """Whether its spectrum is a table, which no linear filter can make."""
        return False

    @property
    def cutoffs(self) -> tuple[float, ...]:
        """The frequencies of the critically damped filters that its outputs pass."""
        return ()

    @abstractmethod
    def density(self, model: "ModalModel") -> Spectrum:
        """The spectrum that weighs each frequency in f."""

    @abstractmethod
    def leading_modes(self, model: "ModalModel") -> int:
        """About how many of the lowest modes hold f."""

    @abstractmethod
    def modal_shares(self, model: "ModalModel") -> Floats:
        """Each mode's share of f times its damping ratio, up to a common factor, as if the modes were independent."""

    @abstractmethod
    def truncation_trials(self, model: "ModalModel") -> list[tuple[int, float]]:
        """Arguments for `with_fewer_modes` that show how much the modes left out matter. Empty if they cannot."""


def trials_with_half(model: "ModalModel", least: int, far: float) -> list[tuple[int, float]]:
    """Half of the modes cut off too, but not the `least` lowest; and the residual modes at the last kept one, and
    `far` times above it."""
    kept, top = len(model.omega), float(model.omega[-1])
    fewer = whole_count(model.omega, max(kept // 2, least))
    return [(fewer, 2 * float(model.omega[fewer - 1])), (kept, top), (kept, far * top)]


@dataclass(frozen=True)
class FreeVibration(Excitation):
    """The chosen modes start with equal energy, and f is the structure's average energy, integrated over time."""

    predictable = True

    def density(self, model: "ModalModel") -> Spectrum:
        return White(1 / len(model.chosen))

    def leading_modes(self, model: "ModalModel") -> int:
        return int(model.chosen[-1]) + 1

    def modal_shares(self, model: "ModalModel") -> Floats:
        return np.isin(np.arange(len(model.omega)), model.chosen) / model.omega

    def truncation_trials(self, model: "ModalModel") -> list[tuple[int, float]]:
        return trials_with_half(model, self.leading_modes(model), 60.0) if model.truncated and model.residual else []
