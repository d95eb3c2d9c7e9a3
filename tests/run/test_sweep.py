import itertools
import os
import pty
import shutil
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import chain_stiffness
from support import MPIEXEC, ROOT, assert_done_rows_agree, beam, command, needs_mpi, read_rows, run, run_json

import damp_hpc as dh
from damp_hpc.run.workers.chunks import Chunks

STUDIES = ROOT / "data/studies"
CHAIN = 'kind = "chain"\nmasses = [1, 2, 3, 4, 5]\nstiffness = 5'
EVEN_CHAIN = 'kind = "chain"\nmasses = [1, 1, 1, 1, 1]\nstiffness = 1'


def test_every_row_is_what_solve_gives(write_study, tmp_path):
    path = write_study(
        CHAIN, ["at = [1, 2, 4]\ncount = 2", "between = [[2, 3], [5, 4]]"], modes=4, solver='starts = [1, "auto"]'
    )
    summary = run_json("sweep", path, "--top", 4, cwd=tmp_path)
    rows, unit = read_rows(tmp_path / "study.h5"), np.eye(6)[:, 1:]
    cases = list(itertools.product(itertools.combinations([1, 2, 4], 2), [(2, 3), (5, 4)], [1, "auto"]))
    assert [summary[key] for key in ("total", "done", "failed", "computed")] == [12, 12, 0, 12]
    for row, ((a, b), (c, d), start) in enumerate(cases):
        matrices = np.diag(np.arange(1.0, 6.0)), chain_stiffness([5] * 6)
        found = dh.solve(
            dh.Problem.from_matrices(*matrices, [unit[a], unit[b], unit[c] - unit[d]], dh.critical(0.2), 4), nu0=start
        )
        assert (rows["positions"][row].tolist(), rows["partners"][row].tolist()) == ([a, b, c], [0, 0, d])
        assert (rows["f"][row], rows["strict_minimum"][row]) == (pytest.approx(found.f, rel=1e-9), True)
        np.testing.assert_allclose(rows["nu"][row], found.nu, rtol=1e-5, atol=1e-7)
    assert (rows["nu0"][::2] == 1).all()
    np.testing.assert_allclose([best["f"] for best in summary["best"]], np.sort(rows["f"][::2])[:4])
    assert summary["disagreement"] < 1e-9

    with h5py.File(tmp_path / "study.h5") as file:
        assert (file.attrs["format_version"], file.attrs["study"]) == (3, path.read_text())
        names = ["pending", "converged", "max_iter", "stalled", "unstable", "error", "infeasible"]
        assert h5py.check_enum_dtype(file["results/status"].dtype) == {name: i for i, name in enumerate(names)}
        assert (file["model/shapes"].shape, file["model/modes"][()].tolist()) == ((5, 5), [1, 2, 3, 4])


@needs_mpi
@pytest.mark.slow
def test_ranks_and_local_workers_agree(tmp_path):
    local = run_json("sweep", STUDIES / "beam-starts.toml", "-o", tmp_path / "local.h5", "--workers", 1)
    expected = read_rows(tmp_path / "local.h5")
    assert (expected["n_eig"] >= expected["n_eval"]).all()
    for ranks in (1, 2, 3):
        spread = run_json("sweep", STUDIES / "beam-starts.toml", "-o", tmp_path / f"{ranks}.h5", ranks=ranks)
        assert (spread["best"], spread["done"], spread["failed"]) == (local["best"], 24, 0)
        assert min(ranks, 2) <= spread["workers"] <= ranks
        for name, values in read_rows(tmp_path / f"{ranks}.h5").items():
            np.testing.assert_array_equal(values, expected[name])


@needs_mpi
@pytest.mark.slow
def test_a_long_sweep_runs_under_mpi_as_it_does_locally(long_study, tmp_path):
    study, local = long_study
    spread = run_json("sweep", study, "-o", tmp_path / "mpi.h5", ranks=3)
    assert (spread["done"], spread["failed"], spread["workers"]) == (34_220, 0, 3)
    assert spread["best"][0]["f"] == pytest.approx(local["f"].min(), rel=1e-9)
    assert_done_rows_agree(read_rows(tmp_path / "mpi.h5"), local)


@pytest.mark.slow
def test_a_sweep_that_is_too_large_or_too_long_names_search(write_study, tmp_path, cli):
    huge = write_study(beam(200), ["at = { start = 1, stop = 200 }\ncount = 6"])
    for options in ([], ["--dry-run"]):
        refused = run("sweep", huge, *options, cwd=tmp_path)
        assert (refused.returncode, "`search`" in refused.stderr, list(tmp_path.iterdir())) == (2, True, [huge])
    status, _, said = cli("sweep", write_study(beam(200), ["at = { start = 1, stop = 200 }\ncount = 4"]), "--dry-run")
    assert (status, "`search`" in said) == (0, True)


@pytest.mark.parametrize("launcher", [[], pytest.param([MPIEXEC, "-n", "2"], marks=needs_mpi)])
@pytest.mark.slow
def test_a_plain_script_can_sweep_twice(write_study, tmp_path, launcher):
    write_study(CHAIN, ["at = [1, 2, 3]"], modes=4)
    (tmp_path / "script.py").write_text(
        "import sys, damp_hpc as dh\nstudy = dh.load_study('study.toml')\n"
        "sys.stdout.write(f\"{dh.sweep(study, 'a.h5').done + dh.sweep(study, 'b.h5', method='spg').done}\\n\")"
    )
    done = subprocess.run(
        [*launcher, sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stdout) == (0, "6\n" * (2 if launcher else 1)), done.stderr


@pytest.mark.slow
def test_failing_rows_get_a_status_and_the_sweep_goes_on(load, tmp_path):
    handler = signal.getsignal(signal.SIGINT)
    with pytest.warns(dh.DampingWarning) as warned:
        results = dh.sweep(load(EVEN_CHAIN, ["at = [1, 3, 2]"], 'kind = "none"', 5), tmp_path / "out.h5", workers=1)
    assert results.status.tolist() == [1, 4, 4]
    assert (results.failed, [best.labels for best in results.best(5)]) == (2, [("1",)])
    assert any(
        "dampers at 3: never stable" in str(item.message) and "modes 2, 4" in str(item.message) for item in warned
    )
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.slow
def test_no_converged_row_exits_1(write_study, tmp_path):
    done = run("sweep", write_study(EVEN_CHAIN, ["at = 3"], 'kind = "none"', 5), cwd=tmp_path)
    assert (done.returncode, "1 unstable" in done.stdout) == (1, True)


@pytest.mark.slow
def test_swapped_dampers_are_one_placement_and_mirror_images_two(load, tmp_path):
    results = dh.sweep(load(EVEN_CHAIN, ["at = [1, 2, 4, 5]"] * 2, modes=5), tmp_path / "out.h5", workers=1)
    found = [tuple(best.positions) for best in results.best(100)]
    assert sorted(found) == list(itertools.combinations_with_replacement([1, 2, 4, 5], 2))


@pytest.mark.slow
def test_existing_files_are_resumed_refused_or_overwritten(tmp_path):
    for name in ("M.mtx", "K.mtx", "frame.dof"):
        (tmp_path / name).write_text((STUDIES / "frame" / name).read_text())
    study, output = tmp_path / "s.toml", tmp_path / "out.h5"
    study.write_text((STUDIES / "imported-frame.toml").read_text().replace("frame/", ""))
    first = run_json("sweep", study, "-o", output)
    before = output.read_bytes()

    study.write_text("# a new remark\n" + study.read_text())
    again = run_json("sweep", study, "-o", output)
    assert (again["computed"], again["best"]) == (0, first["best"])
    lines = (tmp_path / "M.mtx").read_text().splitlines()
    (tmp_path / "M.mtx").write_text("\n".join([*lines[:-1], "93 93 9.0000000000000000e+03\n"]))
    for target, message in (
        (output, "[model] mass has changed"),
        (shutil.copy(study, tmp_path / "x"), "not a damp_hpc results file"),
    ):
        refused = run("sweep", study, "-o", target)
        assert (refused.returncode, message in refused.stderr) == (2, True), refused.stderr
    assert output.read_bytes() == before
    for source in (study, tmp_path / "K.mtx"):
        with pytest.raises(dh.InputError, match="the study itself or one of its inputs"):
            dh.sweep(dh.load_study(study), source, overwrite=True)
    assert run_json("sweep", study, "-o", output, "--overwrite")["computed"] == 9


@pytest.mark.slow
def test_a_resumed_sweep_takes_its_modes_from_the_file(write_study, tmp_path):
    path, output = write_study(beam(200, "basis = 40"), ["at = [20, 51, 90]\ncount = 2"]), tmp_path / "out.h5"
    expected = dh.sweep(dh.load_study(path), output, workers=1).f
    with h5py.File(output, "r+") as file:
        assert 0 < file["check/truncation_error"][0] < 1e-4
        file["results/status"][1], file["results/f"][1] = 0, np.nan
    study = dh.load_study(path)
    np.testing.assert_allclose(dh.sweep(study, output, workers=1).f, expected, rtol=1e-12)
    assert "model" not in vars(study)


@pytest.mark.slow
def test_a_dry_run_writes_nothing_and_foretells_the_size(write_study, tmp_path):
    path = write_study(beam(), ["at = { start = 1, stop = 60 }\ncount = 2"])
    cost = run_json("sweep", path, "--dry-run", cwd=tmp_path)
    assert (cost["total"], cost["engine"], list(tmp_path.iterdir())) == (1770, "frequency", [path])
    assert cost["core_hours"] > 0
    run_json("sweep", path, cwd=tmp_path)
    assert cost["bytes"] == pytest.approx((tmp_path / "study.h5").stat().st_size, rel=0.15)


@pytest.mark.slow
def test_a_terminal_gets_a_bar(write_study, tmp_path):
    ours, theirs = pty.openpty()
    arguments = command("sweep", write_study(CHAIN, ["at = [1, 2]"], modes=4))
    subprocess.run(
        arguments,
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    shown = os.read(ours, 100_000).decode()
    for descriptor in (ours, theirs):
        os.close(descriptor)
    assert "━" in shown
    assert "2/2" in shown


@given(st.lists(st.integers(0, 1), max_size=300), st.randoms(use_true_random=False))
def test_chunks_cover_each_pending_row_once(status, random):
    counts = np.array(status, dtype=np.int8)
    chunks = Chunks(counts.copy(), workers=3)
    while run_of_rows := chunks.take():
        first, last = run_of_rows
        done = random.randint(1, last - first)
        counts[first : first + done] += 1
        chunks.observe(done, 1e-3)
        chunks.give_back(first + done, last)
    assert (counts == 1).all()
