"""Internal damping: γ_j, the diagonal of ΦᵀD_intΦ."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, warn
from damp_hpc.model.structure import Basis, repeated_runs

_NOT_PROPORTIONAL = (
    "so it is not proportional (Caughey's condition D M⁻¹K = K M⁻¹D fails). Give its non-proportional part as "
    "dampers with lower = upper"
)


@dataclass(frozen=True)
class Proportional:
    """γ = alpha + 2 ratio ω + beta ω², with one ratio or one for each mode."""

    alpha: float = 0.0
    ratio: tuple[float, ...] = (0.0,)
    beta: float = 0.0

    def check_ratios(self, count: int, exactly: bool = False) -> None:
        """Refuse a list of ratios that is too short for `count` modes or, if it must fit `exactly`, too long."""
        if 1 < len(self.ratio) < count or (exactly and len(self.ratio) > count):
            raise InputError(
                f"ratio has {len(self.ratio)} values for {count} modes: give one value, or one for each mode kept"
            )

    def gamma(self, omega: Floats, ratio: ArrayLike) -> Floats:
        return self.alpha + 2.0 * np.asarray(ratio) * omega + self.beta * omega**2


def _checked(name: str, value: ArrayLike, many: bool = False) -> list[float]:
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim > many or not values.size or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"{name} must be a finite number, zero or more{', or a list of them' if many else ''}")
    return list(values.ravel().tolist())


def critical(alpha: float) -> Proportional:
    """A fraction of critical damping as the paper defines it: γ = αω, so every damping ratio is α/2."""
    alpha = _checked("alpha", alpha)[0]
    if alpha >= 2:
        warn(f"alpha = {alpha:g} leaves no mode vibrating: it is a fraction, so {alpha:g} % is {alpha / 100:g}")
    return Proportional(ratio=(alpha / 2,))


def rayleigh(alpha: float, beta: float) -> Proportional:
    """D_int = αM + βK."""
    return Proportional(alpha=_checked("alpha", alpha)[0], beta=_checked("beta", beta)[0])


def modal(ratio: ArrayLike) -> Proportional:
    """One damping ratio ζ for all modes, or one for each."""
    ratios = _checked("ratio", ratio, many=True)
    if (first := ratios[0]) >= 0.5:
        warn(
            f"ratio = {first:g} means {100 * first:g} % of critical damping, which leaves a damper little or nothing "
            f"to do. A ratio is a fraction: {first:g} % is {first / 100:g}"
        )
    return Proportional(ratio=tuple(ratios))


Internal: TypeAlias = Proportional | sparse.csr_array


def modal_damping(internal: Internal, basis: Basis, residual_omega: float) -> tuple[Basis, Floats, float]:
    """The basis, γ of its modes, and γ of the residual mode at `residual_omega`.

    The shapes of a repeated frequency are rotated to make a damping matrix diagonal among them.
    """
    if not isinstance(internal, Proportional):
        return _from_matrix(internal, basis, residual_omega)
    count, ratio = len(basis.omega), np.array(internal.ratio)
    if len(ratio) > 1:
        internal.check_ratios(count, exactly=not basis.truncated)
        ratio = ratio[:count]
        for run in repeated_runs(basis.omega):
            if np.ptp(ratio[run]) > 0:
                warn(
                    f"modes {run.start + 1} to {run.stop} share a repeated frequency but not a damping ratio, so f "
                    "depends on an arbitrary choice of their shapes"
                )
    gamma = internal.gamma(basis.omega, ratio)
    if (internal.alpha or internal.beta) and (first := gamma[0] / (2 * basis.omega[0])) >= 1:
        warn(
            f"alpha and beta give the first mode {100 * first:,.0f} % of critical damping, so it does not vibrate. "
            "They are the factors of M and K, not damping ratios: a mode's ratio is (alpha/ω + beta ω)/2"
        )
    return basis, gamma, float(internal.gamma(np.array(residual_omega), ratio[-1]))


def _from_matrix(matrix: sparse.csr_array, basis: Basis, residual_omega: float) -> tuple[Basis, Floats, float]:
    shapes = basis.shapes.copy()
    for run in repeated_runs(basis.omega):
        if run.stop - run.start > 1:
            block = shapes[:, run]
            shapes[:, run] = block @ np.linalg.eigh(block.T @ (matrix @ block))[1]
    # Some static displacements that the modes leave out go along, since the damping may act on those too.
    count, loads = shapes.shape[1], np.random.default_rng(0).standard_normal((len(shapes), 4))
    vectors = np.hstack([shapes, basis.remainder(loads)]) if basis.remainder else shapes
    projected = vectors.T @ (matrix @ vectors)
    own = projected.diagonal().copy()
    magnitude = (np.abs(vectors) * (abs(matrix) @ np.abs(vectors))).sum(axis=0)
    rounding = 1e-14 * magnitude + 1e-20 * magnitude[:count].max() * (np.arange(len(own)) < count)
    if (own[:count] < -1e6 * rounding[:count]).any():
        mode = own[:count].argmin() + 1
        raise InputError(f"the internal damping matrix is not positive semidefinite: it feeds energy to mode {mode}")
    own[own <= rounding] = 0.0

    size = np.sqrt(own + 1e6 * rounding + np.finfo(float).tiny)
    coupling = (np.abs(projected - np.diag(projected.diagonal())) / size / size[:, None])[:count]
    i, j = sorted(int(mode) + 1 for mode in np.unravel_index(coupling.argmax(), coupling.shape))
    other = f"mode {j}" if j <= count else "the modes left out" if basis.truncated else "the massless DOFs"
    finding = f"the internal damping matrix couples mode {i} with {other}, by {coupling.max():.1e} of their damping"
    if coupling.max() > 1e-3:
        raise InputError(f"{finding}, {_NOT_PROPORTIONAL}")
    if coupling.max() > 1e-6:
        warn(f"{finding}; this coupling is ignored")

    # The residual mode gets the ratio of damping to stiffness of the static displacements.
    relaxation = np.zeros(1)
    if basis.remainder:
        relaxation = own[count:] / (vectors[:, count:] * loads).sum(axis=0)
        if not basis.truncated and np.ptp(relaxation) > max(1e-3 * relaxation.max(), 1e-7 / basis.omega[0]):
            raise InputError(f"the internal damping matrix damps the massless DOFs unevenly, {_NOT_PROPORTIONAL}")
    return replace(basis, shapes=shapes), own[:count], residual_omega**2 * float(relaxation.mean())
