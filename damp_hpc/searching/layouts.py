"""Designs as a search holds them, and their exact optimisation."""

import math
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.problem.plan import Plan
from damp_hpc.sizing.choice import Sizer, solver_of
from damp_hpc.sizing.guides import Pressure
from damp_hpc.sizing.outcomes import BEATEN, Outcomes
from damp_hpc.sizing.solver import Checkpoint, Solver


@dataclass(frozen=True)
class Layout:
    """Some or all of a study's dampers at their places, which ascend. f is +∞ until it has been optimised."""

    dampers: tuple[int, ...]
    places: Ints
    # Dampers × (ν, κ, factor). All three sizes are those of the plan's device, times the factor, which is 1 unless the
    # mass is optimised. NaN asks for the automatic start.
    sizes: Floats
    f: float = np.inf  # as `Outcomes.score`
    price: float = 0.0  # of the budget
    pressure: Pressure | None = None

    @property
    def key(self) -> bytes:
        return self.places.tobytes()

    def moved(self, rows: Ints | list[int], places: Ints | list[int], sizes: Floats) -> "Layout":
        """With these of its dampers at other places. The dampers of a table are alike, so they are sorted again."""
        new_places, new_sizes = self.places.copy(), self.sizes.copy()
        new_places[rows], new_sizes[rows, :2] = places, sizes
        order = np.argsort(new_places)
        return Layout(self.dampers, new_places[order], new_sizes[order])

    def grown(self, damper: int, place: int, size: Floats) -> "Layout":
        """With one more damper, which must be the next of its table."""
        places = np.append(self.places, place)
        order = np.argsort(places)
        return Layout(
            tuple(sorted((*self.dampers, damper))), places[order], np.vstack([self.sizes, [*size, 1.0]])[order]
        )


class Optimiser:
    """Optimises layouts, and keeps a row for each placement of all the dampers."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.solver = solver_of(plan, keeps_pairs=False)  # they would change the rounding in the next round
        self._partial: dict[tuple[int, ...], Sizer] = {}
        self._given = plan.starts[~np.isnan(plan.starts[:, 0])]

    def start_afresh(self, checkpoint: Checkpoint) -> None:
        """Begin a round, in which `checkpoint` is called often."""
        self._checkpoint = checkpoint
        self._known: dict[bytes, Layout] = {}
        self._beaten: dict[bytes, float] = {}  # about the f of the layouts that were given up
        self._rows: dict[bytes, tuple[Outcomes, int]] = {}
        self.notes: dict[str, tuple[Ints, str]] = {}
        for solver in (self.solver, *self._partial.values()):
            solver.forget()

    def _solver_for(self, dampers: tuple[int, ...]) -> Sizer:
        if len(dampers) == len(self._plan.variables.group):
            return self.solver
        if dampers not in self._partial:
            if self._plan.smooth and not self.solver.compiled:  # each then has a grid and storage of its own
                self._partial.clear()
            self._partial[dampers] = self.solver.for_dampers(np.array(dampers))
        return self._partial[dampers]

    def optimise(self, layouts: list[Layout], thorough: bool = False, ceiling: float = math.nan) -> Layout:
        """The best of these layouts of the same dampers, at its optimum. Unless `thorough`, none is solved twice.

        Each starts from its own sizes, where the study has the automatic start, and from the study's other starts.
        With a `ceiling`, layouts are given up once they seem unable to be the best and under it. If all are, f is +∞.
        """
        distinct = {layout.key: layout for layout in layouts}
        wanted = (key for key in distinct if key not in self._known and not self._beaten.get(key, 0.0) > ceiling)
        if new := [distinct[key] for key in (distinct if thorough else wanted)]:
            self._solve(new, thorough, ceiling)
        return min((self._known.get(key, layout) for key, layout in distinct.items()), key=lambda layout: layout.f)

    def _solve(self, layouts: list[Layout], thorough: bool, ceiling: float) -> None:
        solver = self._solver_for(layouts[0].dampers)
        variables, whole = solver.variables, solver is self.solver
        places, sizes = np.array([layout.places for layout in layouts]), np.array([layout.sizes for layout in layouts])
        own = np.full((len(layouts), 1, variables.size), np.nan)
        if not thorough:
            inertia, known = solver.model.devices.inertia[places, None], variables.sources >= 0
            table = np.concatenate([sizes[..., :2], inertia], axis=2) * sizes[..., 2:]
            own[:, 0, variables.sources[known]] = table.swapaxes(1, 2)[:, known]
        starts = [own] if not whole or len(self._given) < len(self._plan.starts) else []
        if whole and len(self._given):
            given = np.pad(self._given, ((0, 0), (0, variables.size - variables.coefficients)), constant_values=np.nan)
            starts.append(np.broadcast_to(given, (len(layouts), *given.shape)))
        every = np.hstack(starts)
        count = every.shape[1]
        asked = places.repeat(count, axis=0), every.reshape(-1, every.shape[2]), self._checkpoint, True, thorough
        # The study's own starts may be far from a minimum, and so cannot be judged early.
        judging = solver if isinstance(solver, Solver) and not len(self._given) else None
        rows = judging.solve(*asked, ceiling) if judging else solver.solve(*asked)
        self._checkpoint()
        for kind, (row, text) in rows.notes.items() if whole else ():
            self.notes.setdefault(kind, (places[row // count], text))

        f, prices = rows.score, np.nan_to_num(rows.price)
        for layout, row in zip(
            layouts, count * np.arange(len(layouts)) + f.reshape(-1, count).argmin(axis=1), strict=True
        ):
            if rows.status[row] == BEATEN:
                self._beaten[layout.key] = rows.f[row]
                continue
            if layout.key in self._known and self._known[layout.key].f <= f[row] * (1 + 1e-7):
                continue
            given = solver.model.devices.inertia[layout.places]
            nu, spring, own_inertia = variables.sizes(rows.unknowns[row], given)
            factor = np.divide(own_inertia, given, out=np.ones(len(given)), where=given > 0)
            found = np.column_stack([nu / factor, spring / factor, factor])
            self._known[layout.key] = Layout(
                layout.dampers, layout.places, found, f[row], prices[row], rows.pressure[row]
            )
            if whole:
                self._rows[layout.key] = rows, row

    def best(self, count: int) -> list[Layout]:
        """The best placements of all the dampers so far."""
        return sorted((self._known[key] for key in self._rows), key=lambda layout: layout.f)[:count]

    def rows(self) -> tuple[Ints, Outcomes]:
        """Every placement of all the dampers that has been optimised, and how that ended."""
        gathered = Outcomes.gathered(list(self._rows.values()))
        return np.array([self._known[key].places for key in self._rows]), gathered
