"""The steady response to a unit harmonic load, without the devices and with them.

With the transfer matrices of `engines.frequency.entries` and the devices' impedances Σ, the responses are
T_ob − T_od Σ (I + T_dd Σ)⁻¹ T_db. Each curve is the largest amplitude of any response to any one of the loads.
"""

from dataclasses import dataclass

import numpy as np

from damp_hpc.analysis.captions import NOT_FOR_CASES
from damp_hpc.analysis.design import Design
from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.engines.frequency.products import ground_terms
from damp_hpc.errors import InputError
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.spectra import Tabulated

_GRID = 400
# The range covers at most so many chosen modes, and so many of a curve's highest peaks are located exactly.
_MOST_MODES, _MOST_PEAKS = 20, 12
# Each zoom narrows the interval about a peak to a third.
_ZOOMS = 10
# Numbers in one intermediate array.
_PIECE = 2_000_000


@dataclass(frozen=True)
class Peak:
    """The highest point of a curve, and the response that has it. An undamped resonance is infinitely high."""

    hz: float
    amplitude: float
    response: int


@dataclass(frozen=True)
class Resonances:
    """A frequency response: the amplitude at each frequency, and its highest peak."""

    hz: Floats
    amplitude: Floats
    peak: Peak


def frequency_responses(design: Design) -> tuple[Resonances, Resonances]:
    """Before and after, over the chosen modes and over a tabulated spectrum."""
    model = design.model
    if design.load is None:
        raise InputError(
            NOT_FOR_CASES if design.plan.cases else "the study has no [load], so there is no frequency response"
        )
    low, high = model.omega[0] / 4, 1.5 * model.omega[model.chosen[:_MOST_MODES][-1]]
    if isinstance(design.load.spectrum, Tabulated):
        high = max(high, min(2 * np.pi * design.load.spectrum.hz[-1], model.omega[-1]))
    # Just beside the natural frequencies, where an undamped mode would divide by zero.
    resonant = model.omega[model.omega < high][: _GRID // 2] * (1 + 1e-8)
    x = np.union1d(np.geomspace(low, high, _GRID), resonant)
    return _curve(design, x, fitted=False), _curve(design, x, fitted=True)


def _curve(design: Design, x: Floats, fitted: bool) -> Resonances:
    """On the grid x, refined about its peaks."""
    values = amplitudes(design, x, fitted)
    top = values.max(axis=1)
    peaks = 1 + np.flatnonzero((top[1:-1] > top[:-2]) & (top[1:-1] >= top[2:]))
    if not fitted and not design.model.gamma.all():
        # An undamped resonance is ten times lower at ten times the distance, and a damped one is as high.
        for i in peaks[np.argsort(-top[peaks])].tolist():
            if amplitudes(design, x[[i]] * (1 + 1e-7), fitted).max() < 0.2 * top[i]:
                return Resonances(x / (2 * np.pi), top, Peak(x[i] / (2 * np.pi), np.inf, int(values[i].argmax())))
    peaks = peaks[np.argsort(-top[peaks])[:_MOST_PEAKS]]
    centre, width = x[peaks], np.maximum(x[peaks + 1] - x[peaks], x[peaks] - x[peaks - 1])
    for _ in range(_ZOOMS * bool(len(peaks))):
        width = width / 3
        near = centre[:, None] + width[:, None] * np.arange(-2, 3)
        found = amplitudes(design, near.ravel(), fitted)
        centre = near[np.arange(len(near)), found.max(axis=1).reshape(near.shape).argmax(axis=1)]
        x, values = np.append(x, near), np.vstack([values, found])
    x, order = np.unique(x, return_index=True)
    hz, values = x / (2 * np.pi), values[order]
    at, response = np.unravel_index(values.argmax(), values.shape)
    return Resonances(hz, values.max(axis=1), Peak(float(hz[at]), float(values[at, response]), int(response)))


def amplitudes(design: Design, x: Floats, fitted: bool) -> Floats:
    """Frequencies x (rad/s) × responses: each one's largest amplitude under any one load, with the devices or not."""
    system = design.system
    assert design.load is not None
    step = max(1, _PIECE // (len(system.omega) * (system.R.shape[1] + design.load.forces)))
    pieces = (_transfer(design, x[first : first + step], fitted) for first in range(0, len(x), step))
    return np.vstack([np.abs(piece).max(axis=2) for piece in pieces])


def _transfer(design: Design, x: Floats, fitted: bool) -> Complexes:
    """Frequencies × responses × loads."""
    system, load, s = design.system, design.system.excitation, 1j * x[:, None, None]
    assert isinstance(load, RandomLoad)
    assert design.load is not None
    dampers, (forces, outputs) = system.R.T[: None if fitted else 0], np.split(load.shapes, [load.forces])
    count, omega = len(dampers), system.omega[:, None, None]
    modal = (
        1j * x[:, None] / ((omega - x[:, None]) * (omega + x[:, None]) + 1j * system.gamma[:, None, None] * x[:, None])
    )
    driven = np.ascontiguousarray(modal * np.vstack([dampers, forces]).T[:, None])  # modes × frequencies × inputs
    summed = np.vstack([dampers, outputs]) @ driven.reshape(len(driven), -1).view(float)
    mobility = summed.view(complex).reshape(-1, *driven.shape[1:]).swapaxes(0, 1)

    offset, missed = ground_terms(design.model, design.load)
    seen = s ** (load.responses.order - 1) * mobility[:, count:]
    direct = seen[..., count:] + offset[:, None] - missed[:, None] * (s / (s + load.cutoff)) ** 2
    if not fitted:
        return direct
    impedance = system.devices.impedance(design.parameters, x)[0]
    free = mobility[:, :count, count:] + load.shaking(system.devices)[:, None] / s
    moving = np.linalg.solve(np.eye(count) + mobility[:, :count, :count] * impedance[:, None], free)
    return direct - seen[..., :count] @ (impedance[..., None] * moving)
