"""The keys of `[load]` that describe records, and the scaled records that they stand for."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.common.phrases import counted
from damp_hpc.common.sharing import read_once
from damp_hpc.errors import InputError, about, note, warn
from damp_hpc.motions.record import Record
from damp_hpc.motions.record_set import RecordSet
from damp_hpc.motions.scaling import FLOOR, scale_factors
from damp_hpc.motions.targets import Target
from damp_hpc.readers import STANDARD_GRAVITY
from damp_hpc.study import values
from damp_hpc.study.record_entries import check_entry_count, read_entries
from damp_hpc.study.schema import RecordKeys, refuse_others, shown
from damp_hpc.study.target_keys import read_periods, read_target

MAX_COMPONENTS = 3
# From so many records on, the codes allow the mean of the peaks.
_ENOUGH_FOR_MEAN = 7
# A factor beyond this, either way, is more likely a wrong unit or an unsuitable record.
_DOUBTFUL_FACTOR = 10.0


def read_record_keys(
    table: RecordKeys,
    folder: Path,
    components: int,
    ground: bool,
    gravity_required: bool,
    main_period: Callable[[], float],
) -> RecordSet:
    """The load's records: read or made, scaled, and in the model's units.

    `components` is the number of directions that act together, and `ground` is False for a recorded force.
    `gravity_required` is for a model in units of its own. `main_period` gives the load's, in seconds, and is called
    only for a `target` without `periods`.
    """
    _check_keys(table, components, ground)
    gravity = _gravity(table.gravity, gravity_required) if ground else None
    if table.target is None:
        target, periods = None, None
        entries = _recorded(table, folder, components, ground)
        scales = _given_scales(table.scale, folder, len(entries))
    else:
        with about("target"):
            target = read_target(table.target, folder)
        with about("periods"):
            periods = read_periods(table.periods, target, folder, main_period)
        if _is_count(table.records):
            entries = _artificial(int(table.records), components, table.seed or 0, target, periods)
            scales = np.ones(len(entries))
        else:
            entries = _recorded(table, folder, components, ground)
            scales = _fitted_scales(entries, target, periods)
    unit = 1.0 if gravity is None else gravity / STANDARD_GRAVITY
    component_names = tuple(tuple(record.name for record in entry) for entry in entries)
    return RecordSet(
        names=tuple(" + ".join(names) for names in component_names),
        component_names=component_names,
        steps=np.array([entry[0].step for entry in entries]),
        values=tuple(scale * unit * _padded(entry) for scale, entry in zip(scales, entries, strict=True)),
        scales=scales,
        combine=table.combine or _default_combination(len(entries)),
        gravity=gravity,
        target=target,
        periods=periods,
    )


def _is_count(records: Any) -> bool:
    """Whether `records` asks for so many artificial ones."""
    return type(records) is int or (isinstance(records, float) and records.is_integer())


def _check_keys(table: RecordKeys, components: int, ground: bool) -> None:
    """Refuse the keys that would otherwise be ignored, before any file is read."""
    if table.records is None:
        raise InputError("the key `records` is missing: give files, or a number of artificial records and a `target`")
    if not 1 <= components <= MAX_COMPONENTS:
        raise InputError(f"from 1 to {MAX_COMPONENTS} directions can act together, not {components}")
    if table.combine not in (None, "mean", "max"):
        raise InputError(f'combine = {shown(table.combine)}: it must be "mean" or "max"')
    if not ground:
        refuse_others(table, ("units", "gravity", "target"), "a recorded force, which is in the model's unit of force")
    if not _is_count(table.records):
        refuse_others(table, ["seed"], "records from files or arrays: it is for artificial ones, as in records = 7")
    elif table.target is None:
        raise InputError(f"records = {table.records} asks for artificial ground motions, which need a `target`")
    else:
        refuse_others(table, ("units", "step"), "artificial records")
    if table.target is None:
        refuse_others(table, ["periods"], "a load without a `target`")
    else:
        refuse_others(table, ["scale"], "a `target`, which sets the factors. For stronger records, raise the target")


def _gravity(given: float | None, required: bool) -> float:
    if given is None and required:
        raise InputError(
            "`gravity` is missing. The model is in units of its own, so give g in them, such as 9806.65 for mm and s; "
            'or give units = "SI" under [model]'
        )
    values.check_magnitudes(gravity=given)
    return given or STANDARD_GRAVITY


def _recorded(table: RecordKeys, folder: Path, components: int, ground: bool) -> list[list[Record]]:
    with about("records"):
        entries = read_entries(table.records, folder, components, table.units, table.step, ground)
        for entry in entries:
            if not any(record.peak for record in entry):
                raise InputError(f"{entry[0].name} is zero throughout, so nothing moves")
    return entries


@read_once
def _artificial(
    count: int, components: int, seed: int, target: Target, periods: tuple[float, float]
) -> list[list[Record]]:
    from damp_hpc.motions.artificial import artificial_records

    with about("records"):
        check_entry_count(count)
        entries = artificial_records(target, periods, count, components, seed)
    each = f", each with {components} independent components of that same spectrum" if components > 1 else ""
    note(
        f"made {counted(count, 'artificial record')} from seed {seed}, matched from {periods[0]:.3g} to "
        f"{periods[1]:.3g} s to {target.name}{each}"
    )
    return entries


def _given_scales(given: Any, folder: Path, count: int) -> Floats:
    with about("scale"):
        scales = values.numbers(1.0 if given is None else given, folder, what="factors")
        if len(scales) not in (1, count):
            raise InputError(f"{len(scales)} factors are given for {counted(count, 'record')}: give one, or one each")
        if not scales.all():
            raise InputError("a factor of 0 leaves no record")
    values.check_magnitudes(scale=scales)
    return np.broadcast_to(scales, count).copy()


def _fitted_scales(entries: list[list[Record]], target: Target, periods: tuple[float, float]) -> Floats:
    scales = scale_factors(entries, target, periods)
    spectrum = (
        "" if len(entries[0]) == 1 else ". An entry's spectrum is the geometric mean of its first two components'"
    )
    note(
        f"scaled {counted(len(entries), 'record')} to {target.name}, by factors from {scales.min():.3g} to "
        f"{scales.max():.3g}, so that the mean spectrum is at least {100 * FLOOR:.0f} % of it from {periods[0]:.3g} to "
        f"{periods[1]:.3g} s{spectrum}"
    )
    for entry, scale in zip(entries, scales, strict=True):
        if not 1 / _DOUBTFUL_FACTOR <= scale <= _DOUBTFUL_FACTOR:
            warn(f"{entry[0].name} is scaled by {scale:.3g}. Check its unit, and that it suits the target")
    return scales


def _default_combination(count: int) -> str:
    if count >= _ENOUGH_FOR_MEAN:
        note(f'with {count} records, a response is the mean of their peaks; combine = "max" takes the largest')
        return "mean"
    if count == 1:
        note('with 1 record, a response is its peak, as with combine = "max"')
    else:
        note(f'with only {count} records, a response is the largest of their peaks; combine = "mean" takes the mean')
    return "max"


def _padded(components: list[Record]) -> Floats:
    """Components × points, with zeros after the end of the shorter ones."""
    points = max(len(record.values) for record in components)
    return np.array([np.pad(record.values, (0, points - len(record.values))) for record in components])
