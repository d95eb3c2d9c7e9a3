"""Ranks all moves of a design by the change in f that each promises, on a short rule of the frequency engine."""

import math
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.frequency import changes, panels
from damp_hpc.engines.frequency.demands import ENERGY_COMPONENTS, LOAD_COMPONENTS
from damp_hpc.engines.frequency.entries import entries_at
from damp_hpc.engines.frequency.quadrature import Quadrature
from damp_hpc.engines.frequency.rule import STAGE_POINTS, WEIGHTS
from damp_hpc.jit.lanes import WIDTH, aligned
from damp_hpc.problem.modal import ModalModel
from damp_hpc.searching.layouts import Layout

# Moves are ranked as if every mode had at least this damping ratio, so that undamped models can be ranked too.
_LEAST_RATIO = 3e-4
# The estimated error of the full rule on the ranking's panels, of which it takes 3 points in 15.
_TARGET, _STAGE = 1e-5, 0
_COLUMN_BYTES, _LASTING_BYTES = 500 << 20, 150 << 20
_FILLED_AT_ONCE = 512


def with_some_damping(model: ModalModel) -> ModalModel:
    """The model with the least damping that the ranking needs."""
    residual = model.residual and replace(
        model.residual, gamma=max(model.residual.gamma, 2 * _LEAST_RATIO * model.residual.omega)
    )
    return replace(model, gamma=np.maximum(model.gamma, 2 * _LEAST_RATIO * model.omega), residual=residual)


@dataclass(frozen=True)
class Trials:
    """What to try at each place: places × (dampers + 1) × trials × (ν, κ). The last row is a damper to be added, whose
    device is that of the candidate `added`. A first ν below 0 rules a move out."""

    sizes: Floats
    added: int

    def more_than(self, layout: Layout) -> Floats:
        """How much each trial's ν is above that of the damper which it replaces."""
        return np.asarray(self.sizes[..., 0] - np.append(layout.sizes[:, 0], 0.0)[:, None])


@dataclass(frozen=True)
class Destinations:
    """Places to move to, `padded` to whole tiles, with their entries as in `Moves`. `slots` are the dampers' places
    whose `columns` are built."""

    places: Ints
    padded: Ints
    singles: Floats
    columns: Floats
    slots: dict[int, int]
    lasting: bool


class Ranking:
    """Estimates the change in f for every move of a design at once."""

    def __init__(self, model: ModalModel, samples: Ints, parameters: Floats, dampers: int) -> None:
        """The panels are fitted to these sample placements at these parameters. A design has up to so many dampers."""
        self._model = model = with_some_damping(model)
        grid = Quadrature(model).fitted(samples, parameters, _TARGET, 1, minor=2e-3)
        nodes, points = grid.nodes[grid.main], STAGE_POINTS[_STAGE]
        x = nodes[:, panels.X : panels.X + points]
        weights = nodes[:, panels.JACOBIAN : panels.JACOBIAN + points] * WEIGHTS[_STAGE, :points, None]
        self._x, self._weights = (np.ascontiguousarray(values.reshape(-1, WIDTH)) for values in (x, weights))
        self._entries, self._dampers = entries_at(model, x.reshape(len(x), -1)), dampers
        self.repeatable = self._entries.repeatable
        # So many places can be ranked together.
        self.room = max(64, _COLUMN_BYTES // (self._entry_bytes * (dampers + 3)))

    @property
    def _entry_bytes(self) -> int:
        return self._x.nbytes * self._entries.components

    def of(self, model: ModalModel) -> "Ranking":
        """On the same nodes, for the same structure and load with other weights."""
        other = copy(self)
        other._model = with_some_damping(model)
        other._entries = entries_at(other._model, self._x.reshape(len(self._entries.before), -1))
        return other

    def forget(self) -> None:
        self._entries.forget()

    def destinations(self, places: Ints, lasting: bool = False) -> Destinations:
        """Prepare these places as the targets of moves.

        `lasting` ones are all the candidates, and are kept between rounds. So each of their columns is built on its
        own, which makes its rounding the same whenever it is built.
        """
        padded = np.append(places, places[-1:].repeat(-len(places) % changes.TILE))
        slots = max(self._dampers + 2, lasting * min(len(places), _LASTING_BYTES // (self._entry_bytes * len(padded))))
        storage = self._storage(1 + slots, len(self._x), len(padded))
        self._fill(padded, padded, storage[0])
        return Destinations(places, padded, storage[0], storage[1:], {}, lasting)

    def _storage(self, *shape: int) -> Floats:
        """For entries in an array of this shape."""
        rows = self._entries.components
        return aligned(math.prod(shape) * rows, np.empty).reshape(*shape, rows, WIDTH)

    def _fill(self, first: Ints, second: Ints, out: Floats) -> None:
        """`out` is blocks × pairs × the rows of an entry."""
        for start in range(0, len(first), _FILLED_AT_ONCE):
            part = slice(start, start + _FILLED_AT_ONCE)
            self._entries.fill(first[part], second[part], out[:, part].swapaxes(0, 1))

    def _among(self, placement: Ints) -> Floats:
        """The entries between all these places."""
        among = self._storage(len(self._x), len(placement) ** 2)
        self._fill(np.repeat(placement, len(placement)), np.tile(placement, len(placement)), among)
        return among

    def _slots(self, placement: Ints, to: Destinations) -> Ints:
        """Each damper's slot in `to.columns`. Only the columns of dampers that have moved are built."""
        wanted = placement.tolist()
        new = [place for place in wanted if place not in to.slots]
        for place in new:
            slot = len(to.slots)
            if slot == len(to.columns):
                slot = to.slots.pop(next(old for old in to.slots if old not in wanted))
            self._fill(np.full_like(to.padded, place), to.padded, to.columns[slot])
            to.slots[place] = slot
        for place in wanted:  # to the end, so that the slot given up next is the one unused for longest
            to.slots[place] = to.slots.pop(place)
        return np.array([to.slots[place] for place in wanted], dtype=np.int64)

    def promises(self, layout: Layout, to: Destinations, trials: Trials) -> Floats:
        """`changes` for a layout, with what each trial would pay for its share of the budget."""
        parameters = self._model.devices.at(layout.places).parameters(*layout.sizes[:, :2].T)
        return self.changes(layout.places, parameters, to, trials) + layout.price * trials.more_than(layout)

    def f(self, placement: Ints, parameters: Floats) -> float:
        """The design's own f, on the ranking's short rule."""
        k, f = len(placement), float(self._weights.ravel() @ self._entries.before.ravel())
        if not k:
            return f
        among = self._among(placement)
        if self._entries.components == ENERGY_COMPONENTS:  # P and Q are real
            among = np.insert(among, [3, 6], 0.0, axis=2)
        F, P, C, Q = (among[:, :, ::2] + 1j * among[:, :, 1::2]).transpose(2, 0, 3, 1).reshape(4, -1, k, k)
        impedance = self._model.devices.at(placement).impedance(parameters, self._x.ravel())[0]
        X = impedance[..., None] * np.linalg.inv(np.eye(k) + F * impedance[:, None])
        return f + float(self._weights.ravel() @ np.einsum("xij,xji->x", X, Q @ X.conj() @ P - 2 * C).real)

    def changes(self, placement: Ints, parameters: Floats, to: Destinations, trials: Trials) -> Floats:
        """The change in f for each trial, with the other dampers as they are: places × (dampers + 1) × trials."""
        k, devices = len(placement), self._model.devices
        present = np.ascontiguousarray(devices.at(placement).polynomials(parameters)[:, 0])
        moving = devices.at(np.append(placement, trials.added)).unbraced()
        slots = self._slots(placement, to)
        if to.lasting:  # these destinations are all the candidates
            among = np.ascontiguousarray(to.columns[np.repeat(slots, k), :, np.tile(placement, k)].swapaxes(0, 1))
        else:
            among = self._among(placement)
        sizes = np.full((len(to.padded), *trials.sizes.shape[1:]), -1.0)
        sizes[: len(to.places)] = trials.sizes
        found = aligned(sizes.size // 2).reshape(*sizes.shape[:-1], WIDTH)
        moves = changes.Moves(
            self._x, self._weights, present, moving.terms[moving.runs[1]], 1 / devices.brace[to.padded],
            among, to.columns, slots, to.singles, sizes,
            aligned(changes.work_rows(k)), found,
        )  # fmt: skip
        changes.change_adder(self._entries.components == LOAD_COMPONENTS)(moves)
        total = found[: len(to.places)] @ np.ones(WIDTH)
        return np.where((trials.sizes[:, :, :1, 0] < 0) | ~np.isfinite(total), np.inf, total)
