"""The warnings of many points, told once for each kind."""

import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from damp_hpc.common.phrases import counted
from damp_hpc.errors import DampingWarning, warn
from damp_hpc.study.axes import Grid

_MOST_KINDS = 20


@contextmanager
def caught(into: list[str]) -> Iterator[None]:
    """Add the text of each `DampingWarning` raised in this block to a list, in place of showing it."""
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *where: object) -> None:
        if not issubclass(category, DampingWarning):
            show(message, category, *where)  # type: ignore[arg-type]
        elif str(message) not in into:
            into.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", DampingWarning)
        warnings.showwarning = keep  # type: ignore[assignment]
        yield


@contextmanager
def overheard(into: list[str]) -> Iterator[None]:
    """As `caught`, but the warnings are still given, as the block ends."""
    try:
        with caught(into):
            yield
    finally:
        for text in into:
            warn(text)


@contextmanager
def each_note_once(most: int = 50) -> Iterator[None]:
    """Inside this block, drop an `errors.note` that repeats an earlier one or comes after the first `most`."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        if fresh := len(seen) < most and record.getMessage() not in seen:
            seen.add(record.getMessage())
        return fresh

    logger = logging.getLogger("damp_hpc")
    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)


class Remarks:
    """Gathers the points' warnings. Those that differ only in their numbers are of one kind."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._kinds: dict[str, tuple[int, str, int]] = {}  # the first point, its text, and how many have one

    def add(self, point: int, texts: Iterable[str]) -> None:
        for kind, text in {re.sub(r"\d[\d.,]*(e[-+]?\d+)?", "", text): text for text in texts}.items():
            first, first_text, count = self._kinds.get(kind, (point, text, 0))
            self._kinds[kind] = (*min((first, first_text), (point, text)), count + 1)

    def lines(self) -> list[str]:
        found = []
        for point, text, count in sorted(self._kinds.values(), key=lambda own: own[0])[:_MOST_KINDS]:
            others = f" (and likewise at {counted(count - 1, 'more point')})" if count > 1 else ""
            found.append(f"at {self._grid.describe(point)}{others}: {text}")
        if (left := len(self._kinds) - _MOST_KINDS) > 0:
            found.append(f"{counted(left, 'more kind')} of warning are not shown: see each point's `warnings`")
        return found

    def warn(self) -> None:
        for line in self.lines():
            warn(line)


def remarks_of(grid: Grid, points: Iterable[tuple[list[str], str | None]]) -> Remarks:
    """From each point's warnings, and its error or None."""
    remarks = Remarks(grid)
    for point, (texts, error) in enumerate(points):
        remarks.add(point, [*texts, f"the point failed: {error}"] if error else texts)
    return remarks
