"""Kernels against plain NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from damp_hpc.engines.eigen import cauchy, secular
from damp_hpc.kernels.lanes import WIDTH, aligned, from_lanes, to_lanes


def noise(random, *shape):
    return random.standard_normal(shape) + 1j * random.standard_normal(shape)


def zero_lanes(blocks, width):
    return aligned(2 * blocks * width).reshape(blocks, width, 2, WIDTH)


@given(st.integers(1, 300), st.integers(1, 4), st.integers(1, 4))
def test_cauchy_product(n, rank, width):
    random = np.random.default_rng([n, rank, width])
    parts, x, y, thin = (
        noise(random, n, 2) - 9,
        noise(random, n, 2 * rank),
        noise(random, n, 2 * rank),
        noise(random, width, n),
    )
    rows = to_lanes(np.hstack([parts, x]))
    out = zero_lanes(len(rows), width)
    cauchy.cauchy_product(rows, np.hstack([parts, y]), thin, aligned(2 * cauchy.TILE), out)
    values = parts.sum(axis=1)
    np.testing.assert_allclose(from_lanes(out, n), (x @ y.T / (values + values[:, None])) @ thin.T, atol=1e-12)


@given(st.integers(1, 40), st.integers(1, 3))
def test_secular_sums(n, k):
    random = np.random.default_rng([n, k])
    poles, r, roots = noise(random, 2 * n, 2), random.standard_normal((k, 2 * n)), noise(random, n, 2)
    points = to_lanes(roots)
    out = zero_lanes(len(points), 1 + k * (k + 1))
    secular.secular_sums(points, poles, r, roots, aligned(4 * secular.TILE), out)

    values = roots.sum(axis=1)
    gaps = values[:, None, None] - poles
    delta, slope = gaps.prod(axis=2), gaps.sum(axis=2)
    others = values[:, None] - values + np.diag(np.full(n, np.inf))
    expected = [(slope / delta).sum(axis=1) - (1 / others).sum(axis=1)]
    for i, l in zip(*np.tril_indices(k), strict=True):
        expected += [
            values * (1 / delta @ (r[i] * r[l])),
            (1 / delta - values[:, None] * slope / delta**2) @ (r[i] * r[l]),
        ]
    np.testing.assert_allclose(from_lanes(out, n), np.column_stack(expected), rtol=1e-9)
