"""The grid that all placements on a model share, and the storage that the kernels work in."""

import math
from collections import Counter
from functools import cached_property

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.devices.table import POWERS
from damp_hpc.engines.frequency import adaptive, builders, integrand
from damp_hpc.engines.frequency import panels as column
from damp_hpc.engines.frequency.adaptive import Evaluator, Placed
from damp_hpc.engines.frequency.demands import MAX_PLACEMENT_BYTES, node_bytes
from damp_hpc.engines.frequency.entries import entries_at
from damp_hpc.engines.frequency.pair_cache import PairCache, pairs_of, square_of
from damp_hpc.engines.frequency.rule import POINTS, WEIGHTS
from damp_hpc.jit.lanes import WIDTH, aligned
from damp_hpc.jit.linking import address_of
from damp_hpc.problem.modal import ModalModel

GROUP_NODES = POINTS * WIDTH
_MOST_GROUPS = 4000
# A panel is split in the shared grid if this share of the sample placements split it. On a fine grid the share is
# lower, since narrow peaks take a placement many rounds of splitting on its own.
_COMMON, _COMMON_IF_FINE, _FINE_PANELS = 0.2, 0.12, 200
# The share of f in the groups that the rule of 3 points leaves out. Tuned devices hardly act on those.
_LESSER, _LESSER_IF_TUNED = 1e-2, 5e-2


def _group_bytes(model: ModalModel, dampers: int) -> int:
    return GROUP_NODES * node_bytes(model, dampers)


class Quadrature:
    """The frequency grid that a model's placements share: on these `panels`, or else on the first wide ones.

    `recurring` is the number of dampers in a sweep whose pairs of places are worth caching, or 1 to cache none.
    """

    def __init__(self, model: ModalModel, panels: Floats | None = None, recurring: int = 1) -> None:
        self.model, self._poles = model, column.known_poles(model)
        self.panels, self.nodes = column.in_groups(
            column.first_panels(model, self._poles) if panels is None else panels, self._poles
        )
        self.entries = entries_at(model, self.nodes[:, column.X : column.X + POINTS].reshape(-1, GROUP_NODES))
        self.nodes[:, column.BEFORE :] = self.entries.before.reshape(-1, POINTS, WIDTH)
        self.pairs = PairCache(self.entries, len(model.shapes), recurring)
        self.main = self.chief = np.arange(len(self.nodes))
        self._evaluator: Evaluator | None = None

    def fitted(self, placements: Ints, parameters: Floats, target: float, recurring: int, minor: float) -> "Quadrature":
        """A grid with the panels that these sample placements commonly add, at their engines' parameters.

        Its short rules leave out the groups that together hold the share `minor` of f.
        """
        k = placements.shape[1]
        own = self.new_evaluator(k)
        own.integrand.wanted[0] = integrand.VALUE
        shares = []  # for each sample: where its panels start, and their shares of f
        for part, storage, at in self.pairs.batches(placements):
            for placement, values, own_at in zip(placements[part], parameters[part], at, strict=True):
                adaptive.begin(own)
                own.integrand.sizes[:] = self.model.devices.at(placement).sizes(values)[:2]
                placed = Placed(placement, storage, own_at, self.flexibilities(placement[None])[0])
                adaptive.evaluate(own, placed, 2, target)
                if not 0 < own.integrand.value[0] < math.inf:
                    continue
                used = int(own.grid.used[0])
                alive = own.grid.alive[:used].ravel() > 0
                leaves = own.grid.panels[: used * WIDTH][alive]
                integrals = (WEIGHTS[2] @ own.integrand.samples[:used, :POINTS]).ravel()[alive]
                shares.append((leaves[:, column.LOW], integrals / integrals.sum()))
        few_probes = len(self.entries.probed.shapes) < 10  # else an added panel is dear
        cuts = Counter(edge for edges, _ in shares for edge in edges.tolist())
        least = (_COMMON_IF_FINE if cuts.total() > _FINE_PANELS * len(shares) else _COMMON) * len(shares)
        common = {edge for edge, count in cuts.items() if count > least * few_probes}

        done, todo = [], list(self.panels.copy())
        while todo:
            panel = todo.pop()
            lower, upper = panel.copy(), panel.copy()
            column.split(lower, upper, self._poles)
            if upper[column.LOW] in common and panel[column.LOW] < upper[column.LOW] < panel[column.HIGH]:
                todo += [lower, upper]
            else:
                done.append(panel)
        if len(done) * _group_bytes(self.model, k) > WIDTH * MAX_PLACEMENT_BYTES or not shares:
            return Quadrature(self.model, self.panels, recurring)
        fitted = Quadrature(self.model, np.array(done), recurring)
        starts = fitted.panels[::WIDTH, column.LOW]
        largest = np.max(
            [np.bincount(np.searchsorted(starts, low, "right") - 1, share, len(starts)) for low, share in shares],
            axis=0,
        )
        order = np.argsort(largest, kind="stable")
        lesser = _LESSER_IF_TUNED if recurring > 1 and self.model.devices.tuned.all() else _LESSER
        fitted.main, fitted.chief = (np.sort(order[np.cumsum(largest[order]) > left]) for left in (minor, lesser))
        return fitted

    def flexibilities(self, placements: Ints) -> Floats:
        """The residual flexibility of each pair of each placement."""
        i, j = pairs_of(placements.shape[1])
        return np.ascontiguousarray(self.model.residual_flexibility(placements[:, i], placements[:, j]))

    def evaluator(self, dampers: int, unrolled: bool = True) -> Evaluator:
        """The kernels' storage for placements of so many dampers. It is reused, so it serves one at a time."""
        if self._evaluator is None or self._evaluator.integrand.sizes.shape[1] != dampers:
            self._evaluator = self.new_evaluator(dampers, unrolled)
        return self._evaluator

    def new_evaluator(self, k: int, unrolled: bool = True) -> Evaluator:
        """Fresh storage for placements of k dampers. With `unrolled`, a small k gets a kernel of its own."""
        model, shared, pairs = self.model, len(self.nodes), k * (k + 1) // 2
        room = min(_MOST_GROUPS, MAX_PLACEMENT_BYTES // _group_bytes(model, k))
        groups, rows, with_springs = shared + room, self.entries.components * POINTS, bool(model.devices.tuned.any())
        nodes = aligned(groups * column.NODE_ROWS, np.empty).reshape(groups, -1, WIDTH)
        panels = np.empty((groups * WIDTH, column.PANEL_COLUMNS))
        nodes[:shared], panels[: len(self.panels)] = self.nodes, self.panels
        alive, errors, change = np.zeros((3, groups, WIDTH))
        grid = adaptive.Grid(
            self._poles, panels, shared, np.array([shared]), np.arange(groups), self.main, self.chief, alive,
            errors, change, np.zeros(groups, dtype=np.int64), np.zeros((3, WIDTH)), self._limits, np.zeros(1),
        )  # fmt: skip
        count, samples = k * (1 + with_springs), aligned(2 * POINTS * groups, np.empty).reshape(groups, -1, WIDTH)
        minor = np.arange(groups) < shared
        minor[self.main] = False
        sums = integrand.Integrand(
            nodes, np.zeros((2, k)), np.zeros((k, 4, 2, POWERS)), aligned(integrand.work_rows(k)), samples, np.zeros(2),
            np.zeros(count), np.zeros((count, count)), minor, np.array([integrand.EXACT_HESSIAN]),
        )  # fmt: skip
        added = aligned(room * pairs * rows, np.empty)
        added_at = square_of(rows * (np.arange(pairs) - shared * pairs)[None], k)[0]
        by_group, scratch = added.reshape(room, pairs, -1, GROUP_NODES), self._scratch(k)
        exact, complex_entries = k if unrolled and k <= integrand.UNROLLED else 0, self.entries.components == 8
        kernel = integrand.integrator(exact, not model.devices.bare, with_springs, complex_entries)
        integrate = address_of(kernel, sums, added, added_at, 0, self.main, alive, 0)
        build = address_of(self.entries.builder, self._modes, scratch, added_at, added, nodes[0], np.zeros((1, 1, 1)))
        places = self._places, model.devices.terms
        return Evaluator(grid, sums, self._modes, scratch, *places, by_group, added, added_at, integrate, build)

    def _scratch(self, k: int) -> builders.Scratch:
        load, slots = self.entries.probed, np.column_stack(pairs_of(k))
        probes, forces = len(load.shapes), len(load.shapes) - load.responses.shape[1]
        count = len(slots) + k * probes + forces * (probes - forces)
        return builders.Scratch(
            np.zeros((count, len(self._modes.omega))),
            np.zeros((len(slots), len(self.model.chosen))),
            aligned(3 * builders.TILE),
            aligned(3 * POINTS * count).reshape(count, 3, GROUP_NODES),
            np.zeros((k, GROUP_NODES, probes + forces), dtype=complex),
            slots,
        )

    @cached_property
    def _modes(self) -> builders.Modes:
        model, chosen = self.model, self.model.chosen
        own = *model.spectrum, model.shapes, chosen, model.omega[chosen], model.gamma[chosen]
        return builders.Modes._make([*map(np.ascontiguousarray, own), self.entries.probed])

    @cached_property
    def _places(self) -> Floats:
        """Candidates × the columns that `adaptive` names, from which it bounds the damped poles."""
        model, devices = self.model, self.model.devices
        omega, top = model.omega, model.omega[model.chosen[-1]]
        resonance = np.minimum(omega, top) * np.maximum(1.0, omega / model.gamma) / omega**2
        compliance = model.compliance[1]
        inverse_inertia = np.einsum("pj,pj->p", model.shapes, model.shapes)
        if model.residual:
            inverse_inertia += model.residual.omega**2 * np.abs(model.residual.diagonal)
        mobility = np.einsum("pj,pj,j->p", model.shapes, model.shapes, resonance) + top * compliance
        return np.column_stack([compliance, inverse_inertia, mobility, devices.runs[1]])

    @cached_property
    def _limits(self) -> Floats:
        """Bounds on the poles without dampers: 1/the least modulus, and the largest modulus."""
        omega, gamma = self.model.spectrum
        return np.array([np.max(gamma / omega**2) + 1 / omega[0], gamma.max() + omega[-1]])
