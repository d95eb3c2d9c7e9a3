"""Compiled kernels on disk, safe to share between processes and between nodes of different kinds.

Numba's own cache keeps an index beside numbered data files, and two writers can leave it pointing at the other's
machine code. Here each kernel, signature, CPU and compiler has one file, which is checksummed and renamed into place.
"""

import hashlib
import os
import pickle
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from damp_hpc.common.system import private_folder
from damp_hpc.errors import warn
from damp_hpc.jit.fingerprint import describe, describe_compiler, digest, source_digest

_CHECKSUM_BYTES = 32
_may_warn = True


def stop_warning() -> None:
    """Keep this process silent about a cache that it cannot write. Workers leave that to their leader."""
    global _may_warn
    _may_warn = False


def _homes() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield Path(__file__).parent / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "damp_hpc"
    with suppress(OSError):
        # The cache holds code, so nobody else may be able to write it.
        if private := private_folder("damp_hpc"):
            yield private


@cache
def _folders(sources: str) -> list[Path]:
    """The folders to read, for kernels with this source digest. The last is the first that is writable, if any is."""
    folders = []
    for home in _homes():
        folders.append(home / f"kernels-{sources[:12]}")
        with suppress(OSError):
            folders[-1].mkdir(parents=True, exist_ok=True)
            # Not `tempfile`, which on Windows tries names without end in a folder that it may not write.
            (trial := folders[-1] / f"{uuid.uuid4().hex}.partial").touch()
            trial.unlink()
            break
    return folders


def _checksum(path: Path, content: bytes) -> bytes:
    """Covers the name too, so that a file which holds another kernel counts as damaged."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _read(path: Path) -> Any:
    """The object stored in this file, or None if it is missing, unreadable or damaged."""
    with suppress(Exception):  # unpickling can raise anything, as when a class has moved
        stored = path.read_bytes()
        if stored[:_CHECKSUM_BYTES] == _checksum(path, stored[_CHECKSUM_BYTES:]):
            return pickle.loads(stored[_CHECKSUM_BYTES:])
    return None


def _write(path: Path, content: bytes) -> None:
    temporary = path.with_name(f"{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.write_bytes(_checksum(path, content) + content)
        temporary.replace(path)
    except OSError as error:
        with suppress(OSError):
            temporary.unlink()
        # Windows refuses to replace a file that another process has just stored and is reading.
        if _may_warn and _read(path) is None:
            stop_warning()
            warn(
                f"cannot store compiled kernels in {path.parent}: {error.strerror}. Every run will compile them "
                "again. Make room there, or name another folder with NUMBA_CACHE_DIR"
            )


class KernelCache(NullCache):
    """The cache of one kernel, with the two methods that a Numba dispatcher calls around each compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read now: by the first call, the files may no longer be those that were imported.
        self._sources = source_digest(function.__code__.co_filename)

    def _paths(self, arguments: tuple[Any, ...], codegen: Any) -> list[Path]:
        if self._sources is None:
            return []
        key = digest(describe(self._function), describe(arguments), describe_compiler(codegen))
        name = re.sub(r"\W", "_", self._function.__name__, flags=re.ASCII)[:60]
        return [folder / f"{name}-{key[:32]}.kernel" for folder in _folders(self._sources)]

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """The stored `CompileResult` for this signature, or None to have it compiled.

        Numba's own cache first refreshes the context, which takes a quarter of a second and loads its allocator. A
        stored kernel allocates nothing, so it needs neither.
        """
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        for path in self._paths(arguments, target_context.codegen()):
            # A NamedTuple class that cannot be imported is unpickled as another class, and so as another type.
            if (stored := _read(path)) and stored[0] == arguments:
                return CompileResult._rebuild(target_context, *stored[1])
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        arguments = tuple(sigutils.normalize_signature(signature)[0])
        paths = self._paths(arguments, compiled.codegen)
        # Dynamic globals are addresses in this process.
        if paths and not compiled.library.has_dynamic_globals:
            _write(paths[-1], serialize.dumps((arguments, compiled._reduce())))
