"""Beams under tension and over pins: their modes, their loads, and the pins that are refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import SUPPORTS
from scipy import linalg, optimize

from damp_hpc.errors import InputError
from damp_hpc.model.beam import Beam


def uniform(dofs, supports="pinned-pinned", tension=0.0, pins=(), length=1.0, stiffness=1.0, mass=1.0):
    return Beam(length, np.full(dofs // 2, stiffness), np.full(dofs // 2, mass), supports, tension, pins)


def textbook(beam):
    """K and M over the deflection and rotation of every node, and which of those are free."""
    h = beam.length / beam.elements
    arms = np.outer(*[[1, h, 1, h]] * 2)
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * arms / h**3
    geometric = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) * arms / (30 * h)
    inertia = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * arms * h / 420
    K, M = np.zeros((2, beam.size + 2, beam.size + 2))
    for e in range(beam.elements):
        K[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += beam.bending_stiffness[e] * bending + beam.tension * geometric
        M[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += beam.mass_per_length[e] * inertia
    free = np.ones(beam.size + 2, dtype=bool)
    left, right = beam.supports.split("-")
    free[[0, 1, -2, -1]] = False, left == "pinned", right == "free", right != "clamped"
    free[2 * np.rint(beam.pins / h).astype(int)] = False
    return K, M, free


@given(st.sampled_from(list(SUPPORTS)), st.integers(2, 20), st.sampled_from([0, 1e-6, 30, 1e9]), st.data())
def test_modes_and_loads_match_textbook_assembly(supports, elements, tension, data):
    random = np.random.default_rng(data.draw(st.integers(0, 1000)))
    pins = [2 * node / elements for node in data.draw(st.sets(st.integers(1, elements - 1)))]
    beam = Beam(2.0, *random.uniform(1, 5, (2, elements)), supports, tension, pins)
    K, M, free = textbook(beam)
    both = np.ix_(free, free)
    expected = linalg.eigvalsh(M[both], K[both])[::-1] ** -0.5
    for count in (beam.free, max(1, beam.free // 4)):
        basis = beam.basis(count)
        np.testing.assert_allclose(basis.omega, expected[:count], rtol=1e-8)
        np.testing.assert_allclose(basis.shapes.T @ M[both] @ basis.shapes, np.eye(count), atol=1e-11)

    translation = np.resize([1.0, 0.0], len(free))
    unit_mass = textbook(uniform(beam.size, length=2.0))[1]
    np.testing.assert_array_equal(beam.translation(), translation[free])
    np.testing.assert_allclose(beam.ground_inertia(), (M @ translation)[free], atol=1e-13)
    np.testing.assert_allclose(beam.uniform_load(), (unit_mass @ translation)[free], atol=1e-13)


def test_a_stay_cable_and_a_footbridge_have_their_known_frequencies():
    cable = uniform(200, tension=4e6, length=100.0, stiffness=2e5, mass=60.0)
    bridge = uniform(60, pins=[28], length=60.0, stiffness=1.6e9, mass=1100.0)
    np.testing.assert_allclose(cable.basis(3).omega / (2 * np.pi), [1.2910263, 2.5822437, 3.8738433], rtol=1e-7)
    np.testing.assert_allclose(bridge.basis(3).omega / (2 * np.pi), [2.050764, 3.3983743, 8.0470564], rtol=1e-7)


@pytest.mark.parametrize("tension", [1e-9, 10.0, 1e5, 1e9])
@pytest.mark.parametrize("spans", [1, 2, 20])
def test_equal_taut_spans_vibrate_first_as_one_pinned_span(spans, tension):
    k = np.pi * spans
    beam = uniform(12_000, tension=tension, pins=np.arange(1, spans) / spans)
    assert beam.basis(2).omega[0] == pytest.approx(np.sqrt(k**4 + tension * k**2), rel=1e-10)


@pytest.mark.slow
def test_many_equal_spans_have_the_continuous_beams_cluster():
    """By the three-moment equation, each of the first band's modes turns by a multiple of π/spans at every pin."""
    spans, count = 200, 12

    def equation(b, phase):
        return (np.sinh(b) - np.sin(b)) * np.cos(phase) + np.sin(b) * np.cosh(b) - np.cos(b) * np.sinh(b)

    roots = [optimize.brentq(equation, 3, 4.73, (np.pi * (1 - j / spans),), xtol=1e-14) for j in range(count)]
    beam = uniform(160 * spans, pins=np.arange(1, spans), length=float(spans))
    np.testing.assert_allclose(beam.basis(count).omega, np.square(roots), rtol=1e-8)


@pytest.mark.parametrize(("tension", "count", "kept"), [(0, 1, 2), (0, 20, 20), (1e9, 4, 4), (1e9, 30, 30)])
def test_no_mode_of_like_spans_far_apart_is_missed(tension, count, kept):
    pins = np.delete(np.arange(1, 60), [0, 19, 39, 58]) / 60
    beam = uniform(360, tension=tension, pins=pins)
    np.testing.assert_allclose(beam.basis(count).omega, beam.basis(beam.free).omega[:kept], rtol=1e-11)


def test_a_pin_holds_one_deflection_and_changes_no_dof_number():
    beam = uniform(20, pins=[0.7, 0.1 + 0.2])
    np.testing.assert_allclose(beam.pins, [0.3, 0.7])
    assert beam.size == len(beam.slot) == 20
    assert (np.flatnonzero(beam.slot < 0) + 1).tolist() == [6, 14]


@pytest.mark.parametrize("supports", SUPPORTS)
def test_supports_are_known_to_rounding(supports):
    found = uniform(20, supports, pins=[0.3]).is_supported(np.array([0, 0.1 + 0.2, 1, 0.3001, 0.4, -0.7, 1.3]))
    assert found.tolist() == [True, True, supports != "clamped-free", False, False, False, False]


@pytest.mark.parametrize(
    ("supports", "pins", "message"),
    [
        ("pinned-pinned", [28], "pin at 28 is not on a node.* Use dofs = 90,"),
        ("pinned-pinned", [28, 15], "pin at 15 is not on a node.* Use dofs = 120,"),
        ("pinned-pinned", [28.00001], "No `dofs` up to 100,000 .* move this one to 27.6"),
        ("pinned-pinned", [61], "outside the beam"),
        ("pinned-pinned", [-1], "outside the beam"),
        ("pinned-pinned", [np.nan], "outside the beam"),
        ("pinned-pinned", [0], "on an end support"),
        ("pinned-pinned", [60], "on an end support"),
        ("clamped-free", [60], "clamped-pinned"),
        ("pinned-pinned", [30, 12, 30], "pin at 30 is given twice"),
    ],
)
def test_a_bad_pin_is_refused_with_its_cure(supports, pins, message):
    with pytest.raises(InputError, match=message):
        uniform(100, supports, pins=pins, length=60.0)


@pytest.mark.parametrize("tension", [-1.0, np.inf, np.nan])
def test_a_tension_that_is_no_pull_is_refused(tension):
    with pytest.raises(InputError, match="tension"):
        uniform(20, tension=tension)
