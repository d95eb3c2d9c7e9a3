"""The integrand's matrices F, P, C and Q at fixed nodes, for any pairs of candidate places.

At λ = ix, the structure without dampers has four transfer matrices: from the loads (b) or the dampers' forces (d), to
the outputs (o) or the velocities at the dampers (d). None depends on the dampers' coefficients, and

    F = T_dd = Σ_j r_j r_jᵀ λ/Δ_j      P = T_odᴴ T_od      Q = T_db T_dbᴴ      C = sym(T_db T_obᴴ T_od)

Entry (a, b) of each depends only on the places a and b. It is stored for a ≤ b as real components: F, P, C, Q in
this order, each as its real and its imaginary part, except that the energy criterion's P and Q are real.
"""

from typing import Any, ClassVar, Protocol

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.engines.frequency.builders import Probed, build_energy, build_load, pair_up
from damp_hpc.engines.frequency.demands import ENERGY_COMPONENTS, LOAD_COMPONENTS
from damp_hpc.engines.frequency.mode_sums import INITIAL_ENERGY, MOBILITY, MOBILITY_AND_ENERGY, ModeSums
from damp_hpc.engines.frequency.products import ground_terms, pair_products, with_residual
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.random_load import RandomLoad

_RECORD_BYTES = 192 << 20  # for the transfer functions between candidates and a load's forces and responses
_PIECE = 100_000  # complex numbers handled at a time


class Entries(Protocol):
    """The matrices of one model at the nodes x, which is groups × nodes. There is a class for each excitation."""

    components: ClassVar[int]  # the real numbers of an entry
    repeatable: ClassVar[bool]  # whether an entry's rounding does not depend on those that it was built with
    before: Floats  # groups × nodes: the integrand without dampers, ‖T_ob‖²
    builder: Any  # the kernel that computes entries at further nodes
    probed: Probed  # what that kernel reads of the excitation

    def __init__(self, model: ModalModel, x: Floats) -> None: ...

    def fill(self, first: Ints, second: Ints, out: Floats) -> None:
        """Fill `out`, pairs × runs × components × nodes as in `ModeSums.fill`, between `first` and `second`."""

    def forget(self) -> None:
        """Drop what earlier calls left, so that even the rounding of later ones does not depend on them."""


def entries_at(model: ModalModel, x: Floats) -> Entries:
    return (LoadEntries if isinstance(model.excitation, RandomLoad) else EnergyEntries)(model, x)


class EnergyEntries:
    """The loads are the chosen modes' initial displacements and velocities, and the outputs are all modes' states.

    The modes are orthogonal in both, so P, C and Q are sums over the modes, like F: P over all, the others over the
    chosen ones.
    """

    components: ClassVar[int] = ENERGY_COMPONENTS
    repeatable: ClassVar[bool] = True

    def __init__(self, model: ModalModel, x: Floats) -> None:
        self._model, self.builder = model, build_energy
        self.probed = Probed._make([*np.zeros((3, 0, 0)), np.zeros(0), np.zeros((3, 0)), 0, 0.0])
        omega, gamma = model.omega[model.chosen], model.gamma[model.chosen]
        self._every = ModeSums(MOBILITY_AND_ENERGY, *model.spectrum, x)
        self._chosen = ModeSums(INITIAL_ENERGY, omega, gamma, x)
        omega, gamma = omega[:, None], gamma[:, None]
        self.before = np.array(
            [
                ((2 * (omega**2 + y**2) + gamma**2) / (((omega - y) * (omega + y)) ** 2 + (gamma * y) ** 2)).sum(0)
                for y in x
            ]
        )

    def fill(self, first: Ints, second: Ints, out: Floats) -> None:
        products = pair_products(self._model, first, second)
        self._every.fill(products, out[:, :, :3])
        self._chosen.fill(products[:, self._model.chosen], out[:, :, 3:])

    def forget(self) -> None:
        pass


class LoadEntries:
    """With S(u, v) = Σ_j u_j v_j λ/Δ_j, modal forces b, responses c, and p = 0, 1, 2 for the response's derivative:

    T_db = S(r, b) + (dᵀι/λ for a hanging mass on moving ground)      T_od = λ^(p−1) S(c, r)      T_ob = λ^(p−1) S(c, b)
    """

    components: ClassVar[int] = LOAD_COMPONENTS
    repeatable: ClassVar[bool] = False

    def __init__(self, model: ModalModel, x: Floats) -> None:
        load = model.excitation
        assert isinstance(load, RandomLoad)
        self._model, self._load, self._shape, self.builder = model, load, x.shape, build_load
        self._sums = ModeSums(MOBILITY, *model.spectrum, x)
        self._s = s = 1j * x.reshape(-1, 1)
        self._derivative, forces = s ** (load.responses.order - 1), load.forces
        offset, missed = ground_terms(model, load)
        responses = np.array([np.sqrt(load.responses.weights), offset, missed])
        arrays = load.shapes, load.flexibility, load.coupling, load.shaking(model.devices), responses
        self.probed = Probed._make([*map(np.ascontiguousarray, arrays), load.responses.order, load.cutoff])
        # Forces × nodes × responses.
        self.direct = self._derivative * self._mobility(load.shapes[:forces], load.flexibility[:forces], forces)
        self.direct += offset - missed * (s / (s + load.cutoff)) ** 2
        self.before = (np.abs(self.direct) ** 2 @ load.responses.weights).sum(axis=0).reshape(x.shape)

        width = len(load.shapes) + forces
        room = min(len(model.shapes), max(2, _RECORD_BYTES // (16 * x.size * width)))
        self._records = np.empty((room, x.size, width), dtype=complex)
        self._slot, self._used = np.full(len(model.shapes), -1), 0

    def _mobility(self, shapes: Floats, flexibility: Floats, first: int = 0) -> Complexes:
        """S between these shapes and every probe from the `first` on: shapes × nodes × probes."""
        products = with_residual(self._model, shapes[:, None] * self._load.shapes[first:], flexibility[:, first:])
        sums = np.empty((len(shapes) * products.shape[1], self._shape[0], 2, self._shape[1]))
        self._sums.fill(products.reshape(len(sums), -1), sums)
        return (sums[:, :, 0] + 1j * sums[:, :, 1]).reshape(len(shapes), products.shape[1], -1).swapaxes(1, 2)

    def transfers(self, places: Ints) -> tuple[Complexes, Complexes]:
        """T_db and T_od of these candidates: places × nodes × forces, and places × nodes × responses."""
        load = self._load
        mobility = self._mobility(self._model.shapes[places], load.coupling.T[places])
        carried = self.probed.shaking[places, None, None]
        return mobility[..., : load.forces] + carried / self._s, self._derivative * mobility[..., load.forces :]

    def _slots(self, places: Ints) -> Ints:
        """Where each place's T_db, T_obᴴT_od and weighted T_od are kept. They are computed if need be."""
        wanted, weights = np.unique(places), self._load.responses.weights
        if self._used + np.count_nonzero(self._slot[wanted] < 0) > len(self._records):
            self.forget()
        missing, step = wanted[self._slot[wanted] < 0], max(1, 10 * _PIECE // self._records[0].size)
        for first in range(0, len(missing), step):
            some = missing[first : first + step]
            driven, seen = self.transfers(some)
            crossed = np.einsum("lxo,pxo->pxl", self.direct.conj() * weights, seen)
            self._slot[some] = self._used + np.arange(len(some))
            self._records[self._slot[some]] = np.concatenate([driven, crossed, seen * np.sqrt(weights)], axis=2)
            self._used += len(some)
        return self._slot[places]

    def fill(self, first: Ints, second: Ints, out: Floats) -> None:
        self._sums.fill(pair_products(self._model, first, second), out[:, :, :2])
        places = np.column_stack([first, second])
        step = len(places) if len(np.unique(places)) <= len(self._records) else len(self._records) // 2
        for start in range(0, len(places), step):
            part = slice(start, start + step)
            pair_up(self._records, self._slots(places[part]), self._load.forces, out[part])

    def forget(self) -> None:
        self._slot[:], self._used = -1, 0
