"""The datasets of a results file that are filled while a sweep or a search runs.

Every dataset is contiguous and allocated when the file is made. After that no HDF5 metadata changes, so a process
killed at any moment leaves a file that opens, and a file being written can be read.
"""

from typing import Any

import h5py
import numpy as np

from damp_hpc.common.arrays import Ints
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.variables import Variables
from damp_hpc.results.header import FORMAT_VERSION, Header, write_description
from damp_hpc.settings import Status
from damp_hpc.sizing.outcomes import Outcomes

# How many of the best placements are evaluated again when a run ends.
CHECKED = 5

_STATUS = h5py.enum_dtype({status.name: status.value for status in Status}, basetype="i1")
_CHECK = {"row": "<i8", "f": "<f8", "engine": "S16", "truncation_error": "<f8"}
_CHECK_FROM_3 = {"gap": "<f8", "utilisation": "<f8"}

Columns = dict[str, tuple[np.dtype, tuple[int, ...]]]


def columns(variables: Variables, search: bool = False, version: int = FORMAT_VERSION) -> Columns:
    """Each dataset of /results: its type, and the shape of one row."""
    dampers, count = (len(variables.group),), (variables.coefficients,)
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
    if len(variables.tuned):
        table["spring"] = "<f8", count
    if search:
        table["round"] = "<i4", ()
    if version >= 3:
        table["utilisation"] = "<f8", ()
        if len(variables.tuned):
            table["mass"] = "<f8", count
    return {name: (np.dtype(kind), shape) for name, (kind, shape) in table.items()}


def row_bytes(variables: Variables) -> int:
    return sum(kind.itemsize * int(np.prod(shape)) for kind, shape in columns(variables).values())


def file_bytes(header: Header) -> int:
    """About what the whole file takes."""
    plan, residual = header.plan, header.plan.model.residual
    description = (
        plan.model.shapes.nbytes + plan.starts.nbytes + (residual.flexibility.nbytes if residual else 0) + 30_000
    )
    return description + header.rows * row_bytes(plan.variables)


def reserve(group: h5py.Group, name: str, kind: Any, shape: tuple[int, ...]) -> None:
    """Allocate a dataset, and leave its bytes unwritten."""
    early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    group.create_dataset(name, shape, kind, dcpl=early, fill_time="never")


def write_header(file: h5py.File, header: Header) -> None:
    """Write all that is known at the start, and allocate the rest."""
    write_description(file, header)
    variables = header.plan.variables
    if header.rounds:
        group = file["search"]
        group["done"], group["f"] = np.zeros(header.rounds, dtype=np.int8), np.full(header.rounds, np.nan)
        group["by_count"] = np.full((header.rounds, len(variables.group)), np.nan)
    group = file.create_group("check")
    for name, kind in (_CHECK | (_CHECK_FROM_3 if header.version >= 3 else {})).items():
        group[name] = np.full(CHECKED, {"row": -1, "engine": b""}.get(name, np.nan), dtype=kind)
    group = file.create_group("results")
    for name, (kind_of_row, shape) in columns(variables, bool(header.rounds), header.version).items():
        reserve(group, name, kind_of_row, (header.rows, *shape))


def as_columns(plan: Plan, placements: Ints, rows: Outcomes) -> dict[str, np.ndarray]:
    """The outcomes of these placements as rows of /results, by dataset."""
    variables, places = plan.variables, plan.candidates.places
    own = {
        "candidates": placements,
        "positions": places.positions[placements],
        "partners": places.partners[placements],
        "nu0": rows.start[:, : variables.coefficients],
        "nu": rows.unknowns[:, : variables.coefficients],
        "spring": variables.springs(rows.unknowns),
    }
    if len(variables.tuned):
        devices = plan.model.devices
        inertia = variables.sizes(rows.unknowns, devices.inertia[placements])[:, 2]
        own["mass"] = variables.by_coefficient(np.where(devices.given_by("mass")[placements[0]], inertia, np.nan))
    return {
        name: np.ascontiguousarray(own[name] if name in own else getattr(rows, name), dtype=kind)
        for name, (kind, _) in columns(variables).items()
    }
