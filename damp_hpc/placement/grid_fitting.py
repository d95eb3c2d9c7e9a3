"""The frequency engine's shared grid, fitted to where Newton's method will evaluate."""

import numpy as np

from damp_hpc.arrays import Ints
from damp_hpc.engines.frequency.quadrature import Quadrature
from damp_hpc.optimizers.region import Region
from damp_hpc.placement.batch import CompiledNewton
from damp_hpc.placement.batch_kernel import Stopping
from damp_hpc.placement.starts import automatic_starts, natural_size
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.modal import ModalModel


def fitted_grid(
    model: ModalModel, coefficients: Coefficients, region: Region, samples: Ints, target: float, recurring: int
) -> Quadrature:
    """A grid on which placements like the `samples` mostly meet the error `target` near their minima.

    The energy's minima lie around the automatic start. Those under a load do not, so they are first found roughly.
    """
    count, source, random = coefficients.count, coefficients.source, np.random.default_rng(1)
    unknowns = region.clipped(automatic_starts(model, coefficients, samples, 1)[:, 0])
    quadrature, spread = Quadrature(model), (-0.7, 0.4)
    if len(samples) > 2 and model.load:
        quadrature, spread = quadrature.fitted(samples[:4], unknowns[:4, source], 1e-5, 1), (-0.2, 0.2)
        newton = CompiledNewton(quadrature, coefficients, region, Stopping(30, 1e-2, 0.0, target), True)
        for part, minimise in newton.batches(samples, natural_size(model, coefficients, samples)):
            unknowns[part] = minimise(np.arange(part.stop - part.start), unknowns[part], None).unknowns
    unknowns[1:, :count] *= 10 ** random.uniform(*spread, (len(samples) - 1, count))
    return quadrature.fitted(samples, region.clipped(unknowns)[:, source], 0.7 * target, recurring)
