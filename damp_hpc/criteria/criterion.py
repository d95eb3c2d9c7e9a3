"""What every criterion does: give values and their derivatives, for one state of the structure with its dampers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.devices.table import PLACE
from damp_hpc.problem.cases import Cases
from damp_hpc.problem.modal import PlacedModel

# The columns of `Criterion.labels`. NONE stands for no load, and for the energy among the responses.
LOAD, PART, RESPONSE, PLACE_NUMBER = range(4)
NONE = -1
# The relative error allowed in a squared value: while a design is sought, and in what is reported.
SOUGHT, REPORTED = 4e-7, 1e-8


@dataclass(frozen=True)
class Situation:
    """The structure of one `scenario`, by its number, on which only some dampers may be `present`."""

    scenario: int
    model: PlacedModel
    present: Bools

    @property
    def lost(self) -> int | None:
        """The one damper that is missing, if any is."""
        return None if self.present.all() else int(self.present.argmin())

    @cached_property
    def fitted(self) -> PlacedModel:
        """The model of the dampers that are present."""
        return self.model.at(np.flatnonzero(self.present))

    def polynomials(self, sizes: Floats) -> Floats:
        """As `Devices.with_slopes`. A missing damper has no force and does not move."""
        found = self.model.devices.with_slopes(sizes)
        if not self.present.all():
            found[~self.present] = 0.0
            found[~self.present, 0, PLACE, 0] = 1.0
        return found


class Values(NamedTuple):
    """A value is +∞ where a motion never comes to rest, and NaN where it cannot be computed accurately."""

    values: Floats
    slopes: Floats  # values × sizes × dampers, for the first so many sizes of each damper


class Criterion(ABC):
    """The values of some `responses` of the cases under some of their `loads`, to the relative `tolerance`.

    Its values are *pieces*: smooth functions of the sizes. A response's value in a case is the worst of the pieces that
    have its label, such as the peaks of one curve. `labels` is pieces × 4.
    """

    labels: Ints
    precision: ClassVar[float] = 0.0  # relative changes below this are not worth an optimiser's steps

    def __init__(
        self, situation: Situation, cases: Cases, loads: Sequence[int], responses: Sequence[int], tolerance: float
    ) -> None:
        self.situation, self.cases, self.tolerance = situation, cases, tolerance
        self.loads, self.responses = loads, responses
        self.seconds = 0.0  # spent so far, by a fixed cost model, so that every machine makes the same choices

    @abstractmethod
    def __call__(self, sizes: Floats, varied: int) -> Values:
        """At these sizes (3 × dampers: ν, κ and inertia), with the derivatives in the first `varied` of the three."""

    def settle(self, sizes: Floats) -> None:  # noqa: B027
        """Fit the pieces to the design with these sizes, before a descent from it. That may change `labels`."""

    def _labels_of(self, parts: Sequence[tuple[int, int]]) -> tuple[Ints, Ints]:
        """For these (load, part) × the responses' places: the pairs whose response applies, and their labels."""
        read = [self.cases.responses[number] for number in self.responses]
        outputs = np.array(
            [
                (number, place)
                for number, own in zip(self.responses, read, strict=True)
                for place in range(len(own.limit))
            ]
        )
        labels = np.hstack([np.repeat(parts, len(outputs), axis=0), np.tile(outputs, (len(parts), 1))])
        applies = [np.full(len(own.limit), load in own.loads) for load, _ in parts for own in read]
        kept = np.flatnonzero(np.concatenate(applies))
        return kept, labels[kept]
