"""A study, read and checked."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.activity import activity
from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, about, warn
from damp_hpc.model.mode_choice import ModeChoice
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.problem import Problem
from damp_hpc.problem.reduction import reduce
from damp_hpc.problem.variables import per_coefficient
from damp_hpc.settings import Settings
from damp_hpc.study import schema, values
from damp_hpc.study.damper_tables import read_dampers
from damp_hpc.study.load_tables import read_load
from damp_hpc.study.model_table import read_model
from damp_hpc.study.source import Source, read_source

# With more modes than this, a study with no [objective] draws a warning.
_MANY_MODES = 30


@dataclass(frozen=True, repr=False)
class Study:
    """What `load_study` returns, to be handed to `solve`, `evaluate`, `sweep` or `search`."""

    source: Source
    problem: Problem
    starts: Floats  # starts × coefficients; NaN is the automatic start
    settings: Settings

    def __repr__(self) -> str:
        return f"<Study {self.source.label}: {self.problem.candidates.total:,} placements>"

    @property
    def rows(self) -> int:
        """The rows that a sweep would have."""
        return self.problem.candidates.total * len(self.starts)

    @cached_property
    def model(self) -> ModalModel:
        """The modal form, which is computed once."""
        with about(self.source.label), activity("computing the modes"):
            return reduce(self.problem)

    def plan(self, settings: Settings) -> Plan:
        problem = self.problem
        return Plan(self.model, problem.variables, problem.candidates, self.starts, settings, problem.model.outline)


def load_study(study: str | os.PathLike[str] | Mapping[str, Any]) -> Study:
    """Read a study file, a built-in problem by name, or a dict shaped like the file, with arrays in place of files.

    Raises `InputError` for anything wrong in it.
    """
    source = read_source(study)
    folder, tables = source.folder, source.tables
    with about(source.label), activity("reading the study"):
        with about("[objective]"):
            modes = _mode_choice(tables.objective, folder)
        with about("[solver]"):
            solver = schema.parse(schema.SolverTable, tables.solver)
            settings = Settings().overridden(**solver.model_dump(exclude={"starts"}))
        model = read_model(source)
        load = read_load(tables, model, folder)
        candidates, actions, devices, variables = read_dampers(tables, model, folder)
        with about("[solver]"):
            starts = _starts(solver.starts, variables.coefficients, folder)
    if tables.internal is None:
        warn(f'{source.label} has no [internal] table, so there is no internal damping; kind = "none" says so')
    if tables.objective is None and load is None and (count := model.structure.with_mass) > _MANY_MODES:
        warn(
            f"{source.label} has no [objective] table, so all {count:,} modes count alike, and the dampers may be far "
            'too weak for the lowest. Choose the modes that matter, such as modes = 3; modes = "all" keeps them all'
        )
    return Study(source, Problem(model, candidates, actions, devices, variables, modes, load), starts, settings)


def _mode_choice(data: Any, folder: Path) -> ModeChoice:
    if data is None:
        return ModeChoice()
    table = schema.parse(schema.ObjectiveTable, data)
    if (table.modes is None) == (table.below_hz is None):
        raise InputError("give exactly one of `modes` and `below_hz`")
    if table.modes is None or values.is_word(table.modes, "all"):
        return ModeChoice(below_hz=table.below_hz)
    with about("modes"):
        modes = np.unique(values.whole_numbers(values.numbers(table.modes, folder), "mode", values.MAX_VALUES))
    if isinstance(table.modes, int | float) or len(modes) == modes[-1]:
        return ModeChoice(count=int(modes[-1]))
    return ModeChoice(listed=tuple(modes.tolist()))


def _starts(value: Any, count: int, folder: Path) -> Floats:
    """Starts × coefficients, with NaN for "auto"."""
    starts = []
    for entry in value if isinstance(value, list) else [value]:
        if values.is_word(entry, "auto"):
            starts.append(np.full((1, count), np.nan))
            continue
        with about("starts"):
            given = values.numbers(entry, folder)
        if isinstance(entry, list):
            starts.append(per_coefficient("a start in `starts`", given, count)[None])
        else:
            starts.append(np.tile(per_coefficient("a start in `starts`", given, len(given))[:, None], count))
    if not starts:
        raise InputError('starts is empty: give a number, a list or "auto"')
    return np.vstack(starts)
