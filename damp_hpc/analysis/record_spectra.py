"""The response spectra of a load's records, as they are scaled or made, beside their target."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.motions.record import Record
from damp_hpc.motions.record_set import RecordSet
from damp_hpc.motions.scaling import entry_spectrum
from damp_hpc.readers import STANDARD_GRAVITY

_PERIODS = 90


@dataclass(frozen=True)
class RecordSpectra:
    """Pseudo-accelerations at 5 % damping, in g, at the `periods`: `each` is records × periods.

    `target` is NaN where there is none. `fitted` is the range in which the records were fitted to it, if they were.
    """

    periods: Floats
    each: Floats
    target: Floats
    fitted: tuple[float, float] | None


def in_si(records: RecordSet) -> list[list[Record]]:
    """Each entry's components, in m/s² unless they are forces."""
    unit = 1.0 if records.gravity is None else STANDARD_GRAVITY / records.gravity
    return [
        [Record(name, step, unit * values) for name, values in zip(names, components, strict=True)]
        for names, step, components in zip(records.component_names, records.steps.tolist(), records.values, strict=True)
    ]


def target_at(records: RecordSet, periods: Floats) -> Floats:
    """In g. It is NaN without a target, and beyond the ends of a table."""
    if records.target is None:
        return np.full(len(periods), np.nan)
    first, last = records.target.span
    return np.where((periods >= first) & (periods <= last), records.target.sa(periods), np.nan)


def spectra_of(records: RecordSet, period: float) -> RecordSpectra:
    """Of ground motions, over the range in which they were fitted and about a structure's longest `period`."""
    low, high = records.periods or (0.2 * period, 2 * period)
    periods = np.geomspace(min(low, period) / 2, 1.5 * max(high, period), _PERIODS)
    if records.target:
        corners = records.target.corners
        periods = np.union1d(periods, corners[(corners > periods[0]) & (corners < periods[-1])][:_PERIODS])
    each = np.array([entry_spectrum(entry, periods) for entry in in_si(records)]) / STANDARD_GRAVITY
    return RecordSpectra(periods, each, target_at(records, periods), records.periods)
