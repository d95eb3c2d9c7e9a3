"""What a design's dampers and numbers are called, and their units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.analysis.sites import Sites
from damp_hpc.analysis.units import MODEL_UNITS
from damp_hpc.common.arrays import Ints
from damp_hpc.common.wording import damper_names
from damp_hpc.criteria.criterion import NONE
from damp_hpc.errors import InputError
from damp_hpc.model.model import Outline
from damp_hpc.problem.cases import Cases, ModalResponse
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.sizing.objectives import OBJECTIVES


@dataclass(frozen=True)
class Captions:
    """For dampers with the coefficients `group`, on a structure with this `outline`, at these `sites`.

    It has one random `load`, or `cases`, or neither.
    """

    outline: Outline
    group: Ints
    load: RandomLoad | None
    cases: Cases | None
    sites: Sites

    @cached_property
    def names(self) -> list[str]:
        return [damper_names([damper]) for damper in range(len(self.group))]

    def sharing(self, coefficient: int) -> str:
        """The names of the dampers that have this coefficient."""
        return damper_names(np.flatnonzero(self.group == coefficient).tolist())

    @property
    def symbol(self) -> str:
        """Of the coefficients. Power-law dampers that are designed for records have C in place of ν."""
        return "C" if self.cases and self.cases.nonlinear else "ν"

    @property
    def time_unit(self) -> str:
        return "s" if self.outline.units else MODEL_UNITS

    @property
    def frequency_unit(self) -> str:
        return "Hz" if self.outline.units else "cycles per unit of time"

    @property
    def f_unit(self) -> str:
        """The energy criterion is a time. Under a load, f is a sum of squared responses."""
        if self.cases:
            objective = OBJECTIVES[self.cases.minimise]
            if objective.unit == "coefficient" and self.cases.nonlinear:
                return self.sites.unit("power law")
            if objective.unit or not objective.constrained:
                return self.sites.unit(objective.unit) if objective.unit else "utilisation"
            units = {
                self.unit(self.cases.asked[i], power="²") if i != NONE else self.time_unit
                for i in objective.reads(self.cases)
            }
            return units.pop() if len(units) == 1 else "mixed units"
        return self.responses.unit(f"{self.load.responses.quantity}²") if self.load else self.time_unit

    def sites_of(self, response: ModalResponse) -> Sites:
        """Where a response is read: at its own places, or else at the dampers."""
        places = response.read.places
        return Sites(self.outline, places, np.arange(len(places))) if len(places) else self.sites

    def unit(self, response: ModalResponse, place: int | slice = slice(None), power: str = "") -> str:
        """Of a response's value at one place, or the one that all share. A ratio is a "fraction"."""
        quantity = response.read.quantity
        if quantity.endswith("ratio"):
            return f"fraction{power}"
        if quantity == "decay-rate":
            return "1/s" if self.outline.units else MODEL_UNITS
        return self.sites_of(response).unit(
            {"stroke": "displacement", "damper-velocity": "velocity"}.get(quantity, quantity) + power, place
        )

    @property
    def _load(self) -> RandomLoad:
        if self.load is None:
            raise InputError("the study has no [load], so there are no responses")
        return self.load

    @cached_property
    def responses(self) -> Sites:
        """The places where the responses to the load are read."""
        places = self._load.responses.places
        return Sites(self.outline, places, np.arange(len(places)))

    @property
    def response_name(self) -> str:
        """The responses' quantity as an engineer calls it."""
        quantity = self._load.responses.quantity
        if quantity == "displacement" and self.responses.storeys is not None:
            return "storey drift"
        if np.isfinite(self.responses.ends[:, 1]).all() or self.responses.given_by("between").all():
            return f"relative {quantity}"
        return f"absolute {quantity}" if self._load.absolute else quantity

    @property
    def response_unit(self) -> str:
        return self.responses.unit(self._load.responses.quantity)
