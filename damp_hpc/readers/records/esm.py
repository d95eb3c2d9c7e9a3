"""The ASCII files of the Engineering Strong Motion database and of ITACA: lines of "KEY: value", then values."""

import re

from damp_hpc.errors import InputError
from damp_hpc.readers.messages import damaged, quoted
from damp_hpc.readers.records.header import other_quantity
from damp_hpc.readers.records.samples import Samples, check_one_channel, counted_values, first_numbers
from damp_hpc.readers.records.units import not_acceleration, stated_unit

SIGNATURE = re.compile(r"^[ \t]*(?:EVENT_DATE_YYYYMMDD|SAMPLING_INTERVAL_S) *:", re.MULTILINE)


def read(text: str, part: str | None, source: object) -> Samples:
    check_one_channel(part, source)
    lines = text.split("\n")
    start = first_numbers(lines, 0)
    header = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in lines[:start])}
    kind = header.get("DATA_TYPE", "")
    if "SPECTR" in kind.upper():
        raise InputError(f"{source} holds a response spectrum, not a record. Give the ACC file instead.")
    if quantity := other_quantity(kind):
        raise not_acceleration(quantity, f"its DATA_TYPE is {quoted(kind)}", source)
    try:
        count, step = int(header["NDATA"]), float(header["SAMPLING_INTERVAL_S"])
    except (KeyError, ValueError):
        raise damaged(source, "the ESM header lacks a number for NDATA or for SAMPLING_INTERVAL_S") from None
    unit = stated_unit(header.get("UNITS", ""), source)
    return Samples(counted_values(lines, start, count, source), step, unit)
