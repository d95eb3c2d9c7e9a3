"""The .mtx file of an Abaqus or CalculiX substructure: a *USER ELEMENT, and a *MATRIX for each of its matrices."""

import math
import re

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import note
from damp_hpc.readers.abaqus.keywords import Block, blocks
from damp_hpc.readers.file_matrix import FileMatrix, from_dense, from_labelled
from damp_hpc.readers.messages import check_ending, choose_position, damaged
from damp_hpc.readers.text import fortran

HEADER = re.compile(r"^[ \t]*\*USER ?ELEMENT\b", re.IGNORECASE | re.MULTILINE)


def read_substructure(text: str, name: str | None, source: object) -> FileMatrix:
    """The *MATRIX whose TYPE is `name`. It is a lower triangle by rows, or all columns if the element is UNSYMM."""
    check_ending(text, source)
    found: list[tuple[Block, Block]] = []
    element = None
    for block in blocks(text):
        if block.keyword == "USERELEMENT":
            element = block
        elif block.keyword == "MATRIX" and element:
            found.append((element, block))
    types = [block.options.get("TYPE", "").replace("VISCOUSDAMPING", "DAMPING") for _, block in found]
    position = choose_position(types, name, source)
    element, block = found[position]
    cells = [(cell, number) for number, line in block.data_lines() for cell in line.replace(",", " ").split()]
    values = np.array([fortran.real(cell, source, number) for cell, number in cells])
    matrix = _square(values, any(key.startswith("UNSYM") for key in element.options))
    dofs = _dofs(element)
    if matrix is None or len(matrix) < len(dofs):
        raise damaged(source, f"the {len(values)} values of the {types[position]} matrix do not fill it")
    if len(set(dofs)) != len(matrix):
        if types[position] == "STIFFNESS":
            note(f"{source} does not name each of its {len(matrix)} DOFs once, so they go by number, in its order")
        return from_dense(matrix, source)
    rows, columns = np.nonzero((matrix != 0) | np.eye(len(matrix), dtype=bool))
    named = np.array(dofs)
    return from_labelled(np.column_stack([named[rows], named[columns], matrix[rows, columns]]), source)


def _square(values: Floats, whole: bool) -> Floats | None:
    """None if the number of values fits no size."""
    n = math.isqrt(len(values) if whole else 2 * len(values))
    if not n or len(values) != (n * n if whole else n * (n + 1) // 2):
        return None
    if whole:
        return values.reshape(n, n).T
    lower = np.zeros((n, n))
    lower[np.tril_indices(n)] = values
    return lower + np.tril(lower, -1).T


def _dofs(element: Block) -> list[tuple[int, int]]:
    """The node and the direction of each row, or none if the file does not give them.

    The nodes stand in a comment. The first data line lists the first node's directions, and each later line a position
    among the nodes and the directions from there on.
    """
    comment = re.search(r"ELEMENT NODES.*((?:\n[ \t]*\*\*[-\d, \t]+$)+)", element.body, re.IGNORECASE | re.MULTILINE)
    lines = [[int(word) for word in re.findall(r"\d{1,9}", line)] for _, line in element.data_lines()]
    if not comment or not lines or not all(lines):
        return []
    changes = {1: lines[0]} | {line[0]: line[1:] for line in lines[1:]}
    dofs, directions = [], lines[0]
    for position, node in enumerate(re.findall(r"-?\d{1,12}", comment[1]), 1):
        directions = changes.get(position, directions)
        dofs += [(int(node), direction) for direction in directions]
    return dofs
