"""Bad places, devices, budgets and loads: exit status 2, and one message that names the cause."""

import numpy as np
import pytest
from support import beam, run, study_text

import damp_hpc as dh

CHAIN = 'kind = "chain"\nmasses = [1, 1, 1]\nstiffness = 50'
SPECTRUM = 'spectrum = "white"\nlevel = 1'
LOAD = f'[load]\nkind = "force"\nat = 1\n{SPECTRUM}\n'
RESPONSE = '[response]\nquantity = "velocity"\nat = 3\n'
DAMPED, UNDAMPED = 'kind = "modal"\nratio = 0.02', 'kind = "none"'
GOOD = study_text(CHAIN, ["at = 2\nupper = 9"], DAMPED, modes=2) + LOAD + RESPONSE
MATRICES = 'kind = "matrices"\nmass = "M.txt"\nstiffness = "K.txt"'
GROUND = {'"force"\nat = 1': '"ground"'}


def table(hz, psd):
    return {SPECTRUM: f'spectrum = "table"\nhz = {hz}\npsd = {psd}'}


@pytest.fixture
def changed(tmp_path):
    """The good study with some text replaced. In K.txt, DOF 3 is apart from the others."""
    np.savetxt(tmp_path / "M.txt", np.eye(3))
    np.savetxt(tmp_path / "K.txt", [[2, -1, 0], [-1, 2, 0], [0, 0, 5]])

    def write(changes):
        text = GOOD
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "bad.toml").write_text(text)
        return tmp_path / "bad.toml"

    return write


def assert_refused(answer, message):
    status, out, err = answer
    assert (status, out, err.count("\n")) == (2, "", 1), err
    assert message in err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({CHAIN: beam(20, "pins = [0.33]")}, "dofs = 200"),
        ({CHAIN: beam(20, "length = 1e200")}, "length is too large"),
        ({CHAIN: beam(20, "tension = -1")}, "tension = -1"),
        ({CHAIN: beam(20), "at = 2": "storeys = 1"}, "only a chain has storeys"),
        ({CHAIN: MATRICES + '\nunits = "mm"'}, 'give "SI"'),
        ({CHAIN: beam(4), "at = 2": 'vectors = "K.txt"'}, "one row for each of the model's 4 DOFs"),
        ({"at = 2": "along = [1, 2]"}, "needs `nodes`"),
        ({"at = 2": "storeys = 4"}, "storey 4 is out of range"),
        ({"at = 2": 'between = [0, "ground"]'}, "both ends are the ground"),
        ({"at = 2": "between = [1, 2]\nmass = 1"}, "takes `at` or `x`"),
        ({"upper = 9": "brace = 0"}, "brace: value 1 is 0, but it must be positive"),
        ({"upper = 9": "mass = 1e300"}, "mass is too large"),
        ({"upper = 9": ""}, "a dashpot needs `upper` or a [budget]"),
        ({"upper = 9": "lower = 3\n[budget]\ntotal = 2"}, "total = 2 is below the sum of the `lower` bounds, 3"),
        ({"upper = 9": "mass = 1\n[budget]\ntotal = 0"}, "leaves nothing for the dashpot"),
        ({"upper = 9": "exponent = 0.3", LOAD: "", RESPONSE: ""}, "`exponent` needs a [load]"),
        ({RESPONSE: ""}, "[load] needs a [response]"),
        ({LOAD: ""}, "[response] needs a [load]"),
        ({"at = 3": "at = 3\nweights = 0"}, "all are 0"),
        ({"at = 3": "at = 3\nweights = [1, 2]"}, "2 values are given"),
        ({"at = 1\n": "pattern = [1, 2]\n"}, "the model has 3 DOFs"),
        ({"at = 1\n": 'pattern = "uniform"\n'}, "only a beam"),
        ({"at = 1\n": ""}, "exactly one of `pattern`"),
        ({"level = 1": "level = 1e300"}, "level is too large"),
        ({'"white"': '"kanai-tajimi"'}, "`hz` is missing"),
        ({'"white"': '"kanai-tajimi"\nhz = 2\nratio = 60'}, "0.6 for 60 %"),
        (table([1, 2], [1, -1]), "density is negative"),
        (table([1, 3, 2], [1, 1, 1]), "out of order: 2 Hz follows 3 Hz"),
        (table([1, 2], [0, 0]), "zero everywhere"),
        (table([1, 2], [1, 1]) | {DAMPED: UNDAMPED, "at = 2": "at = 1"}, "needs internal damping in every mode"),
        (GROUND | {CHAIN: MATRICES}, "no directions"),
        ({"velocity": "acceleration"}, "infinite for every ν"),
        (GROUND | {CHAIN: beam(8), "velocity": "acceleration"}, "acceleration at 3 is infinite for every ν"),
        ({DAMPED: UNDAMPED}, "velocity at 3 is infinite for every ν, since the load drives mode 2,"),
        ({CHAIN: MATRICES}, "zero for every ν"),
        ({CHAIN: MATRICES, "at = 2": "at = 3"}, "zero for every ν"),
        ({"at = 1\n": "at = 2\n", "at = 3": "between = [1, 3]"}, "zero for every ν"),
        ({"[solver]": '[solver]\nengine = "structured"'}, "structured engine cannot serve this problem: it computes"),
    ],
)
def test_a_bad_study(cli, changed, changes, message):
    assert_refused(cli("solve", changed(changes), "--json"), message)


@pytest.mark.parametrize(
    ("damper", "spring", "message"),
    [
        ("mass = 0.1", [], "springs"),
        ("mass = 0.1", ["--spring", "1,2"], "2 values for 1 tuned mass"),
        ("mass = 0.1", ["--spring", "-1"], "negative"),
        ("mass = 0.1", ["--spring", "0"], "positive stiffness"),
        ("mass = 0.1", ["--spring", "nan"], "NaN"),
        ("upper = 9", ["--spring", "1"], "is for tuned masses"),
    ],
)
def test_a_bad_spring(cli, changed, damper, spring, message):
    assert_refused(cli("evaluate", changed({"upper = 9": damper}), "--nu", 1, *spring), message)


def test_a_damper_may_be_all_that_joins_the_load_to_the_response(changed):
    found = dh.evaluate(dh.load_study(changed({CHAIN: MATRICES, "at = 2": "between = [2, 3]"})), 1)
    assert found.rms_before == pytest.approx([0])
    assert found.rms[0] > 0.1


def test_the_acceleration_of_storeys_draws_a_warning(changed):
    with pytest.warns(dh.DampingWarning, match="floors' own accelerations"):
        dh.load_study(changed(GROUND | {'"velocity"\nat = 3': '"acceleration"\nstoreys = "all"'}))


def test_a_large_model_without_an_objective_draws_a_warning():
    with pytest.warns(dh.DampingWarning, match=r"no \[objective\].*Choose the modes"):
        dh.load_study({"model": {"kind": "beam", "dofs": 200}, "internal": {"kind": "none"}, "damper": [{"x": 0.02}]})


def test_an_undamped_cable_is_told_which_modes_its_damper_misses(cli, write_study):
    cable = beam(200, "length = 100.0\nbending_stiffness = 2e5\nmass_per_length = 60.0\ntension = 4e6")
    status, _, err = cli("solve", write_study(cable, ["x = 2.0"], UNDAMPED, modes=3))
    assert status == 1
    assert "modes 50, 100, 150" in err
    assert "Any small internal damping" in err


@pytest.mark.parametrize("command", [dh.solve, dh.sweep, dh.search])
def test_a_dense_engine_is_refused_before_the_modes_are_computed(load, command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("damp_hpc.problem.case_reduction.reduce", lambda _: pytest.fail("the modes were computed"))
    with pytest.raises(dh.InputError, match=r"lyapunov engine cannot serve.*3,000 modes"):
        command(load(beam(20_000, "basis = 3001"), ["x = 0.1"], solver='engine = "lyapunov"'))


@pytest.mark.slow
def test_rows_that_fell_back_are_checked_by_a_third_engine(write_study, tmp_path):
    dampers = ["at = [10, 20]", "at = 30\nlower = 1e9\nupper = 1e9"]
    done = run("sweep", write_study(beam(), dampers, solver='engine = "frequency"'), "-o", tmp_path / "out.h5")
    assert "fell back from frequency" in done.stdout
    assert "independent lyapunov engine" in done.stdout + done.stderr
