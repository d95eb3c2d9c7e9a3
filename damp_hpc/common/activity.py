"""A record of the slow steps under way. Nothing here prints: the command line watches the record and shows it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Activity:
    """One step under way: what it is, its latest detail, and when it began on `time.monotonic`'s clock."""

    def __init__(self, text: str) -> None:
        self.text, self.detail, self.began = text, "", time.monotonic()

    def update(self, detail: str) -> None:
        """Say how far the step has got, such as "iteration 12". Cheap enough to call in a loop."""
        self.detail = detail


# Appending, removing and copying are each atomic, so threads share this list without a lock.
_under_way: list[Activity] = []


@contextmanager
def activity(text: str) -> Iterator[Activity]:
    """Mark a block that may take seconds, with a text such as "computing 240 modes". It may nest, in any thread."""
    step = Activity(text)
    _under_way.append(step)
    try:
        yield step
    finally:
        _under_way.remove(step)


def under_way() -> list[Activity]:
    """The activities of this process that have not ended, oldest first."""
    return _under_way.copy()
