"""The static flexibility between any two of very many places on a beam, without a dense matrix."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from damp_hpc.common.arrays import Floats, Ints

# Pairs worked on at once, which bounds the memory for their rows.
_PAIRS = 4096


@dataclass(frozen=True)
class StaticFlexibility:
    """loadsᵀ K⁻¹ loads as Z Zᵀ, where Z is sparse and has a row for each place.

    The fields are Z in compressed rows: place p has `values[starts[p]:starts[p + 1]]` in those `columns`, ascending.
    """

    values: Floats
    columns: NDArray[np.int32]
    starts: NDArray[np.int32]

    def between(self, first: Ints, second: Ints) -> Floats:
        """loads[:, first]ᵀ K⁻¹ loads[:, second], pair by pair. Places count from 0, and the two arrays broadcast."""
        first, second = np.broadcast_arrays(first, second)
        shape, first, second = first.shape, first.ravel(), second.ravel()
        # The width is never allocated, so any bound on the columns will do.
        size = len(self.starts) - 1, np.iinfo(np.int32).max
        rows = sparse.csr_array((self.values, self.columns, self.starts), shape=size)
        flexibility = np.empty(len(first))
        for start in range(0, len(first), _PAIRS):
            pairs = slice(start, start + _PAIRS)
            flexibility[pairs] = rows[first[pairs]].multiply(rows[second[pairs]]).sum(axis=1)
        return flexibility.reshape(shape)
