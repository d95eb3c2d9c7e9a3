"""The key `records` as files, patterns and arrays: which entries it lists, and the components of each."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.phrases import counted
from damp_hpc.common.sharing import read_once
from damp_hpc.errors import InputError
from damp_hpc.motions.record import Record, record_from_array, record_from_file
from damp_hpc.readers import find_records
from damp_hpc.readers.records.times import runs_one_way, same_step
from damp_hpc.study.from_dict import as_toml_values
from damp_hpc.study.schema import shown

MAX_RECORDS = 200
# In all entries and components together.
MAX_TOTAL_POINTS = 20_000_000

# Reads one record, given `units`, `step` and `ground`. Nothing is read until all entries are counted.
_Reader = Callable[[str | None, float | None, bool], Record]


def check_entry_count(count: int) -> None:
    if not 1 <= count <= MAX_RECORDS:
        raise InputError(f"a load takes from 1 to {MAX_RECORDS} records, not {count:,}")


@read_once
def read_entries(
    given: Any, folder: Path, components: int, units: str | None, step: float | None, ground: bool
) -> list[list[Record]]:
    """For each entry its `components`, which have one step. See `record_from_file` for the last three arguments."""
    given = as_toml_values(given, "records")
    if not isinstance(given, str | list):
        raise InputError(f"{shown(given)} is no record. Give files, a pattern, arrays, or a whole number")
    items = [given] if isinstance(given, str) or _is_one_record(given) else given
    check_entry_count(len(items))
    readers = [
        entry
        for number, item in enumerate(items, 1)
        for entry in _entries(item, f"record {number}", folder, components)
    ]
    check_entry_count(len(readers))
    entries, points = [], 0
    for entry in readers:
        records = [read(units, step, ground) for read in entry]
        _check_steps(records)
        entries.append(records)
        if (points := points + components * max(len(record.values) for record in records)) > MAX_TOTAL_POINTS:
            raise InputError(f"the records have more points in all than the limit of {MAX_TOTAL_POINTS:,}")
    return entries


def _is_numbers(item: Any) -> bool:
    return isinstance(item, list) and bool(item) and all(isinstance(value, int | float) for value in item)


def _is_one_record(item: Any) -> bool:
    """Whether this is a list of values, or the times and the values as two columns or two rows."""
    if _is_numbers(item):
        return True
    if not isinstance(item, list) or not item or not all(map(_is_numbers, item)) or len(set(map(len, item))) > 1:
        return False
    if len(item) == 2:
        return len(item[0]) > 2 and bool((np.diff(item[0]) > 0).all())
    return len(item[0]) == 2 and runs_one_way(np.array([row[0] for row in item], dtype=float))


def _entries(item: Any, name: str, folder: Path, components: int) -> list[list[_Reader]]:
    """The entries that one item of the list stands for. With one component, a pattern stands for many."""
    if isinstance(item, str) or _is_one_record(item):
        if components > 1:
            raise InputError(
                f"with {components} directions, each entry is a list of {components} components that act together, "
                'such as [["a-x.AT2", "a-y.AT2"], ["b-x.AT2", "b-y.AT2"]]'
            )
        return [[reader] for reader in _readers(item, name, folder)]
    if not isinstance(item, list):
        raise InputError(f"{shown(item)} is no record. Give the name of a file, or an array")
    if len(item) > 3 and all(_is_numbers(row) and len(row) == components for row in item):
        item = [list(column) for column in zip(*item, strict=True)]
    names = (f"{name}, component {k}" if components > 1 else name for k in range(1, len(item) + 1))
    readers = [reader for part, own in zip(item, names, strict=True) for reader in _readers(part, own, folder)]
    if len(readers) != components:
        raise InputError(
            f"{name} has {counted(len(readers), 'component')}, but the load has {counted(components, 'direction')}"
        )
    return [readers]


def _readers(item: Any, name: str, folder: Path) -> list[_Reader]:
    if isinstance(item, str):
        return [partial(record_from_file, path, part) for path, part in find_records(item, folder)]
    return [partial(record_from_array, name, item)]


def _check_steps(components: list[Record]) -> None:
    first = components[0]
    for other in components[1:]:
        if not same_step(first.step, other.step):
            raise InputError(
                f"{first.name} and {other.name} act together, but their steps are {first.step:g} and {other.step:g} s. "
                "Resample one of them"
            )
