"""RMS values by direct harmonic solves in physical coordinates, for models with supports or massless DOFs.

It shares no code with the package. Vectors and matrices cover all DOFs, the held ones included.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg


@dataclass
class HermiteBeam:
    """Every node has a deflection and a rotation, in that order."""

    elements: int
    length: float
    bending_stiffness: float
    mass_per_length: float
    tension: float = 0.0

    def _assembled(self, element):
        h, whole = self.length / self.elements, np.zeros((2 * self.elements + 2,) * 2)
        for first in range(0, 2 * self.elements, 2):
            whole[first : first + 4, first : first + 4] += element * np.outer([1, h, 1, h], [1, h, 1, h])
        return whole

    def matrices(self):
        h = self.length / self.elements
        mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * h / 420
        bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) / h**3
        pull = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / (30 * h)
        stiffness = self.bending_stiffness * bending + self.tension * pull
        return self._assembled(self.mass_per_length * mass), self._assembled(stiffness)

    def at(self, *distances):
        """DOFs × distances: the shape functions there."""
        h, columns = self.length / self.elements, np.zeros((2 * self.elements + 2, len(distances)))
        for column, x in zip(columns.T, distances, strict=True):
            element = min(int(x / h), self.elements - 1)
            s = x / h - element
            shape = [1 - 3 * s**2 + 2 * s**3, h * s * (1 - s) ** 2, 3 * s**2 - 2 * s**3, h * s**2 * (s - 1)]
            column[2 * element : 2 * element + 4] = shape
        return columns

    @property
    def translation(self):
        return np.tile([1.0, 0.0], self.elements + 1)


def _density(load, hz):
    if load["spectrum"] == "table":
        return np.exp(np.interp(np.log(hz), np.log(load["hz"]), np.log(load["psd"]), left=-np.inf, right=-np.inf))
    if load["spectrum"] == "white":
        return load["level"]
    u, ratio = hz / load["hz"], load["ratio"]
    return load["level"] * (1 + (2 * ratio * u) ** 2) / ((1 - u**2) ** 2 + (2 * ratio * u) ** 2)


def _nodes(load, M, K):
    """Gauss panels that resolve damping ratios from 0.01."""
    flexibilities = linalg.eigvalsh(M, K)
    low, high = flexibilities[flexibilities > 1e-13 * flexibilities[-1]][[-1, 0]] ** -0.5
    edges = np.union1d(np.exp(np.arange(np.log(low / 4), np.log(2 * high), 0.02)), low * np.geomspace(1e-2, 1e13, 90))
    edges = np.append(0, edges)
    if load["spectrum"] == "table":
        kinks = 2 * np.pi * np.array(load["hz"])
        edges = np.union1d(edges[(kinks[0] < edges) & (edges < kinks[-1])], kinks)
    points, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    x = (edges[:-1, None] + half * (1 + points)).ravel()
    return x, (half * weights).ravel() * _density(load, x / (2 * np.pi)) / (2 * np.pi)


def rms_values(study, M, K, held, dampers, outputs, nu, spring=0.0, forces=None, influence=None):
    """The results' `rms`, `force`, `stroke` and `velocity`, for Rayleigh damping and one damper in each table."""
    free, internal = np.setdiff1d(np.arange(len(M)), held), study["internal"]
    brace, mass = (np.array([own.get(key, np.inf) for own in study["damper"]]) for key in ("brace", "mass"))
    order = ("displacement", "velocity", "acceleration").index(study["response"]["quantity"])
    if influence is not None:
        forces = -(M @ influence)[:, None]
    M, K, d = M[np.ix_(free, free)], K[np.ix_(free, free)], dampers[free]
    x, weights = _nodes(study["load"], M, K)
    s = 1j * x[:, None, None]

    own = np.reshape(spring, (-1, 1)) + s * np.reshape(nu, (-1, 1))  # force over stroke
    share = 1 / (1 + own * (1 / brace[:, None] + (1 / mass[:, None]) / s**2))  # the stroke's share of the motion
    ground = 0 if influence is None else (np.isfinite(mass) * (influence @ dampers))[:, None] / s**2
    dynamic = (s**2 + internal["alpha"] * s) * M + (1 + internal["beta"] * s) * K + d @ (own * share * d.T)
    u = np.linalg.solve(dynamic, forces[free] - d @ (own * share * ground))
    stroke, response = share * (d.T @ u + ground), s**order * (outputs[free].T @ u)
    if influence is not None and order == 2:
        response += (influence @ outputs)[:, None]
    signals = {"rms": response, "force": own * stroke, "stroke": stroke, "velocity": s * stroke}
    return {name: np.sqrt(weights @ (np.abs(signal) ** 2).sum(axis=2)) for name, signal in signals.items()}
