"""Units of acceleration, as files and people spell them."""

import re

from damp_hpc.errors import InputError
from damp_hpc.readers.messages import quoted

STANDARD_GRAVITY = 9.80665
# Each in m/s².
ACCELERATIONS = {
    "g": STANDARD_GRAVITY,
    "m/s2": 1.0,
    "cm/s2": 0.01,
    "mm/s2": 0.001,
    "in/s2": 0.0254,
    "ft/s2": 0.3048,
    "mg": STANDARD_GRAVITY / 1000,
}

_LENGTH = r"(mm|cm|m|in|ft)(?:ch(?:es)?)?"
_SECOND = r"s(?:ec(?:ond)?)?"
_PER_SECOND_SQUARED = rf"[/_]{_SECOND}(?:\^?2|\*\*2|[/_]{_SECOND})|[.*·/_]?s\^?-2|ps2|ss|s2"
_SUPERSCRIPTS = str.maketrans("²⁻¹", "2-1", " {}$()")


def _compact(text: str) -> str:
    return text.lower().translate(_SUPERSCRIPTS).strip(".,;\"'\t")


def acceleration_unit(text: str) -> str | None:
    """The key of `ACCELERATIONS` that the whole text spells, such as "cm/s2" for "CM/SEC/SEC" or "gal"."""
    word = _compact(text)
    if found := re.fullmatch(rf"{_LENGTH}(?:{_PER_SECOND_SQUARED})", word):
        return f"{found[1]}/s2"
    return {"g": "g", "g's": "g", "mg": "mg", "gal": "cm/s2", "gals": "cm/s2"}.get(word)


def given_unit(text: str) -> str:
    """The key of `ACCELERATIONS` for the user's `units`."""
    if (unit := acceleration_unit(text)) is None:
        raise InputError(f"units = {quoted(text)} is not known: choose from {', '.join(ACCELERATIONS)}")
    return unit


def stated_unit(text: str, source: object) -> str | None:
    """The unit that a file gives as `text`, or None if that is no unit.

    A unit of velocity or displacement is refused, and so is a multiple such as "0.01 g".
    """
    if unit := acceleration_unit(text):
        return unit
    word = _compact(text)
    if re.fullmatch(rf"{_LENGTH}(?:[/_]{_SECOND}|[.*·]?s\^?-1)|kine", word):
        raise not_acceleration("velocity", f"its unit is {quoted(text)}", source)
    if re.fullmatch(_LENGTH, word):
        raise not_acceleration("displacement", f"its unit is {quoted(text)}", source)
    bare = re.sub(r"^(?:[x×*]?\d[-+\d.,e^x×*/]*|%|[µμu]|micro|milli-?)|[/x×*]\d[-+\d.e^]*$", "", word)
    if acceleration_unit(bare):
        raise InputError(
            f"{source}: the unit {quoted(text)} has a factor, and is not read. Convert the values to g, m/s2 or cm/s2."
        )
    return None


def not_acceleration(quantity: str, evidence: str, source: object) -> InputError:
    return InputError(
        f"{source} holds a {quantity}, not an acceleration: {evidence}. Give the record's acceleration instead."
    )
