"""What the time-history engine is given: records, and the responses to read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats, Ints


class Outputs(NamedTuple):
    """Responses: each one's row among the probes, and how often its displacement is differentiated (0, 1 or 2)."""

    rows: Ints
    orders: Ints


@dataclass(frozen=True, eq=False)
class Drive:
    """One record. It is straight between its samples, starts from rest, and ends with the last sample.

    Under ground motion the values are accelerations, and each component's force is −Mι. The last two fields then say
    how far each damper's place and each output moves with the ground. Accelerations are absolute, and all else is
    relative to the ground.
    """

    step: float
    values: Floats  # components × points
    rows: Ints  # each component's force, among the probes
    carried: Floats | None = None  # components × dampers
    outputs_carried: Floats | None = None  # components × outputs

    def __post_init__(self) -> None:
        if self.values.ndim != 2 or len(self.values) != len(self.rows) or self.values.shape[1] < 2:
            raise ValueError("a record needs two or more values for each of its forces")
        if not (0 < self.step < np.inf and np.isfinite(self.values).all()):
            raise ValueError("a record needs a positive step and finite values")
        if (self.carried is None) != (self.outputs_carried is None):
            raise ValueError("ground motion needs both `carried` and `outputs_carried`")
