"""The frequency engine's shared grid, fitted to where Newton's method will evaluate."""

import numpy as np

from damp_hpc.common.arrays import Ints
from damp_hpc.engines.frequency.quadrature import Quadrature
from damp_hpc.optimizers.region import Region
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.variables import Variables
from damp_hpc.sizing.batch import CompiledNewton, Contest
from damp_hpc.sizing.batch_kernel import Stopping
from damp_hpc.sizing.starts import automatic_starts, natural_size

# The share of f that the short rules leave out. In a sweep they only lead the way, but a search judges moves by them.
_MINOR, _MINOR_IN_SWEEPS = 1e-4, 1e-3


def fitted_grid(
    model: ModalModel, variables: Variables, region: Region, samples: Ints, target: float, recurring: int
) -> Quadrature:
    """A grid on which placements like the `samples` mostly meet the error `target` near their minima.

    The energy's minima lie around the automatic start. Those under a load do not, so they are first found roughly.
    """
    count, source, random = variables.coefficients, variables.source, np.random.default_rng(1)
    unknowns = region.clipped(automatic_starts(model, variables, samples, 1)[:, 0])
    quadrature, spread, minor = Quadrature(model), (-0.7, 0.4), _MINOR_IN_SWEEPS if recurring > 1 else _MINOR
    if len(samples) > 2 and not model.excitation.predictable:
        quadrature, spread = quadrature.fitted(samples[:4], unknowns[:4, source], 1e-5, 1, minor), (-0.2, 0.2)
        newton = CompiledNewton(quadrature, variables, region, Stopping(30, 1e-2, 0.0, target), True)
        for part, minimise in newton.batches(samples, natural_size(model, variables, samples)):
            unknowns[part] = minimise(np.arange(part.stop - part.start), unknowns[part], Contest()).unknowns
    unknowns[1:, :count] *= 10 ** random.uniform(*spread, (len(samples) - 1, count))
    return quadrature.fitted(samples, region.clipped(unknowns)[:, source], 0.7 * target, recurring, minor)
