"""Look up a name such as "sys.parts{2}.K" among the variables of a MAT-file of any version."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from damp_hpc.errors import InputError
from damp_hpc.readers.file_matrix import FileMatrix
from damp_hpc.readers.messages import choose, listed

_STEP = re.compile(r"\.(\w+)|[{(](\d{1,9}(?:,\d{1,9})*)[})]")


@dataclass(frozen=True)
class Matrix:
    """A numeric array, dense or sparse."""

    load: Callable[[str], FileMatrix]  # takes the name to use in messages


@dataclass(frozen=True)
class Cells:
    """A cell array."""

    shape: tuple[int, ...]
    item: Callable[[int], "Value"]  # counts from 0, down the columns


@dataclass(frozen=True)
class Structs:
    """A struct array. A file's variables are the fields of a 1 × 1 one."""

    shape: tuple[int, ...]
    fields: Sequence[str]
    item: Callable[[int, str], "Value"]


# None is any other class: logical, text, an object, a function.
Value = Matrix | Cells | Structs | None


def find_matrix(variables: Structs, name: str | None, source: object) -> FileMatrix:
    """Follow `name` from a file's variables to a matrix. Without a name, the file must have only one variable."""
    path = "." + "".join((name or choose(variables.fields, None, source)).split())
    steps = list(_STEP.finditer(path))
    if "".join(step[0] for step in steps) != path:
        raise InputError(f"{source}: {path[1:]!r} is not a name. Write one like K, A{{1}}, sys.K or sys(2).K.")
    value: Value = variables
    place = str(source)
    for step in steps:
        value = _follow(value, step, place)
        place = f"{source}:{path[1 : step.end()]}"
    if not isinstance(value, Matrix):
        raise InputError(f"{place} is {_described(value)}")
    return value.load(place)


def _follow(value: Value, step: re.Match[str], place: str) -> Value:
    field, subscripts = step.groups()
    if isinstance(value, Structs) and field and math.prod(value.shape) == 1:
        return value.item(0, choose(value.fields, field, place))
    if isinstance(value, Cells | Structs) and subscripts:
        index = _linear([int(word) for word in subscripts.split(",")], value.shape)
        if index is not None and isinstance(value, Cells):
            return value.item(index)
        if index is not None and isinstance(value, Structs):
            return Structs((1, 1), value.fields, lambda _, field: value.item(index, field))
    raise InputError(f"{place} has no {step[0]}: it is {_described(value)}")


def _linear(subscripts: list[int], shape: tuple[int, ...]) -> int | None:
    sizes = (math.prod(shape),) if len(subscripts) == 1 else shape
    if len(sizes) != len(subscripts) or not all(1 <= k <= size for k, size in zip(subscripts, sizes, strict=True)):
        return None
    return sum((k - 1) * math.prod(sizes[:axis]) for axis, k in enumerate(subscripts))


def _described(value: Value) -> str:
    if value is None:
        return "empty, logical, text or an object, and not a numeric matrix. Save the matrix as a variable of its own."
    if isinstance(value, Matrix):
        return "a matrix. End the name there."
    size = " × ".join(map(str, value.shape))
    if isinstance(value, Cells):
        return f"a {size} cell array. Name a cell, counting from {{1}}."
    if math.prod(value.shape) != 1:
        return f"a {size} struct array. Name an element, counting from (1), and its field."
    return f"a struct with the fields {listed(value.fields)}. Name one after a point."
