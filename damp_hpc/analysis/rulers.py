"""Candidate positions, laid out along one axis of a plot."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.analysis.sites import Sites, is_building
from damp_hpc.analysis.units import MODEL_UNITS
from damp_hpc.common.arrays import Floats, Ints

# Sites rise if their range in height is at least this share of their longest range.
_TALL = 0.2


@dataclass(frozen=True)
class Ruler:
    """Each site's coordinate. Sites with no common measure are `listed`: side by side, and named at the ticks."""

    sites: Sites
    values: Floats
    title: str
    listed: bool

    def at(self, candidates: Ints) -> Floats:
        return self.values[np.searchsorted(self.sites.candidates, candidates)]

    def bins(self, most: int) -> tuple[Ints, Floats]:
        """Neighbours pooled into at most so many bins: each site's bin, and the bins' edges."""
        values, rank = np.unique(self.values, return_inverse=True)
        size = -(-len(values) // most)
        steps = np.diff(values) if len(values) > 1 else np.ones(1)
        edges = np.concatenate([values[:1] - steps[0] / 2, values[:-1] + np.diff(values) / 2])
        return rank // size, np.append(edges[::size], values[-1] + steps[-1] / 2)


def levels(sites: Sites) -> Ruler | None:
    """On an imported model, the z of each site's upper end, or its y in a plane model. None unless they rise."""
    points, nodes = sites.points, sites.outline.nodes
    if nodes is None or np.isnan(points[:, 0]).any():
        return None
    up, upper = 2 if np.ptp(nodes.coordinates[:, 2]) else 1, np.fmax(points[:, 0], points[:, 1])
    extent = np.ptp(upper, axis=0)
    if not extent[up] > _TALL * extent.max():
        return None
    return Ruler(sites, upper[:, up], f"{'xyz'[up]} ({'m' if sites.outline.units else MODEL_UNITS})", False)


def ruler(sites: Sites, apart: bool = False) -> Ruler:
    """For ordered sites with ascending candidates. With `apart`, a node's deflection and rotation get two places."""
    along, rotates, is_beam = sites.along, sites.rotates[:, 0], sites.outline.kind == "beam"
    joined = np.isfinite(along[:, 1])
    if (storeys := sites.storeys) is not None:
        return Ruler(sites, storeys, "storey", False)
    if not joined.any() and not (apart and rotates.any() != rotates.all()):
        title = "distance along the beam (m)" if is_beam else "floor" if is_building(sites.outline) else "mass number"
        return Ruler(sites, along[:, 0], title, False)

    keys = np.column_stack([joined, rotates, np.nan_to_num(np.sort(along, axis=1))])
    order = np.lexsort(keys.T[::-1])
    values = np.empty(len(order))
    values[order] = np.append(0, np.cumsum(np.diff(keys[order], axis=0).any(axis=1)))
    one, two = ("DOF", "DOFs") if is_beam else ("mass", "masses")
    return Ruler(sites, values, f"pair of {two}" if joined.all() else f"{one} or pair" if joined.any() else one, True)
