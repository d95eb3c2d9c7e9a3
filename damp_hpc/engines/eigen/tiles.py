"""What the eigenvalue kernels share. Each takes eight roots at a time, and sums over the modes a tile at a time."""

from damp_hpc.common.arrays import Floats
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import WIDTH, aligned, fma, load, store

# Terms held at a time. Their weights stay in the first-level cache.
TILE = 64


def zero_lanes(blocks: int, columns: int) -> Floats:
    """Zeroed complex columns for so many blocks of roots, laid out like the result of `to_lanes`."""
    return aligned(2 * blocks * columns).reshape(blocks, columns, 2, WIDTH)


@kernel
def add_weighted(weights: Floats, start: int, table: Floats, first: int, count: int, sums: Floats, column: int) -> None:
    """sums[column + c] += Σ_j weights[start + j] · table[c, first + j] for j < count, and each row c of the real table.

    `weights` and `sums` hold complex lanes. Three rows go together, so that six independent sums hide the latency.
    """
    together = len(table) - len(table) % 3
    for c in range(0, together, 3):
        row, x, y, z = 2 * (column + c), table[c, first:], table[c + 1, first:], table[c + 2, first:]
        by_x, by_y, by_z = load(sums, row), load(sums, row + 2), load(sums, row + 4)
        for j in range(count):
            weight = load(weights, 2 * (start + j))
            by_x, by_y, by_z = fma(weight, x[j], by_x), fma(weight, y[j], by_y), fma(weight, z[j], by_z)
        store(sums, row, by_x)
        store(sums, row + 2, by_y)
        store(sums, row + 4, by_z)
    for c in range(together, len(table)):
        row, x = 2 * (column + c), table[c, first:]
        by_x = load(sums, row)
        for j in range(count):
            by_x = fma(load(weights, 2 * (start + j)), x[j], by_x)
        store(sums, row, by_x)
