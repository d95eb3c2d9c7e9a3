"""The entries of many placements, built once for each pair of places that they have in common."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.frequency.entries import Entries
from damp_hpc.jit.lanes import WIDTH, aligned

_BATCH_BYTES = 48 << 20
# Placements of one or two dampers share no pair of places, so their batches are kept small enough for the CPU's cache.
_UNSHARED_BATCH_BYTES = 4 << 20
_RESIDENT_BYTES = 160 << 20
_LOOK_AHEAD = 8192  # pairs, with repeats, sorted at a time


@cache
def pairs_of(dampers: int) -> tuple[Ints, Ints]:
    """i and j for each pair i ≤ j, in the order in which a placement's pairs are kept."""
    first, second = np.triu_indices(dampers)
    return first, second


def square_of(triangle: Ints, dampers: int) -> Ints:
    """From a value for each pair i ≤ j, in the order of `pairs_of`, to placements × (i · dampers + j)."""
    at, (i, j) = np.zeros((len(triangle), dampers, dampers), dtype=np.int64), pairs_of(dampers)
    at[:, i, j] = triangle
    return at.reshape(len(triangle), -1)


class PairCache:
    """The pairs that a sweep of `recurring` dampers needs most stay resident. The rest are built batch by batch,
    and stay until their storage is full, since a search soon comes back to them."""

    def __init__(self, entries: Entries, candidates: int, recurring: int) -> None:
        self._entries, self._candidates = entries, candidates
        self._shape = len(entries.before), entries.components, entries.before.shape[1]
        self._width = entries.components * entries.before.size
        room = _RESIDENT_BYTES // (8 * self._width)
        # A place's pair with itself recurs from two dampers on, and a pair of two places from three on.
        self._singles = min(candidates, room // 2) if recurring > 1 else 0
        slots = min(room, self._singles + (candidates**2 // 2 if recurring > 2 else 0))
        self._starts = np.full(slots, -1)  # where each slot's pair starts, once it is built
        self._resident_size, self._resident_used = slots * self._width, 0
        self._buffer = aligned(0)
        self._recent: dict[int, int] = {}  # where the other pairs start, by key

    def forget(self) -> None:
        self._recent.clear()

    def alone(self, placement: Ints) -> tuple[Floats, Ints]:
        """One placement's entries in storage of their own, and the row at which each pair starts."""
        first, second = (placement[index] for index in pairs_of(len(placement)))
        rows = self._width // WIDTH
        storage = aligned(len(first) * rows)
        self._entries.fill(first, second, storage.reshape(-1, *self._shape))
        return storage, square_of(rows * np.arange(len(first))[None], len(placement))[0]

    def batches(self, placements: Ints) -> Iterator[tuple[slice, Floats, Ints]]:
        """The placements in runs, each with its storage and rows, which hold until the next run is asked for."""
        done, k = 0, placements.shape[1]
        while done < len(placements):
            storage, at = self._build(placements[done : done + max(1, 2 * _LOOK_AHEAD // (k * k + k))])
            yield slice(done, done + len(at)), storage, at
            done += len(at)

    def _build(self, placements: Ints) -> tuple[Floats, Ints]:
        """The entries of as many of the first placements as fit."""
        width, (i, j) = self._width, pairs_of(placements.shape[1])
        batch_bytes = _UNSHARED_BATCH_BYTES if placements.shape[1] <= 2 else _BATCH_BYTES
        needed = self._resident_size + max(2 * len(i) * width, batch_bytes // (8 * WIDTH) * WIDTH)
        if needed > len(self._buffer):
            self._buffer, self._starts[:], self._resident_used = aligned(needed // WIDTH, np.empty), -1, 0
            self.forget()
        room = (needed - self._resident_size) // width

        keys = placements[:, i] * self._candidates + placements[:, j]
        keys, first_use, pair_of = np.unique(keys, return_index=True, return_inverse=True)
        first, second = np.divmod(keys, self._candidates)
        pair_of, slot = pair_of.reshape(len(placements), -1), self._resident_slots(first, second)
        resident, start = slot >= 0, np.array([self._recent.get(key, -1) for key in keys.tolist()])
        if np.count_nonzero(~resident & (start < 0)) > room - len(self._recent):
            self.forget()
            start[:] = -1
        start[resident] = self._starts[slot[resident]]
        missing = start < 0
        if np.count_nonzero(missing & ~resident) > room:
            fitting = np.sort(first_use[missing & ~resident])[room] // len(i)
            missing &= first_use < fitting * len(i)
            pair_of = pair_of[:fitting]

        staying, passing = np.flatnonzero(missing & resident), np.flatnonzero(missing & ~resident)
        for new, free in ((staying, self._resident_used), (passing, self._resident_size + len(self._recent) * width)):
            if len(new):
                start[new] = free + width * np.arange(len(new))
                fresh = self._buffer[free:][: len(new) * width]
                self._entries.fill(first[new], second[new], fresh.reshape(-1, *self._shape))
        self._starts[slot[staying]] = start[staying]
        self._resident_used += len(staying) * width
        self._recent.update(zip(keys[passing].tolist(), start[passing].tolist(), strict=True))
        return self._buffer, square_of(start[pair_of] // WIDTH, placements.shape[1])

    def _resident_slots(self, first: Ints, second: Ints) -> Ints:
        """Each pair's slot in the cache, or −1 if it is not cached.

        In a sweep's order, pairs of late places recur most, so slots are counted from the end.
        """
        far, near = self._candidates - 1 - first, self._candidates - 1 - second
        own = np.where(far < self._singles, far, -1)
        slot = np.where(far == near, own, self._singles + far * (far - 1) // 2 + near)
        return np.where((slot < len(self._starts)) & (far >= near), slot, -1)
