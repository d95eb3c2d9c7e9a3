"""Numbers as they are shown to a reader."""

import math
from collections.abc import Iterable, Sequence


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "∞" if value > 0 else "–"
    return f"{float(f'{value:.{digits}g}'):,.9g}"


def numbers(values: Iterable[float]) -> str:
    """With semicolons, since the numbers may hold commas."""
    return "; ".join(map(number, values))


def percent(share: float) -> str:
    """Three digits, but a part is never rounded up to the whole."""
    return "over 99.9 %" if 0.9995 <= share < 1 else f"{number(100 * share, 3)} %"


def change(new: float, old: float) -> str:
    """How `new` differs from `old`. A difference too small to matter reads as none."""
    if not math.isfinite(new):
        return "unstable" if new > 0 else "not computed"
    share = new / old - 1
    if abs(share) < 1e-6:
        return "0 %"
    return f"× {number(share + 1, 3)}" if share > 9 else f"{'+' if share > 0 else '−'}{number(100 * abs(share), 3)} %"


def damper_names(dampers: Sequence[int]) -> str:
    """Ascending dampers, counted from 0, as the page calls them."""
    names = [f"D{damper + 1}" for damper in dampers]
    is_run = len(names) > 3 and dampers[-1] - dampers[0] == len(names) - 1
    return f"{names[0]} to {names[-1]}" if is_run else ", ".join(names)
