"""The candidate places. A placement of them is computed from its index, so the placements are never listed."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.common.arrays import Bools, Ints
from damp_hpc.model.places import Places


@dataclass(frozen=True)
class Candidates:
    """The placements are the product over the `[[damper]]` tables, the last varying fastest, of each one's
    combinations in lexicographic order. Candidates are numbered through all tables, from 0.
    """

    places: Places  # the candidates
    sizes: tuple[int, ...]  # each table's candidates
    counts: tuple[int, ...]  # each table's dampers

    @cached_property
    def offsets(self) -> Ints:
        """Each table's first candidate, then the number of candidates."""
        return np.cumsum([0, *self.sizes])

    @cached_property
    def table_of_damper(self) -> Ints:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def kinds(self) -> tuple[str, ...]:
        """Each table's place key."""
        return tuple(map(self.places.kind, self.offsets[:-1].tolist()))

    @property
    def first(self) -> Ints:
        """The first placement: each table's first candidates."""
        return np.concatenate(
            [offset + np.arange(count) for offset, count in zip(self.offsets, self.counts, strict=False)]
        )

    def of_dampers(self, present: Bools) -> "Candidates":
        """The same places, for some of the dampers alone."""
        counts = np.bincount(self.table_of_damper[present], minlength=len(self.counts))
        return Candidates(self.places, self.sizes, tuple(counts.tolist()))

    def sample(self, random: np.random.Generator, size: int) -> Ints:
        """So many placements drawn at random: placements × dampers."""
        tables = list(zip(self.offsets, self.sizes, self.counts, strict=False))
        drawn = [
            [offset + np.sort(random.choice(n, count, replace=False)) for offset, n, count in tables]
            for _ in range(size)
        ]
        return np.array([np.concatenate(parts) for parts in drawn])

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

    def placements(self, index: Ints) -> Ints:
        """The candidates of the placements with these indices: placements × dampers."""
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
