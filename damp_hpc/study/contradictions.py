"""Studies whose tables are each right, but which together ask for nothing that can be found."""

import numpy as np

from damp_hpc.errors import InputError
from damp_hpc.problem.problem import Problem
from damp_hpc.problem.spectra import Spectrum


def refuse_contradictions(problem: Problem) -> None:
    designed = [load for load in problem.loads if not load.check]
    minimise, variables = f'[objective]: minimise = "{problem.minimise}"', problem.variables
    if problem.minimise != "sum" and not problem.limited:
        only_checks = any(own.limit is not None for own in problem.responses)
        reason = "its limits are all for `check` loads" if only_checks else "no [[response]] has a `limit`"
        raise InputError(f"{minimise} needs a limit to minimise against, and {reason}")
    if problem.minimise == "sum" and designed and not problem.summed:
        raise InputError("[response]: weights: all are 0, so there is nothing to keep small")
    if problem.minimise == "force" and not designed:
        raise InputError(f"{minimise} needs a [load] that is designed for, since without one a damper has no force")
    if problem.minimise == "mass" and not len(variables.weighed):
        raise InputError(f"{minimise} needs a tuned mass with mass = {{ lower = …, upper = … }}")
    if not np.isnan(problem.devices.exponent).all() and not any(isinstance(load.form, Spectrum) for load in designed):
        raise InputError(
            "[[damper]]: `exponent` needs a [load] that is random, since a power-law damper is matched to ν by its RMS "
            "velocity"
        )
    if designed and variables.budget == np.inf and problem.minimise not in ("damping", "force"):
        dashpots = np.setdiff1d(np.arange(variables.coefficients), variables.sprung)
        if (unbounded := dashpots[np.isinf(variables.upper[dashpots])]).size:
            raise InputError(
                "[[damper]]: under a [load], a dashpot needs `upper` or a [budget], because locking it is often best. "
                f"Coefficient {unbounded[0] + 1} has neither"
            )
