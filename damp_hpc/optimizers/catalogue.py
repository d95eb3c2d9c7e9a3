"""The best design whose sizes come from a catalogue, by branch and bound on the problem with free sizes.

The free problem is solved by a local method, so its bounds are no proof. Neighbouring designs are therefore tried
too, and a small catalogue is simply tried in full.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.optimizers.program import Found

# The minimum from a start within a lower and an upper bound on every unknown.
Solve = Callable[[Floats, Floats, Floats], Found]

_BETTER = 1e-7
_MOST_PAIRED = 10


def best_in_catalogue(
    solve: Solve, free: Found, lower: Floats, upper: Floats, catalogues: Sequence[Floats], most_nodes: int
) -> tuple[Found, bool]:
    """From the minimum with `free` sizes. `catalogues` has the ascending sizes of each of the first unknowns, or none.

    Also returns whether every branch was closed within `most_nodes` solves.
    """
    listed = [i for i, sizes in enumerate(catalogues) if len(sizes)]
    options = [catalogues[i][(lower[i] <= catalogues[i]) & (catalogues[i] <= upper[i])] for i in listed]
    known: dict[tuple[int, ...], Found] = {}

    def fixed(choice: tuple[int, ...], start: Floats) -> Found:
        if choice not in known:
            low, high = lower.copy(), upper.copy()
            low[listed] = high[listed] = [sizes[index] for sizes, index in zip(options, choice, strict=True)]
            known[choice] = solve(start, low, high)
        return known[choice]

    def best() -> tuple[tuple[int, ...], Found]:
        return min(known.items(), key=lambda item: (item[1].score, item[1].utilisation))

    if math.prod(map(len, options)) <= most_nodes:
        for choice in product(*(range(len(sizes)) for sizes in options)):
            fixed(choice, free.unknowns)
        return best()[1], True

    pending: list[tuple[Found, Floats, Floats]] = [(free, lower, upper)]
    for _ in range(most_nodes // 2):
        pending = [node for node in pending if not known or node[0].score < best()[1].score * (1 - _BETTER)]
        if not pending:
            break
        node, low, high = pending.pop()
        at = np.array(
            [
                np.interp(node.unknowns[i], sizes, np.arange(len(sizes)))
                for i, sizes in zip(listed, options, strict=True)
            ]
        )
        for rounded in (np.round(at), np.ceil(at - 1e-6), np.floor(at + 1e-6))[: 1 if known else 3]:
            fixed(tuple(rounded.astype(int).tolist()), node.unknowns)
        gaps = np.abs(at - np.round(at))
        if gaps.max() > 1e-6:
            which = int(gaps.argmax())
            below, above = high.copy(), low.copy()
            below[listed[which]], above[listed[which]] = options[which][int(at[which]) :][:2]
            children = [(solve(node.unknowns, *box), *box) for box in ((low, below), (above, high))]
            pending += sorted(children, key=lambda child: -child[0].score)
    closed = not any(node[0].score < best()[1].score * (1 - _BETTER) for node in pending)

    centre = None
    while centre != best()[0] and len(known) < 10 * most_nodes:
        centre, found = best()
        for choice in _neighbours(centre, list(map(len, options))):
            fixed(choice, found.unknowns)
    return best()[1], closed


def _neighbours(choice: tuple[int, ...], counts: list[int]) -> Iterator[tuple[int, ...]]:
    """One size up or down; and among few, one up and another down."""
    steps = np.eye(len(choice), dtype=int)
    pairs = [steps[i] - steps[j] for i, j in combinations(range(len(choice)), 2) if len(choice) <= _MOST_PAIRED]
    for step in (*steps, *pairs):
        for other in (choice + step, choice - step):
            if (other >= 0).all() and (other < counts).all():
                yield tuple(other.tolist())
