"""Ranks the moves of a design under limits, on the sums of squares that `sizing.guides` makes of its multipliers."""

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.problem.plan import Plan
from damp_hpc.searching.layouts import Layout
from damp_hpc.searching.ranking import Destinations, Ranking, Trials
from damp_hpc.sizing.guides import ENERGY, Guide, even_pressure, guide_model

# Only so many guides, with the largest multipliers, are ranked on.
_MOST_GUIDES = 4


class GuidedRanking:
    """It serves like `Ranking`. The weights change with the layout, so nothing is kept but each guide's nodes."""

    repeatable = True

    def __init__(self, plan: Plan, samples: Ints, parameters: Floats, dampers: int) -> None:
        assert plan.cases is not None
        self._model, self._cases, self._fitting = plan.model, plan.cases, (samples, parameters, dampers)
        self._even, self._rankings = even_pressure(plan.cases), dict[Guide, Ranking]()
        self.room = self._ranking(next(iter(self._even.guides))).room

    def _ranking(self, guide: Guide) -> Ranking:
        if guide not in self._rankings:
            model = guide_model(self._cases, self._model, guide, self._even.guides[guide][1])
            self._rankings[guide] = Ranking(model, *self._fitting)
        return self._rankings[guide]

    def forget(self) -> None:
        pass

    def destinations(self, places: Ints, lasting: bool = False) -> Destinations:
        return Destinations(places, places, np.empty(0), np.empty(0), {}, False)

    def promises(self, layout: Layout, to: Destinations, trials: Trials) -> Floats:
        """The change in the layout's f that each trial promises, once the others are sized again."""
        pressure = layout.pressure or self._even
        nu, spring = layout.sizes[:, 0] / self._cases.like_nu(layout.places), layout.sizes[:, 1]
        parameters, sizes = self._model.devices.at(layout.places).parameters(nu, spring), trials.sizes.copy()
        share = pressure.price * trials.more_than(layout)
        sizes[..., 0] /= self._cases.like_nu(to.places)[:, None, None]
        trials = Trials(sizes, trials.added)
        for guide, (total, weights) in sorted(pressure.guides.items(), key=lambda own: -own[1][0])[:_MOST_GUIDES]:
            ranking = self._ranking(guide).of(guide_model(self._cases, self._model, guide, weights))
            changes = ranking.changes(layout.places, parameters, ranking.destinations(to.places), trials)
            # A value is the root of its guide, but a damping ratio goes about as one over the energy.
            share += total * changes / (ranking.f(layout.places, parameters) * (1 if guide == ENERGY else 2))
        return np.nan_to_num(share, nan=np.inf, posinf=np.inf) * (layout.f if 0 < layout.f < np.inf else 1.0)
