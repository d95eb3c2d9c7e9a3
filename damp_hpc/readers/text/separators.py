"""What separates the columns of a table, and what a comma in it means."""

import re
from typing import Literal

from damp_hpc.errors import InputError, warn
from damp_hpc.readers.messages import at_line, quoted

# What a table is expected to be: a matrix, one row or column, or several columns.
Kind = Literal["matrix", "list", "columns"]
DECIMAL_MARKS = ("decimal-comma", "decimal-point")

_PAIR = re.compile(r"\s*([-+]?\d+),\d+(?:[eEdD][-+]?\d+)?\s*")
# One column's title, though it has a comma.
_QUANTITY_AND_UNIT = re.compile(r"\W*(?:mass|weight|stiff|spring)[^,]*,\W*(?:kg|t|lbs?|kips?|[km]?n(?:/\w+)?)\W*", re.I)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ",."}


def find_delimiter(
    lines: list[str], numbers: list[int], header: str, source: object, format: str | None, kind: Kind
) -> str | None:
    """The character between the columns, or None for white space."""
    body = re.sub(r'"[^"\n]*"', "x", "\n".join(lines))
    if all("\t" in line.strip() for line in lines):  # the punctuation of labels and remarks separates nothing
        body = re.sub(r"(?<=[^\W\d])[,;] (?=[^\W\d])", " ", body)
    if 2 * body.count(";") > len(lines) or (";" in body and "," not in body):
        return ";"
    if "," in body and _commas_separate(body, lines, numbers[0], header, source, format, kind):
        return ","
    return "\t" if re.search(r"\S\t+\S", body) and not re.search(r"\d +[-+]?\.?\d", body) else None


def _commas_separate(
    body: str, lines: list[str], first: int, header: str, source: object, format: str | None, kind: Kind
) -> bool:
    if re.search(r",(?!\d)|,(?<!\d,)", body):
        return True
    if re.search(r"\d[ \t]+[-+]?\d", body):
        return False
    if "." in body or re.search(r",\d+,", body) or format == "decimal-point":
        return kind == "columns" or _no_thousands(lines, first, header, source, format)
    pairs = [_PAIR.fullmatch(line) for line in lines]
    if format == "decimal-comma" or any("," not in line or "\t" in line.strip() for line in lines):
        return False
    if (
        kind == "columns"
        or not all(pairs)
        or ("," in header.strip(",") + header[:1] and not _QUANTITY_AND_UNIT.fullmatch(header))
        or (kind == "matrix" and len(lines) == 2)
    ):
        return True
    # What is left is one "3,5" on each line. As two columns it is of use only as a list of two, or with an index.
    heads = [pair[1] for pair in pairs if pair]
    if len(lines) == 1 or any(heads == [str(k + base) for k in range(len(heads))] for base in (0, 1)):
        cure = "Write decimal points, or a space after each comma that separates."
        raise _ambiguous(at_line(source, first), lines[0], "one number with a decimal comma, or two", cure, kind)
    return False


def _no_thousands(lines: list[str], first: int, header: str, source: object, format: str | None) -> bool:
    """A column of "1,234.5" would pass for two columns."""
    grouped = (re.fullmatch(r"\s*[-+]?[1-9]\d{0,2},\d{3}\.\d+\s*", line) for line in lines)
    if format != "decimal-point" and all(grouped) and "," not in header.strip(", "):
        raise InputError(
            f"{at_line(source, first)}: {quoted(lines[0])} seems to have a thousands separator. "
            "Remove it, or write a space after a comma that separates two numbers."
        )
    return True


def refuse_split_numbers(lines: list[str], numbers: list[int], delimiter: str | None, source: object) -> None:
    """In a list, "1 500" would pass for an index and 500, and "1,500,2,250" for four numbers."""
    mark = "," if delimiter == "," else " "
    grouped = rf"[-+]?[1-9]\d{{0,2}}(?:{mark}\d{{3}})+(?:\.\d+)?"
    cells = [line.strip() for line in lines]
    if len(cells) == 1:
        thousands = rf"[1-9]\d?(?:{mark}\d{{3}})+(?:\.\d+)?"
        pattern = rf"(?:{thousands}[\s,]+)+{thousands}|(?:.*[\s,])?[1-9]\d{{0,2}}{mark}0\d\d(?:\D.*)?"
        pieces = re.split(r"\s*(?:\t|, )\s*", cells[0])
        apart = len(pieces) > 1 and any(re.fullmatch(grouped, piece) for piece in pieces)
        split = [apart or bool(re.fullmatch(pattern, cells[0]))]
    else:
        split = [delimiter is None and bool(re.fullmatch(grouped, cell)) for cell in cells]
        if not all(is_split or " " not in cell for is_split, cell in zip(split, cells, strict=True)):
            return
    if any(split):
        row = split.index(True)
        raise InputError(
            f"{at_line(source, numbers[row])}: {quoted(cells[row])} is ambiguous: it may have a thousands separator, "
            "or be separate numbers. Remove the separator, or put a semicolon between separate numbers."
        )


def refuse_grouping_points(lines: list[str], numbers: list[int], delimiter: str | None, source: object) -> None:
    """In a list, "1.500" beside a plain 950 is more likely 1500 than 1.5. A lone "2.125" only draws a warning."""
    rows = [line.split(delimiter)[-1 if len(lines) > 1 else 0 :] for line in lines]
    cells = [(cell.strip(), number) for row, number in zip(rows, numbers, strict=True) for cell in row]
    dotted = [(cell, number) for cell, number in cells if "." in cell]
    if not dotted or not all(_GROUPED["."].fullmatch(cell) and cell.count(".") == 1 for cell, _ in dotted):
        return
    largest = max((int(cell) for cell, _ in cells if cell.isdecimal()), default=0)
    if largest >= max(100, 5 * max(float(cell) for cell, _ in dotted)):
        cell, number = dotted[0]
        doubt = (
            f"{at_line(source, number)}: {quoted(cell)} is ambiguous: beside {largest}, its point may be a thousands "
            "separator. Remove the point or, if it is a decimal point, add a 0 at the end"
        )
        if any(cell.endswith("0") for cell, _ in dotted):
            raise InputError(f"{doubt}.")
        warn(doubt)


def with_decimal_points(
    lines: list[str], numbers: list[int], delimiter: str | None, source: object, format: str | None, kind: Kind
) -> list[str]:
    """Lines in which commas do not separate columns, with each decimal comma made a point."""
    comma = next((k for k, line in enumerate(lines) if "," in line and re.search(r"\d,|,\d", line)), None)
    point = next((k for k, line in enumerate(lines) if "." in line), None)
    if comma is not None and point is not None:
        raise InputError(
            f"{at_line(source, numbers[max(comma, point)])}: the numbers have both commas (line {numbers[comma]}) and "
            f"points (line {numbers[point]}). Use one decimal mark throughout, and no thousands separators."
        )
    # Semicolons go with decimal commas and all else with points. The other mark may group thousands instead.
    mark, first = (".", point) if delimiter == ";" else (",", comma)
    if first is not None:
        cells = [cell for line in lines for cell in re.split(r"[\s;]+", line) if mark in cell]
        if all(_GROUPED[mark].fullmatch(cell) for cell in cells):
            if format not in DECIMAL_MARKS:
                cure = "Save the numbers with no thousands separators, and other than three decimals."
                readings = f"{cells[0].replace(mark, '.')} or {cells[0].replace(mark, '')}"
                raise _ambiguous(at_line(source, numbers[first]), cells[0], readings, cure, kind)
            if (format == "decimal-comma") != (mark == ","):
                return [line.replace(mark, "") for line in lines]
    return lines if comma is None else [line.replace(",", ".") for line in lines]


def _ambiguous(place: str, text: str, readings: str, cure: str, kind: Kind) -> InputError:
    option = ' Or give format = "decimal-comma" or "decimal-point" under [model].' if kind == "matrix" else ""
    return InputError(f"{place}: {quoted(text)} is ambiguous: it may be {readings}. {cure}{option}")
