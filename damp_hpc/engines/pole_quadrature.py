"""The independent check under a tabulated spectrum or a harmonic load, which have no Lyapunov equation.

    f = 1/2π ∫ S(x/2π) ‖C (ix − A)⁻¹ B + D‖² dx

The integrand is analytic between the table's points, apart from the damped system's poles. So Gauss panels that break
at those points, and are no longer than their distance from any pole, converge at a known rate. A rule of lower order
checks each panel. Nothing here is shared with the `frequency` engine, which never finds a pole.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.engines.lyapunov import MAX_DENSE_MODES
from damp_hpc.engines.state_space import StateSpace, free_vibration, state_space
from damp_hpc.problem.condensation import condensed
from damp_hpc.problem.loads import Band
from damp_hpc.problem.spectra import Tabulated
from damp_hpc.problem.system import System

_TOLERANCE = 1e-9
_ORDERS = (10, 7)
_HALVINGS = 12
_ZOOMS = 7  # each narrows the gaps about a peak to a third
# Numbers held at a time while the transfer function is evaluated.
_BATCH = 200_000
# Modes above the table that are kept as they are while the poles are found.
_MARGIN = 20


def integrate_about_poles(system: System, parameters: Floats) -> float:
    """f of a stable system whose spectrum is tabulated, to 1e-9; NaN if that cannot be had."""
    spectrum = getattr(system.excitation, "spectrum", None)
    if not isinstance(spectrum, Tabulated):
        raise ValueError("the system needs a load with a tabulated spectrum")
    if len(system.omega) > MAX_DENSE_MODES:
        return np.nan
    try:
        panels = graded_panels(system, parameters)
        transfer = _Transfer(system, state_space(system, parameters))
        return _integrate(lambda x: spectrum.density(x / (2 * np.pi)) * transfer.squared_norm(x), panels) / (2 * np.pi)
    except np.linalg.LinAlgError:
        return np.nan


def peaks_about_poles(system: System, parameters: Floats, band: Band) -> Floats:
    """Signals × forces: the largest steady amplitudes of the responses, and then of the dampers' forces, strokes and
    velocities. The system's tabulated spectrum must cover the band."""
    model = state_space(system, parameters, weighted=False)
    signals, terms = np.vstack(list(model.device_signals)), model.terms
    more = {"C0": np.vstack([model.C0, signals]), "D": np.pad(model.D, ((0, len(signals)), (0, 0)))}
    terms = replace(terms, P_out=np.pad(terms.P_out, ((0, len(signals)), (0, 0))))
    transfer, corners = _Transfer(system, replace(model, **more, terms=terms)), 2 * np.pi * band.hz
    low, high = graded_panels(system, parameters).T
    x = np.unique(np.linspace(low, high, 6))
    highest = np.zeros(more["D"].size)
    for _ in range(_ZOOMS):
        values = np.abs(transfer.responses(x)).reshape(len(x), -1) * np.interp(x, corners, band.amplitude)[:, None]
        highest, sides = np.maximum(highest, values.max(axis=0)), np.pad(values, ((1, 1), (0, 0)))
        tops = np.flatnonzero(((values >= np.maximum(sides[:-2], sides[2:])) & (values > 0.9 * highest)).any(axis=1))
        around = x[np.clip(tops[:, None] + [-1, 0, 1], 0, len(x) - 1)]
        x = np.unique(np.linspace(around[:, :2], around[:, 1:], 4)) if len(tops) else x[:1]
    return highest.reshape(more["D"].shape)


def graded_panels(system: System, parameters: Floats) -> Floats:
    """Rows of two ends in x: panels that cover the system's tabulated spectrum, and are short beside its poles."""
    spectrum = getattr(system.excitation, "spectrum", None)
    assert isinstance(spectrum, Tabulated)
    loaded = (spectrum.psd[:-1] > 0) & (spectrum.psd[1:] > 0) & (spectrum.hz[:-1] > 0)
    panels = 2 * np.pi * np.column_stack([spectrum.hz[:-1], spectrum.hz[1:]])[loaded]
    return _graded(panels, _poles(system, parameters, panels.max()))


def _poles(system: System, parameters: Floats, top: float) -> Complexes:
    """The integrand's singularities in the x plane, up to about `top`. One is 0, where the spectrum branches."""
    below = int(np.searchsorted(system.omega, top))
    small = condensed(system, slice(0, below + _MARGIN), (0.0, top))
    values = np.linalg.eigvals(free_vibration(small, parameters, 1e-4 / top).A)
    return np.append(-1j * values[values.imag >= 0], 0.0)


def _halved(panels: Floats) -> Floats:
    middle = panels.mean(axis=1)
    return np.column_stack([panels[:, 0], middle, middle, panels[:, 1]]).reshape(-1, 2)


def _graded(panels: Floats, poles: Complexes) -> Floats:
    """Halve the panels (rows of two ends) until each is shorter than the distance from its middle to any pole."""
    done = []
    while len(panels):
        middle, length = panels.mean(axis=1), panels[:, 1] - panels[:, 0]
        short = length <= np.maximum(np.abs(middle[:, None] - poles).min(axis=1), 1e-11 * middle)
        done.append(panels[short])
        panels = _halved(panels[~short])
    return np.vstack(done)


def _integrate(integrand: Callable[[Floats], Floats], panels: Floats) -> float:
    """The sum over the panels. Those on which the two rules disagree are halved."""
    total, error = 0.0, 0.0
    for _ in range(_HALVINGS):
        fine, coarse = (_gauss(integrand, panels, order) for order in _ORDERS)
        gaps, allowed = np.abs(fine - coarse), _TOLERANCE * (total + fine.sum())
        if error + gaps.sum() <= allowed:
            return float(total + fine.sum())
        good = gaps <= (allowed - error) / (2 * len(gaps))
        if not np.isfinite(gaps).all() or np.count_nonzero(~good) > 20_000:
            break
        total, error, panels = total + fine[good].sum(), error + gaps[good].sum(), _halved(panels[~good])
    return np.nan


def _gauss(integrand: Callable[[Floats], Floats], panels: Floats, order: int) -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    radius = (panels[:, 1] - panels[:, 0]) / 2
    x = panels.mean(axis=1)[:, None] + radius[:, None] * nodes
    return integrand(x.ravel()).reshape(x.shape) @ weights * radius


class _Transfer:
    """The transfer function, in O(n) a frequency.

    The modes' block of A0 has the resolvent [[λ + γ, ω], [−ω, λ]]/Δ, mode by mode, with Δ = λ² + γλ + ω². Eliminating
    it leaves a small dense system for the *border*: the other states, and the terms' signals Qᵀx.
    """

    def __init__(self, system: System, model: StateSpace) -> None:
        self._omega, self._gamma, terms = system.omega, system.gamma, model.terms
        modal = 2 * len(system.omega)
        self._states = len(model.A0) - modal
        self._border = self._states + len(terms.phi)
        # Rows: x', Qᵀx and y. Columns: x, Qᵀx and u.
        whole = np.block(
            [
                [model.A0, terms.P * terms.phi, model.B],
                [terms.Q.T, np.zeros((len(terms.phi), len(terms.phi) + model.B.shape[1]))],
                [model.C0, terms.P_out * terms.phi, model.D],
            ]
        )
        self._into, self._from, self._direct = whole[:modal, modal:], whole[modal:, :modal], whole[modal:, modal:]

    def squared_norm(self, x: Floats) -> Floats:
        """‖C (ix − A)⁻¹B + D‖² at each frequency."""
        return np.concatenate([(own.real**2 + own.imag**2).sum(axis=(1, 2)) for own in self._in_batches(x)])

    def responses(self, x: Floats) -> Complexes:
        """Frequencies × outputs × inputs."""
        return np.concatenate(list(self._in_batches(x)))

    def _in_batches(self, x: Floats) -> Iterator[Complexes]:
        count = max(_BATCH // max(len(self._omega), self._direct.size), 32)
        return (self._responses(x[first : first + count]) for first in range(0, len(x), count))

    def _responses(self, x: Floats) -> Complexes:
        border, value = self._border, 1j * x[:, None, None]
        blocks = self._direct + self._through_modes(x)
        own = np.eye(border) * np.where(np.arange(border) < self._states, value, 1.0)
        matrix = own - blocks[:, :border, :border]
        scale = 1 / np.abs(matrix).max(axis=2, keepdims=True)
        signals = np.linalg.solve(matrix * scale, blocks[:, :border, border:] * scale)
        return np.asarray(blocks[:, border:, border:] + blocks[:, border:, :border] @ signals)

    def _through_modes(self, x: Floats) -> Complexes:
        """Frequencies × rows × columns: what passes from each column to each row by way of the modes."""
        omega, gamma = self._omega[:, None], self._gamma[:, None]
        inverse = (1 / ((omega - x) * (omega + x) + 1j * gamma * x)).view(float)
        top, bottom = np.split(self._into, 2)
        result = np.empty((*self._direct.shape, len(x)), dtype=complex)
        for row, (upper, lower) in enumerate(self._from.reshape(-1, 2, len(omega), 1)):
            constant, linear = (
                upper * (gamma * top + omega * bottom) - lower * omega * top,
                upper * top + lower * bottom,
            )
            sums = (np.hstack([constant, linear]).T @ inverse).view(complex)
            result[row] = sums[: top.shape[1]] + 1j * x * sums[top.shape[1] :]
        return result.transpose(2, 0, 1)
