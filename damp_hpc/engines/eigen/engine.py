"""f and its derivatives from an eigendecomposition A T = T Λ, for the `lapack` and `structured` engines.

With J = diag(−I, I), JA is symmetric, so T⁻¹ = S⁻¹TᵀJ where S = TᵀJT is diagonal. With L_pq = 1/(λ_p + λ_q),
a = TᵀU, c = S⁻¹a, w = TᵀWU and y = T⁻¹YU, and real parts throughout,

    g_i = −2 y_iᵀ w_i      H = G + Gᵀ,  G_ij = −2 w_iᵀ (L ∘ (c_j y_jᵀ + y_j c_jᵀ)) a_i

`_expanded` and `_direct` are two ways to f, w and y. Neither forms a 2n × 2n matrix.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from damp_hpc.arrays import Complexes, Floats
from damp_hpc.engines.eigen import cauchy
from damp_hpc.engines.protocol import Point
from damp_hpc.kernels.lanes import WIDTH, aligned, from_lanes, to_lanes
from damp_hpc.kernels.threads import over_blocks
from damp_hpc.problem.system import System, poles

# Below this damping ratio, f at ν = 0 is too large to expand about.
_LIGHT_DAMPING = 1e-3
# The least |tᵀJt|/‖t‖² accepted. It tends to 0 as A becomes defective.
_NEARLY_DEFECTIVE = 1e-3


@dataclass(frozen=True)
class Projection:
    """Tᵀ times a thin matrix, with each eigenvector's tᵀJt and ‖t‖²."""

    product: Complexes
    signature: Complexes
    length: Floats


class Decomposition(Protocol):
    """λ = anchor + offset. `uncertainty` is each one's error over its real part, where that is above rounding."""

    @property
    def anchor(self) -> Complexes: ...

    @property
    def offset(self) -> Complexes: ...

    @property
    def uncertainty(self) -> Floats: ...

    @property
    def mirrored(self) -> int:
        """The first so many eigenpairs are the exact conjugates of the next so many."""

    def project(self, thin: Floats) -> Projection: ...

    def vectors(self, which: slice) -> tuple[Complexes, Complexes]:
        """The upper and lower halves of some eigenvectors, one in each row."""


class Eigensolver(Protocol):
    system: System

    def decompose(self, nu: Floats) -> Decomposition | None: ...


class EigenEngine:
    def __init__(self, solver: Eigensolver) -> None:
        self.solver, self.n_eig = solver, 0
        system = self.system = solver.system
        omega, gamma, z, R = system.omega[:, None], system.gamma[:, None], system.z[:, None], system.R
        self._expand = bool((gamma >= 2 * _LIGHT_DAMPING * omega)[system.z > 0].all() and (gamma > 1e-8 * omega).all())
        if self._expand:
            W0U = np.vstack([R / (2 * omega), R / gamma])
            self._thin = np.hstack([system.U, W0U, np.vstack([z, z]) * W0U])  # the last is J Y0 U
            self._f0 = float(np.sum(z * (2 / gamma + gamma / (2 * omega**2))))
        else:
            self._thin = np.hstack([system.U, np.vstack([R / omega, 0 * R])])

    def evaluate(self, nu: Floats) -> Point | None:
        found = self.solver.decompose(nu)
        self.n_eig += 1
        if found is None:
            return None
        k, projection = len(nu), found.project(self._thin)
        S, kappa = projection.signature[:, None], np.abs(projection.signature) / projection.length
        if not kappa.min() >= _NEARLY_DEFECTIVE:
            return None
        a = np.ascontiguousarray(projection.product[:, :k])
        c = a / S
        defect = _completeness_defect(self._thin, projection)

        def accurate(f: float, sizes: Floats) -> bool:
            rounding = np.finfo(float).eps * sizes @ kappa**-2.0
            return bool(rounding < 1e-9 * f and sizes @ (found.uncertainty + defect) < 1e-8 * f)

        if self._expand:
            b, d = projection.product[:, k : 2 * k], projection.product[:, 2 * k :] / S
            f, w, y, sizes = _expanded(found, nu, self._f0, a, b, c, d)
        if not self._expand or not accurate(f, sizes):
            f, w, y, sizes = _direct(found, nu, self.system, S)
            if not accurate(f, sizes):
                return None

        def hessian() -> Floats:
            G = np.array([_traces(w, _cauchy(found, c[:, [j]], y[:, [j]], a)) for j in range(k)])
            return -2.0 * (G + G.T)

        return Point(f, -2.0 * _traces(y, w), hessian)


def with_conjugates(rows: Complexes, mirrored: int) -> Complexes:
    """A row for every eigenvalue, from those for all but the first `mirrored`."""
    return np.vstack([rows[:mirrored].conj(), rows])


def _completeness_defect(thin: Floats, projection: Projection) -> float:
    """How far T S⁻¹ Tᵀ is from J on these columns. It shows a missed root, or vectors that are not J-orthogonal."""
    top, bottom = np.split(thin, 2)
    size = np.linalg.norm(thin, axis=0)
    size[size == 0] = 1.0
    rebuilt = projection.product.T @ (projection.product / projection.signature[:, None])
    return float(np.abs((rebuilt - bottom.T @ bottom + top.T @ top) / size / size[:, None]).max())


def _traces(x: Complexes, y: Complexes) -> Floats:
    out = np.empty(x.shape[1])
    cauchy.traces(np.ascontiguousarray(x), np.ascontiguousarray(y), out)
    return out


def _cauchy(found: Decomposition, x: Complexes, y: Complexes, thin: Complexes) -> Complexes:
    """(L ∘ (x yᵀ + y xᵀ)) thin."""
    rows = to_lanes(np.column_stack([found.anchor, found.offset, x, y])[found.mirrored :])
    columns = np.ascontiguousarray(np.column_stack([found.anchor, found.offset, y, x]))
    count, width = thin.shape
    transposed = np.ascontiguousarray(thin.T)
    out = aligned(2 * len(rows) * width).reshape(len(rows), width, 2, WIDTH)
    over_blocks(
        lambda part: cauchy.cauchy_product(rows[part], columns, transposed, aligned(2 * cauchy.TILE), out[part]),
        len(rows),
        4 * count * (columns.shape[1] + width),
    )
    return with_conjugates(from_lanes(out, count - found.mirrored), found.mirrored)


def _expanded(
    found: Decomposition, nu: Floats, f0: float, a: Complexes, b: Complexes, c: Complexes, d: Complexes
) -> tuple[float, Complexes, Complexes, Floats]:
    """f, w, y and the size of each root's terms, as changes from ν = 0, where b = TᵀW0U and d = T⁻¹Y0U:

    w = b + (L ∘ (aΣbᵀ + bΣaᵀ)) c      y = d + (L ∘ (cΣdᵀ + dΣcᵀ)) a      f = f0 − 2 Σ_i ν_i d_iᵀ w_i
    """
    w, y = b + _cauchy(found, a * nu, b, c), d + _cauchy(found, c * nu, d, a)
    return f0 - 2.0 * float(nu @ _traces(d, w)), w, y, np.abs(d * b) @ nu


def _direct(
    found: Decomposition, nu: Floats, system: System, S: Complexes
) -> tuple[float, Complexes, Complexes, Floats]:
    """The same with no expansion, so with little or no internal damping.

    The Lyapunov equations give t_pᵀW = −t_pᵀ(λ_p + A)⁻¹, and that inverse is block diagonal plus rank k. With
    G = (λ_p + A(0))⁻¹ and N = (I − Σ UᵀGU)⁻¹, Woodbury's identity gives

        w_p = −t_pᵀGU N      y_p = −t_pᵀZGU N/S_p      f = −Σ_p (t_pᵀGZJt_p + t_pᵀGU NΣ UᵀGZt_p)/S_p
    """
    omega, gamma, z, R = system.omega, system.gamma, system.z, system.R
    mu, k = poles(omega, gamma), len(nu)
    w, y = np.empty((2, len(S), k), dtype=complex)
    terms, sizes = np.empty(len(S), dtype=complex), np.empty(len(S))
    for first in range(0, len(S), 32):
        part = slice(first, first + 32)
        anchor, offset = found.anchor[part, None], found.offset[part, None]
        value, (top, bottom) = anchor + offset, found.vectors(part)
        inverse = 1.0 / (((anchor + mu[:, 0]) + offset) * ((anchor + mu[:, 1]) + offset))
        lower = (value * bottom - omega * top) * inverse
        plain = (bottom * lower - top * ((value - gamma) * top + omega * bottom) * inverse) @ z
        UGU = np.stack([(inverse * R[:, i]) @ R for i in range(k)], axis=1) * value[:, None]
        try:
            N = np.linalg.inv(np.eye(k) - nu[:, None] * UGU)
        except np.linalg.LinAlgError:
            N = np.full_like(UGU, np.nan)
        weighted = (lower * z) @ R
        w[part] = -np.einsum("pi,pij->pj", lower @ R, N)
        y[part] = -np.einsum("pi,pij->pj", weighted, N) / S[part]
        coupled = (w[part] * weighted) @ nu
        terms[part], sizes[part] = coupled - plain, np.abs(coupled) + np.abs(plain)
    return float((terms / S[:, 0]).sum().real), w, y, sizes / np.abs(S[:, 0])
