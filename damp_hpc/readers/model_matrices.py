"""The mass, stiffness and damping matrices of one model, from files or arrays, on one numbering of the DOFs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Bools, Ints
from damp_hpc.errors import InputError, note, warn
from damp_hpc.readers.dofs.dof_map import read_dof_map
from damp_hpc.readers.dofs.names import DofNames, name_dofs
from damp_hpc.readers.file_matrix import FileMatrix, from_array, mirrored, names_of
from damp_hpc.readers.files import split_reference
from damp_hpc.readers.formats import FORMATS, read_matrix
from damp_hpc.readers.symmetry import UnsymmetricError, is_triangle, symmetrised, zeroed_rows


@dataclass(frozen=True)
class ModelMatrices:
    """Real, finite and exactly symmetric n × n matrices, and the names of their rows where these are known.

    `fixed` lists the DOFs that the user holds, and `supports` those that the files show to be held; both from 1.
    """

    mass: sparse.csr_array
    stiffness: sparse.csr_array
    damping: sparse.csr_array | None
    names: DofNames | None
    fixed: Ints
    supports: Ints


@dataclass(frozen=True)
class _Input:
    """One of the matrices as it was given. `source` is its file, or its role for an array."""

    role: str
    source: str
    stored: FileMatrix

    def __str__(self) -> str:
        return f"the {self.role} matrix" + ("" if self.source == self.role else f" {self.source}")


def read_system(
    folder: Path,
    mass: Any,
    stiffness: Any,
    damping: Any = None,
    dof_map: Any = None,
    format: str | None = None,
    fixed: Callable[[int, DofNames | None], Ints] | None = None,
) -> ModelMatrices:
    """Each matrix is an array, a sparse matrix, or a reference such as "K.mtx" or "model.mat:K" relative to `folder`.

    `fixed` gives the DOFs that the user holds, from the number of DOFs and their names.
    """
    if format is not None:
        format = format.strip().lower()
        if format not in FORMATS:
            raise InputError(
                f"format = {format!r} is not known. Leave it out, since files are recognised by their content, or "
                f"give one of {', '.join(FORMATS)}."
            )
    m, k = _read("mass", mass, folder, format), _read("stiffness", stiffness, folder, format)
    k = _squared(k, None)
    labelled = [part.stored.labels for part in (m, k) if part.stored.labels is not None]
    labels = np.unique(np.concatenate(labelled)) if labelled else None
    n = k.stored.matrix.shape[0] if labels is None else len(labels)
    parts = [k, _squared(m, n)] + ([] if damping is None else [_squared(_read("damping", damping, folder, format), n)])
    if k.stored.may_be_triangle and is_triangle(k.stored.matrix):
        parts = [_mirrored(part) for part in parts]
    matrices = [_resized(part, n, k) if part.stored.labels is None else _aligned(part, labels) for part in parts]

    names = None if labels is None else names_of(labels)
    if dof_map is not None:
        names = _mapped(dof_map, folder, n, k, names)
    listed = np.unique(fixed(n, names)) if fixed else np.empty(0, dtype=np.int64)
    held = np.isin(np.arange(1, n + 1), listed)
    supports = _zeroed_supports(matrices[0], held, k, names)
    label = names.name if names else None
    checked = [symmetrised(a, part.source, label, held | supports) for a, part in zip(matrices, parts, strict=True)]
    damping = None if damping is None else checked[2]
    return ModelMatrices(checked[1], checked[0], damping, names, listed, np.flatnonzero(supports) + 1)


def read_damping(given: Any, folder: Path, size: int) -> sparse.csr_array:
    """A damping matrix for a built-in model of `size` DOFs."""
    part = _squared(_read("damping", given, folder, None), size)
    if (rows := part.stored.matrix.shape[0]) != size:
        raise InputError(f"the sizes differ: {part} has {rows} rows, the model {size} DOFs")
    return symmetrised(part.stored.matrix, part.source)


def _read(role: str, given: Any, folder: Path, format: str | None) -> _Input:
    if not isinstance(given, str):
        return _Input(role, role, from_array(given, role))
    path, name = split_reference(given, folder)
    source = str(path) if name is None else f"{path}:{name}"
    stored = read_matrix(path, name, format, role)
    if stored.repeats:
        warn(
            f"{source}: {stored.repeats} entries lie in the same place as an earlier one, and were added to it. "
            "That is right for unassembled element matrices, and wrong if the file holds two exports."
        )
    return _Input(role, source, stored)


def _squared(part: _Input, n: int | None) -> _Input:
    """A list is a diagonal, or all n² entries in a row. `n` is None for the stiffness, which sets the size."""
    a = part.stored.matrix
    height, width = a.shape
    if height == width:
        return part
    count, side = height * width, math.isqrt(height * width)
    if min(height, width) == 1 and side**2 == count and n in (None, side):
        square = sparse.coo_array(a.reshape((side, side)))
        if n is not None or _is_symmetric_but_for_supports(square):
            note(f"{part.source}: read its {count:,} values as a matrix of {side} × {side}")
            return replace(part, stored=replace(part.stored, matrix=square))
    if min(height, width) > 1 or n is None:
        raise InputError(
            f"{part.source} is {height} × {width}, but the {part.role} matrix must be square. Check the export."
        )
    return replace(part, stored=replace(part.stored, matrix=sparse.diags_array(a.toarray().ravel(), format="coo")))


def _is_symmetric_but_for_supports(matrix: sparse.coo_array) -> bool:
    try:
        symmetrised(matrix, "", held=zeroed_rows(matrix))
    except UnsymmetricError:
        return False
    return True


def _mirrored(part: _Input) -> _Input:
    if not (part.stored.may_be_triangle and is_triangle(part.stored.matrix)):
        return part
    note(f"{part.source} holds one triangle, which was mirrored")
    return replace(part, stored=mirrored(part.stored, part.source))


def _mapped(dof_map: Any, folder: Path, n: int, stiffness: _Input, own: DofNames | None) -> DofNames:
    source = split_reference(dof_map, folder)[0] if isinstance(dof_map, str) else "dof_map"
    if own is not None:
        raise InputError(f"{source} is not needed, because the matrix files name their DOFs. Remove dof_map.")
    names = read_dof_map(dof_map, folder, n)
    if len(names) != n:
        raise InputError(
            f"{source} names {len(names)} DOFs, but {stiffness} has {n}. Take both from one export, and check that "
            "neither is cut off."
        )
    return names


def _zeroed_supports(matrix: sparse.coo_array, held: Bools, stiffness: _Input, names: DofNames | None) -> Bools:
    """Supports that `fixed` does not list, whose rows were replaced by the identity's while their columns stayed."""
    zeroed = zeroed_rows(matrix) & ~held
    if not zeroed.any() or is_triangle(matrix):
        return np.zeros_like(held)
    try:
        symmetrised(matrix, "", held=held)
    except UnsymmetricError:
        if not _is_symmetric_but_for_supports(matrix):
            return np.zeros_like(held)
    else:
        return np.zeros_like(held)
    dofs = name_dofs(np.flatnonzero(zeroed), names)
    if not np.isin(matrix.diagonal()[zeroed], (0, 1)).all():
        raise InputError(
            f"{stiffness.source} is not symmetric: at {dofs}, the row is zero beside the diagonal and the column is "
            "not, or the reverse. If that is how the export marks supports, list them in `fixed`."
        )
    note(f"{stiffness.source} has zeroed rows, which mark supports: holding {dofs} as if in `fixed`")
    return zeroed


def _aligned(part: _Input, labels: Ints | None) -> sparse.coo_array:
    own = part.stored.labels
    assert own is not None
    if labels is None:
        raise InputError(
            f"{part.source} names its DOFs by node, but the mass and stiffness files do not. Export all in one format."
        )
    foreign = np.setdiff1d(own, labels)
    if len(foreign):
        raise InputError(
            f"{part.source} has the DOF {names_of(foreign).name(0)}, which has neither mass nor stiffness. "
            "Take all matrices from one export."
        )
    a, places = part.stored.matrix, np.searchsorted(labels, own)
    return sparse.coo_array((a.data, (places[a.row], places[a.col])), shape=(len(labels),) * 2)


def _resized(part: _Input, n: int, stiffness: _Input) -> sparse.coo_array:
    a = part.stored.matrix
    size, is_stiffness = a.shape[0], part.role == "stiffness"
    if size > n or (size < n and (part.stored.sized or is_stiffness)):
        other = "the mass matrix" if is_stiffness else stiffness
        raise InputError(
            f"The sizes differ: {part} has {size} DOFs, but {other} has {n}. Take both from one export, and check "
            "that neither is cut off."
        )
    if size < n and part.role == "mass":
        warn(
            f"{part.source} ends at DOF {size} of {n}, so the rest are taken as massless. If they are not, the file is "
            f'cut off. If they are, a last line of "{n} {n} 0" says so.'
        )
    return sparse.coo_array((a.data, (a.row, a.col)), shape=(n, n))
