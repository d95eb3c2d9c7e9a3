"""One record, from a file or an array."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.readers.records.channels import from_array
from damp_hpc.readers.records.complete import complete
from damp_hpc.readers.records.formats import read_file


@dataclass(frozen=True, eq=False)
class Record:
    """`values` at times 0, `step`, 2 `step`, … seconds, and straight between them. An acceleration is in m/s²."""

    name: str
    step: float
    values: Floats

    @property
    def peak(self) -> float:
        """The value of the largest size, with its sign."""
        return float(self.values[np.abs(self.values).argmax()])


def record_from_file(
    path: Path, part: str | None = None, units: str | None = None, step: float | None = None, ground: bool = True
) -> Record:
    """The channel or variable `part` of a file. `units` and `step` stand in for what the file does not say.

    A `ground` motion comes in m/s², and a force as it is. The name has no folder, so it is the same on any machine.
    """
    inside = f":{part}" if part else ""
    return Record(path.name + inside, *complete(read_file(path, part), f"{path}{inside}", units, step, ground))


def record_from_array(
    name: str, given: Any, units: str | None = None, step: float | None = None, ground: bool = True
) -> Record:
    """The same for a list of values, or for two columns or rows: the time and the value."""
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if values.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold only real numbers")
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds NaN or an infinite number")
    if values.ndim == 2 and min(values.shape) > 2:
        raise InputError(f"{name} is {len(values)} × {values.shape[1]}: give a list of values, or the time and values")
    return Record(name, *complete(from_array(values.astype(float), None, name), name, units, step, ground))
