"""`MatrixProblem`, exported as `Problem`: one placement of bare dashpots, from M, K and the dampers' vectors."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.devices.table import Devices
from damp_hpc.errors import InputError
from damp_hpc.model.internal import Internal, Proportional
from damp_hpc.model.matrices import Matrices
from damp_hpc.model.mode_choice import ModeChoice
from damp_hpc.model.model import Model, Outline
from damp_hpc.model.places import PLACE_KEYS, Places
from damp_hpc.problem.candidates import Candidates
from damp_hpc.problem.problem import Problem
from damp_hpc.problem.variables import MAX_DAMPERS, Variables, per_coefficient
from damp_hpc.readers import read_system
from damp_hpc.settings import Settings
from damp_hpc.study.schema import StudyFile
from damp_hpc.study.source import Source
from damp_hpc.study.study import Study


class MatrixProblem:
    """A structure with its dampers in place and its modes computed. Make one with `from_matrices`."""

    def __init__(self, study: Study) -> None:
        self._study, self._omega = study, study.model.omega

    def __repr__(self) -> str:
        return f"<Problem: {len(self._omega)} modes, {self._study.problem.variables.coefficients} coefficients>"

    @property
    def omega(self) -> Floats:
        """The undamped frequencies, in rad/s."""
        return self._omega.copy()

    @classmethod
    def from_matrices(
        cls,
        M: Any,
        K: Any,
        dampers: Sequence[Any],
        internal: Any = None,
        modes: int | Sequence[int] | str = "all",
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        fixed: Sequence[int] = (),
        basis: int | None = None,
    ) -> "MatrixProblem":
        """M q'' + (D_int + Σ ν_i D_i D_iᵀ) q' + K q = 0, from dense or sparse matrices.

        Each of `dampers` is a D_i: a vector, or an n × r matrix whose columns share a coefficient. `internal` is
        `critical(…)`, `rayleigh(…)`, `modal(…)`, a matrix or None. `modes` is a count of the lowest modes, a list
        or "all". `fixed` lists DOFs to hold, and `basis` keeps only so many modes. DOFs and modes count from 1.
        """
        is_matrix = internal is not None and not isinstance(internal, Proportional)
        read = read_system(
            Path(), M, K, internal if is_matrix else None, fixed=lambda n, _: np.array(_whole("fixed", fixed, n), int)
        )
        n = read.mass.shape[0]
        structure = Matrices(read.mass, read.stiffness, np.union1d(read.fixed, read.supports), read.names)
        damping: Internal = (internal or Proportional()) if read.damping is None else structure.restrict(read.damping)

        if not isinstance(dampers, list | tuple) or not dampers:
            raise InputError("dampers must be a list of at least one vector or matrix, such as [d]")
        blocks = [_damper(number, damper, structure) for number, damper in enumerate(dampers, 1)]
        group = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
        if len(group) > MAX_DAMPERS:
            raise InputError(f"{len(group)} dampers are too many: the limit is {MAX_DAMPERS}")
        least = per_coefficient("lower", lower, len(blocks))
        most = per_coefficient("upper", upper, len(blocks), infinite=True)
        if (least > most).any():
            raise InputError(f"lower is above upper for coefficient {np.argmax(least > most) + 1}")

        kept = None if basis is None else _whole("basis", [basis])[0]
        count = len(group)
        kinds = np.full(count, PLACE_KEYS.index("vectors"), dtype=np.int8)
        places = Places(kinds, np.arange(1.0, count + 1), np.zeros(count, dtype=np.int64))
        model = Model(structure, Outline("matrices", n, units=""), internal=damping, basis=kept)
        description = Problem(
            model, Candidates(places, (count,), (count,)), sparse.csc_array(np.hstack(blocks)),
            Devices.alike(count), Variables(group, least, most), _choice(modes),
        )  # fmt: skip
        study = Study(
            Source("the problem", None, "", StudyFile(model={})),
            description,
            np.full((1, len(blocks)), np.nan),
            Settings(),
        )
        return cls(study)


def _whole(name: str, numbers: Any, limit: float = np.inf) -> list[int]:
    for number in np.atleast_1d(np.asarray(numbers, dtype=object)):
        if isinstance(number, bool) or not isinstance(number, int | np.integer) or not 1 <= number <= limit:
            span = "from 1" if limit == np.inf else f"from 1 to {limit}"
            raise InputError(f"{name} takes whole numbers {span}, not {number!r}")
    return [int(number) for number in np.atleast_1d(numbers)]


def _choice(modes: Any) -> ModeChoice:
    if isinstance(modes, str) and modes == "all":
        return ModeChoice()
    numbers = _whole("modes", modes)
    if not numbers:
        raise InputError("modes is empty: choose at least one mode")
    return ModeChoice(listed=tuple(numbers)) if np.ndim(modes) else ModeChoice(count=numbers[0])


def _damper(number: int, damper: Any, structure: Matrices) -> Floats:
    """One damper's columns, on the free DOFs."""
    columns = np.asarray(damper.toarray() if sparse.issparse(damper) else damper)
    if columns.dtype.kind not in "biuf" or not np.isfinite(columns).all():
        raise InputError(f"damper {number} must hold finite real numbers, with no NaN")
    if columns.ndim not in (1, 2) or len(columns) != structure.size or not columns.size:
        raise InputError(f"damper {number} has shape {columns.shape}, but the model has {structure.size} DOFs")
    columns = columns.reshape(structure.size, -1).astype(float)
    held = np.flatnonzero(columns.any(axis=1) & (structure.slot < 0))
    if len(held):
        raise InputError(f"damper {number} acts on DOF {held[0] + 1}, which is fixed")
    if not columns.any(axis=0).all():
        raise InputError(f"damper {number} is zero, or has a zero column: it acts on no DOF")
    return columns[structure.slot >= 0]
