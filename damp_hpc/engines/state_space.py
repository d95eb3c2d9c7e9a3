"""The first-order model x' = Ax + Bu, y = Cx + Du of a `System`, with the states of its devices and filters.

The states are Ωq and q', then those of the devices (springs, inertias, braces), then two for each filter. Each device
gives its own equations, as in `devices.states`. The parameters enter only through rank-one terms φ p qᵀ of [A; C].
"""

from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.devices.states import Setting, States
from damp_hpc.engines.drives import drive_of
from damp_hpc.problem.system import System


@dataclass(frozen=True)
class Terms:
    """The part [P; P_out] diag(φ) Qᵀ of [A; C]. Each φ depends on the two parameters in its row of `owner`."""

    P: Floats  # states × terms
    P_out: Floats  # outputs × terms
    Q: Floats  # states × terms
    phi: Floats
    owner: Ints  # terms × 2: its device's ν and κ, or ν twice for a dashpot
    slope: Floats  # terms × 2
    curvature: Floats  # terms × 2 × 2

    def jacobian(self, parameters: int) -> Floats:
        """∂φ/∂θ, terms × parameters."""
        result = np.zeros((len(self.phi), parameters))
        for side in (1, 0):
            result[np.arange(len(self.phi)), self.owner[:, side]] = self.slope[:, side]
        return result

    def second_derivative(self, weights: Floats, parameters: int) -> Floats:
        """Σ weight · ∂²φ/∂θ², parameters × parameters."""
        result = np.zeros((parameters, parameters))
        np.add.at(result, (self.owner[:, :, None], self.owner[:, None]), weights[:, None, None] * self.curvature)
        return result


@dataclass(frozen=True)
class StateSpace:
    """f = tr(C Y Cᵀ), where A Y + Y Aᵀ = −BBᵀ. For a tabulated spectrum, u is instead the load itself.

    The outputs are the responses times the square roots of their weights, or else Ωq and q'.
    """

    A0: Floats  # A without the terms
    B: Floats
    C0: Floats  # C without the terms
    D: Floats
    terms: Terms
    device_signals: Floats  # 3 × dampers × states: force, stroke and velocity; see `is_differentiated`
    quick: Ints  # the states v − u, whose diagonal entries of A may be huge

    @property
    def A(self) -> Floats:
        return self.A0 + (self.terms.P * self.terms.phi) @ self.terms.Q.T

    @property
    def C(self) -> Floats:
        return self.C0 + (self.terms.P_out * self.terms.phi) @ self.terms.Q.T

    def apply(self, X: Floats, transpose: bool = False) -> Floats:
        """A X or Aᵀ X from A's parts, which is more accurate than from A when ν is large."""
        P, Q = self.terms.P * self.terms.phi, self.terms.Q
        return self.A0.T @ X + Q @ (P.T @ X) if transpose else self.A0 @ X + P @ (Q.T @ X)


def state_space(system: System, parameters: Floats, weighted: bool = True) -> StateSpace:
    """The model at these parameters: every ν, then each tuned device's κ. Unless `weighted`, all weights are 1."""
    return _assemble(system, _device_states(system, parameters, None), weighted)


def free_vibration(system: System, parameters: Floats, shortest: float) -> StateSpace:
    """The model with no load and only energy states, in which relaxation times under `shortest` count as 0."""
    return _assemble(system.free, _device_states(system, parameters, shortest), True)


def _device_states(system: System, parameters: Floats, shortest: float | None) -> list[States]:
    devices, band = system.devices, (float(system.omega.min()), float(system.omega.max()))
    each = np.column_stack([*devices.sizes(parameters), devices.brace, np.linalg.norm(system.R, axis=0)]).tolist()
    return [devices[i].states(Setting._make([*own, *band, shortest])) for i, own in enumerate(each)]


def _assemble(system: System, devices: list[States], weighted: bool) -> StateSpace:
    (n, k), drive = system.R.shape, drive_of(system)
    has = np.array([(own.resonates, own.resonates, own.relaxes) for own in devices]).T
    first_filter = 2 * n + np.count_nonzero(has)
    size, modes = first_filter + drive.filter_states, np.arange(n)

    signals = np.zeros((k, 5, size))  # each device's five, from the states
    signals[:, 0, :n], signals[:, 1, n : 2 * n] = system.R.T / system.omega, system.R.T
    state, owner = np.nonzero(has)
    signals[owner, 2 + state, np.arange(2 * n, first_filter)] = 1.0

    def over_states(rows: list[Floats], owners: Ints | slice = slice(None)) -> Floats:
        return np.asarray((np.array(rows)[:, None] @ signals[owners])[:, 0])

    device = np.array([i for i, own in enumerate(devices) for _ in own.terms])
    pushes, reads, phi = map(list, zip(*(term for own in devices for term in own.terms), strict=True))
    # x' = dynamics · [x; u; φ ∘ Qᵀx], and `outputs` gives y from the same.
    dynamics = np.hstack([np.zeros((size, size + drive.inputs)), over_states(pushes, device).T])
    dynamics[modes, n + modes], dynamics[n + modes, modes] = system.omega, -system.omega
    dynamics[n + modes, n + modes] = -system.gamma
    if has.any():
        rates = np.array([own.rates for own in devices]) @ signals
        dynamics[:, :size] += signals.reshape(-1, size).T @ rates.reshape(-1, size)
    outputs = drive.add(dynamics, first_filter, over_states([own.shaken for own in devices]), weighted)
    follows = over_states([own.follows for own in devices])
    following = np.flatnonzero([own.follows.any() for own in devices])
    quick = signals[following, 4].argmax(axis=1)
    dynamics[quick] += follows[following] @ dynamics

    inner = slice(size + drive.inputs, None)
    terms = _terms(system, device, dynamics[:, inner], outputs[:, inner], over_states(reads, device).T, np.array(phi).T)
    watched = (np.array([(own.force, own.stroke, own.velocity) for own in devices]) @ signals).swapaxes(0, 1)
    A0, B, C0, D = (rows[:, part] for rows in (dynamics, outputs) for part in (slice(size), slice(size, inner.start)))
    return StateSpace(A0, B, C0, D, terms, watched, quick)


def _terms(system: System, device: Ints, P: Floats, P_out: Floats, Q: Floats, phi: Floats) -> Terms:
    """`phi` is 6 × terms, as in `Term`."""
    tuned = system.devices.tuned
    kappa = np.where(tuned, len(tuned) + np.cumsum(tuned) - 1, np.arange(len(tuned)))
    phi[[2, 4, 5]] *= tuned[device]
    owner = np.column_stack([device, kappa[device]])
    return Terms(P, P_out, Q, phi[0], owner, phi[1:3].T, phi[[3, 4, 4, 5]].T.reshape(-1, 2, 2))
