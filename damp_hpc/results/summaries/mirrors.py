"""Which of the best placements are mirror images of better ones."""

import numpy as np

from damp_hpc.analysis.sites import Sites
from damp_hpc.common.arrays import Floats
from damp_hpc.results.reader import RankedDesign, ResultsFile


def mirror_images(results: ResultsFile, best: list[RankedDesign]) -> list[int | None]:
    """For each placement, the index of an earlier one that it mirrors.

    An outline does not show whether the masses and stiffnesses are symmetric, so f and the sites' static
    compliances must agree as well.
    """
    seen: dict[object, list[tuple[int, Floats]]] = {}
    images = []
    for index, placement in enumerate(best):
        sites = Sites(results.plan.outline, results.plan.candidates.places, results.placement(placement.row))
        marks = np.append(min(placement.f, 1e300), np.sort(results.plan.model.at(sites.candidates).compliance[1]))
        reflected = _reflected(sites)
        earlier = [] if reflected is None else seen.get(_signature(sites, reflected), [])
        images.append(next((i for i, other in earlier if np.allclose(marks, other, rtol=1e-6, atol=0)), None))
        seen.setdefault(_signature(sites, sites.along), []).append((index, marks))
    return images


def _reflected(sites: Sites) -> Floats | None:
    """`sites.along` in the mirror, if the outline has one: end for end, or one row of masses for the other."""
    outline, along = sites.outline, sites.along
    if not sites.ordered:
        return None
    if outline.kind == "beam":
        return outline.length - along if len(set(outline.supports.split("-"))) == 1 else None
    if outline.kind == "two-row":
        t = outline.dofs // 2
        return np.where(along == outline.dofs, along, (along + t - 1) % (2 * t) + 1)
    return outline.dofs + 1 - along


def _signature(sites: Sites, along: Floats) -> tuple[object, ...]:
    """A key that is equal for the same sites, in whatever order the dampers and their ends come."""
    ticks = np.round(np.nan_to_num(along / (sites.outline.length or 1.0), nan=-1.0), 9)
    return tuple(sorted(tuple(sorted(zip(*ends, strict=True))) for ends in zip(ticks, sites.rotates, strict=True)))
