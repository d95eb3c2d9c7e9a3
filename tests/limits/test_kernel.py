"""The kernel of steady amplitudes against its NumPy twin, on arbitrary numbers."""

import numpy as np
import pytest

from damp_hpc.devices.table import DASHPOT, FORCE, PLACE, POWERS
from damp_hpc.engines.steady.kernels import MOTION, Nodes, Outputs, amplitudes, amplitudes_by_numpy, work_rows
from damp_hpc.jit.lanes import WIDTH


@pytest.mark.parametrize("group", [[0], [0, 1, 1]])
@pytest.mark.parametrize("k", [1, 2, 5])
def test_the_kernel_gives_its_twins_squares_and_their_derivatives(k, group):
    random, forces, groups, blocks = np.random.default_rng(k), len(group), max(group) + 1, 2
    table = [(k + row, MOTION, row - 1) for row in range(3)] + [(0, FORCE, 0), (k - 1, DASHPOT, -1), (0, DASHPOT, 0)]
    ground = random.normal(size=(len(table), forces, 2)) * (np.arange(len(table)) == 2)[:, None, None]
    outputs = Outputs(np.array(table), ground, random.normal(size=(k, forces)), np.array(group), 7.0)
    x, weights = random.uniform(0.5, 3, (blocks, WIDTH)), random.uniform(0.5, 2, (blocks, groups, WIDTH))
    parts = random.normal(size=(blocks, k + 3, k + forces, 2, WIDTH))
    parts[:, :k, :k] += parts[:, :k, :k].swapaxes(1, 2).copy()  # the derivatives rest on reciprocity
    polynomials = random.uniform(0.5, 2, (k, 4, max(DASHPOT, FORCE, PLACE) + 1, POWERS))

    def by_twin(polynomials):
        found = np.zeros((blocks, groups, len(table), WIDTH))
        for block, lane in np.ndindex(x.shape):
            y = amplitudes_by_numpy(outputs, x[block, lane], parts[block, ..., lane] @ [1, 1j], polynomials)
            np.add.at(found[block, :, :, lane], group, np.abs(y.T) ** 2)
        return found * weights[:, :, None]

    nodes = Nodes(x, weights, parts.reshape(blocks, -1, 2 * WIDTH), np.zeros(x.shape))
    squares, slopes = np.zeros((blocks, groups, len(table), WIDTH)), np.zeros((blocks, groups, len(table), 3, k, WIDTH))
    amplitudes(outputs, nodes, polynomials, np.empty(WIDTH * work_rows(k, forces)), squares, np.empty(x.shape), slopes)
    np.testing.assert_allclose(squares, by_twin(polynomials), rtol=1e-10)
    for size, damper in np.ndindex(3, k):
        step = np.zeros(polynomials.shape)
        step[damper, 0] = 1e-6 * polynomials[damper, 1 + size]
        differences = (by_twin(polynomials + step) - by_twin(polynomials - step)) / 2e-6
        np.testing.assert_allclose(slopes[..., size, damper, :] / squares, differences / squares, rtol=1e-5, atol=1e-6)
