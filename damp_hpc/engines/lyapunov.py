"""The dense reference: Lyapunov equations of the state-space model. O(n³), and valid for a defective A.

    A Y + Y Aᵀ = −BBᵀ      Aᵀ W + W A = −CᵀC      f = tr(C Y Cᵀ)

The parameters enter [A; C] through terms φ_s [p_s; o_s] q_sᵀ. With y_s = Y q_s and m_s = W p_s + Cᵀo_s,

    ∂f/∂φ_s = 2 m_sᵀ y_s      A Z_t + Z_t Aᵀ = −(p_t y_tᵀ + y_t p_tᵀ)      where Z_t = ∂Y/∂φ_t
    ∂²f/∂φ_s∂φ_t = G_st + G_ts + 2 (o_sᵀo_t) q_sᵀy_t      G_st = 2 m_sᵀ Z_t q_s

and the chain rule gives the derivatives in ν and κ. G costs one Lyapunov solve for each parameter. For many, the
eigenvectors of A turn those solves into matrix products, and one solve checks the result.
"""

from dataclasses import dataclass, replace

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.drives import is_differentiated
from damp_hpc.engines.protocol import Point, SignalRms
from damp_hpc.engines.schur import SchurForm
from damp_hpc.engines.state_space import StateSpace, state_space
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.system import System

# Past this many modes, one dense evaluation takes many minutes and gigabytes.
MAX_DENSE_MODES = 3000
_REFINEMENTS = 8
# Up to this many parameters, a solve for each is quicker than finding the eigenvectors.
_FEW_PARAMETERS = 6


class LyapunovEngine:
    """f and its derivatives for one placement, with any devices and any spectrum but a table."""

    def __init__(self, system: System) -> None:
        if system.excitation.tabulated:
            raise ValueError("a tabulated spectrum has no state-space model")
        self.system, self.n_eig = system, 0

    def evaluate(self, parameters: Floats) -> Point | None:
        model = state_space(self.system, parameters)
        schur, C, terms = SchurForm(model), model.C, model.terms
        self.n_eig += 1
        noise, weight = model.B @ model.B.T, C.T @ C
        Y, W = schur.solve(noise), schur.solve(weight, transpose=True)
        # The Schur form's error grows with max|λ|/min|λ|. ⟨W, residual⟩ is the error it leaves in f.
        for refinements in range(_REFINEMENTS):
            residual, f = schur.residual(Y, noise), float(np.vdot(weight, Y))
            tolerance = 1e-11 if refinements < 2 else 1e-8
            if refinements >= schur.needed_refinements and abs(np.vdot(W, residual)) <= tolerance * f:
                break
            Y += schur.solve(residual)
            W += schur.solve(schur.residual(W, weight, transpose=True), transpose=True)
        else:
            return None
        if not np.finfo(float).eps * np.vdot(np.abs(weight), np.abs(Y)) <= 3e-8 * f:  # f is lost in cancellation
            return None

        y, m = Y @ terms.Q, W @ terms.P + C.T @ terms.P_out
        slopes, jacobian = 2.0 * np.einsum("js,js->s", m, y), terms.jacobian(len(parameters))

        def hessian() -> Floats:
            G = _Sensitivities(schur, refinements, y, m, jacobian).matrix()
            G += jacobian.T @ ((terms.P_out.T @ terms.P_out) * (terms.Q.T @ y)) @ jacobian
            return G + G.T + terms.second_derivative(slopes, len(parameters))

        return Point(f, slopes @ jacobian, hessian)


@dataclass(frozen=True)
class _Sensitivities:
    """The matrix G of the module's docstring, taken to the parameters: JᵀGJ for the Jacobian J of φ."""

    schur: SchurForm
    refinements: int
    y: Floats
    m: Floats
    jacobian: Floats

    def matrix(self) -> Floats:
        count = self.jacobian.shape[1]
        if count > _FEW_PARAMETERS and (G := self._checked_products()) is not None:
            return G
        return np.column_stack([self._times(direction) for direction in np.eye(count)])

    def _times(self, direction: Floats) -> Floats:
        """The matrix times a vector, by one Lyapunov solve."""
        terms = self.schur.model.terms
        constant = (terms.P * (self.jacobian @ direction)) @ self.y.T
        constant = constant + constant.T
        Z = self.schur.solve(constant)
        for _ in range(self.refinements):
            Z += self.schur.solve(self.schur.residual(Z, constant))
        return 2.0 * np.einsum("js,js->s", self.m, Z @ terms.Q) @ self.jacobian

    def _checked_products(self) -> Floats | None:
        """The result of `_products`, if it agrees with a solve in a direction that mixes all parameters."""
        with np.errstate(all="ignore"):
            try:
                G = self._products()
            except np.linalg.LinAlgError:
                return None
        if not np.isfinite(G).all():
            return None
        size = np.sqrt(np.abs(G.diagonal()))
        direction = np.cos(np.arange(len(G)) ** 2) / np.where(size > 0, size, np.inf)
        error = np.abs(G @ direction - self._times(direction))
        return G if (error <= 1e-8 * (np.abs(G) @ np.abs(direction))).all() else None

    def _products(self) -> Floats:
        """With A = VΛV⁻¹ and L_ab = 1/(λ_a + λ_b), Z_t = −V (L ∘ (p̃ ỹᵀ + ỹ p̃ᵀ)) Vᵀ, where p̃ = V⁻¹p_t, ỹ = V⁻¹y_t.

        The sum over a takes one of each conjugate pair, twice.
        """
        terms, (values, V, inverse) = self.schur.model.terms, self.schur.eigendecomposition()
        half = values.imag >= 0
        p, y, q = inverse @ terms.P, inverse @ self.y, V.T @ terms.Q
        m = (V[:, half].T @ self.m) * np.where(values.imag[half] > 0, -4.0, -2.0)[:, None]
        L, G = 1 / (values[half, None] + values), np.empty(self.jacobian.shape)
        for parameter, slopes in enumerate(self.jacobian.T):
            own = np.flatnonzero(slopes)
            factors = np.hstack([p[:, own] * slopes[own], y[:, own]])
            Z = factors[half] @ np.roll(factors, len(own), axis=1).T
            Z *= L
            G[:, parameter] = np.einsum("as,as->s", m, Z @ q).real
        return self.jacobian.T @ G


def signal_rms(system: System, parameters: Floats) -> SignalRms | None:
    """From the covariance of a stable system. None without a load, for a tabulated one, or if it is inaccurate."""
    load = system.excitation
    if not isinstance(load, RandomLoad) or load.tabulated:
        return None
    model = state_space(system, parameters, weighted=False)
    if is_differentiated(load):
        moving = replace(load, responses=replace(load.responses, quantity="velocity"))
        usual = state_space(replace(system, excitation=moving), parameters)
        rms = np.append(_rms(model, model.C), _rms(usual, np.vstack(list(usual.device_signals))))
    else:
        rms = _rms(model, np.vstack([model.C, *model.device_signals]))
    responses, devices = np.split(rms, [len(model.C0)])
    return SignalRms(responses, *devices.reshape(3, -1)) if np.isfinite(rms).all() else None


def _rms(model: StateSpace, rows: Floats) -> Floats:
    """Of the signals that these rows make from the states; NaN where iterative refinement does not settle."""
    schur, noise = SchurForm(model), model.B @ model.B.T
    Y = schur.solve(noise)
    # A signal that symmetry or a locked damper makes zero is known only to the rounding of the states it is made of.
    rounding = 1e-14 * np.sum(rows**2, axis=1) * np.abs(Y).max()
    for _ in range(_REFINEMENTS):
        correction = schur.solve(schur.residual(Y, noise))
        Y += correction
        variance, change = (np.einsum("sj,sj->s", rows @ X, rows) for X in (Y, correction))
        if (np.abs(change) <= 1e-9 * variance).all():
            break
    return np.where(np.abs(change) <= 1e-7 * variance + rounding, np.sqrt(np.maximum(variance, 0.0)), np.nan)
