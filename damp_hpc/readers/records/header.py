"""What the words above a record's numbers say of its unit, its step and its count."""

import re
from collections.abc import Sequence

from damp_hpc.errors import InputError
from damp_hpc.readers.messages import listed, quoted
from damp_hpc.readers.records.units import acceleration_unit, not_acceleration, stated_unit

# So much of a header's line is read.
LONGEST_LINE = 2000
ACCELERATION = re.compile(r"(?<![a-z])(?:acc(?!ur|or|ess)|acel|beschl)", re.IGNORECASE)
# A line on one figure, such as the peak, whose unit need not be that of the values.
ASIDE = re.compile(r"peak|\bmax|\bmin\b|\bpg[avd]|initial|shear|\bvs|wave|\brms|origina|convert", re.IGNORECASE)

_WANTED = re.compile(rf"{ACCELERATION.pattern}|\bforce|\bload|[\[(]g[\])]", re.IGNORECASE)
_OTHER_QUANTITIES = {
    "velocity": re.compile(r"(?<![a-z])(?:vel(?![a-z])|veloc|geschw|vitesse)", re.IGNORECASE),
    "displacement": re.compile(r"(?<![a-z])(?:disp?l?(?![a-z])|displac|verschieb)", re.IGNORECASE),
}
_BRACKETED = re.compile(r"[\[(]\s*(?:in\s+)?([^\[\]()]+)[\])]")
_AFTER_UNITS = re.compile(r"\bunits?\b(?:\s+(?:of|are|is|in)\b)?[\s:=,;\"\[(]*([^,;:\[\]()]+)", re.IGNORECASE)
_AFTER_ACCELERATION = re.compile(r"\bacc\w*(?:[ a-z.]*?)(?:\bin\s+|[\[(]\s*(?:in\s+)?)([^,;:\[\]()]+)", re.IGNORECASE)
_VALUE = r"(\d*[.,]?\d+(?:e[-+]?\d+)?)(?![\d/]|\.\d)"
_STEP = re.compile(
    rf"\b(?:dt|delta[ _]?t|(?:time[ _]?)?step|(?:time|sampl\w+)[ _](?:interval|period))\b\s*(?:[\[(](m?s)\w*[\])])?"
    rf"[\s\"]*(?:[:=,;\t]|\bof\b)[\s\"]*{_VALUE}\s*(ms|millis)?",
    re.IGNORECASE,
)
_RATE = re.compile(rf"\bsampl\w+[ _](?:rate|freq\w*)\s*(?:[\[(]hz[\])])?[\s\":=,;]*{_VALUE}(?!\s*khz)", re.IGNORECASE)
_COUNT = re.compile(
    r"\b(?:npts|ndata|(?:number|no\.?) of (?:data )?(?:points|samples|values))"
    r"[\s\"]*[:=,;\t][\s\"]*(\d{1,15})\b(?!,\d{3})",
    re.IGNORECASE,
)


def other_quantity(text: str) -> str | None:
    """The word "velocity" or "displacement", if the text names that and no acceleration."""
    named = (quantity for quantity, words in _OTHER_QUANTITIES.items() if words.search(text))
    return None if ACCELERATION.search(text) else next(named, None)


def title_unit(title: str, source: object) -> str | None:
    """The unit in a column's title, such as "Acc [g]" or "acc_m/s2". A velocity or a displacement is refused."""
    if quantity := other_quantity(title):
        raise not_acceleration(quantity, f"its title is {quoted(title)}", source)
    for inside in _BRACKETED.findall(title):
        if unit := stated_unit(inside, source):
            return unit
    for start in re.finditer(r"^|(?<!\d)[\s_,]+|\s+/\s*|(?<=[a-z]{3})/", title):
        if unit := acceleration_unit(title[start.end() :]):
            return unit
    if speed := re.search(r"[\s_]([cm]?m[/_]s(?:ec)?)$", title, re.IGNORECASE):
        return stated_unit(speed[1], source)
    return None


def header_unit(header: Sequence[str], source: object, titles: Sequence[str] = ()) -> str | None:
    """The unit in lines such as "Units: g".

    A header that speaks of velocity or displacement is refused, unless it or the columns' `titles` also speak of an
    acceleration or a force.
    """
    lines = [line[:LONGEST_LINE] for line in header]
    lines = [line for line in lines if not ASIDE.search(line) or re.search(r"units of", line, re.IGNORECASE)]
    text = "\n".join(lines)
    if (quantity := other_quantity(text)) and not _WANTED.search("\n".join([text, *titles])):
        line = next(line for line in lines if other_quantity(line) == quantity)
        raise not_acceleration(quantity, f"its header says {quoted(line)}", source)
    units = set()
    for line in lines:
        if not other_quantity(line):
            phrases = _AFTER_UNITS.findall(line) + _AFTER_ACCELERATION.findall(line)
            units |= {unit for phrase in phrases if (unit := _leading_unit(phrase, source))}
    if len(units) > 1:
        raise InputError(f"{source}: the header gives several units ({listed(sorted(units))}). Keep the true one.")
    return next(iter(units), None)


def _leading_unit(phrase: str, source: object) -> str | None:
    """The unit that the first words of a phrase spell, as in "G. FILTER POINTS"."""
    words = phrase.split()[:5]
    readings = (stated_unit(" ".join(words[:count]), source) for count in range(len(words), 0, -1))
    return next(filter(None, readings), None)


def header_step(header: Sequence[str]) -> float | None:
    """The step in seconds, from a line such as "dt = 0.01" or "Sampling rate: 100 Hz"."""
    for line in header:
        if found := _STEP.search(line):
            in_milliseconds = found[3] or (found[1] or "").lower() == "ms"
            return float(found[2].replace(",", ".")) / (1000 if in_milliseconds else 1)
        if (found := _RATE.search(line)) and (rate := float(found[1].replace(",", "."))):
            return 1 / rate
    return None


def header_count(header: Sequence[str]) -> int | None:
    """The number of points, from a line such as "NPTS = 4096"."""
    return next((int(found[1]) for line in header if (found := _COUNT.search(line))), None)
