"""A constrained minimum by SciPy's SLSQP, on scaled unknowns with exact gradients.

Values enter as ln(value + a tenth of its size), in which a response that falls as a power of ν is nearly straight.
A largest piece is no smooth function, so it becomes a variable of its own that its pieces may not exceed. The method is
started again, with the pieces and the scales fitted anew, until that gains nothing.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.optimizers.program import Found, NestedSum, Pieces, Program
from damp_hpc.optimizers.scaling import Scaling

# The method aims this share inside every limit, and a point counts as within them if it keeps a part of that.
_MARGIN, _KEPT, _BUDGET_MARGIN = 2e-6, 5e-7, 1e-7
_SHIFT, _HUGE = 0.1, 1e30
_FAR = 10.0  # a utilisation that no step from nearer the limits may reach
_TOLERANCE, _GAIN = 1e-8, 1e-6
_ITERATIONS, _RUNS, _MOST_CONTESTED = 150, 8, 40
# A run ends after so many iterations in a row that each took so many evaluations: its line searches then fail.
_FAILURES, _LONG_SEARCH = 4, 7
# With kinks, it also ends once so many evaluations have gained less than the precision, or than this share of the way
# to an f that is enough.
_STALLED, _OF_THE_WAY = 10, 0.01


@dataclass(frozen=True)
class Multipliers:
    """At a minimum: −d ln f/d ln(limit) for each utilisation and each budget, d ln f/d ln(piece) for each piece of f,
    and the length of the Lagrangian's projected gradient in the scaled variables."""

    uses: Floats
    budgets: Floats
    costs: Floats
    residual: float


def minimise(
    program: Program, start: Floats, scaling: Scaling, budgets: Floats, max_iter: int, enough: float = -np.inf
) -> tuple[Found, Multipliers]:
    """The best point met from a `start` that is within the budgets: `budgets` @ unknowns ≤ 1.

    It ends early once f is `enough`.
    """
    iterations = 0
    for _ in range(_RUNS):
        run = _Run(program, start, scaling, budgets, enough)
        succeeded, multipliers = run.descend(min(_ITERATIONS, max_iter - iterations))
        iterations += run.iterations
        gained = run.best.score < run.first.score * (1 - max(_GAIN, 2 * program.precision))
        if (
            not gained
            or run.in_vain
            or run.best.f <= enough
            or (succeeded and not run.refit_pays)
            or iterations >= max_iter
        ):
            break
        start = run.best.unknowns
    converged = succeeded or iterations < max_iter or run.best.f <= enough
    found = run.best
    if program.precision and found.f > enough:  # what is returned must be exact
        found = _Run(program, found.unknowns, scaling, budgets, enough).first if gained else run.first
    return replace(found, converged=converged, iterations=iterations), multipliers


def _soft(values: Floats, size: Floats | float) -> tuple[Floats, Floats]:
    """ln(value/size + a tenth), and its derivative."""
    return np.log(values / size + _SHIFT), 1 / (values + _SHIFT * size)


class _Run:
    """One call of SLSQP. Its variables are the free z, then ln t of the contested groups, then ln f."""

    def __init__(self, program: Program, start: Floats, scaling: Scaling, budgets: Floats, enough: float) -> None:
        self._program, self._scaling, self._budgets, self._enough = program, scaling, budgets, enough
        self._z, self._free = scaling.variables(start), np.flatnonzero(scaling.top > 0)
        start = scaling.unknowns(self._z)[0] if len(self._free) else start
        self._shape: NestedSum = program.settle(start)
        self.best = Found(start, np.inf, np.inf)
        self._at: bytes | None = None
        self._model: tuple[bytes, tuple[float, Floats, Floats, Floats]] | None = None
        self.iterations, self._evaluations, self.refit_pays = 0, 0, False
        self._trail: list[tuple[float, Found]] = []  # each evaluation's f, and the best point by then
        self._evaluate(self._z[self._free])
        self.first, shape, costs = self.best, self._shape, self._pieces.costs
        self._size = float(shape(costs)) or 1.0
        tops = costs[shape.tops(costs)]
        shares = shape.weight * tops**shape.power * (np.bincount(shape.group) > 1)
        self._contested = np.argsort(-shares, kind="stable")[
            : min(_MOST_CONTESTED, np.count_nonzero(np.bincount(shape.group) > 1))
        ]
        self._sizes = np.maximum(tops, 0.3 * tops.mean() or 1.0)[self._contested]
        slot = np.full(len(tops), -1)
        slot[self._contested] = np.arange(len(self._contested))
        self._bounded = np.flatnonzero(slot[shape.group] >= 0)
        self._slot = slot[shape.group[self._bounded]]
        self._outer = len(shape.spread) > 1
        own = [
            self._z[self._free],
            _soft(tops[self._contested], self._sizes)[0],
            np.full(int(self._outer), np.log(1 + _SHIFT)),
        ]
        self._start = np.concatenate(own)

    def _evaluate(self, z: Floats) -> None:
        """Keep the pieces at these free z, with their slopes in z, and the best point so far."""
        if z.tobytes() == self._at:
            return
        self._z[self._free], self._at = z, z.tobytes()
        self._evaluations += 1
        unknowns, jacobian = self._scaling.unknowns(self._z)
        found, jacobian = self._program(unknowns), jacobian[:, self._free]
        self._spent, self._spending = self._budgets @ unknowns, self._budgets @ jacobian
        utilisation = float(found.uses.max(initial=0.0))
        # So near a limit that rounding may decide, a point counts as just outside, unless there is no other.
        near = len(z) and 1 - _KEPT < utilisation <= 1
        point = Found(unknowns, self._shape(found.costs), 1 + _KEPT if near else utilisation)
        if (self._spent <= 1 + 1e-14).all() and (point.score < self.best.score or self.best.f == np.inf):
            self.best = point
        self._trail.append((point.f, self.best))
        arrays = found.costs, found.cost_slopes @ jacobian, found.uses, found.use_slopes @ jacobian
        if not np.isfinite([point.f, utilisation, arrays[1].sum(), arrays[3].sum()]).all():
            large = (
                np.where(np.isfinite(arrays[0]), arrays[0], _HUGE),
                np.where(np.isfinite(arrays[2]), arrays[2], _HUGE),
            )
            slopes = [np.nan_to_num(own, posinf=0.0, neginf=0.0) for own in arrays[1::2]]
            arrays = large[0], slopes[0], large[1], slopes[1]
        if not utilisation < _FAR and self.best.utilisation < _FAR:
            # The line search weighs only the limits that were active, so f must turn it back from any other.
            arrays = np.full(len(arrays[0]), _HUGE), *arrays[1:]
        self._pieces, self._model = Pieces(*arrays), None

    def _gains_nothing(self, since: int) -> bool:
        """Whether no later f, within the limits or not, is usefully below the best at this evaluation."""
        best, precision = self._trail[since][1], self._program.precision
        if not (precision and best.utilisation <= 1 and np.isfinite(best.f)):
            return False
        way = self.best.f - self._enough if np.isfinite(self._enough) else 0.0
        return all(f > best.f - max(precision * best.f, _OF_THE_WAY * way) for f, _ in self._trail[since:])

    @property
    def in_vain(self) -> bool:
        return self._gains_nothing(0)

    def _terms(self, y: Floats) -> tuple[float, Floats, Floats, Floats]:
        """The objective and its gradient, then the constraints, which must not be negative, and their Jacobian."""
        n, shape = len(self._free), self._shape
        self._evaluate(y[:n])
        if self._model is not None and self._model[0] == y.tobytes():
            return self._model[1]
        costs, cost_slopes, uses, use_slopes = self._pieces
        tops, own = shape.tops(costs), n + np.arange(len(self._contested))
        t, t_slopes = costs[tops], np.zeros((len(tops), len(y)))
        t_slopes[:, :n] = cost_slopes[tops]
        t[self._contested], t_slopes[self._contested] = self._sizes * np.maximum(np.exp(y[own]) - _SHIFT, 0.0), 0.0
        t_slopes[self._contested, own] = self._sizes * np.exp(y[own])
        sums, per_sum = _soft(shape.spread @ t**shape.power, self._size)
        sum_slopes = per_sum[:, None] * (shape.spread * (shape.power * t ** (shape.power - 1))) @ t_slopes

        limits, per_use = _soft(uses, 1 - max(_MARGIN, self._program.precision))
        pieces, per_piece = _soft(costs[self._bounded], self._sizes[self._slot])
        room = [np.log(1 + _SHIFT) - limits, 1 - _BUDGET_MARGIN - self._spent, y[n + self._slot] - pieces]
        slopes = [per_use[:, None] * use_slopes, self._spending, per_piece[:, None] * cost_slopes[self._bounded]]
        jacobian = np.zeros((sum(map(len, room)), len(y)))
        jacobian[:, :n] = -np.vstack(slopes)
        jacobian[len(jacobian) - len(pieces) + np.arange(len(pieces)), n + self._slot] = 1.0
        terms = float(sums[0]), sum_slopes[0], np.concatenate(room), jacobian
        if self._outer:
            last = np.eye(len(y))[-1]
            terms = float(y[-1]), last, np.append(terms[2], y[-1] - sums), np.vstack([jacobian, last - sum_slopes])
        self._model = y.tobytes(), terms
        return terms

    def descend(self, iterations: int) -> tuple[bool, Multipliers]:
        """Whether SLSQP met its own test of a minimum, and the multipliers where it ended."""
        from scipy import optimize  # slow to import, and most studies never need it

        y, count = self._start, len(self._terms(self._start)[2])
        if not len(self._free) or iterations < 1 or self.best.f <= self._enough:
            return not len(self._free), self._multipliers(y, np.zeros(count))

        counts = [self._evaluations]

        def stop_early(_: Floats) -> None:
            counts.append(self._evaluations)
            recent = np.diff(counts[-_FAILURES - 1 :])
            stalled = self._evaluations > _STALLED and self._gains_nothing(-_STALLED - 1)
            if stalled or self.best.f <= self._enough or np.count_nonzero(recent >= _LONG_SEARCH) == _FAILURES:
                raise StopIteration

        extra = len(y) - len(self._free)
        bounds = optimize.Bounds(
            np.append(np.zeros(len(self._free)), np.full(extra, np.log(_SHIFT))),
            np.append(self._scaling.top[self._free], np.full(extra, 100.0)),
        )
        constraint = {"type": "ineq", "fun": lambda y: self._terms(y)[2], "jac": lambda y: self._terms(y)[3]}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            result = optimize.minimize(
                lambda y: self._terms(y)[0], y, jac=lambda y: self._terms(y)[1].copy(), method="SLSQP", bounds=bounds,
                constraints=[constraint] if count else [], callback=stop_early,
                options={"maxiter": iterations, "ftol": max(_TOLERANCE, 0.1 * self._program.precision)},
            )  # fmt: skip
        self.iterations = result.nit
        self.refit_pays = not self.best.f > 0.2 * self._size or self._program.refits
        return result.status == 0, self._multipliers(result.x, np.asarray(result.multipliers)[:count])

    def _multipliers(self, y: Floats, found: Floats) -> Multipliers:
        _, gradient, _, jacobian = self._terms(y)
        shape, (costs, _, uses, _), n = self._shape, self._pieces, len(self._free)
        of_uses, of_budgets, of_pieces, of_sums = np.split(
            found, np.cumsum([len(uses), len(self._spent), len(self._slot)])
        )
        f, tops = shape(costs) or self._size, shape.tops(costs)
        sums = shape.spread @ costs[tops] ** shape.power
        of_sums = of_sums / of_sums.sum() if of_sums.any() else np.eye(len(sums))[sums.argmax()]
        within, totals = np.zeros(len(costs)), np.bincount(self._slot, of_pieces, len(self._contested))
        within[tops] = 1.0
        known = totals[self._slot] > 0
        within[self._bounded[known]] = of_pieces[known] / totals[self._slot[known]]
        groups = shape.power * (of_sums @ shape.spread) * costs[tops] ** shape.power / f
        scale, z = 1 + _SHIFT * self._size / f, y[:n]
        residual = z - np.clip(z - (gradient - found @ jacobian)[:n], 0.0, self._scaling.top[self._free])
        of_uses = scale * of_uses * uses / (uses + _SHIFT)
        return Multipliers(of_uses, scale * of_budgets, within * groups[shape.group], float(np.linalg.norm(residual)))
