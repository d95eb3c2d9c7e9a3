"""Numbers as the page shows them. Each kind of number has one function, so it reads the same everywhere."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal

NEVER_RESTS = "never comes to rest"
# With more dampers than this, a placement is given by how it differs from the best.
MOST_LISTED = 5


def number(value: float, digits: int = 4) -> str:
    """Rounded to so many significant digits, with commas between thousands."""
    if not math.isfinite(value):
        return "∞" if value > 0 else "–"
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def criterion(f: float) -> str:
    """f has six digits, because good placements often differ only in the last of them."""
    return number(f, 6)


def count(whole: int) -> str:
    """In full, or with an exponent beyond 12 digits. The placements of a search can be too many for a float."""
    return f"{whole:,}" if whole < 10**12 else f"{Decimal(whole):.2e}"


def numbers(values: Iterable[float]) -> str:
    """With semicolons, since the numbers may hold commas."""
    return "; ".join(map(number, values))


def percent(share: float) -> str:
    return f"{number(100 * share, 3)} %" if math.isfinite(share) else number(share)


def part(share: float) -> str:
    """A part of a whole in per cent, never rounded up to the whole."""
    return "over 99.9 %" if 0.9995 <= share < 1 else percent(share)


def change(new: float, old: float) -> str:
    """How `new` differs from `old`. A difference too small to matter reads as none."""
    if not math.isfinite(new):
        return NEVER_RESTS if new > 0 else "not computed"
    if not 0 < old < math.inf:
        return "–"
    share = new / old - 1
    if abs(share) < 1e-6:
        return "0 %"
    if share > 9 or 0 < share + 1 < 5e-4:
        return f"× {number(share + 1, 3)}"
    return f"{'+' if share > 0 else '−'}{percent(abs(share))}"


def damper_names(dampers: Sequence[int]) -> str:
    """Ascending dampers, counted from 0, as the page calls them."""
    names = [f"D{damper + 1}" for damper in dampers]
    is_run = len(names) > 3 and dampers[-1] - dampers[0] == len(names) - 1
    return f"{names[0]} to {names[-1]}" if is_run else ", ".join(names)


def moved_places(labels: Sequence[Sequence[str]], nu: Sequence[Iterable[float]]) -> list[str]:
    """From each placement's labels and its dampers' ν: the first one's places, then how each other differs from it."""
    best, *others = (
        [label if value else f"{label} (ν = 0)" for label, value in zip(*own, strict=True)]
        for own in zip(labels, nu, strict=True)
    )
    texts = [", ".join(best)]
    for other in others:
        added, removed = ([label for label in a if label not in b] for a, b in ((other, best), (best, other)))
        texts.append(f"{', '.join(added)} in place of {', '.join(removed)}" if added and removed else ", ".join(other))
    return texts
