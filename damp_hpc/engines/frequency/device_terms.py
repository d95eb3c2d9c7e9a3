"""The parts of the integrand's kernel that only devices other than bare dashpots need: Σ and its derivatives at λ = ix.

Σ is the quotient of the force's polynomial and the place's. `devices.table.impedance_slopes` is the NumPy twin.
"""

from typing import Any

from damp_hpc.common.arrays import Floats
from damp_hpc.devices.table import FORCE, PLACE
from damp_hpc.jit.lanes import conj, fma, inner, join, load, load_real, reciprocal, store
from damp_hpc.jit.linking import inlined

# A device's rows of `held`: its force's polynomial, and 1 over that; 1/Σ; minus its place's polynomial by ν and by κ;
# Σ_ν and Σ_κ over Σ²; and half of Σ_νν, Σ_νκ and Σ_κκ over Σ².
NUMERATOR, _PER_FORCE, _ADMITTANCE, _TURNS, SLOPES, _CURVES, ROWS = 0, 2, 4, 6, 10, 14, 20


@inlined
def polynomial_at(coefficients: Floats, x: Any, square: Any) -> Any:
    """A real cubic at λ = ix, where `square` is −x²."""
    return join(fma(square, coefficients[2], coefficients[0]), x * fma(square, coefficients[3], coefficients[1]))


@inlined
def fill_slopes(held: Any, cubics: Floats, x: Any, own: int, with_springs: bool) -> Any:
    """Fill a device's first rows from its polynomials, and return 1/Σ."""
    square = x * x * -1.0
    force = polynomial_at(cubics[0, FORCE], x, square)
    per_force = reciprocal(force)
    admittance = polynomial_at(cubics[0, PLACE], x, square) * per_force
    store(held, own + NUMERATOR, force)
    store(held, own + _PER_FORCE, per_force)
    store(held, own + _ADMITTANCE, admittance)
    for a in range(2 if with_springs else 1):
        turn = polynomial_at(cubics[1 + a, PLACE], x, square) * -1.0
        store(held, own + _TURNS + 2 * a, turn)
        slope = fma(admittance, polynomial_at(cubics[1 + a, FORCE], x, square), turn) * per_force
        store(held, own + SLOPES + 2 * a, slope)
    return admittance


@inlined
def fill_curves(held: Any, cubics: Floats, x: Any, own: int, with_springs: bool) -> Any:
    """Fill the rows that only the Hessian needs, after `fill_slopes`, and return Σ."""
    square = x * x * -1.0
    per_place = reciprocal(polynomial_at(cubics[0, PLACE], x, square))
    slope, turn = load(held, own + SLOPES), load(held, own + _TURNS) * per_place
    store(held, own + _CURVES, slope * turn)
    if with_springs:
        other, other_turn = load(held, own + SLOPES + 2), load(held, own + _TURNS + 2) * per_place
        both = polynomial_at(cubics[3, PLACE], x, square) * -1.0
        both = fma(load(held, own + _ADMITTANCE), polynomial_at(cubics[3, FORCE], x, square), both)
        both = fma(slope, other_turn, fma(other, turn, both * load(held, own + _PER_FORCE)))
        store(held, own + _CURVES + 2, both * 0.5)
        store(held, own + _CURVES + 4, other * other_turn)
    return load(held, own + NUMERATOR) * per_place


@inlined
def add_curvature(
    sums: Any, H: int, work: Any, U: int, V: int, M: int, held: Any, weight: Any, k: int, a: int, per_device: int
) -> None:
    """Add to the Hessian's rows for every ν (a = 0) or every κ (a = 1), from its two products, in U and V."""
    for i in range(k):
        own = i * ROWS
        slope, G = load(held, own + SLOPES + 2 * a) * weight, load(work, M + 2 * (i * k + i)) * (weight + weight)
        for j in range(i + 1):
            ij = 2 * (i * k + j)
            factor = fma(load(work, U + ij), slope, conj(load(work, V + ij) * slope))
            for b in range(per_device):
                row = H + ((a * k + i) * per_device + b) * k + j
                part = inner(factor, load(held, j * ROWS + SLOPES + 2 * b), load_real(sums, row))
                store(sums, row, inner(G, conj(load(held, own + _CURVES + 2 * (a + b))), part) if i == j else part)
