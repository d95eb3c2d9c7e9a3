"""The placements of a sweep, each computed from its index and never listed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.arrays import Floats, Ints


@dataclass(frozen=True)
class Placements:
    """The product over the `[[damper]]` tables, the last varying fastest, of each one's combinations in
    lexicographic order. Candidates are numbered through all tables, from 0.
    """

    kinds: tuple[str, ...]  # each table's key: at, between or x
    sizes: tuple[int, ...]  # its candidates
    counts: tuple[int, ...]  # its dampers
    positions: Floats  # each candidate's DOF, or distance
    partners: Ints  # its second DOF, or 0
    names: np.ndarray | None  # candidates × 2: the names of those DOFs, if the model has names

    @cached_property
    def total(self) -> int:
        return math.prod(map(math.comb, self.sizes, self.counts))

    @cached_property
    def _binomials(self) -> list[list[Ints]]:
        """For each table and each j from 1 to its count, C(j − 1 + i, j) for i up to size − count."""
        tables = []
        for size, count in zip(self.sizes, self.counts, strict=True):
            rows = [np.arange(size - count + 1, dtype=np.int64)]
            for _ in range(count - 1):
                rows.append(np.cumsum(rows[-1]))
            tables.append(rows)
        return tables

    def candidates(self, index: Ints) -> Ints:
        """Placements × dampers."""
        columns: list[Ints] = []
        end = sum(self.sizes)
        for size, count, binomials in zip(self.sizes[::-1], self.counts[::-1], self._binomials[::-1], strict=True):
            index, rank = np.divmod(index, math.comb(size, count))
            # Counted from the end, lexicographic order is the combinatorial number system.
            left, own = math.comb(size, count) - 1 - rank, []
            for j in range(count, 0, -1):
                i = np.searchsorted(binomials[j - 1], left, side="right") - 1
                left = left - binomials[j - 1][i]
                own.append(end - j - i)
            columns[:0], end = own, end - size
        return np.column_stack(columns)

    def label(self, candidate: int) -> str:
        """A candidate as a user would write it."""
        if self.kinds[int(np.searchsorted(np.cumsum(self.sizes), candidate, side="right"))] == "x":
            return f"x={self.positions[candidate]:.10g}"
        ends = (int(self.positions[candidate]), int(self.partners[candidate]))
        texts = ends if self.names is None else self.names[candidate]
        return f"{texts[0]}~{texts[1]}" if ends[1] else str(texts[0])
