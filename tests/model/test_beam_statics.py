"""A beam's statics against textbook assembly, solved in 60 digits."""

import dataclasses
import pickle
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import SUPPORTS
from scipy import sparse

from damp_hpc.model.beam import Beam
from damp_hpc.model.beam_flexibility import StaticFlexibility

BENDING = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
GEOMETRIC = [[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]


def upper_band(beam):
    """K of the free DOFs in Decimals, with entry (i, i + k) at [i][k]."""
    left, right = beam.supports.split("-")
    held = {0, *(2 * round(pin / beam.length * beam.elements) for pin in beam.pins)}
    held |= {1} if left == "clamped" else set()
    held |= {"free": set(), "pinned": {beam.size}, "clamped": {beam.size, beam.size + 1}}[right]
    row = {dof: i for i, dof in enumerate(dof for dof in range(beam.size + 2) if dof not in held)}
    h = Decimal(beam.length) / beam.elements
    band, arms, pull = [[Decimal(0)] * 4 for _ in row], [1, h, 1, h], Decimal(beam.tension) / (30 * h)
    for element, stiffness in enumerate(beam.bending_stiffness):
        bend = Decimal(stiffness) / h**3
        own = [(a, row[2 * element + a]) for a in range(4) if 2 * element + a in row]
        for n, (a, i) in enumerate(own):
            for b, j in own[n:]:
                band[i][j - i] += arms[a] * arms[b] * (bend * BENDING[a][b] + pull * GEOMETRIC[a][b])
    return band


def exact_flexibility(beam, loads):
    """loadsᵀ K⁻¹ loads, by Gaussian elimination."""
    with localcontext(prec=60):
        band = upper_band(beam)
        forces = np.frompyfunc(Decimal, 1, 1)(loads.toarray())
        for i, entries in enumerate(band):
            for k in range(1, min(4, len(band) - i)):
                ratio = entries[k] / entries[0]
                forces[i + k] -= ratio * forces[i]
                for m in range(k, 4):
                    band[i + k][m - k] -= ratio * entries[m]
        return ((forces.T / np.array([entries[0] for entries in band])) @ forces).astype(float)


def some_loads(beam, random, each):
    """Forces between nodes, on single DOFs, between nearby DOFs and on four scattered DOFs."""
    loads = np.zeros((beam.free, 3 * each))
    for column, dof in enumerate([0, beam.free - 1, *random.integers(beam.free, size=each - 2)]):
        loads[dof, column] = loads[dof, each + column] = 1
        loads[(dof + 2) % beam.free, each + column] -= 0.5 if beam.free <= 2 else 1
        loads[random.integers(beam.free, size=4), 2 * each + column] = random.standard_normal(4)
    between_nodes = beam.loads_at(random.uniform(0, beam.length, each))
    return sparse.hstack([between_nodes, sparse.csc_array(loads)], format="csc")


def assert_exact(beam, loads, tolerance):
    exact, places = exact_flexibility(beam, loads), np.arange(loads.shape[1])
    scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
    for found in (
        beam.static_flexibility(loads).between(places[:, None], places),
        beam.statics.compliance(loads, loads),
    ):
        assert (np.abs(found - exact) / scale).max() < tolerance


@given(st.sampled_from(list(SUPPORTS)), st.integers(2, 40), st.sampled_from([0, 1e-9, 1, 1e4, 1e10]), st.data())
def test_the_flexibility_of_any_small_beam_is_exact(supports, elements, tension, data):
    random = np.random.default_rng(data.draw(st.integers(0, 1000)))
    pins = [3 * node / elements for node in data.draw(st.sets(st.integers(1, elements - 1)))]
    beam = Beam(3.0, 10 ** random.uniform(-2, 2, elements), np.ones(elements), supports, tension, pins)
    assert_exact(beam, some_loads(beam, random, 3), 1e-12)


@pytest.mark.parametrize(
    ("supports", "tension", "pins"),
    [
        ("clamped-clamped", 0, []),
        ("pinned-pinned", 1e-6, [0.3, 0.3005]),
        ("clamped-pinned", 1e9, [0.5]),
        ("clamped-free", 1e4, [0.2, 0.9995]),
    ],
)
def test_the_flexibility_stays_exact_on_a_fine_mesh(supports, tension, pins):
    random = np.random.default_rng(0)
    beam = Beam(1.0, random.uniform(1, 5, 2000), np.ones(2000), supports, tension, pins)
    assert_exact(beam, some_loads(beam, random, 3), 1e-12)


@pytest.mark.parametrize("tension", [0, 1e3, 1e9])
def test_the_remainder_is_the_flexibility_less_the_kept_modes(tension):
    random = np.random.default_rng(0)
    beam = Beam(1.0, *random.uniform(1, 5, (2, 300)), "clamped-free", tension, [0.3, 0.8])
    basis, loads = beam.basis(30), beam.loads_at(random.uniform(0, 1, 6))
    kept = loads.T @ basis.shapes / basis.omega
    expected = exact_flexibility(beam, loads) - kept @ kept.T
    np.testing.assert_allclose(loads.T @ basis.remainder(loads.toarray()), expected, atol=1e-8 * expected.max())


def test_the_flexibility_is_plain_arrays_and_broadcasts():
    beam = Beam(1.0, np.ones(50), np.ones(50), "pinned-pinned", 10.0, [0.5])
    loads = beam.loads_at(np.linspace(0, 1, 101))
    flexibility, places = beam.static_flexibility(loads), np.arange(101)
    fields = dataclasses.asdict(flexibility)
    assert all(type(field) is np.ndarray for field in fields.values())
    dense = beam.statics.compliance(loads, loads)
    for copy in (StaticFlexibility(**fields), pickle.loads(pickle.dumps(flexibility))):
        np.testing.assert_allclose(copy.between(places[:, None], places), dense, atol=1e-14 * dense.max())
    assert flexibility.between(places[7], places[9]).shape == ()
    assert flexibility.between(places[:0, None], places).shape == (0, 101)
    assert not flexibility.between(places[[0, 50, 100]], places[7]).any()
