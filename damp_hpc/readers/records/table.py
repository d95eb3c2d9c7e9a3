"""Records as plain text or CSV: columns with or without the time, or bare values, any number to a line."""

import re
from dataclasses import replace

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, note, warn
from damp_hpc.readers.messages import at_line, check_ending, quoted
from damp_hpc.readers.records.channels import Columns, from_array, from_columns, is_time
from damp_hpc.readers.records.column_titles import column_titles
from damp_hpc.readers.records.header import ACCELERATION, LONGEST_LINE, header_count, header_step, header_unit
from damp_hpc.readers.records.samples import MAX_POINTS, Samples, check_count, check_points, set_apart
from damp_hpc.readers.records.times import runs_one_way, same_step
from damp_hpc.readers.text.number_lines import NUMBER, content_lines, parse_rows
from damp_hpc.readers.text.number_table import NumberTable, read_table

_MOST_HEADER_LINES = 1000
_COUNT_AND_STEP = re.compile(r"\s*([1-9]\d{0,14})(?:\s*[,;]\s*|\s+)(0?[.,]\d+|\d\.?\d*[eE]-\d+)[\s,;]*")
_CHANNEL_TITLE = re.compile(r"[\[(/]|^(?:a?_?[xyz]|[ensu]-?[wsed]|up|(?:ch\w*|[afhp])?[ _]?\d+)$", re.IGNORECASE)


def read(text: str, part: str | None, source: object) -> Samples:
    """The channel `part` of a table, or without one its only record."""
    check_ending(text, source)
    lines = set_apart(text).split("\n")
    numbers = content_lines(text)[1]
    rows = [number - 1 for number in numbers]
    _check_size(lines, rows, part, source)
    count, step = _take_count_row(lines, rows)
    tail = _take_short_row(lines, rows, source)
    table = read_table("\n".join(lines) + "\n", source, kind="columns")
    _check_skipped(table, source)
    header = [line[:LONGEST_LINE] for line in lines[: table.lines[0] - 1]]
    titles, words = column_titles(header, table.values.shape[1])
    columns = Columns(table.values, titles if any(titles) else table.titles or titles, table.lines)
    count, step = count or header_count(words), step or header_step(words)

    if part is None and _is_wrapped(columns, tail, count, source):
        samples, words = _unwrapped(np.append(table.values, tail), table.values.shape[1], source), header
    elif len(tail):
        raise InputError(
            f"{at_line(source, numbers[-1])}: the last row is shorter than those above it. The file is cut off: copy "
            "it again, or delete the row."
        )
    elif _lies_in_rows(table.values):
        samples = from_array(table.values, part, source)
    else:
        samples = from_columns(columns, part, source)
    if count is not None:
        check_count(count, len(samples.values), source)
    if step is not None and samples.step is not None and not same_step(step, samples.step):
        raise InputError(
            f"{source}: the header gives a step of {step:g} s, but the times rise by {samples.step:g} s. Mend one."
        )
    unit = header_unit(words, source, columns.titles)
    if unit is not None and samples.unit not in (None, unit):
        raise InputError(
            f"{source}: the header gives the unit {unit}, but the column's title {samples.unit}. Mend one."
        )
    return replace(samples, step=samples.step or step, unit=samples.unit or unit)


def _cells(line: str, like: str) -> list[str]:
    """The cells of a line. A comma separates them unless the line `like` shows it to be a decimal mark."""
    has_decimal_commas = "." not in like and re.search(r"\d,\d", like) and re.search(r"[\d\"]\s*[\s;]\s*[-+\d\"]", like)
    return re.findall(r'[^\s;"]+' if has_decimal_commas else r'[^\s;,"]+', line)


def _are_numbers(cells: list[str]) -> bool:
    return bool(cells) and all(NUMBER.fullmatch(cell.replace(",", ".")) for cell in cells)


def _number(cell: str) -> float:
    return float(cell.lower().replace(",", ".").replace("d", "e"))


def _check_size(lines: list[str], rows: list[int], part: str | None, source: object) -> None:
    """Refuse far too many points before they are parsed. The last rows show whether each is one point or several."""
    sample = [_cells(lines[row], lines[row]) for row in rows[-51:-1]]
    points_in_row = 1
    if part is None and len(sample) == 50 and len(set(map(len, sample))) == 1 and all(map(_are_numbers, sample)):
        table = np.array([list(map(_number, cells)) for cells in sample])
        if np.isfinite(table).all() and not any(runs_one_way(column) for column in table.T):
            points_in_row = table.shape[1]
    if (len(rows) - _MOST_HEADER_LINES) * points_in_row > MAX_POINTS:
        check_points(len(rows) * points_in_row, source)


def _take_count_row(lines: list[str], rows: list[int]) -> tuple[int | None, float | None]:
    """The count and the step in a first row such as "11800 0.005", or a count alone. The row is blanked in `lines`."""
    first = next((k for k, row in enumerate(rows[:-2]) if _are_numbers(_cells(lines[row], lines[row]))), None)
    if first is None:
        return None, None
    line, below = lines[rows[first]], _cells(lines[rows[first + 1]], lines[rows[first + 1]])
    if not _are_numbers(below):
        return None, None
    if found := _COUNT_AND_STEP.fullmatch(line):
        # In two columns, a time or an index would go on rising.
        if len(below) != 2 or _number(below[0]) < int(found[1]) - 1:
            lines[rows[first]] = ""
            return int(found[1]), _number(found[2])
    elif re.fullmatch(r"\s*[1-9]\d{1,14}\s*", line):
        # A value would be written like the next one, and be of its size.
        is_count = int(line) == len(rows) - first - 1 or int(line) > 100 * abs(_number(below[0]))
        if not below[-1].lstrip("+-").isdecimal() and (is_count or len(below) > 1):
            lines[rows[first]] = ""
            return int(line), None
    return None, None


def _take_short_row(lines: list[str], rows: list[int], source: object) -> Floats:
    """The values of a last row that has fewer than the row above it, or none. The row is blanked in `lines`."""
    if len(rows) < 2:
        return np.empty(0)
    like = lines[rows[-2]]
    above, last = _cells(like, like), _cells(lines[rows[-1]], like)
    has_one_decimal_comma = re.fullmatch(r"\s*[-+]?\d+,\d+\s*", like)
    if len(last) >= len(above) or not _are_numbers(above) or not _are_numbers(last) or has_one_decimal_comma:
        return np.empty(0)
    lines[rows[-1]] = ""
    return parse_rows([" ".join(last).replace(",", ".")], [rows[-1] + 1], None, source)[0]


def _check_skipped(table: NumberTable, source: object) -> None:
    """Refuse rows that begin with text, and warn of gaps among rows that have no time to show a lost value."""
    if table.labels:
        raise InputError(
            f"{at_line(source, table.lines[0])}: the rows begin with text, such as {quoted(table.labels[0])}. Give "
            "the time as a number of seconds, or leave the column out and give `step`."
        )
    gaps = [words for words in table.left_out if words.startswith("the blank")]
    if gaps and not runs_one_way(table.values[:, 0]):
        warn(f"{source}: skipped {gaps[0]}. If a value is missing there, all later ones come too early")


def _lies_in_rows(values: Floats) -> bool:
    """Whether the time is the first of a few long rows."""
    rows, width = values.shape
    return 1 < rows <= 4 and width > 10 and runs_one_way(values[0]) and not runs_one_way(values.ravel())


def _has_pairs(flat: Floats, width: int) -> bool:
    """Whether each line holds several pairs of a time and a value."""
    times = flat[::2]
    is_even = width % 2 == len(flat) % 2 == 0
    return is_even and width > 2 and bool((np.diff(times) > 0).all()) and not runs_one_way(flat)


def _is_wrapped(columns: Columns, tail: Floats, count: int | None, source: object) -> bool:
    """Whether the values run along each line and on to the next, and not down the columns."""
    values = columns.values
    rows, width = values.shape
    flat = np.append(values, tail)
    if width == 1 or _lies_in_rows(values):
        return False
    if _has_pairs(flat, width):
        return True
    if any(map(is_time, columns.titles)):
        return False
    if rows == 1:
        return True
    if all(_CHANNEL_TITLE.search(title) or ACCELERATION.search(title) for title in columns.titles):
        return False
    if runs_one_way(values[:, 0]):
        # A few lines of bare values may begin with rising numbers by chance, but then hardly with even ones.
        steps = np.diff(values[:, 0])
        is_chance = rows < 10 and width > 2 and (rows == 2 or np.ptp(steps) > 0.01 * np.abs(steps).max())
        return is_chance or (width > 2 and runs_one_way(flat))
    if count != len(flat) and _is_smoother_down(values):
        raise InputError(
            f"{source} is ambiguous: its {width} columns look like channels side by side, and none is a time. Choose "
            f'one, as in "{source}:1". If the values do run along the lines, put them one to a line.'
        )
    return True


def _is_smoother_down(values: Floats) -> bool:
    """Whether a value is much closer to the one below it than to the next on its line, as no wrapped record's is."""
    with np.errstate(over="ignore"):
        return len(values) > 4 and bool(np.abs(np.diff(values, axis=0)).mean() < 0.7 * np.abs(np.diff(values)).mean())


def _unwrapped(flat: Floats, width: int, source: object) -> Samples:
    if _has_pairs(flat, width):
        return from_array(flat.reshape(-1, 2), None, source)
    note(f"{source}: read {len(flat):,} values along the lines, {width} to a line")
    return Samples(flat, None, None)
