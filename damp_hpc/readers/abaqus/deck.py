"""Node coordinates from the *NODE blocks of an Abaqus or CalculiX input deck."""

import re

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import InputError, warn
from damp_hpc.readers.abaqus.keywords import Block, blocks
from damp_hpc.readers.messages import at_line, quoted
from damp_hpc.readers.text.number_lines import NUMBER

KEYWORD = re.compile(r"^[ \t]*\*(?:NODE|INCLUDE|HEADING|ELEMENT)[ \t]*(?:,|$)", re.IGNORECASE | re.MULTILINE)
_CURE = "Give a table of node, x, y and z in global coordinates instead"
_NOT_FOLLOWED = {
    "TRANSFORM": "turns the DOFs of some nodes, but all DOFs are taken to be global. `along` is wrong at those nodes",
    "INCLUDE": "is not followed, so any nodes in the other file are missing. If it has them, name it in `nodes`",
} | dict.fromkeys(("NGEN", "NFILL", "NCOPY"), "is not carried out, so the nodes that it makes have no coordinates")


def deck_nodes(text: str, source: object, calculix: bool = False) -> tuple[Floats, Ints]:
    """Rows of node, x, y and z, and the line of each. What would make the coordinates wrong is refused.

    The matrices of CalculiX are in global directions whatever the *TRANSFORM. A deck that stores them shows it too.
    """
    rows, lines = [], []
    skipped: dict[str, int] = {}
    owners: dict[float, str] = {}
    parts: set[str] = set()
    scope = "the assembly"
    for block in blocks(text):
        _refuse_moved_nodes(block, parts, source)
        if block.keyword in _NOT_FOLLOWED:
            skipped.setdefault(block.keyword, block.line)
        elif block.keyword in ("PART", "INSTANCE"):
            scope = f"*{block.keyword} {block.options.get('NAME', '')}"
        elif block.keyword in ("ENDPART", "ENDINSTANCE"):
            scope = "the assembly"
        elif block.keyword == "NODE":
            for number, line in block.data_lines():
                rows.append(_node(line, at_line(source, number)))
                lines.append(number)
                if (owner := owners.setdefault(rows[-1][0], scope)) != scope:
                    raise InputError(
                        f"{at_line(source, number)}: node {rows[-1][0]:.0f} is in both {owner} and {scope}, so the "
                        "matrices number the nodes differently. Write the deck without parts and assemblies."
                    )
    if not rows:
        cause = ", and *INCLUDE is not followed. Name the file that has them" if "INCLUDE" in skipped else ""
        raise InputError(f"{source} has no nodes in a *NODE block{cause}.")
    if calculix or re.search(r"SOLVER\s*=\s*MATRIXSTORAGE", text, re.IGNORECASE):
        skipped.pop("TRANSFORM", None)
    for keyword, number in skipped.items():
        warn(f"{at_line(source, number)}: *{keyword} {_NOT_FOLLOWED[keyword]}")
    return np.array(rows), np.array(lines)


def _refuse_moved_nodes(block: Block, parts: set[str], source: object) -> None:
    """`parts` collects the parts that have an instance."""
    place = at_line(source, block.line)
    if block.keyword == "NODE" and block.options.get("SYSTEM", "R") != "R":
        raise InputError(f"{place}: *NODE with SYSTEM={block.options['SYSTEM']} is cylindrical or spherical. {_CURE}.")
    if block.keyword == "NODE" and "INPUT" in block.options:
        raise InputError(f"{place}: *NODE takes its nodes from an INPUT file. Name that file in `nodes`.")
    if block.keyword == "NMAP" or (block.keyword == "SYSTEM" and any(block.data_lines())):
        raise InputError(f"{place}: *{block.keyword} puts nodes in a local coordinate system. {_CURE}.")
    if block.keyword == "INSTANCE":
        if any(re.search(r"[1-9]", line) for _, line in block.data_lines()):
            raise InputError(f"{place}: this *INSTANCE moves or turns the nodes of its part. {_CURE}.")
        if (part := block.options.get("PART", "")) in parts:
            raise InputError(
                f"{place}: a second *INSTANCE of the part {part} repeats its node numbers. Write the deck without "
                "parts and assemblies."
            )
        parts.add(part)


def _node(line: str, place: str) -> list[float]:
    """A coordinate that is left out is 0. A shell's normal may follow the three coordinates."""
    cells = [cell.strip() or "0" for cell in line.split(",")]
    if not line[0].isdigit() or not all(map(NUMBER.fullmatch, cells)):
        raise InputError(f"{place}: {quoted(line)} is not a node's number and its coordinates, with commas between.")
    return [float(cell.lower().replace("d", "e")) for cell in [*cells, "0", "0", "0"][:4]]
