"""A dense state-space model of a structure with any devices, assembled element by element in physical coordinates.

It shares no code and no formulation with the package. A device adds the stretch of its inertia as a coordinate with
mass, and the stretch of a dashpot behind a brace as one without.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg


@dataclass
class Damper:
    kind: str
    place: np.ndarray  # the forces that a unit force in it puts on the DOFs
    nu: float = 0.0
    spring: float = 0.0
    inertia: float = 0.0
    brace: float = np.inf


def chain_matrices(masses, springs):
    springs = np.asarray(springs, dtype=float)
    K = np.diag(springs[:-1] + springs[1:]) - np.diag(springs[1:-1], 1) - np.diag(springs[1:-1], -1)
    return np.diag(np.asarray(masses, dtype=float)), K


def modal_damping(M, K, ratio):
    squares, shapes = linalg.eigh(K, M)
    return M @ (shapes * 2 * ratio * np.sqrt(squares)) @ shapes.T @ M


class DenseModel:
    """x' = Ax + Bu for `forces` (DOFs × loads), or for ground motion with this `influence`.

    A signal is a row over x and then u. `signals` has those of the DOFs by quantity, and those of the dampers.
    """

    def __init__(self, M, K, C, dampers, forces=None, influence=None):
        n, heavy = len(M), [own for own in dampers if own.inertia]
        joints = [own for own in dampers if own.brace < np.inf and own.nu > 0 and own.kind != "tvmd"]
        size, loads = n + len(heavy), 1 if forces is None else forces.shape[1]
        rows = np.eye(2 * size + len(joints) + loads)
        position, velocity, inputs = rows[:size], rows[size : 2 * size], rows[len(rows) - loads :]
        push, rates = np.zeros((size, len(rows))), np.zeros((len(joints), len(rows)))
        push[:n] = -K @ position[:n] - C @ velocity[:n]
        shaken, watched = np.zeros(size), []
        for own in dampers:
            across = np.append(own.place, [-1.0 * (other is own) for other in heavy])
            inner = np.append(0 * own.place, -across[n:])
            stroke, speed = across @ position, across @ velocity
            if own.kind == "tvmd":
                force = stroke / (1 / own.spring + 1 / own.brace)
                stroke, speed = inner @ position, inner @ velocity
                push -= np.outer(inner, own.nu * speed)
            elif index := [i for i, other in enumerate(joints) if other is own]:
                force, stroke = own.brace * (stroke - rows[2 * size + index[0]]), rows[2 * size + index[0]]
                speed = rates[index[0]] = (force - own.spring * stroke) / own.nu
            else:
                stroke, speed = (signal / (1 + own.spring / own.brace) for signal in (stroke, speed))
                force = own.spring * stroke + own.nu * speed
            push -= np.outer(across, force)
            watched.append((force, stroke, speed))
            if own.kind == "tuned-mass" and influence is not None:
                shaken += inner * (own.place @ influence)
        if forces is not None:
            push[:n] += forces @ inputs
        absolute = linalg.solve(linalg.block_diag(M, np.diag([own.inertia for own in heavy])), push)
        if influence is not None:
            shaken[:n] = influence
        whole = np.vstack([velocity, absolute - np.outer(shaken, inputs[0]), rates])
        self.A, self.B, self.M, self.K = whole[:, :-loads], whole[:, -loads:], M, K
        self.signals = {"displacement": position[:n], "velocity": velocity[:n], "acceleration": absolute[:n]}
        each = np.array(watched).reshape(-1, 3, len(rows)).swapaxes(0, 1)
        self.signals |= dict(zip(("force", "stroke", "speed"), each, strict=True))
        # The coordinates that take up a displacement of the structure when no device has a force.
        self._slack = [(n + i, own.place) for i, own in enumerate(heavy)]
        self._slack += [(2 * size + i, own.place) for i, own in enumerate(joints) if not own.inertia]

    def poles(self):
        return linalg.eigvals(self.A)

    def transfer(self, signals, hz):
        """Frequencies × signals × loads."""
        A, (scale, _) = linalg.matrix_balance(self.A, permute=False, separate=True)
        states = np.linalg.solve(2j * np.pi * hz[:, None, None] * np.eye(len(A)) - A, (self.B / scale[:, None])[None])
        return signals[:, : len(A)] * scale @ states + signals[:, len(A) :]

    def _grid(self, hz):
        """The points `hz`, and between them some at growing distances from every pole."""
        poles, steps = self.poles()[:, None] / (2 * np.pi), np.append(0, 2.0 ** np.arange(-1, 24))
        breaks = (np.abs(poles.imag) + poles.real * np.append(steps, -steps)).ravel()
        breaks = np.union1d(breaks, np.geomspace(hz[0], hz[-1], 12))
        return np.union1d(breaks[(hz[0] < breaks) & (breaks < hz[-1])], hz)

    def rms(self, signals, load):
        """Under the spectrum of this [load] table."""
        A, B, (size, loads) = self.A, self.B, self.B.shape
        if load["spectrum"] == "table":
            nodes, weights = np.polynomial.legendre.leggauss(10)
            ends = np.array(list(pairwise(self._grid(np.array(load["hz"])))))
            half = np.diff(ends) / 2
            hz, weights = (ends.mean(axis=1)[:, None] + half * nodes).ravel(), (half * weights).ravel()
            density = np.exp(np.interp(np.log(hz), np.log(load["hz"]), np.log(load["psd"])))
            return np.sqrt(weights * density @ (np.abs(self.transfer(signals, hz)) ** 2).sum(axis=2))
        if load["spectrum"] == "white":
            signals = signals[:, :size]
        else:  # the soil is an oscillator, and the load is its absolute acceleration
            omega, one = 2 * np.pi * load["hz"], np.eye(loads)
            soil = np.hstack([-(omega**2) * one, -2 * load["ratio"] * omega * one])
            A = np.block([[A, B @ soil], [np.zeros((2 * loads, size)), np.vstack([np.hstack([0 * one, one]), soil])]])
            B = np.vstack([np.zeros((size + loads, loads)), one])
            signals = np.hstack([signals[:, :size], signals[:, size:] @ soil])
        return np.sqrt(np.abs(np.sum(signals @ _covariance(A, B @ B.T * load["level"] / 2) * signals, axis=1)))

    def peaks(self, signals, hz, amplitude):
        """Signals × loads: the largest steady amplitudes, for a load that is straight between these points."""

        def amplitudes(at):
            scale = np.interp(at, hz, np.broadcast_to(amplitude, len(hz)))
            return np.abs(self.transfer(signals, at)).reshape(len(at), -1) * scale[:, None]

        grid = self._grid(np.array(hz))
        for _ in range(7):  # zoom in on every high local maximum
            values = np.pad(amplitudes(grid), ((1, 1), (0, 0)))
            high = (values[1:-1] >= np.maximum(values[:-2], values[2:])) & (values[1:-1] > 0.7 * values.max(axis=0))
            tops = np.flatnonzero(high.any(axis=1))
            sides = grid[np.clip(tops[:, None] + [-1, 0, 1], 0, len(grid) - 1)]
            grid = np.unique(np.append(np.linspace(sides[:, :2], sides[:, 1:], 4), hz))
        return amplitudes(grid).max(axis=0).reshape(len(signals), -1)

    def energy(self, modes):
        """The average energy integral of the lowest modes. The devices start with no force and at rest."""
        squares, shapes = linalg.eigh(self.K, self.M)
        n, size = len(self.M), len(self.A)
        position, velocity = (self.signals[name][:, :size] for name in ("displacement", "velocity"))
        displaced = position.T @ (shapes[:, :modes] / np.sqrt(squares[:modes]))
        for state, place in self._slack:
            displaced[state] = place @ displaced[:n]
        start = np.hstack([displaced, velocity.T @ shapes[:, :modes]])
        Y = _covariance(self.A, start @ start.T / (2 * modes))
        return float(np.sum(Y * (position.T @ self.K @ position + velocity.T @ self.M @ velocity)))


def _covariance(A, noise):
    balanced, (scale, _) = linalg.matrix_balance(A, permute=False, separate=True)
    Y, scales = np.zeros(A.shape), np.outer(scale, scale)
    for _ in range(2):
        Y -= linalg.solve_continuous_lyapunov(balanced, (noise + A @ Y + Y @ A.T) / scales) * scales
    return Y
