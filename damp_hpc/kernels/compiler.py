"""The one way kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_homes() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield Path(__file__).parent / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "damp_hpc"
    try:
        private = Path(tempfile.gettempdir()) / f"damp_hpc-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        # The cache holds code, so a folder that someone else planted must not be used.
        if private.lstat().st_uid == os.getuid():
            yield private
    except OSError:
        return


@cache
def _kernel_sources(module: str) -> frozenset[bytes]:
    """The source of a module that defines kernels, and of all such modules that it imports; else nothing."""
    path = Path(__file__).parents[2] / f"{module.replace('.', '/')}.py"
    source = path.read_bytes() if path.is_file() else b""
    if not re.search(rb"@kernel|@intrinsic", source):
        return frozenset()
    imports = re.findall(r"^from (damp_hpc[\w.]*) import (\([^)]*|.*)", source.decode(), flags=re.MULTILINE)
    modules = [home for home, _ in imports]
    modules += [f"{home}.{name}" for home, names in imports for name in re.findall(r"\w+", names)]
    return frozenset([source]).union(*map(_kernel_sources, modules))


@cache
def _cache_folder(module: str) -> Path | None:
    """A writable folder named after the source of the module's kernels and of those they call.

    Numba only notices a change in the file that defines a function, not in the files it calls into.
    """
    digest = hashlib.sha256(b"".join(sorted(_kernel_sources(module))))
    for home in _cache_homes():
        folder = home / f"kernels-{digest.hexdigest()[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, and with IEEE division.

    Kernels allocate nothing, so Numba's reference counting is off. So is fast-math: several kernels depend on the
    order of their additions.
    """
    folder = _cache_folder(function.__module__)
    users_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        options = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
        return cast(Function, numba.njit(cache=folder is not None, **options)(function))
    finally:
        numba.config.CACHE_DIR = users_choice
