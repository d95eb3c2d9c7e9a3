"""The supports and ties of an Abaqus or CalculiX input deck."""

import re
from collections.abc import Iterator
from itertools import product

from damp_hpc.errors import InputError
from damp_hpc.readers.abaqus.keywords import Block, blocks
from damp_hpc.readers.dofs.constraints import Constraints, Dof
from damp_hpc.readers.dofs.names import TRANSLATIONS, direction_name
from damp_hpc.readers.messages import at_line
from damp_hpc.readers.text import fortran

# The directions that each named kind of *BOUNDARY holds.
_HOLDS = {
    "ENCASTRE": "123456", "PINNED": "123", "XSYMM": "156", "YSYMM": "246", "ZSYMM": "345", "XASYMM": "234",
    "YASYMM": "135", "ZASYMM": "126",
}  # fmt: skip
_TIES_OF_NODES = ("RIGIDBODY", "MPC", "KINEMATICCOUPLING", "DISTRIBUTINGCOUPLING")
_TIES_OF_SURFACES = ("TIE", "COUPLING", "EMBEDDEDELEMENT", "SHELLTOSOLIDCOUPLING")
_MAX_SET = 10**7


class _NodeSets:
    """The deck's sets of nodes, by name. The name of an instance before a point is left out."""

    def __init__(self, deck: list[Block]) -> None:
        self._sets: dict[str, list[int]] = {}
        for block in deck:
            if block.keyword in ("NODE", "NSET") and "NSET" in block.options:
                nodes = self._members(block)
                self._sets.setdefault(block.options["NSET"].strip('"'), []).extend(nodes)

    def _members(self, block: Block) -> list[int]:
        rows = [cells for _, cells in _rows(block)]
        if block.keyword == "NODE":
            return [node for cells in rows for node in self.nodes(cells[0])]
        if "GENERATE" not in block.options:
            return [node for cells in rows for cell in cells for node in self.nodes(cell)]
        spans = [[*(int(cell) for cell in cells if cell.isdecimal()), 1] for cells in rows]
        ranges = [range(span[0], span[1] + 1, span[2] or 1) for span in spans if len(span) > 2]
        return [node for span in ranges for node in span[:_MAX_SET]]

    def nodes(self, cell: str) -> list[int]:
        """The nodes that a number or a set's name means. None for a name that is not known."""
        name = cell.strip('"').rpartition(".")[2]
        return [int(name)] if name.isdecimal() else self._sets.get(name, [])


def deck_constraints(text: str, source: object) -> Constraints:
    """*BOUNDARY and *EQUATION are worked out. Of other ties, only the nodes that they may bind are found."""
    deck, found = list(blocks(text)), Constraints()
    sets = _NodeSets(deck)
    turned: dict[int, str] = {}
    for block in deck:
        if block.keyword == "BOUNDARY":
            found.held.update(_held(block, sets))
        elif block.keyword == "EQUATION":
            found.equations.update(_equations(block, sets, source))
        elif block.keyword == "TRANSFORM":
            turned |= dict.fromkeys(sets.nodes(block.options.get("NSET", "")), _where(block, source))
    if found.held and not any(block.keyword == "INCLUDE" for block in deck):
        found.meshed = {node for block in deck if block.keyword == "ELEMENT" for node in _element_nodes(block)}
    for block in deck:
        if block.keyword in _TIES_OF_SURFACES or (block.keyword in _TIES_OF_NODES and "ELSET" in block.options):
            found.tied = dict.fromkeys(found.meshed, _where(block, source)) | found.tied
        if block.keyword in _TIES_OF_NODES:
            cells = [*block.options.values(), *(cell for _, cells in _rows(block) for cell in cells)]
            found.tied |= {node: _where(block, source) for cell in cells for node in sets.nodes(cell)}
    _forget_turned(found, turned)
    return found


def _where(block: Block, source: object) -> str:
    return f"*{block.keyword} ({at_line(source, block.line)})"


def _rows(block: Block) -> Iterator[tuple[int, list[str]]]:
    for number, line in block.data_lines():
        yield number, "".join(line.split()).upper().rstrip(",").split(",")


def _held(block: Block, sets: _NodeSets) -> Iterator[Dof]:
    for _, cells in _rows(block):
        first, last = [*cells[1:3], "", ""][:2]
        numbers = _HOLDS.get(first, "")
        if first.isdecimal():
            numbers = "".join(k for k in "123456" if int(first) <= int(k) <= int(last if last.isdecimal() else first))
        yield from product(sets.nodes(cells[0]), map(direction_name, numbers))


def _equations(block: Block, sets: _NodeSets, source: object) -> Iterator[tuple[Dof, list[tuple[float, Dof]]]]:
    """Each has a count of terms, then node, direction and factor for each. The first DOF is the one that is dropped."""
    rows = _rows(block)
    for line, (count, *cells) in rows:
        size = 3 * fortran.integer(count, source, line)
        while len(cells) < size and (row := next(rows, None)):
            cells += row[1]
        nodes, directions = [sets.nodes(cell) for cell in cells[::3]], list(map(direction_name, cells[1::3]))
        factors = [fortran.real(cell, source, line) for cell in cells[2::3]]
        whole = len(cells) == size > 0 and all(own and len(own) in (1, len(nodes[0])) for own in nodes)
        if not whole or not factors[0]:
            raise InputError(f"{at_line(source, line)}: this *EQUATION lacks a term, a first factor or a set of nodes.")
        for k in range(len(nodes[0])):
            dofs = [(own[k % len(own)], direction) for own, direction in zip(nodes, directions, strict=True)]
            yield dofs[0], [(-factor / factors[0], dof) for factor, dof in zip(factors[1:], dofs[1:], strict=True)]


def _element_nodes(block: Block) -> Iterator[int]:
    """A line that ends in a comma goes on in the next."""
    for element in re.sub(r",\s*\n", ",", "\n".join(line for _, line in block.data_lines())).split("\n"):
        yield from map(int, re.findall(r"\d{1,18}", element)[1:])


def _forget_turned(found: Constraints, turned: dict[int, str]) -> None:
    """At a node of a *TRANSFORM, supports and equations are in local directions, and so tie the global ones."""
    for node, where in turned.items():
        dofs = {(node, direction) for direction in TRANSLATIONS}
        if not dofs <= found.held:
            found.held -= dofs
            found.tied[node] = where
    for dof, terms in list(found.equations.items()):
        if nodes := [node for node, _ in [dof, *(other for _, other in terms)] if node in turned]:
            del found.equations[dof]
            found.tied[dof[0]] = turned[nodes[0]]
