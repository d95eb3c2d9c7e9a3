"""What the package raises and warns with."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the cure."""


class SweepStoppedError(Exception):
    """A signal stopped the sweep. What was finished is stored, and the same call resumes it."""


class SweepFailedError(RuntimeError):
    """Workers failed in a way that no row's status can express. What was finished is stored."""


class AbandonedError(Exception):
    """Raised by a checkpoint to drop the work in hand. Rows not yet finished stay pending."""


class DampingWarning(UserWarning):
    """The run goes on, but its result needs a second look."""


def warn(message: str) -> None:
    warnings.warn(message, DampingWarning, stacklevel=3)


def note(message: str) -> None:
    """Say what was read or assumed, where no second look is called for. The command line shows it."""
    logging.getLogger("damp_hpc").info(message)


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put the file or key at fault in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
