"""The decorator that compiles every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from damp_hpc.common.activity import activity
from damp_hpc.jit.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, or load it from the cache. It runs without the GIL, with IEEE division.

    Kernels allocate nothing, so Numba's reference counting is off. So is fast-math: several kernels depend on the
    order of their additions. Closures of one function need a `__qualname__` each, which names their machine code.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(function)
        dispatcher.compile = activity("compiling kernels")(dispatcher.compile)
    return cast(Function, dispatcher)
