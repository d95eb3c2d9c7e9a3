import os
import subprocess
import sys

import pytest
from support import strict_json

from damp_hpc.study.source import BUILT_IN


def test_json_keys(cli):
    solved = strict_json(cli("solve", "damp1-c", "--json", "--method", "spg", "--engine", "lapack", "--nu0", "10")[1])
    keys = "nu f gradient residual strict_minimum status n_iter n_eval n_eig n_line_search method engine"
    assert set(keys.split()) <= set(solved)
    assert (solved["method"], solved["engine"], solved["n_eig"]) == ("spg", "lapack", 30)
    evaluated = strict_json(cli("evaluate", "damp1-c", "--json", "--nu", "10,10")[1])
    assert (evaluated["f"], evaluated["hessian"][0][1]) == pytest.approx((12.491720356, 0.012017932135))
    modes = strict_json(cli("modes", "beam-a", "--json", "--count", 2)[1])
    assert (modes["n"], modes["omega"]) == (200, pytest.approx([72.588563684, 290.35425768]))
    assert modes["hz"][0] == pytest.approx(11.5528287)


def test_an_unstable_point_is_null_in_json(cli):
    status, out, err = cli("evaluate", "toy", "--nu", "0", "--json")
    assert (status, strict_json(out)["f"], "modes 1, 2" in err) == (1, None, True)


def test_solve_prints_the_damping_ratios_and_the_schedule(cli, write_study):
    path = write_study('kind = "chain"\nmasses = [1]\nstiffness = [4, 0]', ["at = 1\nupper = 1"], modes=1)
    # ζ = (0.2 ω + ν)/2ω with ω = 2 and ν on its bound.
    lines = [" ".join(line.split()) for line in cli("solve", path)[1].splitlines()]
    assert "1 0.3183 10 % 35 % 0.631 2.35" in lines
    assert (lines[-3], lines[-1]) == ("Damper Place Acts on ν (N·s/m)", "D1 1 floor 1 1 On its upper bound.")


def test_a_printed_problem_is_a_study_file(cli, tmp_path):
    assert [line.split()[0] for line in cli("problems")[1].splitlines()] == list(BUILT_IN)
    (tmp_path / "mine.toml").write_text(cli("problems", "damp1-b")[1])
    assert cli("solve", tmp_path / "mine.toml") == cli("solve", "damp1-b")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.toml"], "no such study file"),
        (["solve", "toy", "--nu0", "-1,2"], "negative"),
        (["solve", "toy", "--nu0", "1,2,3"], "3 values for 2 coefficients"),
        (["evaluate", "toy", "--nu", "nan"], "NaN"),
        (["evaluate", "toy", "--nu", "a"], "not a list of numbers"),
        (["solve", "toy", "--engine", "frequency"], "needs internal damping"),
        (["modes", "toy", "--count", "0"], "whole number"),
        (["problems", "nothing"], "beam-b"),
        (["report", __file__], "not a damp_hpc results file"),
        ([], "--help"),
    ],
)
def test_bad_arguments(cli, arguments, message):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_importing_starts_nothing_and_changes_nothing():
    script = """
import os, signal, sys
before = dict(os.environ), signal.getsignal(signal.SIGINT)
import damp_hpc
assert "numba" not in sys.modules
from damp_hpc import *
from damp_hpc.engines.frequency import adaptive, integrand
import numba
assert not integrand.integrator.cache_info().currsize and not adaptive.evaluate.signatures
assert not numba.config.CACHE_DIR
assert not {"mpi4py.MPI", "matplotlib"} & set(sys.modules)
assert before == (dict(os.environ), signal.getsignal(signal.SIGINT))
"""
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ | {"NUMBA_CACHE_DIR": ""})
