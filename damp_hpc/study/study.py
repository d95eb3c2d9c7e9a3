"""A study, read and checked."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.activity import activity
from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, about, warn
from damp_hpc.model.mode_choice import ModeChoice
from damp_hpc.problem.case_reduction import check_counts, modal_form
from damp_hpc.problem.cases import Cases
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.problem import Problem
from damp_hpc.problem.variables import per_coefficient
from damp_hpc.settings import Settings
from damp_hpc.study import schema, values
from damp_hpc.study.contradictions import refuse_contradictions
from damp_hpc.study.damper_tables import read_dampers
from damp_hpc.study.model_table import read_model
from damp_hpc.study.remarks import overheard
from damp_hpc.study.response_tables import read_loads_and_responses
from damp_hpc.study.scenario_tables import read_scenarios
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
    warnings: tuple[str, ...] = field(default=(), kw_only=True)  # those given as it was read

    def __repr__(self) -> str:
        return f"<Study {self.source.label}: {self.problem.candidates.total:,} placements>"

    @property
    def rows(self) -> int:
        """The rows that a sweep would have."""
        return self.problem.candidates.total * len(self.starts)

    @cached_property
    def _modal(self) -> tuple[ModalModel, Cases | None, list[str]]:
        with overheard(said := list[str]()), about(self.source.label), activity("computing the modes"):
            return *modal_form(self.problem), said

    @property
    def model(self) -> ModalModel:
        """The modal form, which is computed once."""
        return self._modal[0]

    def plan(self, settings: Settings) -> Plan:
        problem, (model, cases, said) = self.problem, self._modal
        outline = replace(problem.model.outline, warnings=(*self.warnings, *said))
        return Plan(model, problem.variables, problem.candidates, self.starts, settings, outline, cases)


def load_study(study: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Study:
    """Read a study file, a built-in problem by name, or a dict shaped like the file, with arrays in place of files.

    `changes` sets dotted keys, as `--set` does. Raises `InputError` for anything wrong in it, at any point of `[vary]`.
    """
    from damp_hpc.study.parameter_study import check_points  # which reads each point with this module

    source = read_source(study, changes)
    return check_points(source) if source.grid.axes else study_of(source)


def study_of(source: Source) -> Study:
    """Read and check the tables of a source that has no axes."""
    with overheard(said := list[str]()):
        study = _read_study(source)
    return replace(study, warnings=tuple(said))


def _read_study(source: Source) -> Study:
    folder, tables = source.folder, source.tables
    with about(source.label), activity("reading the study"):
        with about("[solver]"):
            solver = schema.parse(schema.SolverTable, tables.solver)
            settings = Settings().overridden(**solver.model_dump(exclude={"starts"}))
        problem = _read_problem(source)
        problem = replace(problem, scenarios=read_scenarios(source, problem, _read_problem))
        refuse_contradictions(problem)
        check_counts(problem, problem.modes.count or len(problem.modes.listed or ()) or 1)
        with about("[solver]"):
            starts = _starts(solver.starts, problem.variables.coefficients, folder)
    if tables.internal is None:
        warn(f'{source.label} has no [internal] table, so there is no internal damping; kind = "none" says so')
    unchosen = not {"modes", "below_hz"} & set(tables.objective or {})
    modes_count = any(own.read.of == "mode" for own in problem.limited) or (
        problem.minimise == "sum" and not problem.summed
    )
    if unchosen and modes_count and (count := problem.model.structure.with_mass) > _MANY_MODES:
        lack = "has no [objective] table" if tables.objective is None else "chooses no modes"
        warn(
            f"{source.label} {lack}, so all {count:,} modes count alike, and the dampers may be far "
            'too weak for the lowest. Choose the modes that matter, such as modes = 3; modes = "all" keeps them all'
        )
    return Study(source, problem, starts, settings)


def _read_problem(source: Source) -> Problem:
    """All but the scenarios."""
    folder, tables = source.folder, source.tables
    with about("[objective]"):
        objective = schema.parse(
            schema.ObjectiveTable, {"modes": "all"} if tables.objective is None else tables.objective
        )
        modes = _mode_choice(objective, folder)
    model = read_model(source)
    candidates, actions, devices, variables = read_dampers(tables, model, folder)
    loads, responses = read_loads_and_responses(tables, model, folder, len(variables.group))
    return Problem(model, candidates, actions, devices, variables, modes, loads, responses, (), objective.minimise)


def _mode_choice(table: schema.ObjectiveTable, folder: Path) -> ModeChoice:
    if not table.model_fields_set or (table.modes is not None and table.below_hz is not None):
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
