"""The largest utilisation of designs near one that has limits: with other coefficients, or with a damper lost."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.readings import largest_utilisation, read_cases
from damp_hpc.analysis.variations import MOST_LOST, Losses, Variations
from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.errors import InputError


class CaseVariations(Variations):
    """Its `scalings` and `losses` hold utilisations in place of f, since a cost says nothing of what a change risks."""

    def __init__(self, best: Design) -> None:
        if (utilisation := best.utilisation) is None:
            raise InputError("with several cases this plot shows the utilisation, so a [[response]] needs a `limit`")
        super().__init__(best)
        self.factors = np.exp2(np.linspace(-2, 2, 9))
        self.title, self.value = "largest utilisation", utilisation
        self.before = (
            largest_utilisation(
                [replace(case, values=self._without_dampers(case.values)) for case in best.cases_before], best.responses
            )
            or np.nan
        )

    def _without_dampers(self, values: list[Floats | None]) -> list[Floats | None]:
        return [None if own.read.of == "damper" else one for own, one in zip(self.best.responses, values, strict=True)]

    def _utilisation(self, nu: Floats, kept: Bools | bool = True) -> float:
        best = self.best
        assert best.plan.cases is not None
        situations = [replace(own, present=own.present & kept) for own in best.situations]
        readings = read_cases(best.plan.cases, situations, np.array([nu, *best.sizes[1:]]))
        return float(largest_utilisation(readings, best.responses) or 0.0)

    def _f(self, nu: Floats) -> float:
        return self._utilisation(nu)

    @cached_property
    def losses(self) -> Losses:
        """Every damper is lost in turn, on top of what the scenarios do, and the worst are kept."""
        dampers, every = np.flatnonzero(self.best.acting), np.arange(len(self.best.acting))
        found = np.array([self._utilisation(self.best.sizes.nu, every != damper) for damper in dampers])
        kept = np.sort(np.argsort(-np.nan_to_num(found, nan=np.inf), kind="stable")[:MOST_LOST])
        return Losses(dampers[kept], found[kept])


def variations_of(design: Design) -> Variations:
    return CaseVariations(design) if design.plan.cases else Variations(design)
