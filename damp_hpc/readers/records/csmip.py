"""The volume 2 files of the California Strong Motion Instrumentation Program.

Each channel has a header, and then its acceleration, velocity and displacement in fields of fixed width.
"""

import re
from itertools import takewhile

import numpy as np

from damp_hpc.errors import InputError
from damp_hpc.readers.messages import at_line, damaged, listed
from damp_hpc.readers.records.samples import Samples, check_count, check_points
from damp_hpc.readers.records.units import stated_unit
from damp_hpc.readers.text import fortran

SIGNATURE = re.compile(r"^[ \t]*CORRECTED ACCELEROGRAM\b.*\bCHAN", re.IGNORECASE | re.MULTILINE)

_CHANNEL = re.compile(
    r"\s*CORRECTED ACCELEROGRAM\b.*?\bCHAN\w*\s*(\d{1,9})\s*:?\s*(.*?)(?:\s+FROM)?\s*$", re.IGNORECASE
)
_ACCELERATION = re.compile(
    r"\s*(?P<count>\d{1,15}) POINTS OF ACCEL\w* DATA EQUALLY SPACED AT\s+(?P<step>\d*\.\d+)\s*SEC\w*[.,\s]*"
    r"(?:(?:\(UNITS:|IN)\s*(?P<unit>[^\s)]+))?(?:.*\(\d+[FE](?P<width>[1-9]\d?)\.\d+\))?",
    re.IGNORECASE,
)
_END = re.compile(r"POINTS OF|END OF DATA|/&", re.IGNORECASE)


def read(text: str, part: str | None, source: object) -> Samples:
    """The acceleration of the channel whose number in the file's own headers is `part`."""
    lines = text.split("\n")
    first, last = _channel_lines(lines, part, source)
    for index in range(first, last):
        if found := _ACCELERATION.match(lines[index]):
            break
    else:
        raise damaged(at_line(source, first + 1), "this channel has no evenly spaced acceleration")
    check_points(int(found["count"]), source)
    values: list[float] = []
    for number, line in enumerate(takewhile(lambda line: not _END.search(line), lines[index + 1 : last]), index + 2):
        values += [fortran.real(cell, source, number) for cell in _cells(line, int(found["width"] or 10))]
    check_count(int(found["count"]), len(values), source)
    return Samples(np.array(values), float(found["step"]), stated_unit(found["unit"] or "", source))


def _cells(line: str, width: int) -> list[str]:
    """The line's numbers. Only where they touch does the width count, since an editor may have moved the blanks."""
    words = line.split()
    return words if all(word.count(".") == 1 for word in words) else fortran.fields(line.rstrip(), width)


def _channel_lines(lines: list[str], part: str | None, source: object) -> tuple[int, int]:
    """The index of the chosen channel's first line, and of the line after its last."""
    heads = {index: found for index, line in enumerate(lines) if (found := _CHANNEL.match(line))}
    if not heads:
        raise damaged(source, "its first line has no channel number")
    chosen = [index for index, head in heads.items() if part is None or part.lstrip("0") == head[1].lstrip("0")]
    if len(chosen) != 1:
        names = [f"{head[1]} ({' '.join(head[2].split())})" for head in heads.values()]
        fault = "holds several channels" if chosen else f"has no channel {part!r}"
        example = f"{source}:{next(iter(heads.values()))[1]}"
        raise InputError(f'{source} {fault}. Choose from {listed(names)}, as in "{example}".')
    return chosen[0], next((index for index in heads if index > chosen[0]), len(lines))
