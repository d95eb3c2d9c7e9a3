"""The factors that fit records to a target spectrum."""

from collections.abc import Sequence

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.motions.dips import with_dips
from damp_hpc.motions.record import Record
from damp_hpc.motions.spectrum import pseudo_acceleration
from damp_hpc.motions.targets import Target
from damp_hpc.readers import STANDARD_GRAVITY

# The share of the target below which the mean spectrum may nowhere fall.
FLOOR = 0.9
_PERIODS_PER_DECADE = 200


def entry_spectrum(components: Sequence[Record], periods: Floats) -> Floats:
    """Sa of components that act together: the geometric mean of the first two. A third is taken to be vertical."""
    spectra = [pseudo_acceleration(record, periods) for record in components[:2]]
    return np.prod(spectra, axis=0) ** (1 / len(spectra))


def scale_factors(entries: Sequence[Sequence[Record]], target: Target, periods: tuple[float, float]) -> Floats:
    """One factor for each entry, a list of components in m/s², over a range of periods.

    Each is fitted by least squares on log Sa against log T. Then all are raised together, if need be, until their
    mean spectrum is nowhere below `FLOOR` times the target.
    """
    for record in (record for entry in entries for record in entry[:2]):
        if abs(record.peak) < 1e-40:
            raise InputError(f"{record.name} is zero throughout, so no factor fits it to the target")

    def shares(at: Floats) -> Floats:
        return np.array([entry_spectrum(entry, at) for entry in entries]) / (STANDARD_GRAVITY * target.sa(at))

    grid = target.grid(periods, _PERIODS_PER_DECADE)
    on_grid, axis = shares(grid), np.log(grid)
    factors = np.exp(-np.trapezoid(np.log(on_grid), axis) / (axis[-1] - axis[0]))
    column = factors[:, None]
    _, means = with_dips(lambda at: (column * shares(at)).mean(axis=0), grid, (column * on_grid).mean(axis=0))
    return factors * max(1.0, FLOOR / means.min())
