"""The best f by position, reduced from the rows to what a picture can show."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from damp_hpc.analysis.rulers import Ruler, ruler
from damp_hpc.analysis.sites import Sites
from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.common.wording import damper_names
from damp_hpc.results.reader import ResultsFile
from damp_hpc.settings import Status

# More positions than these are pooled, which bounds the size of the page.
MOST_POINTS = 1000
_MOST_CELLS = 350
# A ranking shows so many places beyond those of the best placement, of which it shows at most as many.
_MOST_RANKED = 14


@dataclass(frozen=True)
class BestByCell:
    """The least converged f in each cell, or NaN. A cell with none is `failed`, `pending`, or no placement at all."""

    f: Floats
    failed: Bools
    pending: Bools


@dataclass(frozen=True)
class Curve:
    """The best f at each coordinate x, for the dampers called `name`."""

    name: str
    x: Floats
    cells: BestByCell


@dataclass(frozen=True)
class Profile:
    """The best f with a swept damper at each position: a curve for each table, and for a beam's rotations."""

    swept: Ints
    ruler: Ruler
    curves: list[Curve]
    pooled: bool
    complete: bool  # whether the run means to visit every position, as a sweep does


@dataclass(frozen=True)
class HeatMap:
    """Two swept dampers. The cells' first index is the first damper's."""

    swept: Ints
    rulers: tuple[Ruler, Ruler]
    edges: tuple[Floats, Floats]
    cells: BestByCell
    pooled: bool
    symmetric: bool  # both dampers are of one table


@dataclass(frozen=True)
class PlaceRanking:
    """For places with no order: the best `candidates`, best first, by the least f with a swept damper there."""

    candidates: Ints
    labels: list[str]
    f: Floats
    known: int  # how many candidates have an f


Landscape = Profile | HeatMap | PlaceRanking


def landscape_of(results: ResultsFile) -> Landscape | None:
    """None if no damper is swept. A search visits too few pairs of places for a heat map."""
    allowed = results.plan.candidates
    table = allowed.table_of_damper
    swept = np.flatnonzero(np.greater(allowed.sizes, allowed.counts)[table])
    if not len(swept):
        return None
    candidates = np.split(np.arange(sum(allowed.sizes)), np.cumsum(allowed.sizes)[:-1])
    named = {damper_names(np.flatnonzero(table == i).tolist()): candidates[i] for i in table[swept]}
    sites = Sites(results.plan.outline, results.plan.candidates.places, np.concatenate(list(named.values())))
    if not sites.ordered:
        return _ranking(results, swept, named)
    if len(swept) == 2 and results.rounds is None:
        return _heat_map(results, swept, [candidates[i] for i in table[swept]])
    return _profile(results, swept, named, ruler(sites))


def _outcomes(results: ResultsFile, swept: Ints, acting: bool = False) -> Iterator[tuple[Ints, Floats]]:
    """Block by block, the placements that have an outcome: their swept dampers' candidates, and f (+∞ if failed).

    With `acting`, a damper whose ν is 0 has the candidate −1.
    """
    starts = results.starts
    for piece in results.blocks():
        by_start = results.converged_f(piece).reshape(-1, starts)
        f, done = by_start.min(axis=1), (results.status[piece] != Status.pending).reshape(-1, starts)
        known = np.flatnonzero(done.all(axis=1) | (f < np.inf))
        rows = known * starts + by_start[known].argmin(axis=1)
        candidates = results.candidates(piece)[rows][:, swept]
        if acting:
            candidates[results.read("nu", piece)[rows][:, results.plan.variables.group[swept]] == 0] = -1
        yield candidates, f[known]


def _cells(least: Floats, exists: Bools | bool = True) -> BestByCell:
    """From the least of the outcomes in each cell, which is NaN where there was none."""
    return BestByCell(np.where(least < np.inf, least, np.nan), least == np.inf, np.isnan(least) & exists)


def _least_by_candidate(results: ResultsFile, swept: Ints, acting: bool = False) -> Floats:
    """The least f with a swept damper at each candidate; with `acting`, only where its ν is above 0."""
    least = np.full(sum(results.plan.candidates.sizes), np.nan)
    for candidates, f in _outcomes(results, swept, acting):
        for column in candidates.T:
            np.fmin.at(least, column[column >= 0], f[column >= 0])
    return least


def _ranking(results: ResultsFile, swept: Ints, tables: dict[str, Ints]) -> PlaceRanking | None:
    """A damper at ν = 0 could be anywhere, so it says nothing of its place. None if all are at 0."""
    least, places = _least_by_candidate(results, swept, acting=True), results.plan.candidates.places
    known = np.flatnonzero(least < np.inf)
    ranked = known[np.argsort(least[known], kind="stable")]
    best = np.append(ranked[: min(len(swept), _MOST_RANKED)], ranked[len(swept) :][:_MOST_RANKED])
    labels = [
        (f"{name}: " if len(tables) > 1 else "") + places.label(candidate)
        for candidate in best.tolist()
        for name, own in tables.items()
        if own[0] <= candidate <= own[-1]
    ]
    return PlaceRanking(best, labels, least[best], len(known)) if len(known) else None


def _profile(results: ResultsFile, swept: Ints, tables: dict[str, Ints], axis: Ruler) -> Profile:
    least = _least_by_candidate(results, swept)
    rotations = axis.sites.candidates[axis.sites.rotates[:, 0]]
    curves, pooled = [], False
    for name, candidates in tables.items():
        rotates = np.isin(candidates, rotations)
        for motion, own in (("deflection", candidates[~rotates]), ("rotation", candidates[rotates])):
            if len(own):
                x = axis.at(own)
                order = np.argsort(x)
                shown = order[lowest_of_runs(least[own[order]])]
                # A search never means to visit every place, so none is pending.
                cells = _cells(least[own[shown]], exists=results.rounds is None)
                curves.append(Curve(f"{name}, {motion}" if len(rotations) else name, x[shown], cells))
                pooled |= len(shown) < len(own)
    return Profile(swept, axis, curves, pooled, results.rounds is None)


def lowest_of_runs(values: Floats) -> Ints:
    """Cuts the values into at most MOST_POINTS runs, and finds the least of each. NaN counts as above +∞."""
    size = -(-len(values) // MOST_POINTS)
    runs = np.pad(values, (0, -len(values) % size), constant_values=np.nan).reshape(-1, size)
    return size * np.arange(len(runs)) + runs.argsort(axis=1, kind="stable")[:, 0]


def _heat_map(results: ResultsFile, swept: Ints, tables: list[Ints]) -> HeatMap:
    first, second = (
        ruler(Sites(results.plan.outline, results.plan.candidates.places, candidates), apart=True)
        for candidates in tables
    )
    (across, x), (up, y) = first.bins(_MOST_CELLS), second.bins(_MOST_CELLS)
    least = np.full((len(x) - 1, len(y) - 1), np.nan)
    for candidates, f in _outcomes(results, swept):
        np.fmin.at(least, (across[candidates[:, 0] - tables[0][0]], up[candidates[:, 1] - tables[1][0]]), f)
    exists = np.ones(least.shape, dtype=bool)
    symmetric, pooled = tables[0][0] == tables[1][0], least.size < len(across) * len(up)
    if symmetric:
        # One table's pair is run in one order only, and never at one position.
        least = np.fmin(least, least.T)
        np.fill_diagonal(exists, np.bincount(across) > 1)
    return HeatMap(swept, (first, second), (x, y), _cells(least, exists), pooled, symmetric)
