"""`[model]` and `[internal]`: from the tables to a structure and its damping."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.common.sharing import content, shared
from damp_hpc.errors import InputError, about, warn
from damp_hpc.model import chains
from damp_hpc.model.internal import Proportional, critical, modal, rayleigh
from damp_hpc.model.matrices import Matrices
from damp_hpc.model.model import Model, Nodes, Outline
from damp_hpc.readers import Constraints, DofNames, read_damping, read_nodes, read_system
from damp_hpc.study import schema, values
from damp_hpc.study.beam_table import read_beam
from damp_hpc.study.source import Source

# About what a finite-element model takes, with its factors.
_BYTES_PER_DOF = 5000


def read_model(source: Source) -> Model:
    """The structure and its internal damping, read and checked. No modes are computed yet."""
    folder = source.folder
    with about("[internal]"):
        given = source.tables.internal
        damping = schema.parse_kind(schema.INTERNALS, {"kind": "none"} if given is None else given)
    matrix_file = damping.file if isinstance(damping, schema.MatrixTable) else None
    with about("[model]"):
        table = schema.parse_kind(schema.MODELS, source.tables.model)
        model = shared(
            "structure",
            lambda: content(vars(table), folder, matrix_file),
            lambda: _structure(table, folder, matrix_file),
            lambda own: _BYTES_PER_DOF * own.structure.size,
        )
    with about("[internal]"):
        if matrix_file is None:
            model = replace(model, internal=_proportional(damping, folder))
        elif table.kind != "matrices":
            matrix = read_damping(matrix_file, folder, len(model.structure.slot))
            model = replace(model, internal=model.structure.restrict(matrix))

    facts = {
        f"[model] {key}": value for key, value in {"kind": table.kind, "basis": table.basis, **model.facts}.items()
    }
    if isinstance(model.internal, Proportional):
        keys = damping.model_dump() | ({"ratio": model.internal.ratio} if damping.kind == "modal" else {})
    else:
        keys = {"kind": damping.kind, "file": model.internal}
    return replace(model, basis=table.basis, facts=facts | {f"[internal] {key}": value for key, value in keys.items()})


def _structure(table: schema.ModelTable, folder: Path, matrix_file: Any) -> Model:
    if isinstance(table, schema.MatricesTable):
        return _matrices(table, folder, matrix_file)
    if isinstance(table, schema.MassesTable):
        return _masses(table, folder)
    assert isinstance(table, schema.BeamTable)
    return read_beam(table, folder)


def _masses(table: schema.MassesTable, folder: Path) -> Model:
    is_chain = table.kind == "chain"
    with about("masses"):
        masses = values.amounts(table.masses, folder, what="masses")
        if not is_chain and (len(masses) < 3 or len(masses) % 2 == 0):
            raise InputError(f"{len(masses)} values are given, but two rows of t masses and a last one make 2t + 1")
    if not masses.all():
        warn(f"mass {masses.argmin() + 1} is zero, so that DOF is taken to be massless")
    with about("stiffness"):
        springs = _springs(table.stiffness, folder, len(masses) + 1 if is_chain else 3, is_chain)
    structure = (chains.chain if is_chain else chains.two_rows)(masses, springs)
    supports = "-".join("ground" if spring else "free" for spring in springs[[0, -1]])
    if not is_chain:
        schema.refuse_others(table, ["heights"], "a two-row model, which has no storeys")
    with about("heights"):
        heights = None if table.heights is None else values.amounts(table.heights, folder, len(masses), positive=True)
    outline, facts = Outline(table.kind, structure.size, supports=supports), {"masses": masses, "stiffness": springs}
    return Model(structure, outline, facts, heights=heights)


def _springs(value: Any, folder: Path, count: int, is_chain: bool) -> Floats:
    springs = values.amounts(value, folder, what="springs")
    if is_chain and len(springs) == count - 1 > 1:
        raise InputError(
            f"{len(springs)} values are given, but it takes one or {count}, since a last spring joins the last mass to "
            "the ground. A shear building has none there, so end the list with 0"
        )
    return values.one_or_each(springs, count)


def _matrices(table: schema.MatricesTable, folder: Path, damping: Any) -> Model:
    if table.units not in (None, "si"):
        raise InputError(f'units = {table.units!r} is not known: give "SI", or leave it out for units of your own')

    def fixed(size: int, names: DofNames | None) -> Ints:
        with about("fixed"):
            return np.empty(0, np.int64) if table.fixed in (None, []) else values.dofs(table.fixed, folder, size, names)

    read = read_system(folder, table.mass, table.stiffness, damping, table.dof_map, table.format, fixed)
    held = np.union1d(read.fixed, read.supports)
    structure = Matrices(read.mass, read.stiffness, held, read.names, detect_supports=table.detect_supports)
    nodes, constraints = _nodes(table, read.names, folder)
    outline = Outline(table.kind, structure.size, units="SI" if table.units else "", nodes=nodes)
    facts: dict[str, Any] = {"mass": read.mass, "stiffness": read.stiffness, "fixed": read.fixed}
    if not table.detect_supports:
        facts["detect_supports"] = "false"
    model = Model(structure, outline, facts, read.names, constraints=constraints)
    return model if read.damping is None else replace(model, internal=structure.restrict(read.damping))


def _nodes(
    table: schema.MatricesTable, names: DofNames | None, folder: Path
) -> tuple[Nodes | None, Callable[[], Constraints]]:
    if table.nodes is None:
        return None, Constraints
    calculix = isinstance(table.stiffness, str) and table.stiffness.lower().endswith((".sti", ".sti.gz"))
    with about("nodes"):
        read = read_nodes(table.nodes, folder, names.directions if names else (), calculix)
    return Nodes(read.numbers, read.coordinates), read.constraints


def _proportional(table: schema.Kind, folder: Path) -> Proportional:
    if isinstance(table, schema.CriticalTable):
        return critical(table.alpha)
    if isinstance(table, schema.RayleighTable):
        return rayleigh(table.alpha, table.beta)
    if isinstance(table, schema.ModalTable):
        with about("ratio"):
            return modal(values.amounts(table.ratio, folder, what="ratios"))
    return Proportional()
