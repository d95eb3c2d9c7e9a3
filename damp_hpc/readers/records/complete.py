"""Join what a record's file says with the `units` and the `step` that the user gives. Neither is ever guessed."""

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, warn
from damp_hpc.readers.records.samples import Samples, check_points
from damp_hpc.readers.records.times import same_step
from damp_hpc.readers.records.units import ACCELERATIONS, STANDARD_GRAVITY, given_unit

_STEPS = (1e-9, 1e6)
_LARGEST_VALUE = 1e40
# In g. The strongest ground motions on record reach about 4.
_IMPLAUSIBLE_PEAK = 5.0


def complete(
    samples: Samples, source: object, units: str | None, step: float | None, ground: bool
) -> tuple[float, Floats]:
    """The step in seconds, and the values: in m/s² for a `ground` motion, and as they are for a force."""
    values = samples.values
    check_points(len(values), source)
    if len(values) < 2:
        raise InputError(f"{source} has fewer than two points, so it is no record.")
    if not (usable := np.abs(values) < _LARGEST_VALUE).all():
        raise InputError(f"{source}: value {np.argmin(usable) + 1} is not finite, or too large. Mend it.")
    missing = {
        "its unit (`units` or --units: g, m/s2 or cm/s2)": ground and units is None and samples.unit is None,
        "its time step (`step` or --step, in seconds)": step is None and samples.step is None,
    }
    if wanted := [words for words, is_missing in missing.items() if is_missing]:
        raise InputError(f"{source} does not say, so give {' and '.join(wanted)}.")
    step = _step(samples.step, step, source)
    if ground:
        return step, _in_si(values, samples.unit, units, source)
    if samples.unit is not None:
        raise InputError(f'{source} holds an acceleration in {samples.unit}, not a force. Use kind = "ground".')
    return step, values


def _step(stated: float | None, given: float | None, source: object) -> float:
    steps = [step for step in (stated, given) if step is not None]
    for step in steps:
        if not _STEPS[0] <= step <= _STEPS[1]:
            raise InputError(f"{source}: a step of {step:g} s is outside the limits of {_STEPS[0]:g} to {_STEPS[1]:g}.")
    if not same_step(steps[0], steps[-1]):
        raise InputError(
            f"{source} has a step of {stated:g} s, which contradicts step = {given:g}. Leave `step` out: it is only "
            "for files that do not say."
        )
    return steps[0]


def _in_si(values: Floats, stated: str | None, given: str | None, source: object) -> Floats:
    units = [unit for unit in (stated, given_unit(given) if given is not None else None) if unit is not None]
    if units[0] != units[-1]:
        raise InputError(
            f'{source} is in {stated}, which contradicts units = "{given}". Leave `units` out: it is only for files '
            "that do not say."
        )
    values = values * ACCELERATIONS[units[0]]
    if (peak := np.abs(values).max() / STANDARD_GRAVITY) > _IMPLAUSIBLE_PEAK:
        warn(f"{source}: read in {units[0]}, its peak is {peak:.3g} g, beyond any recorded earthquake. Check the unit")
    return values
