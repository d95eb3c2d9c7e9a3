"""The datasets of a results file that are filled while a sweep or a search runs.

Every dataset is contiguous and allocated when the file is made. After that no HDF5 metadata changes, so a process
killed at any moment leaves a file that opens, and a file being written can be read.
"""

from typing import Any

import h5py
import numpy as np

from damp_hpc.arrays import Ints
from damp_hpc.placement.outcomes import Outcomes
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.plan import Plan
from damp_hpc.results.header import FORMAT_VERSION, Header, write_description
from damp_hpc.settings import Status

# How many of the best placements are evaluated again when a run ends.
CHECKED = 5

_STATUS = h5py.enum_dtype({status.name: status.value for status in Status}, basetype="i1")
_CHECK = {"row": "<i8", "f": "<f8", "engine": "S16", "truncation_error": "<f8"}

Columns = dict[str, tuple[np.dtype, tuple[int, ...]]]


def columns(coefficients: Coefficients, search: bool = False, version: int = FORMAT_VERSION) -> Columns:
    """Each dataset of /results: its type, and the shape of one row."""
    dampers, count = (len(coefficients.group),), (coefficients.count,)
    table = {
        "positions": ("<f8", dampers),
        "partners": ("<i4", dampers),
        **dict.fromkeys(("nu0", "nu"), ("<f8", count)),
        **dict.fromkeys(("f", "residual"), ("<f8", ())),
        **dict.fromkeys(("n_eig", "n_eval", "n_iter", "n_fallback"), ("<i4", ())),
        "strict_minimum": ("?", ()),
        "status": (_STATUS, ()),
    }
    if version >= 2:
        table["candidates"] = "<i4", dampers
    if len(coefficients.tuned):
        table["spring"] = "<f8", count
    if search:
        table["round"] = "<i4", ()
    return {name: (np.dtype(kind), shape) for name, (kind, shape) in table.items()}


def row_bytes(coefficients: Coefficients) -> int:
    return sum(kind.itemsize * int(np.prod(shape)) for kind, shape in columns(coefficients).values())


def file_bytes(header: Header) -> int:
    """About what the whole file takes."""
    plan, residual = header.plan, header.plan.model.residual
    description = (
        plan.model.shapes.nbytes + plan.starts.nbytes + (residual.flexibility.nbytes if residual else 0) + 30_000
    )
    return description + header.rows * row_bytes(plan.coefficients)


def _reserve(group: h5py.Group, name: str, kind: Any, shape: tuple[int, ...]) -> None:
    early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    group.create_dataset(name, shape, kind, dcpl=early, fill_time="never")


def write_header(file: h5py.File, header: Header) -> None:
    """Write all that is known at the start, and allocate the rest."""
    write_description(file, header)
    coefficients = header.plan.coefficients
    if header.rounds:
        group = file["search"]
        group["done"], group["f"] = np.zeros(header.rounds, dtype=np.int8), np.full(header.rounds, np.nan)
        group["by_count"] = np.full((header.rounds, len(coefficients.group)), np.nan)
    group = file.create_group("check")
    for name, kind in _CHECK.items():
        group[name] = np.full(CHECKED, {"row": -1, "engine": b""}.get(name, np.nan), dtype=kind)
    group = file.create_group("results")
    for name, (kind_of_row, shape) in columns(coefficients, bool(header.rounds)).items():
        _reserve(group, name, kind_of_row, (header.rows, *shape))


def as_columns(plan: Plan, placements: Ints, rows: Outcomes) -> dict[str, np.ndarray]:
    """The outcomes of these placements as rows of /results, by dataset."""
    coefficients, places = plan.coefficients, plan.placements.places
    own = {
        "candidates": placements,
        "positions": places.positions[placements],
        "partners": places.partners[placements],
        "nu0": rows.start[:, : coefficients.count],
        "nu": rows.unknowns[:, : coefficients.count],
        "spring": coefficients.springs(rows.unknowns),
    }
    return {
        name: np.ascontiguousarray(own[name] if name in own else getattr(rows, name), dtype=kind)
        for name, (kind, _) in columns(coefficients).items()
    }
