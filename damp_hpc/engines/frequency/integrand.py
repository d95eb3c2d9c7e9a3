"""f, gradient and Hessian as integrals over frequency of k × k matrices.

With Σ = diag(ν) and the symmetric matrices F, P, C, Q of `damp_hpc.engines.frequency.mode_sums`, at each node

    N = (I + FΣ)⁻¹      B = (NQ)ᴴ Σ P      S = B + Bᵀ − 2C      G = N S Nᵀ
    f: Re tr ΣN (S/2 − C)      g_i: Re G_ii      H: 2 Re((N Q Nᴴ) ∘ (N P Nᴴ) − (N F) ∘ G)
"""

from damp_hpc.arrays import Floats, Ints
from damp_hpc.kernels.compiler import kernel
from damp_hpc.kernels.lanes import WIDTH, conj, fma, inner, load, load_real, reciprocal, splat, store, total

# Up to this many dampers, the kernel is compiled for the exact count, so that its loops unroll.
_UNROLLED = 5


def specialisation(dampers: int) -> tuple[int, ...]:
    """A tuple's length is part of its Numba type, which makes it a compile-time constant."""
    return (0,) * dampers if dampers <= _UNROLLED else ()


def work_rows(dampers: int) -> int:
    return 11 * dampers**2 + dampers


@kernel
def integrate(
    unrolled: tuple[int, ...],
    pairs: Floats,
    at: Ints,
    weights: Floats,
    blocks: int,
    nu: Floats,
    work: Floats,
    terms: Floats,
    gradient: Floats,
    hessian: Floats,
) -> float:
    """The weighted sums over the first `blocks` blocks of nodes. Returns f's, and leaves its terms in `terms`.

    Entry (i, j) of the matrices starts at row `at[i k + j]` of `pairs`: F and P in three rows for every block of
    nodes, then C and Q alike.
    """
    k = len(unrolled) if len(unrolled) else len(nu)
    size = 2 * k * k
    NQ, NP, S, NS, H = size, 2 * size, 3 * size, 4 * size, 5 * size  # N itself starts at row 0
    g = H + k * k
    chosen = 3 * (len(weights) // WIDTH)
    for row in range(H, g + k):
        store(work, row, 0.0)
    f = splat(0.0)

    for block in range(blocks):
        F = 3 * block
        P, C, Q = F + 2, F + chosen, F + chosen + 2
        weight = load_real(weights, block)

        # Gauss-Jordan needs no pivoting: I + FΣ is similar, by a diagonal, to a matrix with a definite real part.
        for i in range(k):
            for j in range(k):
                store(work, 2 * (i * k + j), fma(load(pairs, at[i * k + j] + F), nu[j], 1.0 if i == j else 0.0))
        for l in range(k):
            pivot = reciprocal(load(work, 2 * (l * k + l)))
            for j in range(k):
                store(work, 2 * (l * k + j), pivot if j == l else pivot * load(work, 2 * (l * k + j)))
            for i in range(k):
                if i != l:
                    factor = load(work, 2 * (i * k + l)) * -1.0
                    for j in range(k):
                        old = splat(0j) if j == l else load(work, 2 * (i * k + j))
                        store(work, 2 * (i * k + j), fma(factor, load(work, 2 * (l * k + j)), old))

        for i in range(k):
            for j in range(k):
                nq = np = splat(0j)
                for l in range(k):
                    n = load(work, 2 * (i * k + l))
                    nq = fma(n, load_real(pairs, at[j * k + l] + Q), nq)
                    np = fma(n, load_real(pairs, at[j * k + l] + P), np)
                store(work, NQ + 2 * (i * k + j), nq)
                store(work, NP + 2 * (i * k + j), np)
                store(work, NS + 2 * (j * k + i), conj(nq) * nu[i])  # (NQ)ᴴ Σ, until N S takes its place

        term = splat(0.0)
        for i in range(k):
            for j in range(i + 1):
                c = load(pairs, at[i * k + j] + C)
                s, mirrored = c * -2.0, splat(0j)
                for l in range(k):
                    s = fma(load(work, NS + 2 * (i * k + l)), load_real(pairs, at[j * k + l] + P), s)
                    mirrored = fma(load(work, NS + 2 * (j * k + l)), load_real(pairs, at[i * k + l] + P), mirrored)
                s = s + mirrored
                store(work, S + 2 * (i * k + j), s)
                store(work, S + 2 * (j * k + i), s)
                trace = inner(load(work, 2 * (i * k + j)), conj(fma(c, -2.0, s)), 0.0)
                term = fma(trace, 0.5 * nu[i] if i == j else nu[i], term)
        term = term * weight
        store(terms, block, term)
        f = f + term

        for i in range(k):
            for j in range(k):
                ns = splat(0j)
                for l in range(k):
                    ns = fma(load(work, 2 * (i * k + l)), load(work, S + 2 * (j * k + l)), ns)
                store(work, NS + 2 * (i * k + j), ns)

        for i in range(k):
            for j in range(i + 1):
                nsn = nf = nqn = npn = splat(0j)
                for l in range(k):
                    n = load(work, 2 * (j * k + l))
                    nsn = fma(load(work, NS + 2 * (i * k + l)), n, nsn)
                    nf = fma(load(pairs, at[i * k + l] + F), n, nf)
                    nqn = fma(load(work, NQ + 2 * (i * k + l)), conj(n), nqn)
                    npn = fma(load(work, NP + 2 * (i * k + l)), conj(n), npn)
                h = inner(nqn, conj(npn), 0.0) - inner(nf, conj(nsn), 0.0)
                store(work, H + i * k + j, fma(h, weight, load_real(work, H + i * k + j)))
                if i == j:
                    store(work, g + i, inner(nsn, weight, load_real(work, g + i)))

    for i in range(k):
        gradient[i] = total(load_real(work, g + i))
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = 2.0 * total(load_real(work, H + i * k + j))
    return total(f)


@kernel
def checked(terms: Floats, probes: Floats, f0: float) -> tuple[float, float]:
    """f from the terms of a whole grid, and the estimate of its relative error.

    The rows of `probes` are (−1)^m, 2 cos 0.9πm and 2 sin 0.9πm at node m, and the terms of f0. Summed against the
    first three, a smooth integrand gives nothing. There are two integrands to choose from: the terms alone, added to
    the exact f0, have no poles from modes that the dampers leave alone, and together with f0's terms they have
    none from the modes' positions before damping. The smoother one is used.
    """
    blocks = len(terms) // WIDTH
    best, least = f0, 0.0
    for with_f0 in range(2):
        plain = alternating = cosine = sine = splat(0.0)
        for block in range(blocks):
            term = fma(load_real(probes, 3 * blocks + block), with_f0, load_real(terms, block))
            plain = plain + term
            alternating = fma(term, load_real(probes, block), alternating)
            cosine = fma(term, load_real(probes, blocks + block), cosine)
            sine = fma(term, load_real(probes, 2 * blocks + block), sine)
        f = total(plain) + (0.0 if with_f0 else f0)
        error = max(abs(total(alternating)), (total(cosine) ** 2 + total(sine) ** 2) ** 0.5) / abs(f)
        if not with_f0 or error < least:
            best, least = f, error
    return best, least
