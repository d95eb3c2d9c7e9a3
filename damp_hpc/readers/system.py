"""The mass, stiffness and damping matrices of one model, on one numbering of the DOFs."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import sparse

from damp_hpc.arrays import Ints
from damp_hpc.errors import InputError, warn
from damp_hpc.readers.dofs.dof_map import read_dof_map
from damp_hpc.readers.dofs.names import DofNames
from damp_hpc.readers.file_matrix import FileMatrix, names_of
from damp_hpc.readers.files import split_reference
from damp_hpc.readers.formats import FORMATS, read_matrix
from damp_hpc.readers.symmetry import symmetrised


@dataclass(frozen=True)
class ModelMatrices:
    """Real, finite and exactly symmetric n × n matrices, and the names of their rows where the files give them."""

    mass: sparse.csr_array
    stiffness: sparse.csr_array
    damping: sparse.csr_array | None
    names: DofNames | None


@dataclass(frozen=True)
class _Part:
    role: str
    source: str
    stored: FileMatrix

    def __str__(self) -> str:
        return f"the {self.role} matrix {self.source}"


def read_system(
    folder: Path,
    mass: str,
    stiffness: str,
    damping: str | None = None,
    dof_map: str | None = None,
    format: str | None = None,
) -> ModelMatrices:
    """Read the matrices that references such as "K.mtx" or "model.mat:K" name, relative to `folder`."""
    if format is not None:
        format = format.strip().lower()
        if format not in FORMATS:
            raise InputError(
                f"format = {format!r} is not known. Leave it out, since files are recognised by their content, or "
                f"give one of {', '.join(FORMATS)}."
            )
    m, k = _read("mass", mass, folder, format), _read("stiffness", stiffness, folder, format)
    c = None if damping is None else _read("damping", damping, folder, format)

    labelled = [part.stored.labels for part in (m, k) if part.stored.labels is not None]
    labels = np.unique(np.concatenate(labelled)) if labelled else None
    names = None if labels is None else names_of(labels)
    n = k.stored.matrix.shape[0] if labels is None else len(labels)

    def placed(part: _Part) -> sparse.csr_array:
        matrix = _resized(part, n, k) if part.stored.labels is None else _aligned(part, part.stored.labels, labels)
        return symmetrised(matrix, part.source, names.name) if names else symmetrised(matrix, part.source)

    system = ModelMatrices(placed(m), placed(k), None if c is None else placed(c), names)
    if dof_map is None:
        return system
    path, _ = split_reference(dof_map, folder)
    if names is not None:
        raise InputError(f"{path} is not needed, because the matrix files name their DOFs. Remove dof_map.")
    names = read_dof_map(path)
    if len(names) != n:
        raise InputError(
            f"{path} names {len(names)} DOFs, but {k} has {n}. Take both from one export, and check that neither "
            "is cut off."
        )
    return replace(system, names=names)


def _read(role: str, reference: str, folder: Path, format: str | None) -> _Part:
    path, name = split_reference(reference, folder)
    source = str(path) if name is None else f"{path}:{name}"
    stored = read_matrix(path, name, format)
    height, width = stored.matrix.shape
    if height != width:
        if min(height, width) > 1 or role == "stiffness":
            raise InputError(f"{source} is {height} × {width}, but the {role} matrix must be square. Check the export.")
        stored = replace(stored, matrix=sparse.diags_array(stored.matrix.toarray().ravel(), format="coo"))
    if stored.repeats:
        warn(
            f"{source}: {stored.repeats} entries lie in the same place as an earlier one, and were added to it. "
            "That is right for unassembled element matrices, and wrong if the file holds two exports."
        )
    return _Part(role, source, stored)


def _aligned(part: _Part, own: Ints, labels: Ints | None) -> sparse.coo_array:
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


def _resized(part: _Part, n: int, stiffness: _Part) -> sparse.coo_array:
    a = part.stored.matrix
    size = a.shape[0]
    if size > n or (size < n and (part.stored.sized or part is stiffness)):
        other = "the mass matrix" if part is stiffness else stiffness
        raise InputError(
            f"The sizes differ: {part} has {size} DOFs, but {other} has {n}. Take both from one export, and check "
            "that neither file is cut off."
        )
    if size < n and part.role == "mass":
        warn(
            f"{part.source} ends at DOF {size} of {n}, so the rest are taken as massless. If they are not, the file is "
            f'cut off. If they are, a last line of "{n} {n} 0" says so.'
        )
    return sparse.coo_array((a.data, (a.row, a.col)), shape=(n, n))
