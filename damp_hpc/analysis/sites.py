"""Where places lie on a structure, and in which units they move."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.analysis.units import unit_of
from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.common.wording import number
from damp_hpc.model.beam import nodal_indices
from damp_hpc.model.model import Outline
from damp_hpc.model.places import PLACE_KEYS, Places


def is_building(outline: Outline) -> bool:
    """Whether this is a chain that stands on the ground and has a free top: a shear building."""
    return outline.kind == "chain" and outline.supports == "ground-free"


@dataclass(frozen=True)
class Sites:
    """The `candidates` among some `places`, seen on the structure. The arrays about their ends are sites × 2."""

    outline: Outline
    places: Places
    candidates: Ints

    def given_by(self, *keys: str) -> Bools:
        """Which sites the study gives by one of these place keys."""
        return np.isin(self.places.kinds[self.candidates], [PLACE_KEYS.index(key) for key in keys])

    @cached_property
    def ends(self) -> Floats:
        """The position and the partner. NaN stands for the ground, and for both ends of a column of `vectors`."""
        partners = self.places.partners[self.candidates]
        ends = np.column_stack([self.places.positions[self.candidates], np.where(partners > 0, partners, np.nan)])
        return np.where(self.given_by("vectors")[:, None], np.nan, ends)

    @cached_property
    def _on_beam(self) -> tuple[Floats, Bools]:
        """Each end's distance from the left support, and whether it is a rotation."""
        outline, is_dof = self.outline, np.isfinite(self.ends) & ~self.given_by("x")[:, None]
        dofs = np.where(is_dof, self.ends, 1).astype(np.int64)
        node, rotates = np.divmod(nodal_indices(outline.dofs, outline.supports)[dofs - 1], 2)
        return np.where(is_dof, 2 * node * outline.length / outline.dofs, self.ends), is_dof & (rotates == 1)

    @cached_property
    def rotates(self) -> Bools:
        """Which ends are known to be rotations: on a beam, or by their DOF's name."""
        if self.outline.kind == "beam":
            return self._on_beam[1]
        if self.places.names is None:
            return np.zeros(self.ends.shape, dtype=bool)
        return np.char.find(self.places.names[self.candidates].astype(str), ":R") >= 0

    @property
    def along(self) -> Floats:
        """Each end's distance on a beam, and otherwise its DOF."""
        return self._on_beam[0] if self.outline.kind == "beam" else self.ends

    @property
    def ordered(self) -> bool:
        """Whether the sites follow one another along the structure, which bays and imported DOFs do not."""
        return self.outline.kind != "matrices" and not self.given_by("vectors").any()

    @property
    def storeys(self) -> Floats | None:
        """Each site's storey, if all are storeys of a chain."""
        low, high = np.sort(np.nan_to_num(self.ends), axis=1).T
        meant = self.given_by("storeys") | (self.given_by("between") & is_building(self.outline))
        return high if (meant & (high - low == 1)).all() else None

    @property
    def points(self) -> Floats:
        """Sites × 2 × 3: the ends' coordinates in an imported model, or NaN."""
        known = self.places.points
        return np.full((len(self.candidates), 2, 3), np.nan) if known is None else known[self.candidates]

    def labels(self) -> tuple[str, ...]:
        return self.places.labels(self.candidates)

    def in_words(self) -> list[str]:
        """Each site as a reader would say it on a built-in model, and by its label on an imported one."""
        imported = self.outline.kind == "matrices"
        return [label if imported else self.describe(site) or label for site, label in enumerate(self.labels())]

    def unit(self, quantity: str, sites: int | slice | Ints = slice(None)) -> str:
        """The unit of a quantity at one site, or the one that all sites share."""
        moving = np.isfinite(self.ends[sites]) | [True, False]
        return unit_of(quantity, self.outline, np.unique(self.rotates[sites][moving]).tolist())

    def units(self, quantity: str) -> list[str]:
        return [self.unit(quantity, site) for site in range(len(self.candidates))]

    def describe(self, site: int) -> str:
        """What a damper there acts on, or nothing if its label says it all."""
        if self.outline.kind == "matrices":
            points = self.points[site][np.isfinite(self.points[site, :, 0])]
            texts = [";\N{NO-BREAK SPACE}".join(number(value, 6) for value in point) for point in points]
            return " to ".join(f"({text})" for text in texts)
        if not self.given_by("at", "between")[site]:
            return ""
        texts = []
        for along, rotates in zip(self.along[site], self.rotates[site], strict=True):
            if np.isnan(along):
                continue
            if self.outline.kind == "beam":
                texts.append(f"{'rotation' if rotates else 'deflection'} at x = {number(along, 6)} m")
            else:
                texts.append(f"{'floor' if is_building(self.outline) else 'mass'} {along:.0f}")
        if len(texts) == 1 and self.given_by("between")[site]:
            texts.append("the ground")
        return " to ".join(texts)
