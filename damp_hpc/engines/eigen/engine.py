"""f and its derivatives from an eigendecomposition A T = T Λ, for the `lapack` and `structured` engines.

They serve the energy criterion with bare dashpots. With J = diag(−I, I), JA is symmetric, so T⁻¹ = S⁻¹TᵀJ where
S = TᵀJT is diagonal. With L_pq = 1/(λ_p + λ_q), a = TᵀU, c = S⁻¹a, w = TᵀWU and y = T⁻¹YU, the formulas of
`damp_hpc.engines.lyapunov` become, in real parts,

    g_i = −2 y_iᵀ w_i      H = G + Gᵀ,  G_ij = −2 w_iᵀ (L ∘ (c_j y_jᵀ + y_j c_jᵀ)) a_i

`_expanded` and `_direct` are two ways to f, w and y. Neither forms a 2n × 2n matrix.
"""

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.engines.eigen import cauchy
from damp_hpc.engines.eigen.decomposition import Decomposition, Eigensolver, Projection, with_conjugates
from damp_hpc.engines.eigen.tiles import TILE, zero_lanes
from damp_hpc.engines.protocol import Point
from damp_hpc.jit.lanes import WIDTH, aligned, from_lanes, to_lanes
from damp_hpc.jit.threads import over_blocks

# Below this damping ratio, f at ν = 0 is too large to expand about.
_LIGHT_DAMPING = 1e-3
# The least |tᵀJt|/‖t‖² accepted. It tends to 0 as A becomes defective.
_NEARLY_DEFECTIVE = 1e-3
# Numbers held at a time for all pairs of dampers.
_BATCH = 200_000
# Sums that the Hessian's kernel keeps for each root. More would not stay in the cache.
_HESSIAN_SUMS = 400
# With more dampers than this, matrix products give the Hessian sooner than the kernel.
_MANY_DAMPERS = 32


class EigenEngine:
    """f and its derivatives for one placement, with one decomposition by `solver` for each evaluation."""

    def __init__(self, solver: Eigensolver) -> None:
        self.solver, self.n_eig = solver, 0
        system = solver.system
        omega, gamma, z, R = system.omega[:, None], system.gamma[:, None], system.z[:, None], system.R
        self._expand = bool((gamma >= 2 * _LIGHT_DAMPING * omega)[system.z > 0].all() and (gamma > 1e-8 * omega).all())
        if self._expand:
            W0U = np.vstack([R / (2 * omega), R / gamma])
            self._thin = np.hstack([system.U, W0U, np.vstack([z, z]) * W0U])  # the last is J Y0 U
            self._f0 = float(np.sum(z * (2 / gamma + gamma / (2 * omega**2))))
        else:
            self._thin = np.hstack([system.U, np.vstack([R / omega, 0 * R])])

        lengths = np.linalg.norm(self._thin, axis=0)
        self._inverse_lengths = 1 / np.where(lengths > 0, lengths, 1.0)
        top, bottom = np.split(self._thin * self._inverse_lengths, 2)
        self._gram = bottom.T @ bottom - top.T @ top

    def evaluate(self, nu: Floats) -> Point | None:
        found = self.solver.decompose(nu)
        self.n_eig += 1
        if found is None:
            return None
        k, projection = len(nu), found.project(self._thin)
        S, kappa = projection.signature[:, None], np.abs(projection.signature) / projection.length
        if not kappa.min() >= _NEARLY_DEFECTIVE:
            return None
        a = projection.product[:, :k]
        c = a / S
        defect = self._completeness_defect(projection)

        def accurate(f: float, sizes: Floats) -> bool:
            rounding = np.finfo(float).eps * sizes @ kappa**-2.0
            return bool(rounding < 1e-9 * f and sizes @ (found.uncertainty + defect) < 1e-8 * f)

        if self._expand:
            b, d = projection.product[:, k : 2 * k], projection.product[:, 2 * k :] / S
            f, w, y, sizes = _expanded(found, nu, self._f0, a, b, c, d)
        if not self._expand or not accurate(f, sizes):
            f, w, y, sizes = _direct(found, nu, S)
            if not accurate(f, sizes):
                return None
        return Point(f, -2.0 * _traces(y, w), lambda: _hessian(found, w, a, c, y))

    def _completeness_defect(self, projection: Projection) -> float:
        """How far T S⁻¹ Tᵀ is from J on the thin matrix. It shows a missed root, or vectors not J-orthogonal."""
        product = projection.product * self._inverse_lengths
        return float(np.abs(product.T @ (product / projection.signature[:, None]) - self._gram).max())


def _traces(x: Complexes, y: Complexes) -> Floats:
    """Re x_iᵀ y_i, for the columns of each damper."""
    return np.asarray(np.einsum("pi,pi->i", x, y).real)


def _cauchy(found: Decomposition, x: Complexes, y: Complexes, thin: Complexes) -> Complexes:
    """(L ∘ (x yᵀ + y xᵀ)) thin."""
    roots = found.anchor[:, None], found.offset[:, None]
    rows = to_lanes(np.concatenate([*roots, x, y], axis=1)[found.mirrored :])
    columns = np.ascontiguousarray(np.concatenate([*roots, y, x], axis=1))
    count, width = thin.shape
    transposed, out = np.ascontiguousarray(thin.T), zero_lanes(len(rows), width)
    over_blocks(
        lambda part: cauchy.cauchy_product(rows[part], columns, transposed, aligned(2 * TILE), out[part]),
        len(rows),
        4 * count * (columns.shape[1] + width),
    )
    return with_conjugates(from_lanes(out, count - found.mirrored), found.mirrored)


def _hessian(found: Decomposition, w: Complexes, a: Complexes, c: Complexes, y: Complexes) -> Floats:
    if a.shape[1] > _MANY_DAMPERS:
        roots = np.column_stack([found.anchor, found.offset])
        G = cauchy.hessian_sums_in_numpy(roots, found.mirrored, w, np.ascontiguousarray(a), c, y)
    else:
        G = _hessian_sums(found, w, a, c, y)
    return -2.0 * (G + G.T)


def _hessian_sums(found: Decomposition, w: Complexes, a: Complexes, c: Complexes, y: Complexes) -> Floats:
    """By the kernel, for a few dampers j at a time. The sum over p takes one root of each pair, twice."""
    pairs, k = found.mirrored, a.shape[1]
    anchor, offset, w, a = found.anchor[pairs:, None], found.offset[pairs:, None], w[pairs:].copy(), a[pairs:]
    w[:pairs] *= 2
    factors, parts = np.stack([y[pairs:], c[pairs:]], axis=2), np.ascontiguousarray([a.real.T, a.imag.T])

    def columns(some: Complexes) -> Floats:
        roots = np.ascontiguousarray(np.concatenate([anchor, offset, some], axis=1))
        rows, width = to_lanes(np.concatenate([anchor, offset, w, some], axis=1)), some.shape[1] * k
        rows[-1, 2 : 2 + k, :, (len(w) - 1) % WIDTH + 1 :] = 0.0  # the lanes that only fill up the last block
        out = np.empty((len(rows), some.shape[1] // 2, k))

        def task(part: slice) -> None:
            scratch = aligned(2 * TILE), np.empty((width, TILE)), zero_lanes(part.stop - part.start, width)
            cauchy.hessian_sums(rows[part], roots, pairs, parts, *scratch, out[part])

        over_blocks(task, len(rows), len(roots) * (30 + 4 * width))
        return out.sum(axis=0)

    step = max(_HESSIAN_SUMS // (2 * k), 1)
    return np.concatenate([columns(factors[:, j : j + step].reshape(len(w), -1)) for j in range(0, k, step)])


def _expanded(
    found: Decomposition, nu: Floats, f0: float, a: Complexes, b: Complexes, c: Complexes, d: Complexes
) -> tuple[float, Complexes, Complexes, Floats]:
    """f, w, y and the size of each root's terms, as changes from ν = 0, where b = TᵀW0U and d = T⁻¹Y0U:

    w = b + (L ∘ (aΣbᵀ + bΣaᵀ)) c      y = d + (L ∘ (cΣdᵀ + dΣcᵀ)) a      f = f0 − 2 Σ_i ν_i d_iᵀ w_i
    """
    w, y = b + _cauchy(found, a * nu, b, c), d + _cauchy(found, c * nu, d, a)
    return f0 - 2.0 * float(nu @ _traces(d, w)), w, y, np.abs(d * b) @ nu


def _direct(found: Decomposition, nu: Floats, S: Complexes) -> tuple[float, Complexes, Complexes, Floats]:
    """What `_expanded` returns, without expanding about ν = 0. So it serves little or no internal damping too.

    The Lyapunov equations give t_pᵀW = −t_pᵀ(λ_p + A)⁻¹, and that inverse is block diagonal plus rank k. With
    G = (λ_p + A(0))⁻¹ and N = (I − Σ UᵀGU)⁻¹, Woodbury's identity gives

        w_p = −t_pᵀGU N      y_p = −t_pᵀZGU N/S_p      f = −Σ_p (t_pᵀGZJt_p + t_pᵀGU NΣ UᵀGZt_p)/S_p
    """
    k, pairs = len(nu), found.mirrored
    larger, smaller = np.maximum.outer(np.arange(k), np.arange(k)), np.minimum.outer(np.arange(k), np.arange(k))
    unpack, step, parts = 1 + 2 * k + larger * (larger + 1) // 2 + smaller, max(_BATCH // k**2, WIDTH), []
    for first in range(pairs, len(S), step):
        sums = found.resolvent_sums(slice(first, first + step))
        right = sums[:, 1 : 1 + 2 * k].reshape(-1, 2, k).transpose(0, 2, 1)
        matrix = sums.take(unpack, axis=1)
        matrix *= nu
        matrix.reshape(len(sums), -1)[:, :: k + 1] -= 1.0
        try:
            solved = np.linalg.solve(matrix, right)  # −Nᵀ = (UᵀGU Σ − I)⁻¹
        except np.linalg.LinAlgError:
            solved = np.full_like(right, np.nan)
        coupled = (solved[:, :, 0] * right[:, :, 1]) @ nu
        parts.append(np.column_stack([coupled, sums[:, 0], solved[:, :, 0], solved[:, :, 1]]))
    rows = with_conjugates(np.concatenate(parts), pairs)
    terms = rows[:, :2] / S
    f = float((terms[:, 0] - terms[:, 1]).sum().real)
    return f, rows[:, 2 : 2 + k], rows[:, 2 + k :] / S, np.abs(terms).sum(axis=1)
