"""Where viscous dampers should go on a vibrating structure, and how strong they should be.

The names in `__all__` and the module `damp_hpc.plots` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from damp_hpc._version import __version__
from damp_hpc.errors import DampingWarning, InputError, SweepFailedError, SweepStoppedError

if TYPE_CHECKING:
    from damp_hpc.analysis.design import Design
    from damp_hpc.model.internal import critical, modal, rayleigh
    from damp_hpc.results.reader import load_results
    from damp_hpc.run.entry import search, sweep
    from damp_hpc.run.one_placement import evaluate, solve
    from damp_hpc.study.from_matrices import MatrixProblem as Problem
    from damp_hpc.study.study import load_study

__all__ = [
    "DampingWarning",
    "Design",
    "InputError",
    "Problem",
    "SweepFailedError",
    "SweepStoppedError",
    "__version__",
    "critical",
    "evaluate",
    "load_results",
    "load_study",
    "modal",
    "rayleigh",
    "search",
    "solve",
    "sweep",
]

# Loaded on first use, so that `--help` and a signal handler need not wait for NumPy and Numba.
_HOMES = {
    "Design": "analysis.design",
    "critical": "model.internal",
    "modal": "model.internal",
    "rayleigh": "model.internal",
    "Problem": "study.from_matrices:MatrixProblem",
    "load_results": "results.reader",
    "evaluate": "run.one_placement",
    "solve": "run.one_placement",
    "load_study": "study.study",
    "sweep": "run.entry",
    "search": "run.entry",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("damp_hpc.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'damp_hpc' has no attribute {name!r}")
    module, _, own_name = _HOMES[name].partition(":")
    return getattr(import_module(f"damp_hpc.{module}"), own_name or name)


def __dir__() -> list[str]:
    return [*__all__, "plots"]
