"""How far the digits that K was saved with can move the frequencies."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats

_SINGLE = 6e-8


@dataclass(frozen=True)
class Rounding:
    """Numbers saved with `digits` significant digits and none finer than `finest`, or in single precision."""

    digits: int
    finest: float = 0.0
    single: bool = False

    def __str__(self) -> str:
        if self.digits > 9 and 1e-9 < self.finest < 2:
            return f"only {-round(math.log10(self.finest))} digits after the point"
        return "single precision" if self.single else f"only {self.digits} digits"

    @property
    def relative(self) -> float:
        """The most that saving can have changed a number, relatively."""
        return _SINGLE if self.single else 5.0 * 10.0**-self.digits

    @property
    def tolerance(self) -> float:
        """The change in a frequency that draws a warning. Three digits were more likely typed than rounded."""
        return 1e-3 if self.digits > 3 else 2e-2

    def errors(self, values: Floats) -> Floats:
        """The most that saving can have changed each value.

        A value that ends in two zeros is taken to be exact, and so is a short one beside long ones.
        """
        sizes = np.abs(values)
        if self.single:
            return np.spacing(sizes.astype(np.float32)).astype(float) / 2
        with np.errstate(all="ignore"):
            leading = 10.0 ** np.floor(np.log10(sizes))
            unit = np.maximum(leading * 10.0 ** (1 - self.digits) * (self.digits < 15), self.finest)
            steps = sizes / np.minimum(100 * unit, np.maximum(leading * 10.0 ** (3 - self.digits), leading / 100))
            return np.where(np.abs(steps - np.rint(steps)) > 1e-3, unit / 2, 0.0)


def find_rounding(entries: Floats) -> Rounding | None:
    """What these numbers show of how they were saved. None if they look exact."""
    distinct, repeats = np.unique(np.abs(entries[entries != 0]), return_counts=True)
    sample, repeats = (values[:: len(distinct) // 2000 + 1] for values in (distinct, repeats))
    # Fifteen digits hide the last bit, which a change of units after saving leaves behind.
    printed = [f"{x:.14e}".split("e") for x in sample.tolist()]
    mantissas = [mantissa.replace(".", "").rstrip("0") for mantissa, _ in printed]
    lengths, powers = np.array(list(map(len, mantissas))), np.array([int(power) for _, power in printed])
    # A few long entries, as of springs that were added after saving, do not make the others exact.
    typical = lengths < 12 if repeats[lengths >= 12].sum() < 0.1 * repeats.sum() else lengths > 0
    digits = int(np.quantile(lengths[typical], 0.9, method="higher"))
    if digits > 9 and all(x < 1e38 and float(np.float32(x)) == x for x in sample[typical].tolist()):
        return Rounding(7, single=True)
    if digits < 3 or len({_without_small_factors(int(mantissa)) for mantissa in mantissas}) == 1 < len(mantissas):
        return None
    return Rounding(digits, 10.0 ** (powers + 1 - lengths)[typical].min())


def _without_small_factors(number: int) -> int:
    """Divided by all its factors 2, 3 and 5. The entries of a uniform mesh differ only by those, unless rounded."""
    return number // math.gcd(number, 30**50)


def eigenvalue_errors(stiffness: sparse.csr_array, rounding: Rounding, shapes: Floats) -> Floats:
    """A first-order bound on the change of each ω² = φᵀKφ, for mass-normalised `shapes`.

    It is Σ e_ij |φ_i φ_j| over the entries' errors e. But where a row of springs still adds up to zero, the error of
    its diagonal balances those beside it, and e_ij acts on 2 φ_i φ_j − φ_i² instead.
    """
    upper, diagonal = sparse.triu(stiffness, 1, format="coo"), stiffness.diagonal()
    beside, own = rounding.errors(upper.data), rounding.errors(diagonal)
    balanced = (np.abs(stiffness.sum(axis=1)) < 1e-14 * diagonal) & (abs(stiffness).sum(axis=1) < 2.000001 * diagonal)
    bounds = []
    for shape in shapes.T:
        squares = balanced * shape**2
        weights = 2 * shape[upper.row] * shape[upper.col] - squares[upper.row] - squares[upper.col]
        bounds.append(beside @ np.abs(weights) + own @ (shape**2 - squares))
    return np.array(bounds)
