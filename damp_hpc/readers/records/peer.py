"""The AT2 files of the PEER ground motion databases: a header that ends with the count and the step, then values."""

import re

from damp_hpc.errors import InputError
from damp_hpc.readers.records.header import header_unit
from damp_hpc.readers.records.samples import Samples, check_one_channel, counted_values, first_numbers

_STEP = r"(\d*\.?\d+(?:e[-+]?\d+)?)(?![\d.]|,\d)"
# "NPTS= 7814, DT= .0050 SEC", or in older files "4096 0.0100 NPTS, DT".
SIGNATURE = re.compile(
    rf"^[ \t]*(?:NPTS\s*=\s*(\d{{1,15}})[\s,]*DT\s*=\s*{_STEP}(?! *ms)|(\d{{1,15}})[ \t,]+{_STEP}[ \t]+NPTS[ \t,]*DT)",
    re.IGNORECASE | re.MULTILINE,
)


def read(text: str, part: str | None, source: object) -> Samples:
    check_one_channel(part, source)
    found, *others = SIGNATURE.finditer(text)
    if others:
        raise InputError(f"{source} holds {len(others) + 1} PEER records, one after another. Give each its own file.")
    count, step = filter(None, found.groups())
    lines = text.split("\n")
    start = first_numbers(lines, text.count("\n", 0, found.end()) + 1)
    # Where there is a line on the series itself, the rest of a long header may speak of anything.
    series = [line for line in lines[:start] if re.search(r"time (?:series|history) in units", line, re.IGNORECASE)]
    unit = header_unit(series or lines[:start], source)
    return Samples(counted_values(lines, start, int(count), source), float(step), unit)
