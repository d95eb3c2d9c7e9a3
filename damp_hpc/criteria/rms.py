"""RMS values under random loads: each is the root of an integral over frequency."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.criteria.criterion import RESPONSE, Criterion, Values
from damp_hpc.engines.steady.panels import WEIGHTS, Panels, between, roughness
from damp_hpc.engines.steady.transfer import Transfer
from damp_hpc.jit.lanes import WIDTH
from damp_hpc.problem.spectra import KanaiTajimi, Spectrum, Tabulated

# With ln|χ|² rougher than this, a narrow pole may hide between a panel's nodes.
_UNRESOLVED = 0.15
# A variance under this share of its response's largest is only made as accurate as one of that size.
_NEGLIGIBLE = 1e-14
_ROUNDS = 80


class Rms(Criterion):
    """One piece for each load and place. All loads share the nodes, and one factorisation at each."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._spectra = cast(Sequence[Spectrum], [self.cases.loads[number].form for number in self.loads])
        self._transfer = Transfer(self.situation.model, self.cases, self.loads, self.responses, apart=False)
        self._kept, self.labels = self._labels_of([(load, 0) for load in self.loads])
        self._same = np.unique(self.labels[:, RESPONSE], return_inverse=True)[1]
        self._panels = Panels(self._transfer, self._first_edges(), self._weigh)
        self._checked: tuple[Floats, Floats] | None = None
        # Of any damped pole, about. A tuned device may have less damping than the structure.
        tuned = self.situation.model.devices.tuned.any()
        self._least_ratio = float(np.clip(self._transfer.least_ratio / 2, 1e-7, 1e-3 if tuned else 0.1))

    def _first_edges(self) -> Floats:
        """They break at every point of a table, and cover all frequencies unless all spectra are tables."""
        omega = self.situation.model.omega
        points = [2 * np.pi * own.hz for own in self._spectra if isinstance(own, Tabulated)]
        if len(points) == len(self._spectra):
            return between(np.unique(np.concatenate(points)), 1.3)
        soils = [2 * np.pi * own.hz for own in self._spectra if isinstance(own, KanaiTajimi)]
        ends = [0.4 * min([omega[0], *soils]), 2 * max([omega[:8].max(), *soils])]
        edges = between(np.unique(np.concatenate([ends, *points])), 1.3)
        return np.vstack([[0.0, edges[0, 0]], edges, [edges[-1, 1], np.inf]])

    def _weigh(self, x: Floats, stretch: Floats) -> Floats:
        densities = np.stack([own.density(x / (2 * np.pi)) for own in self._spectra], axis=1)
        return np.asarray(densities * (stretch * WEIGHTS / (2 * np.pi))[:, None])

    def __call__(self, sizes: Floats, varied: int) -> Values:
        polynomials, k = self.situation.polynomials(sizes), sizes.shape[1]
        wanted = varied if self._checked else 0  # on rough panels the derivatives are not worth their cost
        inherited = self._panels.narrowest.any()
        for _ in range(_ROUNDS):
            found = self._transfer.squares(self._panels.nodes, polynomials, wanted)
            self.seconds += 1e-4 + 5e-10 * found.values.size * (k + 4) ** 2
            terms = found.values.reshape(len(found.values), -1, WIDTH)
            variance, poles = terms.sum(axis=0).sum(axis=1)[self._kept], roughness(found.poles)
            errors = None if self._still_holds(variance, poles) else self._errors(terms[:, self._kept], variance, poles)
            undamped = np.zeros(len(variance), dtype=bool)
            if errors is not None:
                narrowest = self._panels.narrowest
                undamped, worst = errors[narrowest].sum(axis=0) > self.tolerance, errors.max(axis=1) * ~narrowest
                if worst.sum() > self.tolerance:
                    self._checked, wanted = None, 0 if worst.sum() > 30 * self.tolerance else varied
                    if self._panels.split(_largest(worst, 0.2 * self.tolerance)) is None:
                        break
                    continue
                if undamped.any() and inherited:  # an earlier design's narrowest panels may hold only rounding
                    self._panels, self._checked = Panels(self._transfer, self._first_edges(), self._weigh), None
                    return self(sizes, varied)
                self._checked = None if undamped.any() else (variance, poles)
            slopes = (
                found.slopes
                if wanted == varied
                else self._transfer.squares(self._panels.nodes, polynomials, varied).slopes
            )
            slopes = (slopes[0] @ np.ones(WIDTH)).reshape(terms.shape[1], varied, k)[self._kept]
            values = np.where(undamped, np.inf, np.sqrt(variance))
            return Values(values, slopes / np.maximum(2 * values, 1e-300)[:, None, None])
        self._panels = Panels(self._transfer, self._first_edges(), self._weigh)
        return Values(np.full(len(self._kept), np.nan), np.zeros((len(self._kept), varied, k)))

    def _still_holds(self, variance: Floats, poles: Floats) -> bool:
        """Whether the variances and the poles are so near those of the last estimate of the error that it stands."""
        if self._checked is None:
            return False
        return bool((variance >= 0.8 * self._checked[0]).all() and (poles <= 1.1 * self._checked[1] + 2e-3).all())

    def _errors(self, terms: Floats, variance: Floats, poles: Floats) -> Floats:
        """Panels × pieces: the estimated relative error that each panel leaves in each variance.

        Gauss's error is far below the highest coefficients if the poles are resolved. If not, a pole may add the
        panel's width over its own times as much as shows at the nodes.
        """
        edges, seen, largest = self._panels.edges, roughness(terms / WEIGHTS), np.zeros(len(variance))
        parts = terms @ np.ones(WIDTH)
        np.maximum.at(largest, self._same, variance)
        hidden = np.maximum(1.0, (1 - edges[:, 0] / edges[:, 1]) / self._least_ratio)
        rough = np.minimum(np.maximum(poles[:, None], seen / (parts + 1e-300)), 1.0)
        factor = np.where(poles[:, None] > _UNRESOLVED, hidden[:, None], 2 * rough**2)
        return np.asarray(seen * factor / np.maximum(variance, _NEGLIGIBLE * largest[self._same] + 1e-300))


def _largest(errors: Floats, allowed: float) -> np.ndarray:
    """Which are the largest errors, such that the others add up to what is `allowed`."""
    order, found = np.argsort(errors), np.zeros(len(errors), dtype=bool)
    found[order] = np.cumsum(errors[order]) > allowed
    return found
