"""The RMS values of a design under its random load."""

import math
from dataclasses import astuple, replace

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.devices.table import Devices
from damp_hpc.engines import lyapunov
from damp_hpc.engines.choice import obstacle
from damp_hpc.engines.direct import DirectEngine
from damp_hpc.engines.protocol import SignalRms
from damp_hpc.errors import warn
from damp_hpc.problem.load_checks import undamped_resonances
from damp_hpc.problem.modal import PlacedModel
from damp_hpc.problem.random_load import RandomLoad

# An infinite RMS grows by √10 or more when the highest frequency grows tenfold, unless finite parts hide it.
_GROWTH = 1.1
# Up to so many modes and dampers together, a Lyapunov solve is quicker than the quadrature.
_SMALL = 40


def signals(model: PlacedModel, load: RandomLoad, parameters: Floats) -> SignalRms:
    """Of a stable design. Massless DOFs are modelled at a high frequency; a value that grows with it is infinite."""
    found = _computed(model, parameters)
    if found and not model.truncated and model.residual and not load.tabulated:
        higher = _computed(model.with_fewer_modes(len(model.omega), 10 * model.residual.omega), parameters)
        pairs = zip(astuple(found), astuple(higher or found), strict=True)
        return SignalRms(*(np.where(other > _GROWTH * own, np.inf, own) for own, other in pairs))
    return found or filled(model, load, math.nan)


def responses_before(model: PlacedModel, load: RandomLoad) -> Floats:
    """Each response's RMS without the devices. It is infinite where an undamped mode resonates."""
    bare = replace(model.at(np.zeros(1, dtype=np.int64)), devices=Devices.alike(1))
    infinite = undamped_resonances(bare, load, bare.shapes[:0]).any(axis=1)
    if infinite.all():
        return np.full(infinite.shape, np.inf)
    # The other responses do not depend on the undamped modes, so any damping of those will do.
    damped = replace(bare, gamma=np.where(bare.gamma == 0, bare.omega, bare.gamma))
    return np.where(infinite, np.inf, signals(damped, load, np.zeros(1)).responses)


def _computed(model: PlacedModel, parameters: Floats) -> SignalRms | None:
    dampers, found = model.dampers, None
    with np.errstate(all="ignore"):
        if small := len(model.omega) + len(dampers) <= _SMALL and not model.residual and not model.excitation.tabulated:
            found = lyapunov.signal_rms(model.system(dampers), parameters)
        if found is None and not obstacle("frequency", model, len(dampers)):
            from damp_hpc.engines.frequency.rms import signal_rms  # imports Numba

            found = signal_rms(model, parameters)
        if found is None and not small and not obstacle("lyapunov", model, len(dampers)):
            found = lyapunov.signal_rms(model.system(dampers), parameters)
        elif found is None and model.excitation.tabulated:
            found = DirectEngine(model.system(dampers)).signal_rms(parameters)
    if found is None:
        warn("no engine can compute the RMS values accurately, so they are left out")
    return found


def filled(model: PlacedModel, load: RandomLoad, value: float) -> SignalRms:
    """With one value everywhere."""
    return SignalRms(np.full(len(load.responses.weights), value), *np.full((3, len(model.shapes)), value))
