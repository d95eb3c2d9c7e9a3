"""The kernel cache, through processes that compile small kernels of their own."""

import json
import os
import resource
import shutil
import subprocess
import sys

import pytest
from support import ROOT

SHAPES = """
from typing import NamedTuple
import numpy as np

class Pair(NamedTuple):
    {}: np.ndarray
    {}: np.ndarray
"""
INNER = """
from damp_hpc.jit.compiler import kernel

@kernel
def offset():
    return 0.5
"""
OUTER = """
from damp_hpc.inner import offset
from damp_hpc.jit.compiler import kernel

def scaled(factor):
    def apply(pair):
        return factor * pair.first[0] + offset()

    apply.__qualname__ += f"_{factor}"
    return kernel(apply)
"""
# Prints, for each factor, the kernel's value and whether it came from the cache.
SCRIPT = """
import json, sys
import numpy as np
from damp_hpc.outer import scaled
from damp_hpc.shapes import Pair

found = []
for factor in sys.argv[1:]:
    apply = scaled(int(factor))
    found.append([apply(Pair(first=np.ones(1), second=np.zeros(1))), bool(apply.stats.cache_hits)])
    (compiled,) = apply.overloads.values()
    assert compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
print(json.dumps(found))
"""


class Install:
    """A copy of the package with three more modules, and a home folder of its own."""

    def __init__(self, folder):
        self.folder, self.package = folder, folder / "damp_hpc"
        shutil.copytree(ROOT / "damp_hpc", self.package, ignore=shutil.ignore_patterns("__pycache__"))
        for name, text in {"shapes": SHAPES.format("first", "second"), "inner": INNER, "outer": OUTER}.items():
            (self.package / f"{name}.py").write_text(text)
        (folder / "tmp").mkdir()

    def start(self, *factors, limit=None, **variables):
        variables |= {"HOME": str(self.folder / "home"), "TMPDIR": str(self.folder / "tmp"), "PATH": os.environ["PATH"]}
        return subprocess.Popen(
            [sys.executable, "-B", "-c", SCRIPT, *map(str, factors)],
            cwd=self.folder, env=variables, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=limit,
        )  # fmt: skip

    def run(self, *factors, **variables):
        out, err = self.start(*factors, **variables).communicate(timeout=120)
        assert not err
        return json.loads(out)

    def files(self, name="*"):
        return sorted(self.folder.rglob(f"{name}.kernel"))


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


@pytest.mark.slow
def test_cpus_and_specialisations_that_compile_at_once_keep_apart(install):
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    for process in [install.start(2, 3), install.start(3, 2), install.start(2, **generic)]:
        process.communicate(timeout=120)
        assert process.returncode == 0
    assert len(install.files("apply-*")) == 3
    assert install.run(3, 2) == [[3.5, True], [2.5, True]]
    assert install.run(2, 3, **generic) == [[2.5, True], [3.5, False]]


@pytest.mark.slow
def test_a_damaged_file_costs_one_compilation(install):
    factors = range(2, 7)
    install.run(*factors)
    empty, cut, flipped, swapped, whole = install.files("apply-*")
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-100])
    content = bytearray(flipped.read_bytes())
    content[content.index(b"\x7fELF") + 80] ^= 0xFF
    flipped.write_bytes(content)
    shutil.copy(whole, swapped)

    values, cached = zip(*install.run(*factors), strict=True)
    assert (values, sum(cached)) == ((2.5, 3.5, 4.5, 5.5, 6.5), 1)
    assert install.run(*factors) == [[value, True] for value in values]


@pytest.mark.slow
def test_an_edit_never_meets_stale_machine_code(install):
    assert install.run(2) == [[2.5, False]]
    (install.package / "inner.py").write_text(INNER.replace("0.5", "0.25"))
    assert install.run(2) == [[2.25, False]]
    (install.package / "shapes.py").write_text(SHAPES.format("second", "first"))
    assert install.run(2) == [[2.25, False]]


def test_a_cache_without_room_costs_one_warning(install):
    process = install.start(2, 3, limit=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
    out, err = process.communicate(timeout=120)
    assert json.loads(out) == [[2.5, False], [3.5, False]]
    assert err.count(f"cannot store compiled kernels in {install.package}") == 1
    assert not install.files() + list(install.folder.rglob("*.partial"))


def test_a_read_only_install_and_home_work(install):
    """Files stand where the cache folders would go, which stops even root."""
    (install.package / "jit/__pycache__").touch()
    (install.folder / "home").touch()
    assert install.run(2) == [[2.5, False]]
    assert {path.relative_to(install.folder).parts[0] for path in install.files()} == {"tmp"}
