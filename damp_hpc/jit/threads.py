"""Spreads a kernel's independent blocks over the cores. The result does not depend on how many there are."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

from damp_hpc.common.cpus import usable_cpus

_single = ContextVar("single", default=False)
# Below about a millisecond of multiply-adds, threads cost more than they save.
_WORTH_THREADS = 3e6


@contextmanager
def one_thread() -> Iterator[None]:
    """Kernels and BLAS keep to one thread inside this block."""
    import scipy.linalg  # noqa: F401  (SciPy's BLAS must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    token = _single.set(True)
    try:
        with threadpool_limits(1):
            yield
    finally:
        _single.reset(token)


def over_blocks(task: Callable[[slice], None], blocks: int, work_per_block: float) -> None:
    """Call `task` on slices that cover `range(blocks)`, one for each thread. `work_per_block` is in multiply-adds."""
    threads = 1 if _single.get() else min(blocks, int(blocks * work_per_block / _WORTH_THREADS))
    if threads > 1:  # counting the cores takes longer than a small kernel
        import numba

        threads = min(threads, usable_cpus(), numba.config.NUMBA_NUM_THREADS)
    if threads <= 1:
        task(slice(0, blocks))
        return
    shares = [slice(blocks * i // threads, blocks * (i + 1) // threads) for i in range(threads)]
    with ThreadPoolExecutor(threads - 1) as pool:
        others = pool.map(task, shares[1:])
        task(shares[0])
        list(others)
