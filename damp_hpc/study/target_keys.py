"""The keys `target` and `periods` of a recorded load."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, about, warn
from damp_hpc.motions.targets import Asce7, Eurocode8, TableTarget, Target
from damp_hpc.readers import read_response_spectrum, split_reference
from damp_hpc.study import values
from damp_hpc.study.schema import Count, Keys, Positive, Word, parse, shown

MAX_TARGET_POINTS = 2000
# In seconds.
PERIOD_LIMITS = (1e-4, 100.0)
# As multiples of the load's main period.
_DEFAULT_PERIODS = (0.2, 2.0)
# In g: the codes' spectra stay below it.
_IMPLAUSIBLE_SA = 6.0


class Eurocode8Keys(Keys):
    code: Word
    type: Annotated[Count, Field(le=2)]
    ground: Word
    pga: Positive


class Asce7Keys(Keys):
    code: Word
    sds: Positive
    sd1: Positive
    tl: Positive


class TableKeys(Keys):
    period: Any
    sa: Any


class FileKeys(Keys):
    file: Any


def read_target(data: Any, folder: Path) -> Target:
    """The spectrum that a `target` table describes."""
    if not isinstance(data, dict) or not data.keys() & {"code", "period", "sa", "file"}:
        raise InputError(
            'give a table with a `code`, "ec8" or "asce7", or with `period` and `sa`, or with a `file`, such as '
            '{ code = "ec8", type = 1, ground = "B", pga = 0.25 }'
        )
    target: Target
    if values.is_word(data.get("code"), "ec8"):
        target = _eurocode_8(parse(Eurocode8Keys, data))
    elif values.is_word(data.get("code"), "asce7"):
        target = _asce_7(parse(Asce7Keys, data))
    elif "code" in data:
        raise InputError(f'code = {shown(data["code"])} is unknown: choose "ec8" or "asce7", or give `period` and `sa`')
    elif "file" in data:
        target = _from_file(parse(FileKeys, data).file, folder)
    else:
        keys = parse(TableKeys, data)
        target = _table("the target's table", values.numbers(keys.period, folder), values.numbers(keys.sa, folder))
    if (highest := target.sa(target.corners).max()) > _IMPLAUSIBLE_SA:
        warn(f"the target reaches {highest:.3g} g, beyond any code's spectrum. Check that it is in g, and not in m/s²")
    return target


def read_periods(given: Any, target: Target, folder: Path, main_period: Callable[[], float]) -> tuple[float, float]:
    """The range in which records are fitted: the `given` pair, or else the default around the main period."""
    if given is None:
        main = main_period()
        pair, origin = main * np.array(_DEFAULT_PERIODS), f", the default for a main period of {main:.4g} s,"
    else:
        pair, origin = values.numbers(given, folder), ""
    if len(pair) != 2 or pair[0] * 1.01 > pair[1]:
        raise InputError("give the shortest and the longest period, in seconds, such as [0.2, 2.0]")
    first, last = pair.tolist()
    for what, (low, high) in (("the limits", PERIOD_LIMITS), ("the target's periods", target.span)):
        if first < low or last > high:
            raise InputError(
                f"{first:.4g} to {last:.4g} s{origin} goes beyond {what}, {low:g} to {high:g} s. "
                "Give a range within them"
            )
    return first, last


def _eurocode_8(keys: Eurocode8Keys) -> Eurocode8:
    if keys.ground not in tuple("abcde"):
        raise InputError(f'ground = {shown(keys.ground.upper())}: it must be one of "A" to "E"')
    values.check_magnitudes(pga=keys.pga)
    return Eurocode8.recommended(keys.type, keys.ground.upper(), keys.pga)


def _asce_7(keys: Asce7Keys) -> Asce7:
    values.check_magnitudes(sds=keys.sds, sd1=keys.sd1, tl=keys.tl)
    if keys.tl < keys.sd1 / keys.sds:
        raise InputError(
            f"tl = {keys.tl:g} s lies before the end of the plateau, sd1/sds = {keys.sd1 / keys.sds:.4g} s"
        )
    name = f"ASCE 7 with SDS {keys.sds:g} g, SD1 {keys.sd1:g} g and TL {keys.tl:g} s"
    return Asce7(name, keys.sds, keys.sd1, keys.tl)


def _from_file(file: Any, folder: Path) -> TableTarget:
    if isinstance(file, str):
        path, name = split_reference(file, folder)
        columns = read_response_spectrum(path, name)
        with about(path):
            return _table(f"the target in {path.name}", *columns)
    if not isinstance(file, list) or any(not isinstance(row, list) or len(row) != 2 for row in file):
        raise InputError("`file` must name a file, or be an array, with two columns: the period and Sa")
    return _table("the target's table", *(values.numbers([row[k] for row in file], folder) for k in (0, 1)))


def _table(name: str, periods: Floats, sa: Floats) -> TableTarget:
    if len(periods) != len(sa):
        raise InputError(f"`period` has {len(periods)} values and `sa` has {len(sa)}: give one Sa for each period")
    if not 2 <= len(periods) <= MAX_TARGET_POINTS:
        raise InputError(f"a target takes from 2 to {MAX_TARGET_POINTS:,} points, not {len(periods):,}")
    if (np.diff(periods) < 0).all():
        periods, sa = periods[::-1].copy(), sa[::-1].copy()
    if (backward := np.flatnonzero(np.diff(periods) <= 0)).size:
        first, second = periods[backward[0] : backward[0] + 2]
        raise InputError(f"the periods are out of order: {second:g} s follows {first:g} s, but they must increase")
    if periods[0] < 0:
        raise InputError(f"the period {periods[0]:g} is negative")
    if sa.min() <= 0:
        raise InputError(f"Sa is {sa.min():g} at {periods[sa.argmin()]:g} s, but it must be positive")
    values.check_magnitudes(period=periods, sa=sa)
    return TableTarget(name, periods, sa)
