"""Where dampers sit on a structure: distances, units and mirror images."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.arrays import Bools, Floats, Ints
from damp_hpc.results.header import Header
from damp_hpc.results.reader import Placement, ResultsFile

_MODEL_UNITS = "model units"


@dataclass(frozen=True)
class Sites:
    """Some of a sweep's candidate positions."""

    header: Header
    candidates: Ints

    @classmethod
    def of_row(cls, results: ResultsFile, row: int) -> "Sites":
        return cls(results.header, results.placement(row))

    @cached_property
    def by_distance(self) -> Bools:
        """Which are given by `x`."""
        placements = self.header.plan.placements
        return np.repeat(np.array(placements.kinds) == "x", placements.sizes)[self.candidates]

    @cached_property
    def ends(self) -> Floats:
        """Sites × 2: the position and the partner, with NaN for the ground."""
        placements = self.header.plan.placements
        partners = placements.places.partners[self.candidates]
        return np.column_stack([placements.places.positions[self.candidates], np.where(partners > 0, partners, np.nan)])

    @cached_property
    def rotates(self) -> Bools:
        """Which ends are rotations of a beam."""
        outline = self.header.outline
        last = (self.ends == outline.dofs) & (not outline.supports.endswith("free"))
        return ((self.ends % 2 == 1) | last) & ~self.by_distance[:, None] & (outline.kind == "beam")

    @cached_property
    def along(self) -> Floats:
        """Each end's distance on a beam, and otherwise its DOF."""
        outline = self.header.outline
        if outline.kind != "beam":
            return self.ends
        return np.where(self.by_distance[:, None], self.ends, self.ends // 2 * 2 * outline.length / outline.dofs)

    def label(self, site: int) -> str:
        return self.header.plan.placements.places.label(int(self.candidates[site]))

    def labels(self) -> list[str]:
        return [self.label(site) for site in range(len(self.candidates))]

    def unit(self, site: int) -> str:
        """The unit of a damper's coefficient there."""
        rotates = self.rotates[site][np.isfinite(self.ends[site])]
        if self.header.outline.kind == "matrices" or rotates.any() != rotates.all():
            return _MODEL_UNITS
        return "N·m·s/rad" if rotates.any() else "N·s/m"

    def units(self) -> list[str]:
        return [self.unit(site) for site in range(len(self.candidates))]

    def describe(self, site: int) -> str:
        """What a damper there acts on."""
        kind, texts = self.header.outline.kind, []
        for dof, along, rotates in zip(self.ends[site], self.along[site], self.rotates[site], strict=True):
            if np.isnan(dof):
                texts.append("the ground")
            elif kind == "beam":
                texts.append(f"the {'rotation' if rotates else 'deflection'} at x = {along:.6g} m")
            else:
                texts.append(f"{'DOF' if kind == 'matrices' else 'mass'} {dof:.0f}")
        return " and ".join(texts)

    def reflected(self) -> Floats | None:
        """`along` in the mirror, if the outline has one: end for end, or one row of masses for the other."""
        outline = self.header.outline
        if outline.kind == "beam":
            return outline.length - self.along if len(set(outline.supports.split("-"))) == 1 else None
        if outline.kind == "two-row":
            t = outline.dofs // 2
            return np.where(self.along == outline.dofs, self.along, (self.along + t - 1) % (2 * t) + 1)
        return outline.dofs + 1 - self.along if outline.kind == "chain" else None


def time_unit(header: Header) -> str:
    """The unit of time, which is f's too."""
    return _MODEL_UNITS if header.outline.kind == "matrices" else "s"


def _shape(sites: Sites, along: Floats) -> tuple[object, ...]:
    """The same for the same sites, in whatever order the dampers and their ends come."""
    ticks = np.round(np.nan_to_num(along / (sites.header.outline.length or 1.0), nan=-1.0), 9)
    return tuple(sorted(tuple(sorted(zip(*ends, strict=True))) for ends in zip(ticks, sites.rotates, strict=True)))


def mirror_images(results: ResultsFile, best: list[Placement]) -> list[int | None]:
    """For each placement, the index of an earlier one that it mirrors.

    An outline does not show whether the masses and stiffnesses are symmetric, so f and the sites' static
    compliances must agree as well.
    """
    seen: dict[object, list[tuple[int, Floats]]] = {}
    images = []
    for index, placement in enumerate(best):
        sites = Sites.of_row(results, placement.row)
        marks = np.append(placement.f, np.sort(results.plan.model.at(sites.candidates).compliance[1]))
        reflected = sites.reflected()
        earlier = [] if reflected is None else seen.get(_shape(sites, reflected), [])
        images.append(next((i for i, other in earlier if np.allclose(marks, other, rtol=1e-6, atol=0)), None))
        seen.setdefault(_shape(sites, sites.along), []).append((index, marks))
    return images
