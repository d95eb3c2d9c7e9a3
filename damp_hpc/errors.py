"""What the package raises and warns with."""

import warnings


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the cure."""


class DampingWarning(UserWarning):
    """The run goes on, but its result needs a second look."""


def warn(message: str) -> None:
    warnings.warn(message, DampingWarning, stacklevel=3)
