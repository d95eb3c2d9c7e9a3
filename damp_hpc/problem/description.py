"""One description of a design problem, which a study file and Python both build. There is no file in it."""

from dataclasses import dataclass

from scipy import sparse

from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.devices import Devices
from damp_hpc.problem.loads import Load
from damp_hpc.problem.mode_choice import ModeChoice
from damp_hpc.problem.model import Model
from damp_hpc.problem.placements import Placements


@dataclass(frozen=True)
class Description:
    """The structure, the candidate places with their devices, the constraints and the criterion.

    `actions` is free DOFs × candidates: the forces that a unit force in a damper puts on the structure. The criterion
    is the energy of the chosen `modes`, unless there is a `load`.
    """

    model: Model
    placements: Placements
    actions: sparse.csc_array
    devices: Devices
    coefficients: Coefficients
    modes: ModeChoice
    load: Load | None = None
