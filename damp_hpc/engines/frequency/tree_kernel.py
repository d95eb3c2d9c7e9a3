"""The kernel that carries out the steps of a `ModeSums`, for eight rows of products at a time."""

from typing import Any, NamedTuple

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import STRIPS, WIDTH, fma, load_real, prefetch, splat_for, store, strip
from damp_hpc.jit.linking import inlined

ROWS = 8
# Columns of `Tree.steps`. A step's terms lie in `terms`, one list for each component. It has so many rows of lanes,
# and sums into a group of nodes, or if that is −1 into the values from SLOT on.
FIRST_TERM, TERMS, FIRST_ROW, VECTORS, GROUP, SLOT = range(6)


class Tree(NamedTuple):
    """Sums of values times tables. The values are the modes' products, and after them the sums at bands' points."""

    steps: Ints
    terms: Ints  # indices of values
    tables: Floats  # for each step: components × rows of lanes × terms × lanes
    values: Floats  # scratch: tiles × values × ROWS
    sums: Floats  # scratch: ROWS × lanes


@inlined
def _sum_terms(terms: Ints, values: Floats, table: Any, row: int, sums: Any) -> None:
    a = b = c = d = e = f = g = h = splat_for(table, 0.0)
    for term in range(len(terms)):
        entry, v = load_real(table, row + term), values[terms[term]]
        a, b, c, d = fma(entry, v[0], a), fma(entry, v[1], b), fma(entry, v[2], c), fma(entry, v[3], d)
        e, f, g, h = fma(entry, v[4], e), fma(entry, v[5], f), fma(entry, v[6], g), fma(entry, v[7], h)
    for index, total in enumerate((a, b, c, d, e, f, g, h)):
        store(sums, index, total)


@kernel
def sum_tree(own: Tree, products: Floats, out: Floats) -> None:
    """`ModeSums.fill`."""
    components, width = out.shape[2], out.shape[3] // WIDTH
    for first in range(0, len(products), ROWS * len(own.values)):
        count = min(ROWS * len(own.values), len(products) - first)
        for row in range(count):
            values, given = own.values[row // ROWS], products[first + row]
            for mode in range(len(given)):
                values[mode, row % ROWS] = given[mode]
        for step in own.steps:
            size, vectors = step[TERMS], step[VECTORS]
            for component in range(components):
                terms = own.terms[step[FIRST_TERM] + component * size :][:size]
                for vector in range(vectors):
                    column = step[FIRST_ROW] + (component * vectors + vector) * size
                    run, within = divmod(step[GROUP] * vectors + vector, width)
                    for tile in range(-(-count // ROWS)):
                        values = own.values[tile]
                        for row in range(min(ROWS, count - ROWS * tile) if step[GROUP] >= 0 else 0):
                            prefetch(out[first + ROWS * tile + row, run, component], within)
                        for lanes in range(STRIPS):
                            _sum_terms(terms, values, strip(own.tables, lanes), column, strip(own.sums, lanes))
                        if step[GROUP] < 0:
                            slot = step[SLOT] + (component * vectors + vector) * WIDTH
                            for lane in range(WIDTH):
                                for row in range(ROWS):
                                    values[slot + lane, row] = own.sums[row, lane]
                            continue
                        for row in range(min(ROWS, count - ROWS * tile)):
                            store(out[first + ROWS * tile + row, run, component], within, load_real(own.sums, row))
