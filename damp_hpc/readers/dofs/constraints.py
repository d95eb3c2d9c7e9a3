"""What an input deck says of the DOFs that an export leaves out: which are held, and which follow others."""

from dataclasses import dataclass, field

Dof = tuple[int, str]  # a node, and a direction such as "UX"


@dataclass
class Constraints:
    """The supports and ties of a model. All are empty if there is no deck to tell."""

    held: set[Dof] = field(default_factory=set)
    # Each dependent DOF is the sum of these factors times other DOFs.
    equations: dict[Dof, list[tuple[float, Dof]]] = field(default_factory=dict)
    # Nodes that may follow others in a way that is not worked out, and where the deck says so.
    tied: dict[int, str] = field(default_factory=dict)
    # The nodes of the elements. Empty unless the deck is whole, with its elements and supports.
    meshed: set[int] = field(default_factory=set)
