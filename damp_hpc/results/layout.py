"""Results format 1, in both directions.

Every dataset is contiguous and allocated when the file is made. After that no HDF5 metadata changes, so a process
killed at any moment leaves a file that opens, and a file being written can be read.
"""

import json
from dataclasses import asdict, dataclass, fields
from typing import Any

import h5py
import numpy as np

from damp_hpc._version import __version__
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.modal import ModalModel, ResidualModes
from damp_hpc.settings import Settings, Status
from damp_hpc.study.identity import Identity, fingerprint
from damp_hpc.study.placements import Placements
from damp_hpc.study.plan import Outline, Plan

FORMAT_VERSION = 1
# How many of the best placements are evaluated again when a sweep ends.
CHECKED = 5

_STATUS = h5py.enum_dtype({status.name: status.value for status in Status}, basetype="i1")
_CHECK = {"row": "<i8", "f": "<f8", "engine": "S16", "truncation_error": "<f8"}


@dataclass(frozen=True)
class Header:
    """Everything in the file but the rows and the check."""

    name: str
    study: str
    identity: Identity
    outline: Outline
    plan: Plan


def columns(coefficients: Coefficients) -> dict[str, tuple[np.dtype, tuple[int, ...]]]:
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
    return {name: (np.dtype(kind), shape) for name, (kind, shape) in table.items()}


def row_bytes(coefficients: Coefficients) -> int:
    return sum(kind.itemsize * int(np.prod(shape)) for kind, shape in columns(coefficients).values())


def file_bytes(plan: Plan) -> int:
    """About what the whole file takes."""
    rest = plan.model.rest
    header = plan.model.shapes.nbytes + plan.starts.nbytes + (rest.flexibility.nbytes if rest else 0) + 30_000
    return header + plan.rows * row_bytes(plan.coefficients)


def _reserve(group: h5py.Group, name: str, kind: Any, shape: tuple[int, ...]) -> None:
    early = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    early.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    group.create_dataset(name, shape, kind, dcpl=early, fill_time="never")


def write_header(file: h5py.File, header: Header) -> None:
    plan = header.plan
    model, placements = plan.model, plan.placements
    file.attrs.update(
        format_version=FORMAT_VERSION,
        version=__version__,
        name=header.name,
        study=header.study,
        fingerprint=fingerprint(header.identity),
        identity=json.dumps(header.identity),
    )
    group = file.create_group("model")
    group.attrs.update(asdict(header.outline), truncated=model.truncated)
    group.update(omega=model.omega, gamma=model.gamma, modes=model.chosen + 1, shapes=model.shapes)
    group.update(positions=placements.positions, partners=placements.partners)
    if placements.names is not None:
        group.create_dataset("names", data=placements.names, dtype=h5py.string_dtype())
    if model.rest:
        group["flexibility"] = model.rest.flexibility
        group["flexibility"].attrs.update(omega=model.rest.omega, gamma=model.rest.gamma)

    group = file.create_group("sweep")
    group.attrs.update({key: value for key, value in asdict(plan.settings).items() if value is not None})
    group.update(kinds=np.array(placements.kinds, dtype="S"), sizes=placements.sizes, counts=placements.counts)
    group.update(coefficient=plan.coefficients.group + 1, lower=plan.coefficients.lower, upper=plan.coefficients.upper)
    group["starts"] = plan.starts

    group = file.create_group("check")
    for name, kind in _CHECK.items():
        group[name] = np.full(CHECKED, {"row": -1, "engine": b""}.get(name, np.nan), dtype=kind)
    group = file.create_group("results")
    for name, (kind_of_row, shape) in columns(plan.coefficients).items():
        _reserve(group, name, kind_of_row, (plan.rows, *shape))


def _from_attributes(kind: type, group: h5py.Group) -> Any:
    return kind(
        **{key.name: np.asarray(group.attrs[key.name]).item() for key in fields(kind) if key.name in group.attrs}
    )


def read_header(file: h5py.File) -> Header:
    model, sweep = file["model"], file["sweep"]
    rest = None
    if "flexibility" in model:
        stored = model["flexibility"]
        rest = ResidualModes(float(stored.attrs["omega"]), float(stored.attrs["gamma"]), stored[()])
    modal = ModalModel(
        model["omega"][()], model["gamma"][()], model["modes"][()] - 1, model["shapes"][()], rest,
        bool(model.attrs["truncated"]),
    )  # fmt: skip
    kinds, sizes, counts = (
        tuple(column.tolist()) for column in (sweep["kinds"].asstr()[()], sweep["sizes"][()], sweep["counts"][()])
    )
    names = model["names"].asstr()[()] if "names" in model else None
    plan = Plan(
        modal,
        Coefficients(sweep["coefficient"][()] - 1, sweep["lower"][()], sweep["upper"][()]),
        Placements(kinds, sizes, counts, model["positions"][()], model["partners"][()], names),
        sweep["starts"][()],
        _from_attributes(Settings, sweep),
    )
    identity = json.loads(file.attrs["identity"])
    return Header(file.attrs["name"], file.attrs["study"], identity, _from_attributes(Outline, model), plan)
