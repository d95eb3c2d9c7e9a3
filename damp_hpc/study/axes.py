"""`[vary]`: the axes of a parameter study, and the points that they span."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Ints
from damp_hpc.errors import InputError, about
from damp_hpc.study import schema, values
from damp_hpc.study.from_dict import as_toml_values
from damp_hpc.study.keys import KeyPath, as_value_of, overlap, resolve

MAX_POINTS = 100_000


class _Span(schema.Keys):
    start: schema.Finite
    stop: schema.Finite
    step: schema.Finite | None = None
    count: schema.Count | None = None
    log: bool = False


@dataclass(frozen=True)
class Axis:
    """One key, or several that move together. Each of `rows` has a value for each key."""

    keys: tuple[str, ...]
    paths: tuple[KeyPath, ...]
    rows: list[tuple[Any, ...]]

    @property
    def name(self) -> str:
        return ", ".join(self.keys)

    def column(self, key: str) -> list[Any]:
        """One key's values as JSON can hold them. An array is described, with its number on the axis."""
        index = self.keys.index(key)
        return [_plain(row[index], number) for number, row in enumerate(self.rows, 1)]


def _plain(value: Any, number: int) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item, number) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, number) for item in value]
    if hasattr(value, "shape"):
        return f"array {number} ({' × '.join(map(str, value.shape))})"
    return value if value is None or isinstance(value, int | float | str) else str(value)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def value_text(value: Any) -> str:
    """One value of an axis, for a reader."""
    if is_number(value):
        return f"{value:.12g}" if isinstance(value, float) else str(value)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True)
class Grid:
    """The points are the product of the axes, the last running fastest. They count from 0."""

    axes: tuple[Axis, ...] = ()

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.rows) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def columns(self) -> dict[str, tuple[int, list[Any]]]:
        """For each key: the number of its axis, and its values there as in `Axis.column`."""
        return {key: (number, axis.column(key)) for number, axis in enumerate(self.axes) for key in axis.keys}

    def changes(self, point: int) -> dict[KeyPath, Any]:
        """What a point replaces in the study's tables."""
        each = zip(self.axes, np.unravel_index(point, self.shape), strict=True)
        return {path: value for axis, at in each for path, value in zip(axis.paths, axis.rows[at], strict=True)}

    def values(self, point: int) -> dict[str, Any]:
        at = np.unravel_index(point, self.shape)
        return {key: column[at[axis]] for key, (axis, column) in self.columns.items()}

    def describe(self, point: int) -> str:
        """How a message names a point."""
        texts = {
            key: schema.shown(own) if isinstance(own, str) else value_text(own)
            for key, own in self.values(point).items()
        }
        return ", ".join(f"{key} = {text if len(text) <= 60 else text[:57] + '...'}" for key, text in texts.items())

    def by_structure(self) -> Ints:
        """All points, ordered so that those with the same structure follow one another."""
        keeps_structure = [not any("model" in path for path in axis.paths) for axis in self.axes]
        return np.arange(self.size).reshape(self.shape).transpose(np.argsort(keeps_structure, kind="stable")).ravel()

    def without(self, key: str, path: KeyPath) -> "Grid":
        """The grid once this key is fixed. Keys that moved with it go on varying."""
        axes = []
        for axis in self.axes:
            for other, own in zip(axis.keys, axis.paths, strict=True):
                if own != path and overlap(own, path):
                    raise InputError(
                        f"`{key}` overlaps the axis `{other}`: set that very key, or take it out of [vary]"
                    )
            if kept := [index for index, own in enumerate(axis.paths) if own != path]:
                keys, paths, *rows = (tuple(own[i] for i in kept) for own in (axis.keys, axis.paths, *axis.rows))
                axes.append(Axis(keys, paths, rows))
        return replace(self, axes=tuple(axes))

    def as_json(self) -> str:
        return json.dumps([{key: axis.column(key) for key in axis.keys} for axis in self.axes])

    @classmethod
    def from_json(cls, text: str) -> "Grid":
        """The grid of a results file, which names its points but cannot build them."""
        return cls(tuple(Axis(tuple(own), (), list(zip(*own.values(), strict=True))) for own in json.loads(text)))


def read_grid(tables: schema.StudyFile) -> Grid:
    """The axes of `[vary]`. There are none if the study has no such table, or an empty one."""
    if tables.vary is None:
        return Grid()
    if not isinstance(tables.vary, Mapping):
        raise InputError('[vary] must be one table of keys, such as "model.length" = [100.0, 120.0]')
    axes = []
    for name, given in _flattened(tables.vary):
        with about(f"[vary] {name}"):
            axes.append(_axis(tables, name, given))
    keys = [own for axis in axes for own in zip(axis.keys, axis.paths, strict=True)]
    for (first, one), (second, other) in combinations(keys, 2):
        if overlap(one, other):
            raise InputError(f"[vary]: `{first}` and `{second}` change the same key: keep one of them")
    return Grid(tuple(axes))


def _flattened(table: Mapping[str, Any], start: str = "") -> Iterator[tuple[str, Any]]:
    """TOML makes nested tables of a dotted key that has no quotes."""
    for key, value in table.items():
        if isinstance(value, Mapping) and value and "." not in str(key) and not {"start", "stop"} & set(value):
            yield from _flattened(value, f"{start}{key}.")
        else:
            yield f"{start}{key}", value


def _axis(tables: schema.StudyFile, name: str, given: Any) -> Axis:
    keys = tuple(key.strip() for key in name.split(","))
    paths = tuple(resolve(tables, key) for key in keys)
    if any(path[0] == "solver" for path in paths):
        raise InputError("the keys of [solver] cannot vary. Run the study once for each, with --set")
    if isinstance(given, Mapping):
        given = _spanned(as_toml_values(given))
    elif hasattr(given, "__array__") and not sparse.issparse(given) and np.ndim(given):
        given = np.asarray(given)
    elif not isinstance(given, list | tuple | range):
        raise InputError(f"{schema.shown(given)} is not a list of values, or a range such as {{ start = 1, stop = 5 }}")
    if not 0 < len(given) <= MAX_POINTS:
        raise InputError(f"it has {len(given):,} values, and takes from 1 to {MAX_POINTS:,}")
    rows = []
    for entry in given:
        row = entry if len(keys) > 1 else [entry]
        if not isinstance(row, list | tuple | np.ndarray) or len(row) != len(keys):
            raise InputError(f"{schema.shown(entry)} must be a list of {len(keys)} values, one for each key")
        rows.append(tuple(as_value_of(tables, path, value) for path, value in zip(paths, row, strict=True)))
    return Axis(keys, paths, rows)


def _spanned(given: dict[str, Any]) -> list[Any]:
    """The values of a range. They are whole numbers if its ends were written so and none has a fraction."""
    span = schema.parse(_Span, given)
    if span.count is None:
        if span.log:
            raise InputError("a range with `log = true` needs `count`, the number of its values")
        found = values.numbers({key: given[key] for key in ("start", "stop", "step") if key in given}, Path()).tolist()
    elif span.step is not None:
        raise InputError("give a range either `step` or `count`")
    elif not 2 <= span.count <= MAX_POINTS:
        raise InputError(f"count = {span.count:,}: a range takes from 2 to {MAX_POINTS:,} values")
    elif span.log and not min(span.start, span.stop) > 0:
        raise InputError("a range with `log = true` needs a positive `start` and `stop`")
    else:
        exact = (np.geomspace if span.log else np.linspace)(span.start, span.stop, span.count).tolist()
        zero = 0.0 if span.log else 1e-14 * max(abs(span.start), abs(span.stop))
        found = [float(f"{value:.13g}") if abs(value) > zero else 0.0 for value in exact]  # as a user would type them
    whole = isinstance(given["start"], int) and isinstance(given["stop"], int) and all(map(float.is_integer, found))
    return list(map(int, found)) if whole else found
