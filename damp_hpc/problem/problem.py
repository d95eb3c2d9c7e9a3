"""One description of a design problem, which a study file and Python both build. There is no file in it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from damp_hpc.devices.table import Devices
from damp_hpc.model.mode_choice import ModeChoice
from damp_hpc.model.model import Model
from damp_hpc.problem.candidates import Candidates
from damp_hpc.problem.loads import Load, Response
from damp_hpc.problem.recorded import Recorded
from damp_hpc.problem.spectra import Spectrum
from damp_hpc.problem.variables import Variables


@dataclass(frozen=True)
class Scenario:
    """Another state of the structure: factors on its K and M and on every ν, and whether each damper is lost in turn.

    If keys of the model change, `problem` is the study as read with them.
    """

    name: str
    stiffness: float = 1.0
    mass: float = 1.0
    nu: float = 1.0
    lose: bool = False
    problem: "Problem | None" = None


@dataclass(frozen=True)
class Problem:
    """The structure, the candidate places with their devices, the unknowns, and what a design is judged by.

    `actions` is free DOFs × candidates: the forces that a unit force in a damper puts on the structure. A *case* is a
    load on the structure as given, or on one of its `scenarios`. With no load to design for, a sum is the energy of
    the chosen `modes`.
    """

    model: Model
    candidates: Candidates
    actions: sparse.csc_array
    devices: Devices
    variables: Variables
    modes: ModeChoice
    loads: tuple[Load, ...] = ()
    responses: tuple[Response, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    minimise: str = "sum"

    @property
    def limited(self) -> list[Response]:
        """The responses whose limits the design must meet."""
        return [
            own
            for own in self.responses
            if own.limit is not None and (own.read.of == "mode" or any(not self.loads[i].check for i in own.loads))
        ]

    @property
    def summed(self) -> list[tuple[int, int]]:
        """Each load and response, by number, whose squared values a sum adds up."""
        each = ((i, number) for number, own in enumerate(self.responses) if own.read.weights.any() for i in own.loads)
        return [(i, number) for i, number in each if not self.loads[i].check]

    @property
    def nonlinear(self) -> bool:
        """Whether it designs power-law dampers for records, so that a coefficient is the C in C |v|^exponent."""
        recorded = any(isinstance(load.form, Recorded) and not load.check for load in self.loads)
        return recorded and not np.isnan(self.devices.exponent).all()

    @property
    def smooth(self) -> bool:
        """Whether it asks only for the least of one sum of squares, which Newton's method finds fastest."""
        if self.minimise != "sum" or self.limited or self.scenarios or not self.variables.simple:
            return False
        return len(self.summed) <= 1 and all(
            isinstance(self.loads[i].form, Spectrum) and self.responses[number].read.of == "place"
            for i, number in self.summed
        )

    @property
    def has_cases(self) -> bool:
        """Whether there is more to say of a design than the energy, or the RMS of one kind of motion under one load."""
        if not self.smooth or not len(self.loads) == len(self.responses) == len(self.summed):
            return True
        return any(own.read.quantity == "drift-ratio" for own in self.responses)
