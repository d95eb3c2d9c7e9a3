"""DOFs named by node and direction."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from damp_hpc.errors import InputError
from damp_hpc.readers.messages import listed

DOF_NAME = re.compile(r"\s*-?\d+\s*:\s*\w+\s*")
TRANSLATIONS = ("UX", "UY", "UZ")
# In the order of the components 1 to 6. The first of each is the one shown.
_SPELLINGS = (
    ("UX", "U1", "T1", "TX", "DX", "X"),
    ("UY", "U2", "T2", "TY", "DY", "Y"),
    ("UZ", "U3", "T3", "TZ", "DZ", "Z"),
    ("ROTX", "UR1", "R1", "RX", "DRX"),
    ("ROTY", "UR2", "R2", "RY", "DRY"),
    ("ROTZ", "UR3", "R3", "RZ", "DRZ"),
)
_SHOWN = {word: words[0] for number, words in enumerate(_SPELLINGS, 1) for word in (str(number), *words)}


def direction_name(text: str) -> str:
    """The one spelling of a direction. Those beyond the usual six, such as 0 or WARP, keep their own."""
    return _SHOWN.get(text.upper(), text.upper())


def is_direction(text: str) -> bool:
    """Whether this is one of the usual six directions, in any spelling."""
    return text.upper() in _SHOWN


@dataclass(frozen=True, repr=False)
class DofNames:
    """The node and the direction of each row.

    `shared` has the node, the direction and the row of each further DOF that is tied to a row. `held` has those that
    are known to be held, and have no row.
    """

    nodes: tuple[int, ...]
    directions: tuple[str, ...]
    shared: tuple[tuple[int, str, int], ...] = ()
    held: frozenset[tuple[int, str]] = frozenset()

    def __len__(self) -> int:
        return len(self.nodes)

    def name(self, row: int) -> str:
        """The name of a row, counted from 0."""
        return f"{self.nodes[row]}:{self.directions[row]}"

    def index(self, text: str) -> int:
        """The row, counted from 0, that "1203:UZ" or "1203:3" names."""
        parts = re.fullmatch(r"\s*([-+]?\d{1,18})\s*:\s*(\w+)\s*", text)
        if parts is None:
            raise InputError(f'{text!r} is not the name of a DOF. Write node:direction, as in "{self.name(0)}".')
        node, direction = int(parts[1]), direction_name(parts[2])
        if node not in self._rows:
            raise InputError(
                f"{text!r}: node {node} does not exist in the matrices, whose nodes lie between {min(self.nodes)} and "
                f"{max(self.nodes)}. An export often leaves out the nodes that are held, or tied to others."
            )
        row = self.row_of(node, direction)
        if row is None:
            present = listed([own for own, _ in self._rows[node]])
            raise InputError(f"{text!r}: node {node} has no direction {parts[2]}. It has {present}.")
        return row

    def has(self, node: int, direction: str) -> bool:
        return any(own == direction for own, _ in self._rows.get(node, ()))

    def row_of(self, node: int, direction: str) -> int | None:
        """The row, counted from 0, of a node's motion in a direction such as "UX"; None if it has none."""
        rows = [row for own, row in self._rows.get(node, ()) if own == direction]
        if len(rows) > 1:
            raise InputError(
                f"the name '{node}:{direction}' is repeated: it names DOFs {listed([str(row + 1) for row in rows])}, "
                "as when CalculiX expands the node of a beam or a shell into several. Give one by number, or take "
                "another node."
            )
        return rows[0] if rows else None

    @cached_property
    def _rows(self) -> dict[int, list[tuple[str, int]]]:
        rows: dict[int, list[tuple[str, int]]] = {}
        for node, direction, row in (*zip(self.nodes, self.directions, range(len(self)), strict=True), *self.shared):
            rows.setdefault(node, []).append((direction, row))
        return rows


def name_dofs(rows: Iterable[int], names: DofNames | None) -> str:
    """Rows counted from 0, as a message lists them: "DOFs 1 (7:UX), 2 (7:UY)"."""
    rows = list(rows)
    shown = ", ".join(f"{row + 1} ({names.name(row)})" if names else str(row + 1) for row in rows[:12])
    return f"{'DOFs' if len(rows) > 1 else 'DOF'} {shown}" + (f" and {len(rows) - 12:,} more" if len(rows) > 12 else "")
