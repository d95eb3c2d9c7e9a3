"""Numbers as they are shown to a reader."""

import math
from collections.abc import Iterable


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "∞" if value > 0 else "–"
    if 10 ** min(digits, 3) <= abs(value) < 1e7:
        return f"{value:,.{max(0, digits - 1 - int(math.log10(abs(value))))}f}"
    return f"{value:.{digits}g}"


def numbers(values: Iterable[float]) -> str:
    """With semicolons, since the numbers may hold commas."""
    return "; ".join(map(number, values))


def percent(share: float) -> str:
    """Three digits, but a part is never rounded up to the whole."""
    return "over 99.9 %" if 0.9995 <= share < 1 else f"{number(100 * share, 3)} %"


def change(new: float, old: float) -> str:
    """How `new` differs from `old`, where a difference below the engines' accuracy is none."""
    if not math.isfinite(new):
        return "unstable" if new > 0 else "not computed"
    share = new / old - 1
    if abs(share) < 1e-7:
        return "0 %"
    return f"× {number(share + 1, 3)}" if share > 9 else f"{'+' if share > 0 else '−'}{number(100 * abs(share), 3)} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
