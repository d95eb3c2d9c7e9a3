"""What every kind of device must do. A new entry of `KINDS` is tested here once `dense_model` knows it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from dense_model import Damper, DenseModel, chain_matrices, modal_damping
from hypothesis import given
from hypothesis import strategies as st

import damp_hpc as dh
from damp_hpc.devices import KINDS
from damp_hpc.devices.device import TunedDevice
from damp_hpc.devices.table import Devices
from damp_hpc.engines.choice import Engines
from damp_hpc.engines.state_space import free_vibration
from damp_hpc.problem.excitation import FreeVibration
from damp_hpc.problem.problem import Problem
from damp_hpc.problem.system import System
from damp_hpc.study.identity import differences, identify

pytestmark = pytest.mark.filterwarnings("ignore::damp_hpc.DampingWarning")
every_kind = pytest.mark.parametrize("kind", KINDS)

MASSES, SPRINGS = [2.0, 1.5, 1.0, 1.2], [900.0, 700.0, 500.0, 400.0, 0.0]
M, K = chain_matrices(MASSES, SPRINGS)
BUILDING = {
    "model": {"kind": "chain", "masses": MASSES, "stiffness": SPRINGS},
    "internal": {"kind": "modal", "ratio": 0.02},
    "objective": {"modes": 2},
}
LOADS = {
    "energy": None,
    "white force": {"kind": "force", "at": [2, 4], "spectrum": "white", "level": 2.0},
    "soil": {"kind": "ground", "spectrum": "kanai-tajimi", "level": 0.1, "hz": 2.5, "ratio": 0.6},
    "table": {"kind": "ground", "spectrum": "table", "hz": [0.3, 2.0, 9.0], "psd": [0.1, 1.0, 0.2]},
}


def table_of(kind, inertia, **keys):
    key = KINDS[kind].inertia_key
    return {"kind": kind, **({key: inertia} if key else {"upper": 500.0}), **keys}


@every_kind
@given(st.lists(st.floats(-1, 1), min_size=4, max_size=4), st.booleans())
def test_its_states_have_its_impedance(kind, exponents, braced):
    nu, spring, inertia, brace = 10 ** np.array(exponents)
    tuned = isinstance(KINDS[kind], TunedDevice)
    devices = Devices.alike(1, KINDS[kind], brace if braced else np.inf, inertia * tuned)
    parameters = devices.parameters(np.array([nu]), np.array([spring]))
    system = System(np.array([1.3]), np.array([0.1]), np.array([0.5]), np.array([[0.8]]), devices, FreeVibration())
    model, x = free_vibration(system, parameters, 0.0), np.array([0.3, 1.0, 4.0])
    states = np.linalg.inv(1j * x[:, None, None] * np.eye(len(model.A)) - model.A)[..., 1]
    impedance, share = (values[:, 0] for values in devices.impedance(parameters, x))
    across = 0.8 / (1j * x + 0.1 + 1.3**2 / (1j * x) + 0.8**2 * impedance)
    expected = impedance * across, share * across / (1j * x), share * across
    np.testing.assert_allclose(model.device_signals[:, 0] @ states.T, expected, rtol=1e-9)


@every_kind
@pytest.mark.parametrize("brace", [np.inf, 150.0])
@pytest.mark.parametrize("name", LOADS)
def test_every_engine_agrees_with_the_dense_model(kind, brace, name):
    load, tuned, hangs = LOADS[name], isinstance(KINDS[kind], TunedDevice), KINDS[kind].hangs
    place, column = ({"at": 3}, np.eye(4)[2]) if hangs else ({"storeys": 2}, np.array([-1.0, 1, 0, 0]))
    tables = [table_of(kind, 0.4, brace=brace, **place), {"at": 4, "upper": 50.0}]
    quantity = "acceleration" if name == "soil" else "displacement"
    more = {"load": load, "response": {"quantity": quantity, "at": [1, 4]}} if load else {}
    study = dh.load_study(BUILDING | {"damper": tables} | more)
    drive = {"influence": np.ones(4)} if load and load["kind"] == "ground" else {"forces": np.eye(4)[:, [1, 3]]}

    def dense(nu):
        own = Damper(kind, column, nu[0], 30.0 * tuned, 0.4 * tuned, brace), Damper("dashpot", np.eye(4)[3], nu[1])
        return DenseModel(M, K, modal_damping(M, K, 0.02), own, **drive)

    def f(nu):
        model = dense(nu)
        return np.sum(model.rms(model.signals[quantity][[0, 3]], load) ** 2) if load else model.energy(2)

    nu, steps = np.array([1.5, 0.7]), 1e-5 * np.eye(2)
    for engine in ["frequency"] if name == "table" else ["frequency", "lyapunov"]:
        found = dh.evaluate(study, nu, spring=30.0 if tuned else None, engine=engine)
        assert (found.engine, found.f) == (engine, pytest.approx(f(nu), rel=1e-8))
        assert found.gradient == pytest.approx([(f(nu + h) - f(nu - h)) / 2e-5 for h in steps], rel=1e-5)
    model = dense(nu)
    for key, signal in (("force", "force"), ("stroke", "stroke"), ("velocity", "speed")) if load else ():
        np.testing.assert_allclose(getattr(found, key), model.rms(model.signals[signal], load), rtol=1e-7)
    ratios = -model.poles().real / np.abs(model.poles())
    assert np.abs(found.damping_ratios[:, None] - ratios).min(axis=1).max() < 1e-9


@pytest.mark.parametrize("kind", [kind for kind in KINDS if isinstance(KINDS[kind], TunedDevice)])
def test_the_engines_agree_on_the_derivatives_in_the_spring(kind):
    tables = [table_of(kind, 0.4, at=3, brace=150.0), table_of(kind, 0.2, at=4)]
    model = dh.load_study(BUILDING | {"damper": tables}).model
    engines = [Engines(model, 2).make(name, np.arange(2)) for name in ("frequency", "lyapunov")]
    point = np.array([1.5, 0.7, 30.0, 80.0])
    first, second = (engine.evaluate(point) for engine in engines)
    slopes = [(engines[1].evaluate(point + h).f - engines[1].evaluate(point - h).f) / 2e-4 for h in 1e-4 * np.eye(4)]
    np.testing.assert_allclose([first.gradient, second.gradient], [slopes, slopes], rtol=1e-6)
    np.testing.assert_allclose(first.hessian(), second.hessian(), rtol=1e-6)


@pytest.mark.slow
@every_kind
def test_it_is_swept_searched_and_reported_on_a_truncated_beam_with_a_budget(kind, tmp_path, cli):
    beam = {"kind": "beam", "dofs": 60, "basis": 20}
    table = table_of(kind, 0.03, x=[0.15, 0.3, 0.45, 0.6, 0.8], count=2, brace=3e4)
    tables = BUILDING | {"model": beam, "damper": [table], "budget": {"total": 1.5}}
    study = dh.load_study(tables)
    swept = dh.sweep(study, tmp_path / "sweep.h5", workers=1)
    best, searched = swept.best(1)[0], dh.search(study, tmp_path / "search.h5", rounds=2, workers=1).best(1)[0]
    assert (swept.failed, searched.f) == (0, pytest.approx(best.f, rel=1e-6))
    assert best.nu.sum() <= 1.5
    whole = tables | {"model": beam | {"basis": 60}, "damper": [table | {"x": best.positions}]}
    again = dh.evaluate(dh.load_study(whole), best.nu, spring=best.spring, engine="lyapunov")
    assert again.f == pytest.approx(best.f, rel=1e-5)
    assert cli("report", tmp_path / "sweep.h5")[0] == 0
    assert KINDS[kind].inertia_key.capitalize() in (tmp_path / "sweep.html").read_text()


@every_kind
def test_its_identity_is_its_own(kind):
    studies = {name: dh.load_study(BUILDING | {"damper": [table_of(name, 0.4, at=3)]}) for name in KINDS}
    identities = {name: identify(own.problem, own.starts, own.settings) for name, own in studies.items()}
    assert [name for name in KINDS if identities[name] == identities[kind]] == [kind]


def test_a_field_that_no_one_has_listed_enters_the_identity():
    @dataclass(frozen=True)
    class Later(Problem):
        wind: float = 0.0

    study = dh.load_study("toy")
    later = Later(**vars(study.problem))
    old, same, new = (
        identify(own, study.starts, study.settings) for own in (study.problem, later, replace(later, wind=2.0))
    )
    assert (same, differences(old, new)) == (old, ["wind was not set and is now 2"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "tuned mass"}, "did you mean `tuned-mass`"),
        ({"kind": "tuned-mass"}, "`mass` is missing, which a tuned mass needs"),
        ({"kind": "dashpot", "mass": 1.0}, "`mass` does not go with a dashpot"),
    ],
)
def test_a_wrong_kind_or_key_is_named(keys, message):
    with pytest.raises(dh.InputError, match=message):
        dh.load_study(BUILDING | {"damper": [{"at": 1, **keys}]})
