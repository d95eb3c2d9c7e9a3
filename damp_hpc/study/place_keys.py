"""The place keys that `[[damper]]`, `[load]` and `[response]` share. Each has a function that reads it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.errors import InputError, about, note
from damp_hpc.model.beam import Beam
from damp_hpc.model.beam_mesh import check_mesh_at_distances, check_mesh_at_dofs
from damp_hpc.model.model import Model
from damp_hpc.model.places import PLACE_KEYS, Places
from damp_hpc.readers import TRANSLATIONS, read_columns
from damp_hpc.study import values
from damp_hpc.study.node_motion import NodeMotion, refuse_other_plane
from damp_hpc.study.schema import DamperTable, PlaceTable

KEYS_IN_WORDS = ", ".join(f"`{key}`" for key in PLACE_KEYS) + " and `fraction`"


@dataclass(frozen=True)
class _ReadPlaces:
    """`ends` is places × 2: the positions and the partners. `actions` is free DOFs × places."""

    ends: np.ndarray
    actions: sparse.csc_array


def given_keys(table: PlaceTable) -> list[str]:
    return [key for key in _READERS if getattr(table, key) is not None]


def read_places(table: PlaceTable, model: Model, folder: Path, distinct: bool) -> tuple[Places, sparse.csc_array]:
    """A table's places, and how each acts on the free DOFs (DOFs × places). With `distinct`, repeats are dropped."""
    if len(keys := given_keys(table)) != 1:
        raise InputError(f"give exactly one of {KEYS_IN_WORDS}")
    key = keys[0]
    with about(key):
        found = _READERS[key](getattr(table, key), model, folder)
    key, kept = "x" if key == "fraction" else key, np.arange(len(found.ends))
    if distinct:
        kept = np.sort(np.unique(np.sort(found.ends, axis=1), axis=0, return_index=True)[1])
    ends, names, points = found.ends[kept], None, None
    dofs = ends.astype(np.int64) * (key in ("at", "between"))
    if isinstance(table, DamperTable) and isinstance(model.structure, Beam) and table.mass is None:
        if key == "x":
            check_mesh_at_distances(model.structure, ends[:, 0])
        elif dofs.any():
            check_mesh_at_dofs(model.structure, dofs)
    if (known := model.names) is not None:
        names = np.array([[known.name(dof - 1) if dof else "" for dof in pair] for pair in dofs.tolist()], dtype=object)
        if nodes := model.outline.nodes:
            points = nodes.at(ends.astype(np.int64) if key == "along" else np.array(known.nodes)[dofs - 1])
            points[(dofs == 0) & (key != "along")] = np.nan
    kinds = np.full(len(ends), PLACE_KEYS.index(key), dtype=np.int8)
    return Places(kinds, ends[:, 0].astype(float), ends[:, 1].astype(np.int64), names, points), found.actions[:, kept]


def _with_ranges(value: Any, read: Callable[[Any], np.ndarray]) -> tuple[np.ndarray, Bools]:
    """The numbers that `read` gives, and which of them come from a range."""
    items = value if isinstance(value, list) and any(isinstance(item, dict) for item in value) else None
    parts = [read(value)] if items is None else [read([item]) for item in items]
    ranged = [isinstance(item, dict) for item in items or [value]]
    return np.concatenate(parts), np.repeat(ranged, list(map(len, parts)))


def _without_held(numbers: np.ndarray, ranged: Bools, held: Bools, refusal: Callable[[Any], str]) -> np.ndarray:
    """A range skips what is held. A place that is named on its own must be free."""
    if (held & ~ranged).any():
        raise InputError(refusal(numbers[held & ~ranged][0]))
    if held.all():
        raise InputError("every place in the range is fixed or on a support")
    if held.any():
        skipped = ", ".join(f"{number:.10g}" for number in numbers[held][:6]) + (", …" if held.sum() > 6 else "")
        note(f"a range of positions skips {skipped}, where the structure is fixed or on a support")
    return numbers[~held]


def _fixed(model: Model, dof: int, cure: str) -> str:
    name = f" ({model.names.name(dof - 1)})" if model.names else ""
    return f"DOF {dof}{name} is fixed, so nothing can act on it. {cure}"


def _joining(ends: Ints, model: Model) -> _ReadPlaces:
    return _ReadPlaces(ends, model.structure.loads(ends[:, 0], ends[:, 1]))


def _at(value: Any, model: Model, folder: Path) -> _ReadPlaces:
    slot = model.structure.slot
    dofs, ranged = _with_ranges(value, lambda part: values.dofs(part, folder, len(slot), model.names))
    dofs = _without_held(dofs, ranged, slot[dofs - 1] < 0, lambda dof: _fixed(model, dof, "Leave it out"))
    return _joining(np.column_stack([dofs, 0 * dofs]), model)


def _between(value: Any, model: Model, folder: Path) -> _ReadPlaces:
    slot, written = model.structure.slot, values.pair_ends(value, folder, "DOFs")
    free = [not values.is_ground(end) for end in written]
    dofs = np.zeros(len(written), dtype=np.int64)
    if any(free):
        dofs[free] = values.dofs([end for end in written if not values.is_ground(end)], folder, len(slot), model.names)
    if (fixed := dofs[(slot[dofs - 1] < 0) & (dofs > 0)]).size:
        raise InputError(_fixed(model, int(fixed[0]), 'For the ground, write "ground" or use `at`'))
    ends = dofs.reshape(-1, 2)
    if (same := ends[ends[:, 0] == ends[:, 1], 0]).size:
        raise InputError(f"both ends are {f'DOF {same[0]}' if same[0] else 'the ground'}: give two different DOFs")
    return _joining(np.where(ends[:, :1] == 0, ends[:, ::-1], ends), model)


def _x(value: Any, model: Model, folder: Path, as_shares: bool = False) -> _ReadPlaces:
    beam = model.structure
    if not isinstance(beam, Beam):
        raise InputError(f"only a beam has distances; on a {model.outline.kind} model use `at` or `between`")
    x, ranged = _with_ranges(value, lambda part: values.numbers(part, folder))
    if as_shares:
        if (outside := x[(x < 0) | (x > 1)]).size:
            raise InputError(f"{outside[0]:g} is out of range: it is a share of the length, from 0 to 1")
        x = x * beam.length
    if (outside := x[(x < 0) | (x > beam.length)]).size:
        raise InputError(f"{outside[0]:g} is out of range: the beam runs from 0 to {beam.length:g}")
    x = _without_held(
        x, ranged, beam.is_supported(x), lambda at: f"{at:g} is on a support, where the beam is fixed. Leave it out"
    )
    return _ReadPlaces(np.column_stack([x, 0 * x]), beam.loads_at(x))


def _fraction(value: Any, model: Model, folder: Path) -> _ReadPlaces:
    return _x(value, model, folder, as_shares=True)


def _storeys(value: Any, model: Model, folder: Path) -> _ReadPlaces:
    if model.outline.kind != "chain":
        raise InputError(f"only a chain has storeys; on a {model.outline.kind} model use `between` or `along`")
    count = model.structure.size
    listed = np.arange(1.0, count + 1) if values.is_word(value, "all") else values.numbers(value, folder)
    storeys = values.whole_numbers(listed, "storey", count)
    return _joining(np.column_stack([storeys, storeys - 1]), model)


def _along(value: Any, model: Model, folder: Path) -> _ReadPlaces:
    names, nodes = model.names, model.outline.nodes
    if nodes is None or names is None:
        needed = "`nodes`" if nodes is None else "`dof_map`, to know each node's DOFs"
        raise InputError(f"it joins the nodes of a `matrices` model, so [model] needs {needed}")
    written = values.pair_ends(value, folder, "nodes")
    if text := [end for end in written if isinstance(end, str)]:
        raise InputError(f"{text[0]!r} is not a node's number. The ground is a node with coordinates and no DOFs")
    numbers = values.numbers(written, folder)
    if (odd := numbers[(numbers % 1 != 0) | (np.abs(numbers) >= 2**31)]).size:
        raise InputError(f"{odd[0]:.15g} is not a node's number")
    ends = numbers.astype(np.int64).reshape(-1, 2)
    points = nodes.at(ends)
    if (unknown := ends[np.isnan(points[..., 0])]).size:
        raise InputError(f"node {unknown[0]} has no coordinates in `nodes`")
    line = points[:, 1] - points[:, 0]
    length = np.linalg.norm(line, axis=1)
    if (short := ends[length <= 1e-9 * np.ptp(nodes.coordinates, axis=0).max()]).size:
        raise InputError(f"nodes {short[0, 0]} and {short[0, 1]} are at the same point, so no line joins them")
    refuse_other_plane(names, nodes, line)

    entries, motion = [], NodeMotion(model, names, nodes)
    for place, (pair, cosines) in enumerate(zip(ends.tolist(), line / length[:, None], strict=True)):
        for sign, node in zip((-1, 1), pair, strict=True):
            for direction, cosine in zip(TRANSLATIONS, cosines, strict=True):
                if abs(cosine) > 1e-12:
                    entries += [(sign * cosine * by, row, place) for row, by in motion.of((node, direction)).items()]
    motion.warn_of_doubts()
    signed, rows, places = np.array(entries).reshape(-1, 3).T
    actions = sparse.csc_array((signed, (rows.astype(int), places.astype(int))), (model.structure.free, len(ends)))
    if (idle := ends[np.diff(actions.indptr) == 0]).size:
        raise InputError(f"neither node {idle[0, 0]} nor node {idle[0, 1]} has a free DOF along the line between them")
    if (rigid := ends[abs(actions).max(axis=0).toarray().ravel() < 1e-12]).size:
        raise InputError(f"nodes {rigid[0, 0]} and {rigid[0, 1]} are tied, so the line between them keeps its length")
    return _ReadPlaces(ends, actions)


def dof_columns(value: Any, model: Model, folder: Path) -> sparse.csc_array:
    """A matrix with one row for each of the user's DOFs, fixed ones included."""
    dofs = len(model.structure.slot)
    columns = read_columns(value, folder, dofs)
    if columns.shape == (1, dofs):
        columns = sparse.csc_array(columns.T)
    if columns.shape[0] != dofs:
        raise InputError(
            f"the matrix is {columns.shape[0]} × {columns.shape[1]}, but it needs one row for each of the model's "
            f"{dofs} DOFs, fixed ones included" + (". Transpose it" if columns.shape[1] == dofs else "")
        )
    return columns


def _vectors(value: Any, model: Model, folder: Path) -> _ReadPlaces:
    actions = sparse.csc_array(dof_columns(value, model, folder)[np.flatnonzero(model.structure.slot >= 0)])
    actions.eliminate_zeros()
    values.check_magnitudes(**{"a column's largest entry": abs(actions).max(axis=0).toarray().ravel()})
    if (idle := np.flatnonzero(np.diff(actions.indptr) == 0)).size:
        raise InputError(f"column {idle[0] + 1} is zero on every free DOF, so it acts on nothing")
    columns: Floats = np.arange(1.0, actions.shape[1] + 1)
    return _ReadPlaces(np.column_stack([columns, 0 * columns]), actions)


_READERS = {
    "at": _at,
    "between": _between,
    "x": _x,
    "storeys": _storeys,
    "along": _along,
    "vectors": _vectors,
    "fraction": _fraction,
}
