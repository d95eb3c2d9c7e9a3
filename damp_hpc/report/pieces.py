"""Reading a results file a little at a time."""

from collections.abc import Iterator

import numpy as np

from damp_hpc.results.reader import ResultsFile

_VALUES = 1 << 17


def pieces(results: ResultsFile) -> Iterator[slice]:
    """`results.blocks()` cut smaller, the more so the more dampers a row has. A placement's starts stay together."""
    starts = len(results.plan.starts)
    size = max(1, _VALUES // len(results.plan.coefficients.group) // starts) * starts
    for block in results.blocks():
        for first in range(block.start, block.stop, size):
            piece = slice(first, min(first + size, block.stop))
            if results.status[piece].any():
                yield piece


def value_at(results: ResultsFile, name: str, row: int) -> np.ndarray:
    return results.read(name, slice(row, row + 1))[0]
