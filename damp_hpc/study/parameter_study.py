"""A study with `[vary]`. All its points are checked when it is loaded, and each is built again where it is needed."""

import hashlib
import os
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.activity import activity
from damp_hpc.common.arrays import Floats
from damp_hpc.common.phrases import counted
from damp_hpc.common.sharing import Shelf, sharing
from damp_hpc.errors import InputError, about
from damp_hpc.model.internal import Proportional
from damp_hpc.problem.problem import Problem
from damp_hpc.problem.variables import Variables
from damp_hpc.settings import Settings
from damp_hpc.study.axes import MAX_POINTS
from damp_hpc.study.identity import Identity, fingerprint, identify
from damp_hpc.study.remarks import Remarks, caught, each_note_once
from damp_hpc.study.source import Source
from damp_hpc.study.study import Study, study_of


@dataclass(frozen=True)
class Points:
    """Builds the points of a `source`. `stamps` has the size and time of each input file when they were checked."""

    source: Source
    stamps: dict[str, tuple[int, int] | None]

    def study(self, point: int) -> Study:
        """The point as a study of its own. What reading it has to say was said when it was checked."""
        with caught([]), each_note_once(0):
            return study_of(self.source.at(point))

    def check_inputs(self) -> None:
        """Raise `RuntimeError` if an input file has changed, because its points would no longer be those checked."""
        for path, stamp in self.stamps.items():
            if _stamp(path) != stamp:
                raise RuntimeError(f"{path} has changed since the study was loaded, or this machine cannot read it")


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_size, int(found.st_mtime)


@dataclass(frozen=True, repr=False)
class ParameterStudy(Study):
    """Its `problem` and `starts` are those of the first point."""

    points: Points
    placements: Floats  # of each point
    digest: str  # of all points' identities
    widest: Variables  # those of a point whose rows have the most columns

    def __repr__(self) -> str:
        return f"<Study {self.source.label}: {counted(self.source.grid.size, 'point')}>"

    @property
    def rows(self) -> int:
        return int(self.placements.sum()) * len(self.starts)

    def identity(self, settings: Settings) -> Identity:
        """As `identify`, for all points."""
        grid = self.source.grid
        axes = {
            "[vary]": "; ".join(f"{axis.name} ({counted(len(axis.rows), 'value')})" for axis in grid.axes),
            "a value in [vary]": "sha256:" + hashlib.sha256(grid.as_json().encode()).hexdigest(),
        }
        return axes | identify(self.problem, self.starts, settings) | {"the input of some point": self.digest}


def check_points(source: Source) -> ParameterStudy:
    """Read every point, and refuse the first that is wrong by its values. No modes are computed."""
    grid = source.grid
    if grid.size > MAX_POINTS:
        sizes = " × ".join(f"{size:,}" for size in grid.shape)
        raise InputError(f"{source.label}: [vary] has {sizes} = {grid.size:,} points, and the limit is {MAX_POINTS:,}")
    points = Points(source, {str(path): _stamp(str(path)) for path in source.inputs() if path != source.path})
    placements, digest, remarks = np.empty(grid.size), hashlib.sha256(), Remarks(grid)
    first = widest = None
    with sharing(Shelf()), each_note_once(), activity("checking the points") as step:
        for done, point in enumerate(grid.by_structure().tolist()):
            step.update(f"{done:,} of {grid.size:,}")
            warned: list[str] = []
            with about(f"[vary] at {grid.describe(point)}"), caught(warned):
                study = study_of(source.at(point))
                first, problem = first or study, study.problem
                _check_alike(first.problem.variables, problem.variables)
                _check_modes(problem)
            remarks.add(point, warned)
            placements[point] = min(problem.candidates.total, 10**300)
            digest.update(fingerprint(identify(problem, study.starts, Settings())).encode())
            if widest is None or len(problem.variables.tuned) > len(widest.tuned):
                widest = problem.variables
    assert first is not None
    assert widest is not None
    remarks.warn()
    found = points, placements, f"sha256:{digest.hexdigest()}", widest
    return ParameterStudy(source, first.problem, first.starts, first.settings, *found)


def _check_alike(first: Variables, own: Variables) -> None:
    was, now = (
        f"{counted(len(one.group), 'damper')} and {counted(one.coefficients, 'coefficient')}" for one in (first, own)
    )
    if was != now:
        raise InputError(
            f"this point has {now}, and the first has {was}. Those numbers cannot vary: run each with --set"
        )


def _check_modes(problem: Problem) -> None:
    """Refuse what is wrong with the choice of modes, as far as that shows before they are computed."""
    model, every = problem.model, problem.model.structure.with_mass
    most = min(every, model.basis or every)
    problem.modes.check_available(most, truncated=most < every)
    if isinstance(model.internal, Proportional):
        model.internal.check_ratios(min(most, problem.modes.highest or 0))
