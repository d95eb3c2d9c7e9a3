"""The cases of one placement as a `Program` of its unknowns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.criteria.assessment import Assessment, Situation
from damp_hpc.criteria.criterion import PLACE_NUMBER, RESPONSE, SOUGHT
from damp_hpc.devices.table import Devices
from damp_hpc.optimizers.program import NestedSum, Pieces
from damp_hpc.problem.cases import Cases
from damp_hpc.problem.quantities import QUANTITIES
from damp_hpc.problem.variables import Variables
from damp_hpc.sizing.objectives import OBJECTIVES, Objective


def mass_row(variables: Variables, devices: Devices) -> tuple[Floats, float]:
    """The tuned masses weigh row @ unknowns + the rest, which is returned too."""
    source = variables.sources[2]
    row = np.bincount(source[source >= 0], minlength=variables.size).astype(float)
    return row, float(devices.inertia[devices.hanging & (source < 0)].sum())


class PlacedCases:
    """The values of one placement as functions of its unknowns. ν is evaluated at no less than `least_nu`.

    At exactly 0 a damper's force has a kink, and no derivative.
    """

    def __init__(
        self,
        cases: Cases,
        situations: list[Situation],
        variables: Variables,
        least_nu: Floats | float = 0.0,
        checkpoint: Callable[[], None] = lambda: None,
        tolerance: float = SOUGHT,
    ) -> None:
        self.cases, self.variables, self._least_nu, self._checkpoint = cases, variables, least_nu, checkpoint
        self.objective, self._devices = OBJECTIVES[cases.minimise], situations[0].model.devices
        limited = [number for number, own in enumerate(cases.asked) if np.isfinite(own.limit).all()]
        responses = sorted({*limited, *self.objective.reads(cases)})
        self.assessment = Assessment(cases, situations, cases.designed, responses, tolerance)
        self._varied = 3 if len(variables.weighed) else 2 if len(variables.sprung) else 1
        self._spread = (variables.sources[: self._varied].reshape(-1, 1) == np.arange(variables.size)).astype(float)
        self._mass_row, self._fixed_mass = mass_row(variables, self._devices)
        self.evaluations, self._last = 0, (b"", np.empty(0), np.empty(0))
        self._index()
        self._first_count = len(self.labels)

    def _sizes(self, unknowns: Floats) -> Floats:
        sizes = self.variables.sizes(unknowns, self._devices.inertia)
        sizes[0] = np.maximum(sizes[0], self._least_nu)
        return sizes

    def _index(self) -> None:
        """Find the pieces that have a limit."""
        self.labels, count = self.assessment.labels, len(self.assessment.labels)
        limit, floor, stroke = np.full(count, np.nan), *np.zeros((2, count), dtype=bool)
        for number, response in enumerate(self.cases.asked):
            own, quantity = self.labels[:, RESPONSE] == number, response.read.quantity
            limit[own], floor[own] = response.limit[self.labels[own, PLACE_NUMBER]], QUANTITIES[quantity].is_floor
            stroke[own] = response.read.of == "damper" and quantity != "force"
        self.limited = np.flatnonzero(np.isfinite(limit))
        self._limit, self._floor = limit[self.limited], floor[self.limited]
        # For a limit on a dashpot's own motion: its coefficient. It does not apply where that dashpot is left out.
        damper = np.where(stroke, self.labels[:, PLACE_NUMBER], 0)[self.limited]
        self.moving = np.where(stroke[self.limited] & ~self._devices.tuned[damper], self.variables.group[damper], -1)

    @property
    def refits(self) -> bool:
        return len(self.labels) != self._first_count or self.assessment.precision > 0

    def settle(self, unknowns: Floats) -> None:
        self.assessment.settle(self._sizes(unknowns))
        if len(self.assessment.labels) != self._first_count or self.refits:
            self._index()
        if self.refits:
            self._last = b"", np.empty(0), np.empty(0)

    def __call__(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """All pieces, in the order that `objectives` describes, and their slopes."""
        if unknowns.tobytes() != self._last[0]:
            self._checkpoint()
            self.evaluations += 1
            values, slopes = self.assessment(self._sizes(unknowns), self._varied)
            slopes, own = slopes.reshape(len(values), -1) @ self._spread, values[self.limited]
            with np.errstate(all="ignore"):
                uses = np.where(self._floor, self._limit / own, own / self._limit)
                use_slopes = np.where(self._floor, -uses / own, 1 / self._limit)[:, None] * slopes[self.limited]
            totals = self.variables.cost @ unknowns, self._mass_row @ unknowns + self._fixed_mass
            every = (
                np.concatenate([values, uses, totals]),
                np.vstack([slopes, use_slopes, self.variables.cost, self._mass_row]),
            )
            self._last = unknowns.tobytes(), *every
        return self._last[1:]


@dataclass
class CaseProgram:
    """One `objective` of these cases, with the coefficients that are `absent` left out of the structure."""

    placed: PlacedCases
    objective: Objective
    absent: Bools

    @property
    def refits(self) -> bool:
        return self.placed.refits

    @property
    def precision(self) -> float:
        return self.placed.assessment.precision

    def settle(self, unknowns: Floats) -> NestedSum:
        placed = self.placed
        placed.settle(unknowns)
        uses = len(placed.labels) + np.arange(len(placed.limited))
        self.costs, shape = self.objective.pieces(placed.cases, placed.labels, len(uses))
        self.uses: Ints = uses if self.objective.constrained else uses[:0]
        self._idle = uses[(placed.moving >= 0) & self.absent[placed.moving]]
        return shape

    def pieces(self, unknowns: Floats) -> tuple[Floats, Floats]:
        values, slopes = self.placed(unknowns)
        if len(self._idle):
            values, slopes = values.copy(), slopes.copy()
            values[self._idle], slopes[self._idle] = 0.0, 0.0
        return values, slopes

    def utilisations(self, unknowns: Floats) -> Floats:
        """Whether or not they are constraints."""
        return self.pieces(unknowns)[0][len(self.placed.labels) : -2]

    def __call__(self, unknowns: Floats) -> Pieces:
        values, slopes = self.pieces(unknowns)
        return Pieces(values[self.costs], slopes[self.costs], values[self.uses], slopes[self.uses])
