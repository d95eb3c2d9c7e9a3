"""A response spectrum in a file: the period in the first column, and the pseudo-acceleration in the second."""

import re
from pathlib import Path

from damp_hpc.common.arrays import Floats
from damp_hpc.common.sharing import read_once
from damp_hpc.errors import InputError, note
from damp_hpc.readers.lists.content import read_content, shape_text
from damp_hpc.readers.records.column_titles import column_titles
from damp_hpc.readers.records.header import header_unit, title_unit
from damp_hpc.readers.records.units import ACCELERATIONS
from damp_hpc.readers.text.number_table import counts_up, read_table

_PERIOD = re.compile(r"\W*(?:t|tn|period\w*)\b", re.IGNORECASE)
_NOT_SECONDS = re.compile(r"freq|hz|rad|omega|ω|\bms\b|^\W*f\b", re.IGNORECASE)


@read_once
def read_response_spectrum(path: Path, name: str | None = None) -> tuple[Floats, Floats]:
    """The periods in seconds, and Sa in g. The file is in g unless its header gives another unit."""
    content = read_content(path, name)
    header: list[str] = []
    if isinstance(content, str):
        table = read_table(content, path, kind="columns")
        values, header = table.values, content.split("\n")[: table.lines[0] - 1]
    else:
        values = content
    if values.ndim == 2 and values.shape[0] == 2 and values.shape[1] > 3:
        values = values.T
    if values.ndim == 2 and values.shape[1] == 3 and counts_up(values[:, 0]) and _has_index_title(header):
        values, header = values[:, 1:], [re.sub(r"^[^,;\t]*[,;\t]", "", line) for line in header]
    if values.ndim != 2 or values.shape[1] != 2:
        raise InputError(f"{path} holds {shape_text(values)} numbers. Give two columns: the period in s, and Sa in g.")
    titles, words = column_titles(header, 2)
    if _PERIOD.match(titles[1]) and not _PERIOD.match(titles[0]):
        values, titles = values[:, ::-1], titles[::-1]
    if _NOT_SECONDS.search(titles[0]):
        raise InputError(f"{path}: the first column is {titles[0]!r}. Give periods in seconds.")
    unit = title_unit(titles[1], path) or header_unit(words, path) or "g"
    periods, sa = values.T.copy()
    note(f"{path}: read a target of {len(sa):,} points up to {periods.max():g} s, with a peak of {sa.max():g} {unit}")
    return periods, sa * (ACCELERATIONS[unit] / ACCELERATIONS["g"])


def _has_index_title(header: list[str]) -> bool:
    """Whether the period is titled as the second of three columns, so that the first is an index."""
    cells = re.split(r"[,;\t]", header[-1]) if header else []
    return len(cells) == 3 and bool(_PERIOD.match(cells[1]))
