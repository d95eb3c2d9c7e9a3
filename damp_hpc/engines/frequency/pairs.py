"""The frequency engine's matrices for many placements, built once for each pair of positions they have in common."""

from collections.abc import Iterator

import numpy as np

from damp_hpc.arrays import Bools, Floats, Ints
from damp_hpc.engines.frequency.mode_sums import Spacing, Tables, spectrum
from damp_hpc.kernels.lanes import WIDTH, aligned
from damp_hpc.problem.modal import ModalModel

# The limits, past which an evaluation goes to another engine.
MAX_HALVINGS = 4
MAX_PLACEMENT_BYTES = 128 << 20  # one placement's matrices
MAX_TABLE_ENTRIES = 400_000_000  # nodes × modes
_STIFFEST = 3e7  # Σ ν_i max|F_ii|

KEPT_TABLE_BYTES = 160 << 20  # larger tables are computed again for each batch
_BATCH_BYTES = 16 << 20
_RESIDENT_BYTES = 64 << 20
_LOOK_AHEAD = 4096  # pairs, with repeats, sorted at a time


def obstacle(model: ModalModel, dampers: int, level: int = 0) -> str | None:
    """Why the grid with `level` halvings cannot serve this model, if it cannot."""
    omega, gamma = spectrum(model)
    if not gamma.all():
        return f"it needs internal damping in every mode, and mode {int(np.argmin(gamma)) + 1} has none"
    nodes = Spacing(model).nodes << level
    if 24 * nodes * dampers * (dampers + 1) > MAX_PLACEMENT_BYTES or nodes * len(omega) > MAX_TABLE_ENTRIES:
        least = np.min(gamma / (2 * omega))
        return f"a damping ratio of {least:.1e} takes {nodes:,} nodes, too many for this many modes and dampers"
    return None if level <= MAX_HALVINGS else "the grid is at its finest"


def table_bytes(model: ModalModel, nodes: int) -> int:
    return 24 * nodes * (len(model.omega) + len(model.chosen))


class PairStore:
    """Pairs that many batches need stay resident; the rest are built batch by batch."""

    def __init__(self, model: ModalModel, dampers: int) -> None:
        self.model, self.dampers = model, dampers
        self._spacing = Spacing(model)
        self._tables: dict[int, Tables | None] = {}
        self._kept_bytes = 0
        # About the largest |F| of each candidate up to the highest chosen frequency.
        omega, top = model.omega, model.omega[model.chosen[-1]]
        resonance = np.minimum(omega, top) * np.maximum(1.0, omega / model.gamma) / omega**2
        self._mobility = np.einsum("pj,pj,j->p", model.shapes, model.shapes, resonance) + top * model.compliance[1]
        self._pairs = np.triu_indices(dampers)
        candidates, room = len(model.shapes), _RESIDENT_BYTES // (48 * self._spacing.nodes)
        # A position's pair with itself recurs from two dampers on, and a pair of two positions from three on.
        self._singles = min(candidates, room // 2) if dampers > 1 else 0
        self._built = np.zeros(min(room, self._singles + (candidates**2 // 2 if dampers > 2 else 0)), dtype=bool)
        self._resident_size = len(self._built) * 6 * self._spacing.nodes
        self._buffer = aligned((self._resident_size + _BATCH_BYTES // 8) // WIDTH)

    def too_stiff(self, placements: Ints, nu: Floats) -> Bools:
        """Where ν, for each damper, makes FΣ so large that rounding or the grid's ends spoil f unnoticed."""
        return np.asarray((self._mobility[placements] * nu).sum(axis=-1) > _STIFFEST)

    def tables(self, level: int) -> Tables | None:
        if level not in self._tables:
            self._tables[level] = None
            if obstacle(self.model, self.dampers, level) is None:
                size = table_bytes(self.model, self._spacing.nodes << level)
                keep = self._kept_bytes + size <= KEPT_TABLE_BYTES
                self._kept_bytes += size * keep
                self._tables[level] = Tables(self.model, self._spacing, level, keep)
        return self._tables[level]

    def alone(self, tables: Tables, placement: Ints) -> tuple[Floats, Ints]:
        """One placement's matrices in storage of their own, as `pairs` and `at` of `kernels.frequency.integrate`."""
        first, second = (placement[index] for index in self._pairs)
        rows = 6 * tables.nodes // WIDTH
        pairs = aligned(len(first) * rows)
        tables.sum_modes(self._products(first, second), pairs.reshape(len(first), -1))
        return pairs, self._square(rows * np.arange(len(first))[None])[0]

    def batches(self, tables: Tables, placements: Ints) -> Iterator[tuple[slice, Floats, Ints]]:
        """The placements in runs, each with its `pairs` and `at`, which hold until the next run is asked for."""
        done = 0
        while done < len(placements):
            pairs, at = self._build(tables, placements[done : done + max(1, _LOOK_AHEAD // len(self._pairs[0]))])
            yield slice(done, done + len(at)), pairs, at
            done += len(at)

    def _build(self, tables: Tables, placements: Ints) -> tuple[Floats, Ints]:
        """The matrices of as many of the first placements as fit."""
        width, candidates = 6 * tables.nodes, len(self.model.shapes)
        room = (len(self._buffer) - self._resident_size) // width
        if room < len(self._pairs[0]):
            pairs, at = self.alone(tables, placements[0])
            return pairs, at[None]

        ends = np.sort([placements[:, index] for index in self._pairs], axis=0)
        keys, first_use, pair_of = np.unique(ends[0] * candidates + ends[1], return_index=True, return_inverse=True)
        first, second = np.divmod(keys, candidates)
        pair_of = pair_of.reshape(len(placements), -1)
        slot = self._resident_slots(first, second) if tables is self._tables[0] else np.full(len(keys), -1)
        resident = slot >= 0
        missing = ~resident
        missing[resident] = ~self._built[slot[resident]]
        if np.count_nonzero(missing) > room:
            fitting = np.sort(first_use[missing])[room] // pair_of.shape[1]
            missing &= first_use < fitting * pair_of.shape[1]
            pair_of = pair_of[:fitting]

        new = np.flatnonzero(missing)
        start = slot * width
        start[new] = self._resident_size + width * np.arange(len(new))
        if len(new):
            fresh = self._buffer[self._resident_size :][: len(new) * width].reshape(len(new), width)
            tables.sum_modes(self._products(first[new], second[new]), fresh)
            for row in np.flatnonzero(resident[new]):
                self._buffer[slot[new[row]] * width :][:width] = fresh[row]
            self._built[slot[resident & missing]] = True
        return self._buffer, self._square(start[pair_of] // WIDTH)

    def _resident_slots(self, first: Ints, second: Ints) -> Ints:
        """Or −1. In a sweep's order, pairs of late positions recur most, so slots are counted from the end."""
        far, near = (len(self.model.shapes) - 1 - index for index in (first, second))
        own = np.where(far < self._singles, far, -1)
        slot = np.where(far == near, own, self._singles + far * (far - 1) // 2 + near)
        return np.where(slot < len(self._built), slot, -1)

    def _products(self, first: Ints, second: Ints) -> Floats:
        shapes, rest = self.model.shapes, self.model.rest
        products = shapes[first] * shapes[second]
        return (
            np.column_stack([products, rest.omega**2 * self.model.residual_flexibility(first, second)])
            if rest
            else products
        )

    def _square(self, triangle: Ints) -> Ints:
        at = np.empty((len(triangle), self.dampers, self.dampers), dtype=np.int64)
        at[:, self._pairs[0], self._pairs[1]] = at[:, self._pairs[1], self._pairs[0]] = triangle
        return at.reshape(len(triangle), -1)
