"""The stand-in for `frequency` under a tabulated spectrum, where `lyapunov` cannot be one.

`frequency` squares the transfer functions before it subtracts them, and so declines when the dampers remove nearly
all of a response. Here the damped transfer functions are formed first, in NumPy, on panels graded about the damped
poles. With the symbols of `frequency.integrand`,

    U = N T_db      V = T_od Nᵀ      T = T_ob − T_od Σ U      f: ‖T‖²      G = −(U Tᴴ V + its transpose)
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.pole_quadrature import graded_panels
from damp_hpc.engines.protocol import Point, SignalRms
from damp_hpc.problem.loads import missed_share
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.system import System

_ORDERS, _TOLERANCE = (12, 8), 1e-8
_BATCH = 500_000  # numbers held at a time


@dataclass(frozen=True)
class _Damped:
    """The damped system at some nodes, with the nodes on every array's first axis. V and T are unweighted."""

    s: np.ndarray
    weights: Floats
    impedance: np.ndarray
    share: np.ndarray
    NF: np.ndarray
    U: np.ndarray
    V: np.ndarray
    T: np.ndarray
    rounding: Floats  # the error in T


class DirectEngine:
    """f, its derivatives and the RMS values of one placement, under a tabulated spectrum."""

    def __init__(self, system: System) -> None:
        assert isinstance(system.excitation, RandomLoad)
        self._system, self._load, self.n_eig = system, system.excitation, 0

    def evaluate(self, parameters: Floats) -> Point | None:
        devices, weights, k = self._system.devices, self._load.responses.weights, len(self._system.devices)
        if (panels := self._checked_panels(parameters)) is None:
            return None
        device = np.append(np.arange(k), np.flatnonzero(devices.tuned))
        each = np.s_[:, device[:, None], device]
        f, gradient, hessian = 0.0, np.zeros(len(device)), np.zeros((len(device), len(device)))
        for at in self._damped(parameters, panels, _ORDERS[0]):
            seen = at.V.conj().mT * weights
            G = -at.U @ (at.T.conj().mT * weights) @ at.V
            G, (slope, curved) = (G + G.mT)[each], devices.slopes(parameters, at.s.imag[:, 0])
            terms = slope[..., None] * slope.conj()[:, None] * (at.U @ at.U.conj().mT * (seen @ at.V).mT)[each]
            terms -= (slope[..., None] * slope[:, None] * at.NF[each] - curved / 2) * G
            f += at.weights @ (np.abs(at.T) ** 2).sum(axis=2) @ weights
            gradient += at.weights @ (slope * G.diagonal(axis1=1, axis2=2)).real
            hessian += 2 * np.tensordot(at.weights, terms.real, 1)
        return Point(float(f), gradient, hessian.copy)

    def signal_rms(self, parameters: Floats) -> SignalRms | None:
        if (panels := self._checked_panels(parameters)) is None:
            return None
        variances = []
        for at in self._damped(parameters, panels, _ORDERS[0]):
            velocity = at.share[..., None] * at.U
            signals = at.T, at.impedance[..., None] * at.U, velocity / at.s[..., None], velocity
            variances.append([at.weights @ (np.abs(signal) ** 2).sum(axis=2) for signal in signals])
        return SignalRms(*(np.sqrt(sum(parts)) for parts in zip(*variances, strict=True)))

    def _checked_panels(self, parameters: Floats) -> Floats | None:
        """Panels on which two Gauss rules agree on f, and rounding is as small; or None."""
        self.n_eig += 1
        panels, weights = graded_panels(self._system, parameters), self._load.responses.weights
        sums = np.zeros((2, 2))
        for own, order in zip(sums, _ORDERS, strict=True):
            for at in self._damped(parameters, panels, order):
                own += [
                    at.weights @ (np.abs(at.T) * size).sum(axis=2) @ weights for size in (np.abs(at.T), at.rounding)
                ]
        (fine, rounding), (coarse, _) = sums
        return panels if max(abs(fine - coarse), rounding) <= _TOLERANCE * fine else None

    def _damped(self, parameters: Floats, panels: Floats, order: int) -> Iterator[_Damped]:
        system, load = self._system, self._load
        nodes, weights = np.polynomial.legendre.leggauss(order)
        radius = (panels[:, 1:] - panels[:, :1]) / 2
        every, weights = (panels.mean(axis=1)[:, None] + radius * nodes).ravel(), (radius * weights).ravel()
        weights = weights * load.spectrum.density(every / (2 * np.pi)) / (2 * np.pi)
        k, forces = system.R.shape[1], load.forces
        rows, columns = np.vstack([system.R.T, load.shapes[forces:]]), np.vstack([system.R.T, load.shapes[:forces]]).T
        size = max(1, _BATCH // rows.size)
        for first in range(0, len(every), size):
            x = every[first : first + size]
            s, column = 1j * x[:, None], x[:, None]
            mobility = (
                rows * (s / ((system.omega - column) * (system.omega + column) + system.gamma * s))[:, None] @ columns
            )
            F, driven = mobility[:, :k, :k], mobility[:, :k, k:] + (load.shaking(system.devices) / s)[..., None]
            seen, direct = np.split(mobility[:, k:] * s[..., None] ** (load.responses.order - 1), [k], axis=2)
            if load.absolute:
                missed = missed_share(load.responses_carried, load.shapes[1:], load.shapes[0])
                direct = (
                    direct + (missed * (1 - (s / (s + load.cutoff)) ** 2) - load.shapes[1:] @ load.shapes[0])[..., None]
                )
            impedance, share = system.devices.impedance(parameters, x)
            N = np.linalg.inv(np.eye(k) + F * impedance[:, None])
            U = N @ driven
            rounding = 1e-15 * (np.abs(direct) + np.abs(seen * impedance[:, None]) @ np.abs(N) @ np.abs(driven))
            T = direct - seen * impedance[:, None] @ U
            yield _Damped(s, weights[first : first + size], impedance, share, N @ F, U, seen @ N.mT, T, rounding)
