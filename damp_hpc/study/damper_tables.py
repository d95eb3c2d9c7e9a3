"""`[[damper]]`: from the tables to candidate positions and coefficients."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.arrays import Floats, Ints
from damp_hpc.errors import InputError, about
from damp_hpc.problem.coefficients import MAX_DAMPERS, Coefficients
from damp_hpc.readers import read_pairs, split_reference
from damp_hpc.structures.beam import Beam
from damp_hpc.study import values
from damp_hpc.study.model_table import Built
from damp_hpc.study.placements import Placements
from damp_hpc.study.schema import DamperTable, parse, shown

_KINDS = ("at", "between", "x")


def read_dampers(data: Any, built: Built, folder: Path) -> tuple[Placements, Coefficients, sparse.csc_array]:
    """The placements, the coefficients, and the candidates' loads on the free DOFs."""
    if not data:
        raise InputError("there is no damper: add a [[damper]] table with `at`, `between` or `x`")
    tables, kinds, ends, loads = [], [], [], []
    for number, entry in enumerate(data if isinstance(data, list) else [data], 1):
        with about(f"[[damper]] {number}"):
            table = parse(DamperTable, entry)
            given = [kind for kind in _KINDS if getattr(table, kind) is not None]
            if len(given) != 1:
                raise InputError("give exactly one of `at`, `between` and `x`")
            with about(given[0]):
                positions, partners, load = _candidates(given[0], getattr(table, given[0]), built, folder)
            if table.count > len(positions):
                raise InputError(f"count = {table.count} needs as many distinct positions, but has {len(positions)}")
            if isinstance(table.group, bool) or not isinstance(table.group, str | int | None):
                raise InputError(f"group = {shown(table.group)}: it must be a name")
        tables.append(table)
        kinds.append(given[0])
        ends.append(np.column_stack([positions, partners]))
        loads.append(load)

    counts = tuple(table.count for table in tables)
    if sum(counts) > MAX_DAMPERS:
        raise InputError(f"{sum(counts)} dampers are too many: the limit is {MAX_DAMPERS}")
    both = np.vstack(ends)
    names = None
    if (known := built.names) is not None:
        names = np.array([[known.name(int(dof) - 1) if dof else "" for dof in pair] for pair in both], dtype=object)
    placements = Placements(
        tuple(kinds), tuple(map(len, ends)), counts, both[:, 0].copy(), both[:, 1].astype(np.int64), names
    )
    return placements, _coefficients(tables), sparse.csc_array(sparse.hstack(loads))


def _first_of_each(keys: np.ndarray) -> Ints:
    return np.sort(np.unique(keys, axis=0, return_index=True)[1])


def _candidates(kind: str, value: Any, built: Built, folder: Path) -> tuple[Floats, Ints, sparse.csc_array]:
    structure = built.structure
    if kind == "x":
        if not isinstance(structure, Beam):
            raise InputError(f"only a beam has distances; on a {built.kind} model use `at` or `between`")
        x = values.numbers(value, folder)
        x = x[_first_of_each(x)]
        free_end = structure.supports.endswith("free")
        if (outside := x[(x < 0) | (x > structure.length)]).size:
            raise InputError(f"{outside[0]:g} is out of range: the beam runs from 0 to {structure.length:g}")
        if (held := x[(x == 0) | ((x == structure.length) & (not free_end))]).size:
            raise InputError(f"{held[0]:g} is on a support, where the beam is fixed. Leave it out")
        return x, np.zeros(len(x), dtype=np.int64), structure.loads_at(x)

    if kind == "between" and isinstance(value, str):
        value = values.names_in(value, folder) or read_pairs(*split_reference(value, folder)).ravel().tolist()
        if len(value) % 2:
            raise InputError(f"the file names {len(value)} DOFs. Give one pair on each line")
    elif kind == "between":
        pairs = value if isinstance(value, list) and value and isinstance(value[0], list) else [value]
        for pair in pairs:
            if not isinstance(pair, list) or len(pair) != 2 or any(isinstance(end, dict) for end in pair):
                raise InputError(f"{shown(pair)} is not a pair of DOFs. Give one such as [3, 4], or a list of them")
        value = [end for pair in pairs for end in pair]
    dofs = values.dofs(value, folder, len(structure.slot), built.names)
    if (fixed := dofs[structure.slot[dofs - 1] < 0]).size:
        name = f" ({built.names.name(int(fixed[0]) - 1)})" if built.names else ""
        cure = "For a damper to the ground, use `at`" if kind == "between" else "Leave it out; a list may hold ranges"
        raise InputError(f"DOF {fixed[0]}{name} is fixed, so a damper cannot act on it. {cure}")
    ends = dofs.reshape(-1, 2) if kind == "between" else np.column_stack([dofs, np.zeros_like(dofs)])
    if (same := ends[ends[:, 0] == ends[:, 1]]).size:
        raise InputError(f"both ends are DOF {same[0, 0]}: give two different DOFs")
    ends = ends[_first_of_each(np.sort(ends, axis=1))]
    return ends[:, 0].astype(float), ends[:, 1], structure.loads(ends[:, 0], ends[:, 1])


def _coefficients(tables: list[DamperTable]) -> Coefficients:
    """Numbered by first appearance. A shared coefficient obeys the bounds of all its dampers."""
    numbers: dict[object, int] = {}
    dampers = [table for table in tables for _ in range(table.count)]
    keys = [damper if table.group is None else str(table.group) for damper, table in enumerate(dampers)]
    group = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    lower, upper = np.zeros(len(numbers)), np.full(len(numbers), np.inf)
    np.maximum.at(lower, group, [table.lower or 0.0 for table in dampers])
    np.minimum.at(upper, group, [np.inf if table.upper is None else table.upper for table in dampers])
    if (crossed := np.flatnonzero(lower > upper)).size:
        i = crossed[0]
        raise InputError(f"[[damper]]: coefficient {i + 1} has lower = {lower[i]:g} above upper = {upper[i]:g}")
    return Coefficients(group, lower, upper)
