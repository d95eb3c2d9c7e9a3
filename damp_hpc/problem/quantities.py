"""What a response can measure."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    """`of` is what it has a value for: each "place", each "damper" or each chosen "mode"."""

    of: str
    order: int = 0  # of a place's motion: how often the displacement is differentiated

    @property
    def is_floor(self) -> bool:
        """Whether more is better, so that its limit is the least that it may be."""
        return self.of == "mode"


# By the `quantity` of a `[[response]]`.
QUANTITIES = {
    "displacement": Quantity("place", 0),
    "velocity": Quantity("place", 1),
    "acceleration": Quantity("place", 2),
    "drift-ratio": Quantity("place", 0),
    "force": Quantity("damper"),
    "stroke": Quantity("damper"),
    "damper-velocity": Quantity("damper"),
    "damping-ratio": Quantity("mode"),
    "decay-rate": Quantity("mode"),
}
