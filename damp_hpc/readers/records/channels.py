"""From a table of numbers to one record: which column is the time, and which the channel that was asked for.

Text, workbooks, MAT-files and arrays given in Python all end here.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.common.phrases import counted
from damp_hpc.errors import InputError, note
from damp_hpc.readers.messages import listed, quoted
from damp_hpc.readers.records.header import ACCELERATION, other_quantity, title_unit
from damp_hpc.readers.records.samples import Samples, check_points
from damp_hpc.readers.records.times import even_step, runs_one_way
from damp_hpc.readers.text.number_table import counts_up

_TIME = re.compile(
    r"\W*(?:t|time\w*|zeit|temps?o?|tiempo|s|secs?|seconds)(?![a-z\d])(?! (?:hist|ser)|-[a-z])", re.IGNORECASE
)
_TIME_UNITS = {
    r"ms|msecs?|millis\w*": 1e-3,
    r"[µμu]s|microsec\w*": 1e-6,
    r"min|minutes": 60.0,
    r"s|secs?|seconds?": 1.0,
}


@dataclass(frozen=True)
class Columns:
    """`values` is rows × columns. `titles` has one text for each column, which may be empty."""

    values: Floats
    titles: tuple[str, ...]
    lines: Ints | None = None  # the line of the file that each row is on

    def without(self, column: int) -> "Columns":
        titles = self.titles[:column] + self.titles[column + 1 :]
        return replace(self, values=np.delete(self.values, column, axis=1), titles=titles)


def from_array(values: Floats, channel: str | None, source: object) -> Samples:
    """A list of values, or a table whose longer side runs along the time."""
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{source} is no record. Give a list of values, or two columns: the time and the value.")
    table = values[:, None] if values.ndim == 1 else values
    if table.shape[1] > table.shape[0]:
        table = table.T
    return from_columns(Columns(table, ("",) * table.shape[1]), channel, source)


def from_columns(columns: Columns, channel: str | None, source: object) -> Samples:
    """The `channel`, which is a title or a number from 1 among the columns that are neither an index nor the time."""
    check_points(len(columns.values), source)
    step = None
    if _has_index(columns):
        columns = columns.without(0)
    if (time := _time_column(columns)) is not None:
        times = columns.values[:, time]
        step = _seconds(even_step(times, source, columns.lines), columns.titles[time], source)
        columns = columns.without(time)
    chosen = _choose(columns, channel, source)
    title = columns.titles[chosen]
    if is_time(title) and runs_one_way(columns.values[:, chosen]):
        raise InputError(f"{source}: the column {quoted(title)} holds times. Give a column of values beside it.")
    unit = title_unit(title, source)
    if len(columns.titles) > 1:
        named = f", {quoted(title)}" if title else ""
        note(f"{source}: read channel {chosen + 1} of {len(columns.titles)}{named}")
    return Samples(columns.values[:, chosen].copy(), step, unit)


def _time_column(columns: Columns) -> int | None:
    """The column that is titled as the time, or else the first if it runs one way. A lone column has none."""
    if min(columns.values.shape) < 2:
        return None
    titled = (k for k, title in enumerate(columns.titles) if is_time(title))
    return next(titled, 0 if runs_one_way(columns.values[:, 0]) else None)


def is_time(title: str) -> bool:
    """Whether a column's title is that of the time."""
    return bool(_TIME.match(title)) and not ACCELERATION.search(title)


def _has_index(columns: Columns) -> bool:
    """Whether the first column only counts the rows. To take it for seconds would be a guess."""
    return min(columns.values.shape) > 1 and counts_up(columns.values[:, 0]) and not is_time(columns.titles[0])


def _seconds(step: float, title: str, source: object) -> float:
    """The step of a time column with this title, in seconds."""
    for spelling, size in _TIME_UNITS.items():
        if re.search(rf"(?<![a-z])(?:{spelling})(?![a-z])", title, re.IGNORECASE):
            return step * size
    if step >= 1:
        raise InputError(
            f"{source}: the times rise by {step:g}, so they may not be seconds. Title their column `time [s]` or "
            "`time [ms]`, or leave it out and give `step`."
        )
    return step


def _choose(columns: Columns, channel: str | None, source: object) -> int:
    titles = [title.lower() for title in columns.titles]
    every = list(range(len(titles)))
    if channel is None:
        found = [k for k in every if not _is_other_motion(titles[k])] or every[:1]
    elif channel.isdecimal():
        found = [k for k in every if str(k + 1) == channel.lstrip("0")]
    else:
        word = re.compile(rf"(?<![a-z\d]){re.escape(channel.lower())}(?![a-z\d])")
        found = [k for k in every if titles[k] == channel.lower()] or [k for k in every if word.search(titles[k])]
    if len(found) == 1:
        return found[0]
    names = [f"{k} ({title})" if title else str(k) for k, title in enumerate(columns.titles, 1)]
    fault = f"holds {counted(len(titles), 'channel')}" if channel is None else f"has no single channel {channel!r}"
    raise InputError(f'{source} {fault}. The time is not counted. Choose from {listed(names)}, as in "{source}:1".')


def _is_other_motion(title: str) -> bool:
    """Whether a title is that of a velocity or a displacement, by its words or by its unit."""
    return bool(other_quantity(title) or re.search(r"[\[(]\s*(?:[cm]?m|in|ft)(?:/s(?:ec)?)?\s*[\])]", title))
