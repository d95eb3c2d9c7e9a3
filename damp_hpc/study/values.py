"""Lists of numbers as a study gives them: one number, a list, a range, or the name of a file."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import InputError, about, warn
from damp_hpc.readers import DOF_NAME, DofNames, read_dof_names, read_numbers, read_pairs, split_reference
from damp_hpc.study.schema import Range, parse, shown

MAX_VALUES = 2_000_000
_LARGEST = 1e40


def _range(data: dict[str, Any]) -> Floats:
    with about("in the range"):
        span = parse(Range, data)
        if span.step == 0 or (span.stop - span.start) * span.step < 0:
            raise InputError(f"step = {span.step:g} never leads from start = {span.start:g} to stop = {span.stop:g}")
    steps = (span.stop - span.start) / span.step
    if steps >= MAX_VALUES:
        raise InputError(f"the range has {steps + 1:,.0f} values: the limit is {MAX_VALUES:,}")
    if 0 < steps < 1 and "step" not in data:
        warn(
            f"the range from {span.start:g} to {span.stop:g} has no `step`, so it steps by 1 and holds its start alone"
        )
    values: Floats = span.start + span.step * np.arange(math.floor(steps + 1e-8) + 1, dtype=float)
    # So that 0.1 + 2 × 0.1 is the 0.3 that the user would have typed.
    return values.round(min(13 - math.floor(math.log10(np.abs(values).max() or 1.0)), 300))


def numbers(value: Any, folder: Path, lookup: Callable[[str], float] | None = None, what: str = "values") -> Floats:
    """Finite numbers, at least one. A list may hold ranges too.

    `lookup` turns a DOF's name into its number, and `what` is the plural by which a note calls a file's numbers.
    """
    parts: list[Any] = []
    for item in value if isinstance(value, list) else [value]:
        if isinstance(item, int | float) and not isinstance(item, bool):
            parts.append([float(item) if abs(item) < 1e308 else math.nan])
        elif isinstance(item, dict):
            parts.append(_range(item))
        elif isinstance(item, str) and lookup and DOF_NAME.fullmatch(item):
            parts.append([lookup(item)])
        elif isinstance(item, str) and re.fullmatch(r"\s*(all|\d+\s*[-:]\s*\d+)\s*", item, re.IGNORECASE):
            raise InputError(f"{shown(item)} is text: write a range as {{ start = 1, stop = 3 }}")
        elif isinstance(item, str) and re.fullmatch(r"[-+\d\s.,]+([eE][-+]?\d+)?", item):
            raise InputError(f"{shown(item)} is text: write numbers without quotes, and with a decimal point")
        elif isinstance(item, str) and (percent := re.fullmatch(r"\s*(\d*[.,]?\d+)\s*%\s*", item)):
            share = float(percent[1].replace(",", "."))
            raise InputError(
                f"{shown(item)} is text: write a fraction without quotes, so {share:g} % is {share / 100:g}"
            )
        elif isinstance(item, str) and item is value:
            file = split_reference(item, folder)
            names = read_dof_names(*file) if lookup else []
            parts.append(list(map(lookup, names)) if lookup and names else read_numbers(*file, what))
        else:
            raise InputError(f"{shown(item)} is not a number. Give a number, a list, a range or a file name")
    if not parts:
        raise InputError("the list is empty")
    values = np.concatenate(parts)
    if len(values) > MAX_VALUES:
        raise InputError(f"the list has {len(values):,} values: the limit is {MAX_VALUES:,}")
    if not np.isfinite(values).all():
        raise InputError(f"value {np.argmin(np.isfinite(values)) + 1} is NaN or infinite")
    return values


def amounts(value: Any, folder: Path, count: int | None = None, positive: bool = False, what: str = "values") -> Floats:
    """Numbers that are not negative. If `count` is given, so many of them, or one that stands for all."""
    values = numbers(value, folder, what=what)
    bad = values <= 0 if positive else values < 0
    if bad.any():
        need = "must be positive" if positive else "must not be negative"
        raise InputError(f"value {bad.argmax() + 1} is {values[bad][0]:g}, but it {need}")
    return values if count is None else one_or_each(values, count)


def one_or_each(values: Floats, count: int) -> Floats:
    """So many values, from as many or from one that stands for all."""
    if len(values) not in (1, count):
        raise InputError(f"{len(values)} values are given, but it takes one or {count}")
    return np.broadcast_to(values, count).copy()


def check_magnitudes(**given: Floats | float | None) -> None:
    """Refuse numbers that no choice of units explains, whose powers would overflow. None and 0 pass."""
    for key, value in given.items():
        sizes = np.abs(np.atleast_1d(0.0 if value is None else value))
        if (odd := sizes[(sizes > _LARGEST) | ((sizes > 0) & (sizes < 1 / _LARGEST))]).size:
            raise InputError(
                f"{key} is too {'large' if odd[0] > 1 else 'small'} to compute with ({odd[0]:g}): choose other units"
            )


def whole_numbers(values: Floats, what: str, limit: int) -> Ints:
    """The values as integers, each from 1 to `limit`. `what` is the singular by which a message calls one."""
    if (fractions := values[values != np.round(values)]).size:
        raise InputError(f"{what} {fractions[0]:g} is not a whole number")
    if (outside := values[(values < 1) | (values > limit)]).size:
        raise InputError(f"{what} {outside[0]:.15g} is out of range: they run from 1 to {limit}")
    return values.astype(np.int64)


def dofs(value: Any, folder: Path, limit: int, names: DofNames | None) -> Ints:
    """DOF numbers from 1, given as numbers or names."""

    def lookup(name: str) -> float:
        if names is None:
            raise InputError(f"{name!r} is a DOF's name, but this model's DOFs have none: give numbers, or `dof_map`")
        return names.index(name) + 1

    return whole_numbers(numbers(value, folder, lookup, "DOFs"), "DOF", limit)


def is_word(value: Any, word: str) -> bool:
    return isinstance(value, str) and value.strip().lower() == word


def is_ground(end: Any) -> bool:
    """Whether one end of a pair is the ground."""
    return is_word(end, "ground") or (end == 0 and not isinstance(end, bool))


def pair_ends(value: Any, folder: Path, what: str) -> list[Any]:
    """One pair, a list of pairs or a file of them, as one flat list of the ends: numbers, names or "ground"."""
    if isinstance(value, str):
        return read_pairs(*split_reference(value, folder))
    pairs = value if isinstance(value, list) and value and isinstance(value[0], list) else [value]
    for pair in pairs:
        if not isinstance(pair, list) or len(pair) != 2 or any(isinstance(end, dict) for end in pair):
            raise InputError(f"{shown(pair)} is not a pair of {what}. Give one such as [3, 4], or a list of them")
    return [end for pair in pairs for end in pair]
