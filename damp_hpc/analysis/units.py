"""The unit of each quantity. Those at a place depend on whether it moves in metres or in radians."""

from collections.abc import Iterable

from damp_hpc.model.model import Outline

MODEL_UNITS = "model units"

# For a translation, and for a rotation.
_SI = {
    "displacement": ("m", "rad"),
    "velocity": ("m/s", "rad/s"),
    "acceleration": ("m/s²", "rad/s²"),
    "displacement²": ("m²", "rad²"),
    "velocity²": ("m²/s²", "rad²/s²"),
    "acceleration²": ("m²/s⁴", "rad²/s⁴"),
    "coefficient": ("N·s/m", "N·m·s/rad"),
    "stiffness": ("N/m", "N·m/rad"),
    "mass": ("kg", "kg·m²"),
    "force": ("N", "N·m"),
    "force²": ("N²", "N²·m²"),
    "power law": ("N·(s/m)^α", "N·m·(s/rad)^α"),
}


def unit_of(quantity: str, outline: Outline, rotations: Iterable[bool]) -> str:
    """The unit that some ends of places share, given which of them are rotations. A mix of the two has none."""
    kinds = set(rotations)
    return _SI[quantity][int(kinds.pop())] if outline.units and len(kinds) == 1 else MODEL_UNITS
