"""The best placements that really differ. A damper at ν = 0 could stand anywhere, so its place makes no new one."""

from collections import Counter
from typing import NamedTuple

from damp_hpc.results.reader import RankedDesign, RankedRows

# Alternatives are sought among so many of the best placements, or those asked for if that is more.
_MOST_LOOKED_AT = 3000


class Alternative(NamedTuple):
    """A design, and whether other placements were left out that differ only in where its idle dampers stand."""

    design: RankedDesign
    stands_for_more: bool


def alternatives(results: RankedRows, count: int) -> list[Alternative]:
    """Up to `count`, best first."""
    wanted = count
    while True:
        ranked, first, alike = results.best(wanted), dict[object, RankedDesign](), Counter[object]()
        for design in ranked:
            idle = not design.acting.all()
            key = tuple(sorted(design.placement[design.acting].tolist())) if idle else design.row
            first.setdefault(key, design)
            alike[key] += 1
        if len(first) >= count or len(ranked) < wanted or wanted >= _MOST_LOOKED_AT:
            return [Alternative(design, alike[key] > 1) for key, design in first.items()][:count]
        wanted = min(8 * wanted, _MOST_LOOKED_AT)
