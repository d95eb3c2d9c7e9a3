"""One placement's steady response to some loads, at any frequencies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.devices.table import DASHPOT, FORCE
from damp_hpc.engines.steady import kernels
from damp_hpc.engines.steady.kernels import MOTION, Nodes, Outputs
from damp_hpc.jit.lanes import WIDTH
from damp_hpc.problem.cases import Cases, ProbedVibration
from damp_hpc.problem.loads import missed_share
from damp_hpc.problem.modal import PlacedModel

# An undamped mode gets this damping ratio, so that its own frequency can be evaluated like any other.
LEAST_RATIO = 1e-10
# For each quantity of a damper: the polynomial and the power of λ that make it from the velocity across its place.
_SIGNALS = {"force": (FORCE, 0), "stroke": (DASHPOT, -1), "damper-velocity": (DASHPOT, 0)}


@dataclass(frozen=True)
class Squares:
    """What the kernel `amplitudes` gives."""

    values: Floats  # blocks × groups × outputs × lanes
    poles: Floats
    slopes: Floats


class Transfer:
    """From these `loads` of the cases to these `responses`, whose values are its outputs, one after the other.

    With `apart`, each force is a group of its own. Otherwise each load is one.
    """

    def __init__(
        self, model: PlacedModel, cases: Cases, loads: Sequence[int], responses: Sequence[int], apart: bool
    ) -> None:
        probes, k = model.excitation, len(model.shapes)
        assert isinstance(probes, ProbedVibration)
        read = [cases.responses[number] for number in responses]
        load_of = np.repeat(loads, [len(cases.loads[number].rows) for number in loads])
        rows = np.concatenate([model.dampers, *(k + own.rows for own in read)])
        columns = np.concatenate([model.dampers, *(k + cases.loads[number].rows for number in loads)])
        shapes, flexibility = probes.beside(
            model.shapes, model.residual_flexibility(model.dampers[:, None], model.dampers)
        )
        self._omega, gamma = model.spectrum
        self._gamma = np.maximum(gamma, 2 * LEAST_RATIO * self._omega)
        self.least_ratio = float(np.min(self._gamma / (2 * self._omega)))
        products = np.empty((len(rows), len(columns), len(self._omega)))
        np.multiply(shapes[rows, None], shapes[columns], out=products[..., : len(model.omega)])
        if model.residual:
            products[..., -1] = model.residual.omega**2 * flexibility[np.ix_(rows, columns)]
        self._products = products.reshape(-1, len(self._omega))

        table, ground, first, motion = [], [], k, [cases.loads[number].motion for number in load_of]
        shaken = np.flatnonzero([cases.loads[number].ground for number in load_of])
        for own in read:
            count = len(own.limit)
            ground.append(np.zeros((count, len(load_of), 2)))
            if own.read.of == "damper":
                table += [(damper, *_SIGNALS[own.read.quantity]) for damper in range(k)]
                continue
            table += [(row, MOTION, own.read.order - 1) for row in range(first, first + count)]
            for f in shaken if own.read.order == 2 else ():
                terms = products[first : first + count, k + f]
                missed = missed_share(own.carried[motion[f]], terms, np.ones(terms.shape[1]))
                ground[-1][:, f] = np.column_stack([missed - terms.sum(axis=1), missed])
            first += count
        shaking = np.ascontiguousarray((probes.carried[motion] * model.devices.hanging).T)
        group = np.arange(len(load_of)) if apart else np.unique(load_of, return_inverse=True)[1]
        self.outputs = Outputs(np.array(table), np.concatenate(ground), shaking, group, float(probes.cutoff))
        self.width = len(table) * (int(group[-1]) + 1)  # outputs times groups
        self._work = np.empty(WIDTH * kernels.work_rows(k, len(group)))

    @property
    def block_bytes(self) -> int:
        """What eight frequencies take."""
        return 16 * WIDTH * len(self._products)

    def nodes(self, x: Floats, weights: Floats) -> Nodes:
        """At the frequencies x (blocks × lanes), with these weights (blocks × groups × lanes)."""
        factors, poles = np.empty((len(x), len(self._omega), 2 * WIDTH)), np.empty(x.shape)
        kernels.mode_factors(x, self._omega, self._gamma, factors, poles)
        return Nodes(x, np.ascontiguousarray(weights), self._products @ factors, poles)

    def squares(self, nodes: Nodes, polynomials: Floats, sizes: int, summed: bool = True) -> Squares:
        """With the derivatives in the first so many `sizes` of each damper: `summed` over the blocks, or for each."""
        shape = nodes.weights.shape[1], len(self.outputs.table)
        found = Squares(
            np.zeros((len(nodes.x), *shape, WIDTH)),
            np.empty(nodes.x.shape),
            np.zeros((1 if summed else len(nodes.x), *shape, sizes, len(polynomials), WIDTH)),
        )
        kernels.amplitudes(self.outputs, nodes, polynomials, self._work, found.values, found.poles, found.slopes)
        return found
