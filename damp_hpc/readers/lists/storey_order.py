"""Which way the labels of a list run. Programs for buildings list the storeys from the top, and a chain from below."""

import re
from collections.abc import Sequence
from itertools import pairwise

from damp_hpc.errors import warn
from damp_hpc.readers.messages import quoted

_ORDINALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth",
    "one two three four five six seven eight nine ten eleven twelve",
    "erste[rs]? zweite[rs]? dritte[rs]? vierte[rs]? fünfte[rs]? sechste[rs]?",
    "premier deuxième troisième quatrième cinquième sixième",
    "prim(?:er[ao]?|o) se[gc][uo]nd[ao] ter(?:cer[ao]?|zo) [cq]uart[ao] quint[ao] ses?x?t[ao]",
)
_ROOF = 1e6
_NAMED = {
    r"penthouse|phr?f?|bulkhead": _ROOF + 1,
    r"roof(?:top)?|rfl?|top|dach\w*|toit\w*|cubierta|azotea|techo|tetto|copertura|屋上|屋面": _ROOF,
    r"attic|loft|dg": _ROOF - 1,
    r"lower ground|lgf?|basement|cellar|keller\w*|[uk]g|sous-sol|sótano": -1.0,
    r"ground|gfl?|gl|eg|erdgeschoss|rdc|rez|planta baja|lobby": 0.0,
    r"base|bottom|foundation": -1e6,
} | {word: float(level) for words in _ORDINALS for level, word in enumerate(words.split(), 1)}
_STOREY_WORD = re.compile(r"stor(?:e?y|ies)|floor|level|etage|étage|geschoss|piso|piano|^\W*\d+\W*(?:fl?|og)\b", re.I)
_FROM_THE_TOP = re.compile(r"(?:top|roof)[ -](?:down|first|to (?:the )?(?:bottom|base|ground))|from the (?:top|roof)")


def _named_level(label: str) -> float | None:
    """The level of the first storey that the label calls by a name."""
    if letter := re.fullmatch(r"\W*([rg])\W*", label):
        return _ROOF if letter[1] == "r" else 0.0
    found = [(word.start(), level) for name, level in _NAMED.items() if (word := _word(name, label))]
    return min(found)[1] if found else None


def _word(pattern: str, label: str) -> re.Match[str] | None:
    return re.search(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", label)


def _levels(labels: Sequence[str]) -> list[float]:
    """How high each label lies, for those that tell. Numbers count only if they all follow the same word."""
    numbered, levels = {}, {}
    for k, label in enumerate(label.lower().strip() for label in labels):
        number = re.search(r"(?:(?<![^\s(])-)?\d{1,9}(?:\.\d+)?", label)
        if number and _word("b|bf|basement|ug", label):
            levels[k] = -abs(float(number[0]))
        elif (level := _named_level(label[: number.start()] if number else label)) is not None:
            levels[k] = level
        elif number:
            numbered[k] = label[: number.start()].strip(), float(number[0])
    if len({word for word, _ in numbered.values()}) > 1 and not all(_STOREY_WORD.search(labels[k]) for k in numbered):
        return []
    if levels and any(re.fullmatch(r"[ac-eg-km-z]", word) for word, _ in numbered.values()):
        levels = {k: level for k, level in levels.items() if level >= 0}  # beside A1, B1 is no basement
    levels |= {k: level for k, (_, level) in numbered.items()}
    if len(levels) == len(labels) and all(re.fullmatch(r"\W*[bB]\d+\W*", label) for label in labels):
        return []  # bays or beams, rather than basements alone
    if len(levels) == 1 < len(labels):  # a roof or a ground floor tells by itself
        ((k, level),) = levels.items()
        return [level, 1.0] if k == 0 and level >= _ROOF else [1.0, level] if k == len(labels) - 1 else []
    return [levels[k] for k in sorted(levels)]


def warn_of_order(labels: Sequence[str], remarks: Sequence[str], what: str, source: object) -> None:
    """Warn if the `labels`, one for each value, or the `remarks` show that a list does not start at the bottom.

    `what` is the plural of what it lists. Unless those are masses or springs, the labels must speak of storeys.
    """
    of_storeys = any(_STOREY_WORD.search(label) or _named_level(label.lower()) is not None for label in labels)
    levels = _levels(labels) if of_storeys or what in ("masses", "springs") else []
    taken = f"but the {what} are taken in the file's order, and a building's first is its lowest"
    steps = [upper - lower for lower, upper in pairwise(levels)]
    if any(step < 0 for step in steps):
        way = "count down" if max(steps) <= 0 else "are out of order"
        warn(
            f"{source}: the labels {way}, from {quoted(labels[0])} to {quoted(labels[-1])}, {taken}. Put the rows in "
            "order from the bottom up"
        )
    elif not steps and (said := [line for line in remarks if _FROM_THE_TOP.search(line.lower())]):
        warn(f"{source} says {quoted(said[0])}, {taken}. Put the rows in order from the bottom up")
