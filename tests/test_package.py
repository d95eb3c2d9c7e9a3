"""The package as a whole: its layers, and installs outside the checkout."""

import os
import re
import shutil
import site
import subprocess
import sys

import pytest
from manual import EXAMPLES, run_page
from support import ROOT, strict_json

LAYERS = (
    "__main__", "__init__", "cli", "plots", "report", "run", "api", "results", "analysis", "searching",
    "sizing", "optimizers", "criteria", "engines", "jit", "study", "problem", "devices", "model", "motions",
    "readers", "settings", "errors", "common", "_version",
)  # fmt: skip


def test_imports_point_one_way():
    for path in (ROOT / "damp_hpc").rglob("*.py"):
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for other in re.findall(r"^\s*(?:from|import) damp_hpc\.(\w+)", path.read_text(), flags=re.MULTILINE):
            assert LAYERS.index(other) >= LAYERS.index(own), f"{path} imports {other}"


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_an_install_outside_the_checkout_runs(tmp_path, monkeypatch, source):
    # Kernels are keyed by their source, so the install may use those that the other tests have compiled.
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR", str(ROOT / "damp_hpc/jit/__pycache__")))
    monkeypatch.delenv("PYTHONPATH", raising=False)

    def call(*arguments, cwd=tmp_path):
        done = subprocess.run(list(map(str, arguments)), cwd=cwd, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    copy, venv = tmp_path / "copy", tmp_path / "venv"
    shutil.copytree(ROOT / "damp_hpc", copy / "damp_hpc", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "dist", copy)
        (target,) = (tmp_path / "dist").iterdir()
    else:
        identity = "-c", "user.name=test", "-c", "user.email=test@example.com"
        for arguments in (["init"], ["add", "."], [*identity, "commit", "--message=copy"]):
            call("git", *arguments, cwd=copy)
        target = f"git+file://{copy}"

    # The dependencies are borrowed from this environment, whose own damp_hpc a plain path does not bring along.
    call(sys.executable, "-m", "venv", "--without-pip", venv)
    call(sys.executable, "-m", "pip", "--python", venv / "bin/python", "install", "--no-deps", target)
    (next(venv.glob("lib/*/site-packages")) / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    assert call(venv / "bin/python", "-c", "import damp_hpc; print(damp_hpc.__file__)").startswith(str(venv))

    command, study = venv / "bin/damp-hpc", ROOT / "data/studies/shear-building.toml"
    summary = strict_json(call(command, "search", study, "--rounds", 2, "--workers", 1, "--json"))
    assert summary["best"][0]["f"] == pytest.approx(0.310, abs=5e-4)
    call(command, "report", "shear-building.h5")
    page = (tmp_path / "shear-building.html").read_text()
    assert all(label in page for label in summary["best"][0]["labels"])

    if source == "wheel":
        for example in EXAMPLES:
            (folder := tmp_path / example.stem).mkdir()
            run_page(example, folder, venv / "bin")
