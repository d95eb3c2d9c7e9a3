"""A user's program against release 6fa5bbb. It uses every released name, argument, flag and JSON key.

It must keep passing unchanged. Run it in an empty folder.
"""

import contextlib
import io
import json
import subprocess
import sys
import warnings

import h5py
import matplotlib.figure
import numpy as np

import damp_hpc as dh
from damp_hpc.cli import main

SOLVED = "nu f gradient residual strict_minimum status n_iter n_eval n_eig n_line_search n_fallback method engine"
SOLVED += " truncation_error"
EVALUATED = "f gradient hessian engine n_fallback truncation_error"
SUMMARY = "total done failed best method engine n_fallback"
BEST = "row positions partners labels nu f"
ROWS = "positions partners nu0 nu f residual n_iter n_eval n_eig n_fallback strict_minimum status"
CSV = "row,status,position_1,position_2,partner_1,partner_2,nu0_1,nu0_2,nu_1,nu_2,f,residual,n_eig,n_eval,n_iter,"
CSV += "n_fallback,strict_minimum"
STUDY = """
[model]
kind = "beam"
dofs = 40
length = 2.0
bending_stiffness = 30.0
mass_per_length = 0.5
supports = "clamped-pinned"
basis = 30
[internal]
kind = "modal"
ratio = 0.02
[objective]
below_hz = 60.0
[[damper]]
x = { start = 0.4, stop = 1.6, step = 0.4 }
group = "a"
lower = 0.1
upper = 500
[[damper]]
between = [[10, 20], [20, 30]]
count = 1
[solver]
method = "newton"
engine = "auto"
stop = "paper"
starts = ["auto", 5, [1, 2]]
max_iter = 200
tol_step = 1e-7
tol_res = 1e-8
tol_nu = 1e-5
tol_trace = 1e-6
"""


def has(subject, names):
    known = subject if isinstance(subject, dict | h5py.Group | h5py.AttributeManager) else dir(subject)
    assert not [name for name in names.split() if name not in known], (subject, names)


def close(value, expected, tolerance=1e-7):
    np.testing.assert_allclose(value, expected, rtol=tolerance)


def command(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*line.split(), "--json"]) == 0
    return json.loads(printed.getvalue())


assert isinstance(dh.__version__, str)
assert issubclass(dh.InputError, ValueError)
assert issubclass(dh.DampingWarning, Warning)
assert issubclass(dh.SweepFailedError, RuntimeError)
assert issubclass(dh.SweepStoppedError, Exception)
warnings.simplefilter("ignore", dh.DampingWarning)

M = np.diag([1.0, 2.0, 3.0, 4.0])
K = 5 * (2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1))
problem = dh.Problem.from_matrices(
    M=M, K=K, dampers=[[0, 1, 0, 0]], internal=dh.critical(alpha=0.01), modes=4, lower=0, upper=9, fixed=(), basis=4
)
close(problem.omega**2, np.sort(np.linalg.eigvals(np.linalg.solve(M, K))))
solved = dh.solve(problem=problem, method="spg", engine="structured", nu0=1, stop="paper", max_iter=99)
has(solved, SOLVED)
close([solved.f, solved.n_eig], [3.5550315756, 12])
evaluated = dh.evaluate(problem=problem, nu=1.0, engine="lyapunov")
has(evaluated, EVALUATED)
close(evaluated.f, 7.39362875)
for internal in (dh.rayleigh(alpha=0.0, beta=0.0), dh.modal(ratio=0.0), 0 * K, None):
    grouped = dh.Problem.from_matrices(M, K, [np.eye(4)[:, :2]], internal, [1, 2])
    close(dh.solve(grouped, nu0="auto").f, dh.solve(grouped, engine="lapack", method="bbrma", nu0=[3]).f, 1e-6)

with open("study.toml", "w") as file:
    file.write(STUDY)
results = dh.sweep(
    study=dh.load_study(study="study.toml"), output="a.h5", method="newton", engine="auto", workers=1, overwrite=True
)
for loaded in (results, dh.load_results(path="a.h5")):
    assert (loaded.total, loaded.done, loaded.failed) == (24, 24, 0)
    assert set(ROWS.split()) <= set(loaded.keys())
    assert all(len(loaded[name]) == len(getattr(loaded, name)) == 24 for name in ROWS.split())
    has(loaded.best(count=2)[1], BEST)
    assert loaded.best()[0].labels == ("x=1.2", "20~30")
    close(loaded.best()[0].f, 0.02104921653319851)
plots = "placement landscape damping_ratios energy_decay sensitivity damper_loss solver_work minima"
for name in plots.split():
    axis = matplotlib.figure.Figure().add_subplot()
    assert getattr(dh.plots, name)(results=results, ax=axis) is axis

with h5py.File("a.h5") as file:
    has(file.attrs, "format_version version name study identity fingerprint")
    has(file["model"], "omega gamma modes positions partners shapes flexibility")
    has(file["model"].attrs, "kind dofs length supports truncated")
    has(file["model/flexibility"].attrs, "omega gamma")
    has(file["sweep"], "kinds sizes counts coefficient lower upper starts")
    has(file["sweep"].attrs, "method engine stop max_iter tol_step tol_res tol_nu tol_trace")
    has(file["check"], "row f engine truncation_error")
    has(file["results"], ROWS)

line = "sweep study.toml -o a.h5 --workers 1 --method newton --engine auto --top 2 --overwrite --json"
swept = json.loads(subprocess.run([sys.executable, "-m", "damp_hpc", *line.split()], capture_output=True).stdout)
has(swept, SUMMARY + " computed workers seconds disagreement truncation_error")
has(swept["best"][1], BEST)
has(command("sweep damp1-a --output b.h5 --dry-run"), "total bytes method engine sampled core_hours")
has(command("solve damp1-c --method spg --engine structured --nu0 10,10 --stop foda"), SOLVED)
has(command("evaluate damp1-c --nu 10,10 --engine lapack"), EVALUATED)
has(command("modes study.toml --count 3"), "n omega hz rigid_body")
has(command("report a.h5 -o page.html --csv rows.csv --top 3"), SUMMARY)
has(command("problems"), "problems")
has(command("problems toy"), "name study")
with open("rows.csv") as file:
    assert file.readline().startswith(CSV)
print("passed")
