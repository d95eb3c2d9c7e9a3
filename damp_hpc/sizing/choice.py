"""Which solver sizes the placements of a plan."""

from typing import TypeAlias

from damp_hpc.errors import InputError
from damp_hpc.problem.plan import Plan
from damp_hpc.settings import CONSTRAINED_METHOD, RECORDS_ENGINE
from damp_hpc.sizing.limits_solver import LimitsSolver
from damp_hpc.sizing.solver import Solver

Sizer: TypeAlias = Solver | LimitsSolver


def solver_of(plan: Plan, keeps_pairs: bool = True) -> Sizer:
    """Newton's method and its kin for a smooth problem, and SLSQP for any other. `keeps_pairs` is as in `Solver`."""
    if not plan.smooth:
        return LimitsSolver(plan)
    if plan.settings.method == CONSTRAINED_METHOD:
        raise InputError(f"the {CONSTRAINED_METHOD} method is for studies with limits or several cases: use newton")
    if plan.settings.engine == RECORDS_ENGINE:
        raise InputError(f"the {RECORDS_ENGINE} engine is for studies that design for records: use auto")
    return Solver(plan.model, plan.variables, plan.settings, plan.candidates, keeps_pairs=keeps_pairs)
