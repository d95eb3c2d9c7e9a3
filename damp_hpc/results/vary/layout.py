"""The datasets of a parameter study's file. As in `results.layout`, all are allocated when the file is made."""

import json
import math
from dataclasses import dataclass
from enum import IntEnum

import h5py
import numpy as np

from damp_hpc._version import __version__
from damp_hpc.common.arrays import Ints
from damp_hpc.results.header import FORMAT_VERSION
from damp_hpc.results.layout import Columns, reserve
from damp_hpc.study.axes import Grid
from damp_hpc.study.identity import Identity, fingerprint

# The columns of /results that /points repeats for each point's best design, if the file has them.
BEST = ("status", "f", "utilisation", "nu", "spring", "mass", "positions", "partners")


class Stage(IntEnum):
    """How far a point has got. The numbers are those in the file."""

    pending = 0
    begun = 1  # its plan is stored, and perhaps some of its rows
    finished = 2
    failed = 3  # it could not be computed, and its remarks say why


@dataclass(frozen=True)
class PointsHeader:
    """What is known before any point is computed. `columns` are those of /results, and `rounds` is 0 for a sweep."""

    name: str
    study: str
    identity: Identity
    grid: Grid
    columns: Columns
    first_rows: Ints  # in a sweep: each point's first row, then the number of rows
    rounds: int = 0
    seed: int = 0

    @property
    def kind(self) -> str:
        return "search" if self.rounds else "sweep"

    def datasets(self, rows: int, heap: int) -> dict[str, tuple[np.dtype, tuple[int, ...]]]:
        """The type and shape of each dataset that is filled in place, with room for so many rows and bytes of heap."""
        points, number = self.grid.size, np.dtype("<f8")
        found = {f"results/{name}": (kind, (rows, *shape)) for name, (kind, shape) in self.columns.items()}
        found |= {
            f"points/{name}": (kind, (points, *shape)) for name, (kind, shape) in self.columns.items() if name in BEST
        }
        found |= {f"points/{name}": (number, (points,)) for name in ("disagreement", "truncation_error")}
        found |= {f"points/{name}": (np.dtype("<i8"), (points, 2)) for name in ("plan", "remarks")}
        found |= {"points/stage": (np.dtype("i1"), (points,)), "points/heap": (np.dtype("u1"), (heap,))}
        if count := points * self.rounds:
            found |= {"search/done": (np.dtype("i1"), (count,)), "search/f": (number, (count,))}
            found["search/by_count"] = number, (count, *self.columns["positions"][1])
        return found

    def file_bytes(self, rows: int, heap: int) -> int:
        return 30_000 + sum(kind.itemsize * math.prod(shape) for kind, shape in self.datasets(rows, heap).values())


def blank(kind: np.dtype, shape: tuple[int, ...]) -> np.ndarray:
    """What an entry holds while it has no value: NaN, or else zero."""
    return np.full(shape, np.nan if kind.kind == "f" else 0, dtype=kind)


def lay_out(file: h5py.File, header: PointsHeader, rows: int, heap: int) -> None:
    """Write the header, and allocate the rest."""
    file.attrs.update(format_version=FORMAT_VERSION, version=__version__, name=header.name, study=header.study)
    file.attrs.update(fingerprint=fingerprint(header.identity), identity=json.dumps(header.identity))
    file.create_group("vary").attrs["axes"] = header.grid.as_json()
    file["vary/first_row"] = header.first_rows
    for name, (kind, shape) in header.datasets(rows, heap).items():
        group, own = name.split("/")
        reserve(file.require_group(group), own, kind, shape)
    file["results"].attrs["order"] = json.dumps(list(header.columns))
    if header.rounds:
        file["search"].attrs["seed"] = header.seed


def read_header(file: h5py.File) -> PointsHeader:
    grid = Grid.from_json(file["vary"].attrs["axes"])
    names = json.loads(file["results"].attrs["order"])
    columns = {name: (file["results"][name].dtype, file["results"][name].shape[1:]) for name in names}
    search = (len(file["search/done"]) // grid.size, int(file["search"].attrs["seed"])) if "search" in file else (0, 0)
    about = file.attrs["name"], file.attrs["study"], json.loads(file.attrs["identity"])
    return PointsHeader(*about, grid, columns, file["vary/first_row"][()], *search)
