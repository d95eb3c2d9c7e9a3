"""A load that is given as records."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from damp_hpc.motions.record_set import RecordSet
from damp_hpc.problem.spectra import Tabulated

# The time step is halved until a peak's estimated error is below this.
ACCURACY = 1e-3
# The points of the smoothed spectrum, for each factor of ten in frequency.
_POINTS_PER_DECADE = 8


@dataclass(frozen=True)
class Recorded:
    """A value under it is a peak over time, combined over its `records`."""

    kind: ClassVar[str] = "recorded"
    records: RecordSet

    def as_random(self) -> Tabulated:
        """A random load with the records' mean power in the same frequencies, over the time that they are strong."""
        return self._smoothed

    @cached_property
    def _smoothed(self) -> Tabulated:
        steps, entries = self.records.steps, self.records.values
        low = 0.25 / max(step * own.shape[1] for step, own in zip(steps, entries, strict=True))
        high = 0.5 / steps.min()
        edges = np.geomspace(low, high, 3 + int(_POINTS_PER_DECADE * np.log10(high / low)))
        psd = np.zeros(len(edges) - 1)
        for step, values in zip(steps, entries, strict=True):
            energy, points = np.cumsum((values**2).sum(axis=0)), 4 * values.shape[1]
            strong = step * (1 + np.ptp(np.searchsorted(energy, energy[-1] * np.array([0.05, 0.95]))))
            power = 2 * step / points * np.mean(np.abs(np.fft.rfft(values, points)) ** 2, axis=0) / strong
            psd += np.diff(np.interp(edges, np.fft.rfftfreq(points, step), np.cumsum(power))) / np.diff(edges)
        return Tabulated(np.sqrt(edges[1:] * edges[:-1]), np.maximum(psd, 1e-6 * psd.max()) / len(entries))
