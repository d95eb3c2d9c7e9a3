"""The frequency engine's parts against their NumPy twins, and its error control against the oracle."""

import numpy as np
import pytest
from design_oracle import random_design
from hypothesis import given
from hypothesis import strategies as st
from oracles import dense_model, modal_model, narrow_case

import damp_hpc as dh
from damp_hpc.engines.frequency import adaptive, mode_sums, pair_cache, panels, rule
from damp_hpc.engines.frequency.changes import change_by_numpy
from damp_hpc.engines.frequency.engine import FrequencyEngine
from damp_hpc.engines.frequency.entries import entries_at
from damp_hpc.engines.frequency.integrand import integrand_by_numpy
from damp_hpc.engines.frequency.quadrature import Quadrature
from damp_hpc.searching.ranking import Ranking, Trials

pytestmark = pytest.mark.filterwarnings("ignore:the spectrum reaches")
CHAIN = {"kind": "chain", "masses": np.linspace(1, 2, 9), "stiffness": [*np.linspace(60, 30, 9), 0]}
QUAKE = {
    "load": {"kind": "ground", "spectrum": "kanai-tajimi", "level": 0.1, "hz": 0.8, "ratio": 0.5},
    "response": {"quantity": "acceleration", "at": [3, 9], "weights": [2, 1]},
}
FORCES = {
    "load": {"kind": "force", "at": [2, 7], "spectrum": "table", "hz": [0.05, 0.4, 3], "psd": [1, 5, 0.1]},
    "response": {"quantity": "velocity", "storeys": [1, 4, 8]},
}
DASHPOTS = [{"at": range(1, 10), "count": 5, "upper": 9}]
DEVICES = [{"storeys": "all", "count": 3, "brace": 80, "upper": 30}, {"at": range(1, 10), "count": 2, "mass": 0.2}]
CASES = {"plain": (DASHPOTS, {}), "devices": (DEVICES, {}), "ground": (DEVICES, QUAKE), "forces": (DASHPOTS, FORCES)}


@pytest.fixture(params=CASES)
def design(request):
    """A truncated model, five of its candidates, and their parameters."""
    dampers, load = CASES[request.param]
    tables = {"model": CHAIN | {"basis": 7}, "internal": {"kind": "modal", "ratio": 0.01}, "objective": {"modes": 3}}
    study = dh.load_study(tables | {"damper": dampers} | load)
    placement = study.problem.candidates.sample(np.random.default_rng(1), 1)[0]
    return study.model, placement, np.array([3.0, 0.0, 8.0, 0.1, 0.05, 0.4, 2.0])[: 5 + 2 * (dampers is DEVICES)]


def matrices(model, places, x):
    """F, P, C and Q between these places: 4 × nodes × places × places."""
    entries, m = entries_at(model, x), len(places)
    built = np.empty((m * m, len(x), entries.components, x.shape[1]))
    entries.fill(np.repeat(places, m), np.tile(places, m), built)
    parts = built.transpose(2, 1, 3, 0).reshape(entries.components, -1, m, m)
    parts = parts if parts.shape[0] == 8 else np.insert(parts, [3, 6], 0.0, axis=0)
    return parts[::2] + 1j * parts[1::2], entries.before.ravel()


@pytest.mark.parametrize(("stage", "degree"), [(0, 5), (1, 11), (2, 23)])
def test_the_rules_are_exact_to_their_degree(stage, degree):
    powers = np.arange(degree + 2)
    errors = np.abs(rule.WEIGHTS[stage] @ rule.NODES[:, None] ** powers - (1 + (-1) ** powers) / (powers + 1))
    assert errors[:-1].max() < 1e-14 < 1e-9 < errors[-1]
    np.testing.assert_allclose(rule.NULL_RULES @ rule.NODES[:, None] ** np.arange(11), 0, atol=1e-15)


@pytest.mark.parametrize("factors", [mode_sums.MOBILITY_AND_ENERGY, mode_sums.INITIAL_ENERGY])
@pytest.mark.parametrize(("ratio", "beta"), [(0.1, 0), (5e-4, 0), (1e-3, 1e-4)])
def test_the_tree_code_costs_only_rounding(factors, ratio, beta):
    omega = np.arange(1.0, 601) ** 2
    gamma, x = 2 * ratio * omega + beta * omega**2, np.geomspace(1e-3, 1e8, 90 * 40).reshape(90, 40)
    products, sums = np.random.default_rng(0).random((2, 600)) * omega ** [[0], [1]], np.empty((2, 90, 3, 40))
    tree = mode_sums.ModeSums(factors, omega, gamma, x)
    tree.fill(products, sums)
    plain = factors.at(omega, gamma, x.ravel())
    error = sums.transpose(2, 0, 1, 3).reshape(3, 2, -1) - products @ plain
    assert np.abs(error / (products @ np.abs(plain))).max() < 1e-12
    assert tree._tree.tables.size < plain.size / 2


def test_the_kernels_match_their_twins_on_shared_and_added_panels(design):
    model, placement, parameters = design
    engine = FrequencyEngine(Quadrature(model), placement)
    point, grid = engine.evaluate(parameters), engine.evaluator.grid
    assert grid.used[0] > grid.shared
    alive = grid.panels[np.flatnonzero(grid.alive[: grid.used[0]])]
    nodes = panels.in_groups(alive, grid.poles)[1]
    x, weights = nodes[:, : rule.POINTS], nodes[:, rule.POINTS : 2 * rule.POINTS] * rule.WEIGHTS[2, :, None]
    blocks, before = matrices(model, placement, x.reshape(len(x), -1))
    terms = [
        integrand_by_numpy(*own, model.devices.at(placement).polynomials(parameters), at)
        for own, at in zip(blocks.swapaxes(0, 1), x.ravel(), strict=True)
    ]
    f, gradient, hessian = (np.tensordot(weights.ravel(), np.array(part), 1) for part in zip(*terms, strict=True))
    used, size = np.flatnonzero(np.append(np.ones(5), model.devices.tuned[placement])), parameters + 0.1
    assert point.f == pytest.approx(f + weights.ravel() @ before, rel=1e-10)
    np.testing.assert_allclose(point.gradient * size, gradient[used] * size, atol=1e-9 * point.f)
    sizes = np.outer(size, size)
    np.testing.assert_allclose(point.hessian() * sizes, hessian[np.ix_(used, used)] * sizes, atol=1e-8 * point.f)


def test_the_ranking_matches_its_twin_and_a_new_evaluation(design):
    model, placement, parameters = design
    ranking = Ranking(model, placement[None], parameters[None], 5)
    free = np.setdiff1d(np.arange(len(model.shapes)), placement)
    sizes = np.random.default_rng(0).uniform(0.1, 2, (len(free), 6, 2, 2))
    sizes[..., 1] *= model.devices.tuned[np.append(placement, placement[-1]), None]
    found = ranking.changes(placement, parameters, ranking.destinations(free), Trials(sizes, placement[-1]))
    now, x = np.column_stack(model.devices.at(placement).sizes(parameters)[:2]), ranking._x.ravel()

    def flat(places, pairs):
        return np.append(pairs[:, 0], pairs[model.devices.tuned[places], 1])

    for damper, place in ((0, 0), (1, 2), (4, -1), (5, -1)):
        places, old = np.append(placement, free[place]), np.vstack([now, [0, 0]])
        new = np.vstack([now * (np.arange(5) != damper)[:, None], sizes[place, damper, 1]])
        before, after = (model.devices.at(places).impedance(flat(places, pairs), x)[0] for pairs in (old, new))
        blocks = matrices(model, places, x.reshape(len(x) // 24, -1))[0].swapaxes(0, 1)
        twin = [change_by_numpy(*own, *both) for own, *both in zip(blocks, before, after, strict=True)]
        assert found[place, damper, 1] == pytest.approx(ranking._weights.ravel() @ twin, rel=1e-7)
        kept = np.flatnonzero(np.append(np.arange(5) != damper, True))
        f0, f1 = (
            FrequencyEngine(Quadrature(model), own).evaluate(flat(own, pairs)).f
            for own, pairs in ((placement, now), (places[kept], new[kept]))
        )
        assert found[place, damper, 1] == pytest.approx(f1 - f0, abs=0.03 * max(f0, f1))


def test_narrow_poles_are_right_at_a_sweeps_tolerance_or_declined():
    declined = 0
    for seed in range(200):
        model, nu = narrow_case(seed)
        point = FrequencyEngine(Quadrature(model), np.arange(len(nu)), adaptive.TOLERANCE).evaluate(nu)
        declined += point is None
        assert point is None or point.f == pytest.approx(dense_model(model, nu, derivatives=False), rel=1e-7), seed
    assert declined < 30


@given(st.integers(0, 10_000))
def test_devices_and_loads_are_right_at_a_sweeps_tolerance(seed):
    design = random_design(seed)
    model = dh.load_study(design.study).model
    if model.gamma.all():
        quadrature, dampers = Quadrature(model), np.arange(len(model.shapes))
        engine = FrequencyEngine(quadrature, dampers, adaptive.TOLERANCE, unrolled=False)
        assert engine.evaluate(design.parameters).f == pytest.approx(design.oracle.at(design.parameters).f, rel=1e-7)


@pytest.mark.parametrize("pairs_in_memory", [2, 15, 1000])
def test_shared_pairs_equal_those_built_alone(monkeypatch, pairs_in_memory):
    random = np.random.default_rng(0)
    model = modal_model([1, 2, 5, 9], [0.4, 0.5, 1, 2], [0, 2], random.standard_normal((4, 12)))
    width = 6 * Quadrature(model).entries.before.size
    for name, share in (("_BATCH_BYTES", 8), ("_RESIDENT_BYTES", 24)):
        monkeypatch.setattr(pair_cache, name, share * width * pairs_in_memory)
    cache, placements, seen = Quadrature(model, recurring=3).pairs, random.integers(12, size=(60, 3)), 0

    def entries(storage, at):
        return storage[8 * at[[0, 1, 2, 4, 5, 8], None] + np.arange(width)]

    for part, storage, at in cache.batches(placements):
        for placement, own in zip(placements[part], at, strict=True):
            np.testing.assert_allclose(entries(storage, own), entries(*cache.alone(placement)), rtol=1e-9, atol=1e-12)
            seen += 1
    assert seen == 60
