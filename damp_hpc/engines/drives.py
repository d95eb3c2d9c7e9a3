"""How each excitation enters the state-space model: its inputs, its filters and its outputs."""

import math
from typing import Protocol

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.problem.loads import missed_share
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.spectra import KanaiTajimi, Tabulated
from damp_hpc.problem.system import System

# The damping ratio of the filter for the missed share. At exactly 1, A would have no basis of eigenvectors.
_CRITICAL = 1 + 1e-10


class Drive(Protocol):
    inputs: int
    filter_states: int

    def add(self, dynamics: Floats, first_filter: int, shaken: Floats, weighted: bool) -> Floats:
        """Add the inputs and the filters to `dynamics`, and return the outputs as rows like its own.

        `shaken` is devices × states: the rates that a unit acceleration of the ground gives each device.
        """


def drive_of(system: System) -> Drive:
    return _Load(system, system.excitation) if isinstance(system.excitation, RandomLoad) else _InitialEnergy(system)


class _InitialEnergy:
    """The inputs are the chosen modes' two states, and the outputs are those of all modes."""

    filter_states = 0

    def __init__(self, system: System) -> None:
        self._z, self.inputs = np.tile(system.z, 2), 2 * int(np.count_nonzero(system.z))

    def add(self, dynamics: Floats, first_filter: int, shaken: Floats, weighted: bool) -> Floats:
        dynamics[np.flatnonzero(self._z), len(dynamics) + np.arange(self.inputs)] = np.sqrt(self._z[self._z > 0])
        return np.eye(len(self._z), dynamics.shape[1])


def is_differentiated(load: RandomLoad) -> bool:
    """Whether the structure is driven by the load's rate, so that its states are the rates of the usual ones.

    An acceleration is then a state, and not a sum of forces, which cancel where there is little or no mass. It takes a
    filter to make that rate finite.
    """
    return load.responses.order == 2 and isinstance(load.spectrum, KanaiTajimi)


class _Load:
    """The inputs are white noises, or for a table the loads themselves, and the outputs are the responses."""

    def __init__(self, system: System, load: RandomLoad) -> None:
        self._system, self._load, self.inputs = system, load, load.forces
        # ρ for each response, which only an absolute acceleration has.
        self._missed = load.absolute * missed_share(load.responses_carried, load.shapes[load.forces :], load.shapes[0])
        self.filter_states = 2 * (load.forces * isinstance(load.spectrum, KanaiTajimi) + bool(self._missed.any()))

    def add(self, dynamics: Floats, first_filter: int, shaken: Floats, weighted: bool) -> Floats:
        omega, load, (size, width) = self._system.omega, self._load, dynamics.shape
        n, spectrum, (forces, places) = len(omega), load.spectrum, np.split(load.shapes, [load.forces])
        strength = np.linalg.norm(forces, axis=1)
        strength[strength == 0] = 1.0

        signal = np.eye(load.forces, width, size)
        if not isinstance(spectrum, Tabulated):
            signal *= math.sqrt(spectrum.level / 2)  # one-sided and per Hz, against white noise of unit intensity
        if isinstance(spectrum, KanaiTajimi):
            signal = _add_filters(dynamics, first_filter, signal, 2 * math.pi * spectrum.hz, spectrum.ratio, strength)

        unloaded, differentiated = dynamics[n : 2 * n].copy(), is_differentiated(load)
        drive = signal[:, :size] @ dynamics if differentiated else signal
        dynamics[n : 2 * n] += forces.T @ drive
        if load.ground:
            dynamics += (load.carried @ shaken)[:, None] * drive

        order = load.responses.order - differentiated
        if order == 2:
            outputs = places @ (unloaded if load.ground else dynamics[n : 2 * n])
        else:
            outputs = np.zeros((len(places), width))
            outputs[:, order * n : (order + 1) * n] = places if order else places / omega
        if differentiated and load.ground:
            outputs -= places @ forces.T @ signal
        if self._missed.any():
            outputs += self._missed[:, None] * _add_filters(
                dynamics, size - 2, signal, load.cutoff, _CRITICAL, strength
            )
        return np.asarray(outputs * np.sqrt(load.responses.weights)[:, None] if weighted else outputs)


def _add_filters(dynamics: Floats, first: int, signal: Floats, omega: float, ratio: float, strength: Floats) -> Floats:
    """Pass each row of `signal` through (ω² + 2ζωλ)/(λ² + 2ζωλ + ω²), on two new states, and return what comes out.

    The states are scaled so that a force of this `strength` couples them to the modes by about ω.
    """
    rows = np.arange(len(signal))
    position, velocity = first + 2 * rows, first + 2 * rows + 1
    dynamics[velocity] = strength[:, None] * signal
    dynamics[position, velocity], dynamics[velocity, position] = omega, -omega
    dynamics[velocity, velocity] = -2 * ratio * omega
    filtered = np.zeros_like(signal)
    filtered[rows, position], filtered[rows, velocity] = omega / strength, 2 * ratio * omega / strength
    return filtered
