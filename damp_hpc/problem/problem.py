"""One description of a design problem, which a study file and Python both build. There is no file in it."""

from dataclasses import dataclass

from scipy import sparse

from damp_hpc.devices.table import Devices
from damp_hpc.model.mode_choice import ModeChoice
from damp_hpc.model.model import Model
from damp_hpc.problem.candidates import Candidates
from damp_hpc.problem.loads import Load
from damp_hpc.problem.variables import Variables


@dataclass(frozen=True)
class Problem:
    """The structure, the candidate places with their devices, the constraints and the criterion.

    `actions` is free DOFs × candidates: the forces that a unit force in a damper puts on the structure. The criterion
    is the energy of the chosen `modes`, unless there is a `load`.
    """

    model: Model
    candidates: Candidates
    actions: sparse.csc_array
    devices: Devices
    variables: Variables
    modes: ModeChoice
    load: Load | None = None
