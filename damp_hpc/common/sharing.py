"""Work that the points of a parameter study share within one process: parsed files, structures and modes.

Outside `sharing` nothing is kept, so a study that is loaded again reads its files again.
"""

import hashlib
import pickle
import warnings
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import deepcopy
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

T = TypeVar("T")
P = ParamSpec("P")

# Of each kind of work, so many results are kept, and beyond the latest two no more than so many bytes.
_MOST, _MOST_BYTES = 32, 500_000_000


class _Kept(NamedTuple):
    value: Any
    warned: list[Warning]
    size: int


class Shelf:
    """The latest results of each kind of work."""

    def __init__(self) -> None:
        self._kinds: defaultdict[str, OrderedDict[Hashable, _Kept]] = defaultdict(OrderedDict)

    def get(self, kind: str, key: Hashable, work: Callable[[], T], size: Callable[[T], int]) -> T:
        """The result of `work`, with its warnings, done only if this `key` is not on the shelf."""
        kept = self._kinds[kind]
        if key not in kept:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                value = work()
            kept[key] = _Kept(value, [own.category(str(own.message)) for own in caught], size(value))
            while len(kept) > _MOST or (len(kept) > 2 and sum(own.size for own in kept.values()) > _MOST_BYTES):
                kept.popitem(last=False)
        kept.move_to_end(key)
        for warning in kept[key].warned:
            warnings.warn(warning, stacklevel=3)
        found: T = kept[key].value
        return found


_shelf = ContextVar[Shelf | None]("shelf", default=None)


@contextmanager
def sharing(shelf: Shelf) -> Iterator[None]:
    """Inside this block, shared work is looked up on this shelf first."""
    token = _shelf.set(shelf)
    try:
        yield
    finally:
        _shelf.reset(token)


def among_points() -> bool:
    """Whether this is the work of a parameter study, whose points share the wait for kernels too."""
    return _shelf.get() is not None


def shared(kind: str, key: Callable[[], Hashable], work: Callable[[], T], size: Callable[[T], int]) -> T:
    """The result of `work`, which nobody may change. `key` gives all that it depends on, and `size` its bytes."""
    shelf = _shelf.get()
    return work() if shelf is None else shelf.get(kind, key(), work, size)


def content(*values: Any) -> bytes:
    """A key for these values. Different values never have the same one."""
    return hashlib.sha256(pickle.dumps(values)).digest()


def read_once(read: Callable[P, T]) -> Callable[P, T]:
    """Decorates what reads a file or makes records, so that points share its work. Each gets a copy of the result."""

    @wraps(read)
    def reader(*given: P.args, **named: P.kwargs) -> T:
        if (shelf := _shelf.get()) is None:
            return read(*given, **named)
        key = content(given, named)
        return deepcopy(
            shelf.get(read.__name__, key, lambda: read(*given, **named), lambda own: len(pickle.dumps(own)))
        )

    return reader
