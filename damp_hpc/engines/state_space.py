"""The first-order model x' = Ax + Bu, y = Cx + Du of a `System`, with the states of its devices and filters.

**Devices.** With β = k_b/(k_b + κ), a dashpot ν beside a spring κ, both behind a brace k_b, is exactly a spring κβ
beside a dashpot νβ² that relaxes in the time τ = ν/(k_b + κ). For the velocity v and the stretch t across all that,

    force = κβ t + νβ² u      τ u' = v − u      the real dashpot's velocity is βu, and its stroke β(t − τu)

A dashpot has κ = 0, and a rigid brace has β = 1 and τ = 0. For a tuned mass, v is taken relative to the mass.

**States.** Ωq and q' come first. Then each tuned mass has its stretch and its velocity, each brace one state, and each
filter two. They are scaled so that half their square is an energy, with one exception. A brace's own state is its
force, but derivatives in ν then cancel as τ → 0. So a brace that relaxes quickly has the state v − u instead. That
makes it a bare dashpot with a correction of order τ, and keeps every derivative right down to ν = 0.

**Parameters.** They enter only through rank-one terms φ(ν, κ) p qᵀ of [A; C], where φ is κβ, νβ², 1/τ or k_b β.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.problem.loads import ModalLoad, missed_share
from damp_hpc.problem.spectra import KanaiTajimi, Tabulated
from damp_hpc.problem.system import System

# A brace relaxes quickly if τ times the lowest frequency is below this.
_QUICK = 1e-3
# The least τ, times the highest frequency. It stands for τ = 0, from which it differs by less than rounding.
_INSTANT = 1e-20
# The least κ, over ν times the lowest frequency. It stands for κ = 0, where a tuned mass drifts and A is singular.
_SLACK = 1e-10
# The damping ratio of the filter for the missed share. At exactly 1, A would have no basis of eigenvectors.
_CRITICAL = 1 + 1e-10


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


@dataclass(frozen=True)
class _Elements:
    """Each device as the spring κβ beside the dashpot νβ², with the relaxation time τ."""

    nu: Floats
    kappa: Floats
    beta: Floats
    compliance: Floats  # 1/(k_b + κ)
    tau: Floats

    @classmethod
    def of(cls, system: System, parameters: Floats) -> "_Elements":
        devices = system.devices
        nu, kappa = devices.split(parameters)
        kappa = np.maximum(kappa, devices.tuned * nu * (_SLACK * system.omega.min()))
        compliance = 1 / (devices.brace + kappa)
        tau = np.maximum(nu * compliance, (compliance > 0) * (_INSTANT / system.omega.max()))
        return cls(nu, kappa, 1 / (1 + kappa / devices.brace), compliance, tau)

    # Each of these gives rows of φ, φ_ν, φ_κ, φ_νν, φ_νκ and φ_κκ for some devices. They use ∂β/∂κ = −β/(k_b + κ).

    def spring(self, which: Ints) -> Floats:
        beta, zero = self.beta[which], np.zeros(len(which))
        return np.array([self.kappa[which] * beta, zero, beta**2, zero, zero, -2 * beta**2 * self.compliance[which]])

    def dashpot(self, which: Ints) -> Floats:
        nu, square, h = self.nu[which], self.beta[which] ** 2, self.compliance[which]
        return np.array([nu, np.ones(len(which)), -2 * nu * h, 0 * h, -2 * h, 6 * nu * h**2]) * square

    def rate(self, which: Ints) -> Floats:
        rate, h = 1 / self.tau[which], self.compliance[which]
        return np.array([np.ones(len(which)), -rate * h, h, 2 * (rate * h) ** 2, -rate * h**2, 0 * h]) * rate

    def stiffness_change(self, which: Ints) -> Floats:
        """k_b β less its present value, which is in A0."""
        square, zero = self.beta[which] ** 2, np.zeros(len(which))
        return np.array([zero, zero, -square, zero, zero, 2 * square * self.compliance[which]])


def state_space(system: System, parameters: Floats, weighted: bool = True) -> StateSpace:
    """The model at these parameters: every ν, then each tuned mass's κ. Unless `weighted`, all weights are 1."""
    elements = _Elements.of(system, parameters)
    braced = elements.tau > 0
    quick = braced & (elements.tau * system.omega.min() < _QUICK)
    return _assemble(system, elements, braced, quick, weighted)


def free_vibration(system: System, parameters: Floats, shortest: float) -> StateSpace:
    """The model with no load and only energy states, in which relaxation times under `shortest` count as 0.

    The states are Ωq, q', the tuned masses' stretches, their velocities, and the remaining braces' forces.
    """
    elements = _Elements.of(system, parameters)
    braced = elements.tau > max(shortest, 2 * _INSTANT / system.omega.max())
    return _assemble(replace(system, load=None), elements, braced, np.zeros_like(braced), True)


def _assemble(system: System, elements: _Elements, braced: Bools, quick: Bools, weighted: bool) -> StateSpace:
    (n, k), load, tuned = system.R.shape, system.load, np.flatnonzero(system.devices.tuned)
    modes, stretch = np.arange(n), 2 * n + np.arange(len(tuned))
    brace_state = 2 * (n + len(tuned)) + np.cumsum(braced) - 1
    first_filter = 2 * (n + len(tuned)) + np.count_nonzero(braced)
    size = first_filter + (_filter_states(load) if load else 0)
    inputs = load.forces if load else 2 * np.count_nonzero(system.z)

    # Rows of these give each device's v, t and u from the states.
    v, t = np.zeros((2, k, size))
    v[:, n : 2 * n] = system.R.T
    v[tuned, stretch + len(tuned)] = -(system.devices.mass[tuned] ** -0.5)
    t[:, :n] = system.R.T / system.omega
    u = v.copy()

    AB = np.zeros((size, size + inputs))
    AB[modes, n + modes], AB[n + modes, modes], AB[n + modes, n + modes] = system.omega, -system.omega, -system.gamma
    # For each kind of term: its devices, the rows of Pᵀ and of Qᵀ, and φ with its derivatives.
    parts: list[tuple[Ints, Floats, Floats, Floats]] = []
    if len(tuned):
        spring = elements.spring(tuned)
        scale = np.sqrt(np.where(spring[0] > 0, spring[0], 1.0))
        t[tuned] = _unit_rows(stretch, size) / scale[:, None]
        AB[stretch, :size] = scale[:, None] * v[tuned]
        parts.append((tuned, -v[tuned], t[tuned], spring))
    if len(slow := np.flatnonzero(braced & ~quick)):
        own, scale = brace_state[slow], np.sqrt(system.devices.brace[slow] * elements.beta[slow])[:, None]
        AB[own, :size] = scale * v[slow]
        AB[:, own] -= (scale * v[slow]).T
        u[slow] = _unit_rows(own, size) / (scale * elements.tau[slow, None])
        both = system.devices.tuned[slow]
        rows = _unit_rows(own[both], size) / scale[both]
        parts.append((slow[both], rows, v[slow[both]], elements.stiffness_change(slow[both])))
    length = np.linalg.norm(v[quick], axis=1)
    length[length == 0] = 1.0
    u[quick, brace_state[quick]] = -length
    direct = np.flatnonzero(quick | ~braced)
    parts.append((direct, -v[direct], u[direct], elements.dashpot(direct)))
    if braced.any():
        rows = _unit_rows(brace_state[braced], size)
        parts.append((np.flatnonzero(braced), -rows, rows, elements.rate(np.flatnonzero(braced))))

    device, P, Q = map(np.concatenate, list(zip(*parts, strict=True))[:3])
    dynamics = np.hstack([AB, P.T])  # x' = dynamics · [x; u; φ ∘ Qᵀx], and `outputs` gives y from the same
    if load:
        outputs = _add_load(dynamics, system, load, first_filter)
        if weighted:
            outputs *= np.sqrt(load.responses.weights)[:, None]
    else:
        z = np.tile(system.z, 2)
        dynamics[np.flatnonzero(z), size + np.arange(inputs)] = np.sqrt(z[z > 0])
        outputs = np.eye(2 * n, dynamics.shape[1])
    dynamics[brace_state[quick]] += (v[quick] / length[:, None]) @ dynamics  # (v − u)' = v' − (v − u)/τ

    phi = np.hstack([part[3] for part in parts])
    terms = _terms(system, device, dynamics[:, size + inputs :], outputs[:, size + inputs :], Q.T, phi)
    beta = elements.beta[:, None]
    force = beta * (elements.kappa[:, None] * t + elements.nu[:, None] * beta * u)
    signals = np.array([force, beta * (t - elements.tau[:, None] * u), beta * u])
    A0, B, C0, D = (rows[:, part] for rows in (dynamics, outputs) for part in (slice(size), slice(size, size + inputs)))
    return StateSpace(A0, B, C0, D, terms, signals, brace_state[quick])


def _unit_rows(states: Ints, size: int) -> Floats:
    return (states[:, None] == np.arange(size)).astype(float)


def _terms(system: System, device: Ints, P: Floats, P_out: Floats, Q: Floats, phi: Floats) -> Terms:
    """`phi` is 6 × terms, as `_Elements` gives it."""
    tuned = system.devices.tuned
    kappa = np.where(tuned, len(tuned) + np.cumsum(tuned) - 1, np.arange(len(tuned)))
    phi[[2, 4, 5]] *= tuned[device]
    owner = np.column_stack([device, kappa[device]])
    return Terms(P, P_out, Q, phi[0], owner, phi[1:3].T, phi[[3, 4, 4, 5]].T.reshape(-1, 2, 2))


def is_differentiated(load: ModalLoad) -> bool:
    """Whether the structure is driven by the load's rate, so that its states are the rates of the usual ones.

    An acceleration is then a state, and not a sum of forces, which cancel where there is little or no mass. It takes a
    filter to make that rate finite.
    """
    return load.responses.order == 2 and isinstance(load.spectrum, KanaiTajimi)


def _missed(load: ModalLoad) -> Floats:
    """ρ for each response, which only an absolute acceleration has."""
    return load.absolute * missed_share(load.responses_carried, load.shapes[load.forces :], load.shapes[0])


def _filter_states(load: ModalLoad) -> int:
    return 2 * (load.forces * isinstance(load.spectrum, KanaiTajimi) + bool(_missed(load).any()))


def _add_load(dynamics: Floats, system: System, load: ModalLoad, first_filter: int) -> Floats:
    """Add the load and its filters to `dynamics`, and return the unweighted responses as rows like its own."""
    n, spectrum, (size, width) = len(system.omega), load.spectrum, dynamics.shape
    forces, places = load.shapes[: load.forces], load.shapes[load.forces :]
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
        tuned = system.devices.tuned
        count = np.count_nonzero(tuned)
        inertia = np.sqrt(system.devices.mass[tuned]) * load.carried[tuned]
        dynamics[2 * n + count : 2 * (n + count)] -= inertia[:, None] * drive

    order = load.responses.order - differentiated
    if order == 2:
        outputs = places @ (unloaded if load.ground else dynamics[n : 2 * n])
    else:
        outputs = np.zeros((len(places), width))
        outputs[:, order * n : (order + 1) * n] = places if order else places / system.omega
    if differentiated and load.ground:
        outputs -= places @ forces.T @ signal
    if (missed := _missed(load)).any():
        outputs += missed[:, None] * _add_filters(dynamics, size - 2, signal, load.cutoff, _CRITICAL, strength)
    return outputs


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
