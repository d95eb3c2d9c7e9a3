"""The feasible region: a box, cut by a budget. Leading axes of the arguments count placements."""

import math
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Bools, Floats

# The optimisers stay this share under a budget, so that no order of adding up the coefficients exceeds it.
BUDGET_MARGIN = 2e-14
# A budget is used up when less than this share of it is left.
USED_UP = 1e-11


@dataclass(frozen=True)
class Region:
    """lower ≤ ν ≤ upper and cost · ν ≤ budget."""

    lower: Floats
    upper: Floats
    cost: Floats
    budget: float = math.inf

    @property
    def spendable(self) -> float:
        return max(self.budget * (1 - BUDGET_MARGIN), float(self.cost @ self.lower))

    def is_used_up(self, nu: Floats) -> Bools:
        return np.asarray(nu @ self.cost >= self.budget * (1 - USED_UP))

    def clipped(self, nu: Floats) -> Floats:
        """ν within the bounds, and then scaled back towards the lower bounds as far as the budget demands."""
        nu = np.clip(nu, self.lower, self.upper)
        if self.budget == math.inf:
            return nu
        spent, left = ((nu - self.lower) @ self.cost)[..., None], self.spendable - self.cost @ self.lower
        over = (spent > left) & (self.cost > 0)
        return np.where(over, self.lower + (nu - self.lower) * (left / np.where(spent > left, spent, 1.0)), nu)

    def projected(self, nu: Floats) -> Floats:
        """The nearest point of the region."""
        inside = self.clipped(nu)
        return inside if self.budget == math.inf else self.clipped(inside - self.residual(inside, inside - nu))

    def residual(self, nu: Floats, gradient: Floats) -> Floats:
        """h = ν − P(ν − g), where P projects on the region, in a form that does not round a small g away."""
        return np.clip(gradient + self.price(nu, gradient)[..., None] * self.cost, nu - self.upper, nu - self.lower)

    def price(self, nu: Floats, gradient: Floats) -> Floats:
        """The budget's multiplier in that projection. At a minimum it is −df/d(budget).

        It is the least μ ≥ 0 at which clip(ν − g − μ cost) is within the budget. The spending falls piecewise
        linearly with μ, so μ is interpolated between the two corners where it passes.
        """
        if self.budget == math.inf:
            return np.zeros(nu.shape[:-1])
        left = np.where(self.is_used_up(nu), 0.0, self.spendable - nu @ self.cost)[..., None]
        least, most, costed = nu - self.upper, nu - self.lower, self.cost > 0
        corners = [(edge - gradient)[..., costed] / self.cost[costed] for edge in (least, most)]
        mu = np.sort(np.maximum(np.concatenate([0 * left, *corners], axis=-1), 0.0), axis=-1)
        moves = np.clip(gradient[..., None, :] + mu[..., None] * self.cost, least[..., None, :], most[..., None, :])
        spare = left + moves @ self.cost
        spare[..., -1] = np.maximum(spare[..., -1], 0.0)
        after = np.argmax(spare >= 0, axis=-1)[..., None]
        (mu0, mu1), (spare0, spare1) = (
            [np.take_along_axis(values, index, -1)[..., 0] for index in (np.maximum(after - 1, 0), after)]
            for values in (mu, spare)
        )
        return np.asarray(mu0 - (mu1 - mu0) * (spare0 / np.where(spare1 > spare0, spare1 - spare0, 1.0)))
