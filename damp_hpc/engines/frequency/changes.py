"""How f changes when one damper of a design moves to any other place, or one is added, for all of them at once.

A design that is in place is folded into the structure. With v_a = X F_Da for any place a, and J the map that takes e_a
to e_a − Σ_i e_i v_ia over the design's dampers D, the structure with its dampers has the matrices

    F' = F J      P' = Jᴴ P J      Q' = Jᵀ Q J̄      C' = sym Jᵀ (C − Q_·D Xᴴ P_D·) J

An impedance t at the place p then changes the integrand by |z|² P'_pp Q'_pp − 2 Re z C'_pp, where z = t/(1 + t F'_pp).
A move first folds in −Σ_i at the damper's own place, which is the same with 1 × 1 matrices. It all costs O(k²) for
each place and node.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.devices.table import FORCE, PLACE
from damp_hpc.engines.frequency.device_terms import polynomial_at
from damp_hpc.jit import lane_matrices as matrices
from damp_hpc.jit.lanes import (
    STRIPS,
    conj,
    fma,
    inner,
    join,
    load,
    load_real,
    narrow_rows,
    real,
    reciprocal,
    splat_for,
    store,
    strip,
)
from damp_hpc.jit.linking import inlined, specialised

# Places handled together, so that each matrix entry that is loaded serves all of them.
TILE = 4


class Moves(NamedTuple):
    """The moves of k dampers among some places. An entry is a row of lanes for each component, as in `entries.py`.

    Row k of `terms` and of `trials` is the damper to be added.
    """

    x: Floats  # blocks × lanes
    weights: Floats  # the same
    present: Floats  # k × polynomials × powers: the design's impedances, with their braces
    terms: Floats  # k + 1 rows as in `Devices.terms`, without braces
    per_brace: Floats  # 1/the brace at each place
    among: Floats  # blocks × (i k + j) × entry: between the design's dampers
    columns: Floats  # (slots for k or more dampers) × blocks × places × entry: between a damper and each place
    slots: Ints  # each damper's slot
    singles: Floats  # blocks × places × entry: between each place and itself
    trials: Floats  # places × (k + 1) × trials × (ν, κ)
    work: Floats
    changes: Floats  # places × (k + 1) × trials × lanes, to be added to and summed over the lanes


def work_rows(k: int) -> int:
    return 2 * (6 * k * k + 14 * (k + 1) + 12 * TILE * k)


@inlined
def _apply(work: Floats, out: int, matrix: int, vectors: int, k: int, read: Any) -> None:
    """out = read(matrix) · vectors, where both are k × TILE."""
    for i in range(k):
        a = b = c = d = splat_for(work, 0j)
        for l in range(k):
            entry, row = read(work, matrix + 2 * (i * k + l)), vectors + 2 * TILE * l
            a, b = fma(entry, load(work, row), a), fma(entry, load(work, row + 2), b)
            c, d = fma(entry, load(work, row + 4), c), fma(entry, load(work, row + 6), d)
        row = out + 2 * TILE * i
        store(work, row, a)
        store(work, row + 2, b)
        store(work, row + 4, c)
        store(work, row + 6, d)


@cache
def change_adder(with_load: bool) -> Callable[[Moves], None]:
    """The kernel for the entries of a load, or of the energy, whose P and Q are real."""
    first_C, first_Q, rows = (4, 6, 8) if with_load else (3, 5, 6)
    as_stored: Any = matrices.plain if with_load else matrices.real_part
    as_adjoint: Any = matrices.conjugated if with_load else matrices.real_part

    @specialised(with_load)
    def add_changes(own: Moves) -> None:
        """Add the integral of each trial's change in f to `own.changes`. The places must fill whole tiles."""
        k, work = len(own.slots), narrow_rows(own.work)
        size, tile = 2 * k * k, 2 * TILE * k
        N, P, C, Q, T, U, sigma = 0, size, 2 * size, 3 * size, 4 * size, 5 * size, 6 * size
        removal, own_P, own_Q, own_C, loss = (
            sigma + 2 * (k + 1), sigma + 4 * (k + 1), sigma + 6 * (k + 1), sigma + 8 * (k + 1), sigma + 10 * (k + 1)
        )  # fmt: skip
        terms, first = sigma + 12 * (k + 1), sigma + 28 * (k + 1)
        u, v, a, b, c, NP, NQ, NC = (
            first, first + tile, first + 2 * tile, first + 3 * tile, first + 4 * tile, first + 5 * tile,
            first + 6 * tile, first + 7 * tile,
        )  # fmt: skip
        s, t, w, y = first + 8 * tile, first + 9 * tile, first + 10 * tile, first + 11 * tile

        for step in range(STRIPS * len(own.x)):
            block, lanes = step // STRIPS, step % STRIPS
            x, weight = load_real(strip(own.x, lanes), block), load_real(strip(own.weights, lanes), block)
            among = strip(own.among[block], lanes)
            square = x * x * -1.0
            for i in range(k):
                bottom = polynomial_at(own.present[i, PLACE], x, square)
                store(work, sigma + 2 * i, polynomial_at(own.present[i, FORCE], x, square) * reciprocal(bottom))
            for i in range(8 * (k + 1)):
                store(work, terms + 2 * i, polynomial_at(own.terms[i // 8, i // 2 % 4, i % 2], x, square))
            for ij in range(k * k):
                at, one = rows * ij, 1.0 if ij // k == ij % k else 0.0
                store(work, N + 2 * ij, fma(load(among, at), load(work, sigma + 2 * (ij % k)), one))
                store(work, P + 2 * ij, as_stored(among, at + 2))
                store(work, C + 2 * ij, load(among, at + first_C))
                store(work, Q + 2 * ij, as_stored(among, at + first_Q))
            matrices.invert(work, N, k, False)
            matrices.multiply_in_blocks(work, T, N, Q, k, as_adjoint, matrices.FULL)  # N Q
            matrices.multiply_in_blocks(work, U, N, P, k, as_stored, matrices.FULL)  # N Pᵀ
            for i in range(k):  # the primed matrices at each damper's own place, and what taking it out changes
                p_ii = q_ii = splat_for(work, 0.0)
                c_ii = splat_for(work, 0j)
                for l in range(k):
                    n, nq, np_ = (
                        load(work, N + 2 * (i * k + l)),
                        load(work, T + 2 * (i * k + l)),
                        load(work, U + 2 * (i * k + l)),
                    )
                    p_ii, q_ii = inner(np_, n, p_ii), inner(nq, n, q_ii)
                    c_n = x_p = splat_for(work, 0j)
                    for j in range(k):
                        c_n = fma(load(work, C + 2 * (l * k + j)), load(work, N + 2 * (i * k + j)), c_n)
                        x_p = fma(conj(load(work, N + 2 * (l * k + j))), load(work, U + 2 * (i * k + j)), x_p)
                    c_ii = c_ii + n * c_n - nq * conj(load(work, sigma + 2 * l)) * x_p
                z = load(work, sigma + 2 * i) * reciprocal(load(work, N + 2 * (i * k + i))) * -1.0
                store(work, removal + 2 * i, z)
                store(work, own_P + 2 * i, p_ii)
                store(work, own_Q + 2 * i, q_ii)
                store(work, own_C + 2 * i, c_ii)
                store(work, loss + 2 * i, inner(z, z, 0.0) * p_ii * q_ii - real(z * c_ii) * 2.0)

            for start in range(0, own.singles.shape[1], TILE):
                for i in range(k):
                    column = strip(own.columns[own.slots[i], block, start:], lanes)
                    for q in range(TILE):
                        at = 2 * (TILE * i + q)
                        store(work, s + at, load(column, rows * q))
                        store(work, a + at, as_stored(column, rows * q + 2) + 0j)
                        store(work, c + at, load(column, rows * q + first_C))
                        store(work, b + at, as_stored(column, rows * q + first_Q) + 0j)
                _apply(work, u, N, s, k, matrices.plain)  # F'_Dp
                for at in range(0, tile, 2):
                    product = load(work, sigma + 2 * (at // (2 * TILE))) * load(work, u + at)
                    store(work, v + at, product)
                    store(work, t + at, conj(product))
                _apply(work, NP, P, v, k, as_stored)
                _apply(work, NQ, Q, t, k, as_stored)
                _apply(work, NC, C, v, k, matrices.plain)
                for at in range(0, tile, 2):  # P J e_p, Q J̄ e_p and C J e_p, at the dampers
                    store(work, a + at, load(work, a + at) - load(work, NP + at))
                    store(work, b + at, load(work, b + at) - load(work, NQ + at))
                    store(work, c + at, load(work, c + at) - load(work, NC + at))
                _apply(work, NP, N, a, k, matrices.conjugated)  # P'_Dp
                _apply(work, NQ, N, b, k, matrices.plain)  # Q'_Dp
                _apply(work, NC, N, c, k, matrices.plain)
                for at in range(0, tile, 2):
                    impedance = load(work, sigma + 2 * (at // (2 * TILE)))
                    store(work, s + at, conj(impedance) * load(work, NP + at))
                    store(work, t + at, conj(impedance * load(work, NQ + at)))
                _apply(work, w, T, s, k, matrices.plain)
                _apply(work, y, U, t, k, matrices.plain)

                for q in range(TILE):
                    place, single = start + q, strip(own.singles[block, start + q], lanes)
                    f_pp, p_pp = load(single, 0), load_real(single, 2)
                    c_pp, q_pp = load(single, first_C), load_real(single, first_Q)
                    for i in range(k):
                        at, entry = 2 * (TILE * i + q), strip(own.columns[own.slots[i], block, place], lanes)
                        v_i = load(work, v + at)
                        f_pp = f_pp - load(entry, 0) * v_i
                        p_pp = p_pp - inner(as_stored(entry, 2) + load(work, a + at), v_i, 0.0)
                        q_pp = q_pp - real((as_stored(entry, first_Q) + load(work, b + at)) * v_i)
                        c_pp = (
                            c_pp
                            - (load(entry, first_C) + load(work, c + at)) * v_i
                            - conj(load(work, b + at)) * load(work, s + at)
                        )
                    for i in range(k + 1):
                        if own.trials[place, i, 0, 0] < 0.0:  # no such move
                            continue
                        f_new, p_new, q_new, c_new, lost = f_pp, p_pp, q_pp, c_pp, splat_for(work, 0.0)
                        if i < k:
                            at, z = 2 * (TILE * i + q), load(work, removal + 2 * i)
                            f_ip, p_ip, q_ip = load(work, u + at), load(work, NP + at), load(work, NQ + at)
                            c_ip = fma(load(work, w + at) + load(work, y + at), -0.5, load(work, NC + at))
                            v_i = z * f_ip
                            a_i = p_ip - v_i * load_real(work, own_P + 2 * i)
                            b_i = q_ip - conj(v_i) * load_real(work, own_Q + 2 * i)
                            c_i = c_ip - v_i * load(work, own_C + 2 * i)
                            f_new, p_new = f_pp - f_ip * v_i, p_pp - inner(p_ip + a_i, v_i, 0.0)
                            q_new, c_new = (
                                q_pp - real((q_ip + b_i) * v_i),
                                c_pp - (c_ip + c_i) * v_i - conj(b_i * z) * a_i,
                            )
                            lost = load_real(work, loss + 2 * i)
                        mobility, product = f_new + join(0.0, x * own.per_brace[place]), p_new * q_new
                        sizes, changes, at = own.trials[place, i], strip(own.changes[place, i], lanes), terms + 16 * i
                        for trial in range(len(sizes)):
                            nu, spring = sizes[trial, 0], sizes[trial, 1]
                            top = fma(load(work, at + 4), nu, load(work, at))
                            bottom = fma(load(work, at + 6), nu, load(work, at + 2))
                            if spring:
                                top = fma(fma(load(work, at + 12), nu, load(work, at + 8)), spring, top)
                                bottom = fma(fma(load(work, at + 14), nu, load(work, at + 10)), spring, bottom)
                            z = top * reciprocal(fma(mobility, top, bottom))
                            change = fma(inner(z, z, 0.0), product, fma(real(z * c_new), -2.0, lost))
                            store(changes, trial, fma(change, weight, load_real(changes, trial)))

    return add_changes


def change_by_numpy(
    F: Complexes, P: Complexes, C: Complexes, Q: Complexes, before: Complexes, after: Complexes
) -> float:
    """The kernel's twin at one node: the change in the integrand when the impedances at these places change."""
    X = before[:, None] * np.linalg.inv(np.eye(len(F)) + F * before)
    J = np.eye(len(F)) - X @ F
    F, P, C, Q = F @ J, J.conj().T @ P @ J, J.T @ (C - Q @ X.conj() @ P) @ J, J.T @ Q @ J.conj()
    Z = (after - before)[:, None] * np.linalg.inv(np.eye(len(F)) + F * (after - before))
    return float(np.trace(Z @ (Q @ Z.conj() @ P - 2 * C)).real)
