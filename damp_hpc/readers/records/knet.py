"""The ASCII files of Japan's K-NET and KiK-net: a header with a scale factor, then the digitiser's counts."""

import re

from damp_hpc.readers.messages import damaged
from damp_hpc.readers.records.samples import Samples, check_one_channel, counted_values, first_numbers

SIGNATURE = re.compile(r"^[ \t]*Origin Time\s.*\n\s*Lat\.", re.MULTILINE)

_NUMBER = r"(\d{1,12}(?:\.\d+)?)"
_FIELDS = {
    "Sampling Freq(Hz)": rf"{_NUMBER}\s*(?:Hz)?",
    "Duration Time(s)": _NUMBER,
    "Scale Factor": rf"{_NUMBER}\s*\(gal\)\s*/\s*{_NUMBER}",
}


def read(text: str, part: str | None, source: object) -> Samples:
    """The acceleration about its mean, since the counts include the sensor's offset."""
    check_one_channel(part, source)
    lines = text.split("\n")
    start = first_numbers(lines, 0)
    header = "\n".join(lines[:start])
    rate, duration, gals, full_scale = (number for name in _FIELDS for number in _field(header, name, source))
    counts = counted_values(lines, start, max(round(rate * duration), 1), source)
    return Samples((counts - counts.mean()) * gals / full_scale, 1 / rate, "cm/s2")


def _field(header: str, name: str, source: object) -> list[float]:
    """The positive numbers on the header's line of this name."""
    found = re.search(rf"^\s*{re.escape(name)}\s+{_FIELDS[name]}\s*$", header, re.MULTILINE)
    if found is None or not all(map(float, found.groups())):
        raise damaged(source, f"the K-NET header has no usable line {name!r}")
    return [float(number) for number in found.groups()]
