"""Ansys .full files, through ansys-mapdl-reader. Its compiled code trusts the file, so this runs in a child process."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Ints
from damp_hpc.errors import InputError, warn
from damp_hpc.readers.file_matrix import FileMatrix, from_labelled, mirrored
from damp_hpc.readers.messages import choose, damaged, decoding

_EXPORT = "Export the matrices from Ansys with HBMAT or *EXPORT instead"
_ALIASES = {"k": "stiffness", "stiff": "stiffness", "m": "mass"}


def is_ansys(data: bytes) -> bool:
    """Every binary file of Ansys begins with a record of 100 integers, of which the first is the file's type."""
    return data[:4] == b"d\0\0\0" and data[4:7] == data[9:12] == b"\0\0\0"


def read(data: bytes, name: str | None, source: str) -> FileMatrix:
    """The "mass" or the "stiffness". A DOF that Ansys holds keeps its name, and has an empty row."""
    if data[8] != 4:
        raise InputError(f"{source} is a binary file of Ansys, but not a .full file. {_EXPORT}, or keep the .full.")
    role = choose(["stiffness", "mass"], _ALIASES.get(str(name).lower(), name), source)
    try:
        from ansys.mapdl.reader.full import FullFile
    except ImportError as error:
        raise InputError(
            f'{source} is an Ansys .full file, which needs the `ansys` extra ({error}). Run pip install ".[ansys]" in '
            "the checkout, or pip install ansys-mapdl-reader. Or export the matrices from Ansys with HBMAT or *EXPORT."
        ) from None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, decoding(source, "an Ansys .full file"):
        (path := Path(folder) / "file.full").write_bytes(data)
        try:
            file = FullFile(path)
        except NotImplementedError as error:
            cure = f"{_EXPORT}." if "lumped" in str(error) else "Only symmetric models can be used."
            raise InputError(f"{source}: ansys-mapdl-reader is {str(error).lower()}. {cure}") from None
        _check_header(file._header, len(data), role, source)
        dofs, stiffness, mass = file.load_km(sort=False)
        directions = _directions(data, file._header["ptrDOF"], source)
    if (matrix := mass if role == "mass" else stiffness) is None:
        raise InputError(f"{source} has no {role} matrix. Write the file from a modal analysis.")
    entries, every = matrix.tocoo(), np.arange(len(dofs))
    rows, columns = np.r_[entries.row, every], np.r_[entries.col, every]
    named = np.column_stack([dofs[:, 0], directions])
    table = np.column_stack([named[rows], named[columns], np.r_[entries.data, np.zeros(len(dofs))]])
    return mirrored(replace(from_labelled(table, source), repeats=0), source)


def _check_header(header: dict[str, Any], size: int, role: str, source: str) -> None:
    if 4 * header["ptrEND"] > size:
        raise damaged(source, f"the header announces {4 * header['ptrEND']} bytes, but there are {size}")
    if header.get("Glbneqn", 0) > header["neqn"]:
        raise InputError(f"{source} is one part of a distributed solution. Join the parts with COMBINE,FULL in Ansys.")
    if header["ncefull"] and role == "stiffness":
        warn(
            f"{source} has {header['ncefull']} constraint equations, which are not read. Compare the frequencies that "
            "`modes` lists with those of Ansys"
        )


def _records(words: Ints, start: int, count: int) -> list[Ints]:
    """So many records of integers from the word `start` on. Each has its length and its type, then its length again."""
    records = []
    for _ in range(count):
        records.append(words[start + 2 : start + 2 + words[start]])
        start += int(words[start]) + 3
    return records


def _directions(data: bytes, pointer: int, source: str) -> Ints:
    """The direction of each equation, 1 to 6 for UX to ROTZ.

    The library counts within each node, which is right only for a node that has all of the model's directions. Those
    are in the file's third record. At `pointer` are the nodes' numbers of DOFs, then each equation's direction, which
    is negative where it is held.
    """
    words = np.frombuffer(data, "<i4", len(data) // 4)
    known, (counts, signed) = _records(words, 0, 3)[2], _records(words, pointer, 2)
    if (counts[counts > 0] == len(known)).all():
        return np.tile(known, np.count_nonzero(counts))
    own = np.abs(signed)
    distinct = np.unique(np.column_stack([np.repeat(np.arange(len(counts)), counts), own]), axis=0)
    if len(distinct) == len(own):
        if set(own.tolist()) == set(known.tolist()):
            return own
        if set(own.tolist()) == set(range(1, len(known) + 1)):  # positions in the third record
            return known[own - 1]
    raise InputError(f"{source} has nodes with only some of the DOFs, and does not tell which. {_EXPORT}.")
