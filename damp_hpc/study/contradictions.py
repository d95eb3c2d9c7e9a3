"""Studies whose tables are each right, but which together ask for nothing that can be found."""

import numpy as np

from damp_hpc.errors import InputError, warn
from damp_hpc.problem.problem import Problem
from damp_hpc.problem.recorded import Recorded
from damp_hpc.problem.spectra import Spectrum

# The least and the largest for which the time histories are tested.
_EXPONENTS = 0.1, 2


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
    if not np.isnan(problem.devices.exponent).all():
        _check_power_laws(problem)
    if designed and variables.budget == np.inf and problem.minimise not in ("damping", "force"):
        dashpots = np.setdiff1d(np.arange(variables.coefficients), variables.sprung)
        if (unbounded := dashpots[np.isinf(variables.upper[dashpots])]).size:
            raise InputError(
                "[[damper]]: under a [load], a dashpot needs `upper` or a [budget], because locking it is often best. "
                f"Coefficient {unbounded[0] + 1} has neither"
            )


def _check_power_laws(problem: Problem) -> None:
    exponent, recorded = problem.devices.exponent, [isinstance(load.form, Recorded) for load in problem.loads]
    if any(recorded) and (outside := exponent[(exponent < _EXPONENTS[0]) | (exponent > _EXPONENTS[1])]).size:
        raise InputError(
            f"[[damper]]: exponent = {outside[0]:g}: under records it must be from {_EXPONENTS[0]} to {_EXPONENTS[1]}"
        )
    reason = "[[damper]]: with `exponent`, a study that designs for records is nonlinear, so it takes"
    if not problem.nonlinear:
        if not any(isinstance(load.form, Spectrum) and not load.check for load in problem.loads):
            raise InputError(
                "[[damper]]: `exponent` needs a [load] that is designed for, and random or recorded. Under a random "
                "one, a power-law damper is matched to ν by its RMS velocity"
            )
    elif not all(recorded):
        raise InputError(f"{reason} no random or harmonic load, and [[load]] {recorded.index(False) + 1} is one")
    elif of_modes := [own.read.quantity for own in problem.responses if own.read.of == "mode"]:
        raise InputError(f'{reason} no quantity = "{of_modes[0]}"')
    else:
        powers, group = np.nan_to_num(exponent[problem.candidates.first], nan=1.0), problem.variables.group
        if any(np.ptp(powers[group == own]) for own in group):
            raise InputError(f"{reason} no `group` whose exponents differ: their coefficients have different units")
        if np.ptp(powers) and (problem.minimise == "damping" or problem.variables.budget < np.inf):
            warn('the exponents differ, so a sum of the coefficients mixes units: minimise = "force" does not')
