"""Texts that change whenever a kernel's machine code would, and that are the same in every process."""

import hashlib
import inspect
import pickle
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types

_PACKAGE_PARENT = Path(__file__).parents[2]
_DEFINES_KERNELS = re.compile(rb"@(kernel|specialised|inlined|part|intrinsic|overload)\b|\bkernel\(")
_IMPORT = re.compile(r"^from (damp_hpc[\w.]*) import (\([^)]*|.*)", flags=re.MULTILINE)
_NUMBA_SETTINGS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _imported_files(source: bytes) -> list[Path]:
    """The files that `from damp_hpc... import ...` lines may mean. Not all of them exist."""
    modules = []
    for home, names in _IMPORT.findall(source.decode(errors="replace")):
        modules += [home, *(f"{home}.{name}" for name in re.findall(r"\w+", names))]
    return [_PACKAGE_PARENT / f"{module.replace('.', '/')}.py" for module in modules]


@cache
def source_digest(filename: str) -> str | None:
    """A digest of this file, of every kernel module that it imports, directly or not, and of the modules that those
    import, whose constants end up in the machine code. None if it is no file."""
    files = [Path(filename)]
    for path in files:
        if path == files[0] or _DEFINES_KERNELS.search(_source(path)):
            files += {other for other in _imported_files(_source(path)) if other not in files}
    return digest(*sorted(map(_source, files))) if _source(files[0]) else None


def describe(value: Any, callers: tuple[Any, ...] = ()) -> object:
    """A function with its closure, a constant or a Numba type, as nested tuples whose `repr` holds no address."""
    if isinstance(value, types.Dispatcher):
        value = value.dispatcher
    if inspect.isfunction(function := getattr(value, "__wrapped__", value)):
        code = function.__code__
        name = function.__module__, function.__qualname__, code.co_firstlineno, source_digest(code.co_filename)
        if function in callers:
            return name
        constants = (*(cell.cell_contents for cell in function.__closure__ or ()), function.__defaults__)
        return name, describe(constants, (*callers, function))
    if isinstance(value, types.BaseTuple):
        # Numba's name for a NamedTuple leaves out the fields, whose order is in the machine code.
        return str(value), describe(getattr(value, "instance_class", None)), describe(value.types, callers)
    if isinstance(value, tuple):
        return describe(type(value)), *(describe(item, callers) for item in value)
    if isinstance(value, type):
        return value.__module__, value.__qualname__, getattr(value, "_fields", None)
    if inspect.ismodule(value):
        return value.__name__
    if value is None or isinstance(value, types.Type | int | float | complex | str):
        return repr(value)
    return pickle.dumps(value)


def describe_compiler(codegen: Any) -> object:
    """The CPU's model and features, and the versions and settings of all that turns a kernel into machine code."""
    settings = [repr(getattr(numba.config, name, None)) for name in _NUMBA_SETTINGS]
    return codegen.magic_tuple(), numba.__version__, llvmlite.__version__, np.__version__, sys.version, settings
