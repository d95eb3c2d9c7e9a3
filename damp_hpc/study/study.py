"""A study file, read and checked."""

import os
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.arrays import Floats
from damp_hpc.errors import InputError, about, warn
from damp_hpc.problem.coefficients import Coefficients, per_coefficient
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.reduction import ModeChoice, reduce
from damp_hpc.settings import Settings
from damp_hpc.study import schema, values
from damp_hpc.study.damper_tables import read_dampers
from damp_hpc.study.identity import Identity, identify
from damp_hpc.study.model_table import Built, build_structure
from damp_hpc.study.placements import Placements
from damp_hpc.study.plan import Outline, Plan
from damp_hpc.study.source import Source, read_source

MAX_ROWS = 200_000_000


@dataclass(frozen=True, repr=False)
class Study:
    """What `load_study` returns, to be handed to `solve`, `evaluate` or `sweep`. Its modes are computed once."""

    source: Source
    built: Built
    choice: ModeChoice
    placements: Placements
    coefficients: Coefficients
    loads: sparse.csc_array
    starts: Floats
    settings: Settings

    def __repr__(self) -> str:
        return f"<Study {self.source.label}: {self.rows:,} rows>"

    @property
    def rows(self) -> int:
        return self.placements.total * len(self.starts)

    @cached_property
    def model(self) -> ModalModel:
        built, dampers = self.built, len(self.coefficients.group)
        with about(self.source.label):
            return reduce(built.structure, built.internal, self.choice, self.loads, dampers, built.basis)

    @property
    def outline(self) -> Outline:
        return Outline(self.built.kind, self.built.structure.size, self.built.length, self.built.supports)

    def plan(self, settings: Settings) -> Plan:
        return Plan(self.model, self.coefficients, self.placements, self.starts, settings)

    def identity(self, settings: Settings) -> Identity:
        placements, coefficients, choice = self.placements, self.coefficients, self.choice
        return identify(
            self.built.facts
            | {"[objective] modes": choice.count, "[objective] list of modes": choice.listed}
            | {"[objective] below_hz": choice.below_hz}
            | {"[[damper]] kinds": ", ".join(placements.kinds), "[[damper]] number of positions": placements.sizes}
            | {"[[damper]] positions": placements.positions, "[[damper]] count": placements.counts}
            | {"[[damper]] partners": placements.partners if placements.partners.any() else None}
            | {"[[damper]] group": coefficients.group + 1}
            | {"[[damper]] lower": coefficients.lower, "[[damper]] upper": coefficients.upper}
            | {f"[solver] {key}": value for key, value in (asdict(settings) | {"starts": self.starts}).items()}
        )


def load_study(study: str | os.PathLike[str]) -> Study:
    """Read a study file, or a built-in problem by name. Raises `InputError` for anything wrong in it."""
    source = read_source(study)
    folder, tables = source.path.parent, source.tables
    with about(source.label):
        with about("[objective]"):
            choice = _mode_choice(schema.parse(schema.ObjectiveTable, tables.objective), folder)
        with about("[solver]"):
            solver = schema.parse(schema.SolverTable, tables.solver)
            settings = Settings().overridden(**solver.model_dump(exclude={"starts"}))
        built = build_structure(source)
        placements, coefficients, loads = read_dampers(tables.damper, built, folder)
        with about("[solver]"):
            starts = read_starts(solver.starts, coefficients.count, folder)
        loaded = Study(source, built, choice, placements, coefficients, loads, starts, settings)
        if loaded.rows > MAX_ROWS:
            count = f"{loaded.rows:,}" if loaded.rows < 1e30 else f"over 1e{len(str(loaded.rows)) - 1}"
            raise InputError(
                f"the sweep has {count} rows, and the limit is {MAX_ROWS:,}. Scan coarser positions first, then "
                "finer ones around the best"
            )
    if tables.internal is None:
        warn(f'{source.label} has no [internal] table, so there is no internal damping; kind = "none" says so')
    return loaded


def _is_word(value: Any, word: str) -> bool:
    return isinstance(value, str) and value.strip().lower() == word


def _mode_choice(table: schema.ObjectiveTable, folder: Path) -> ModeChoice:
    if (table.modes is None) == (table.below_hz is None):
        raise InputError("give exactly one of `modes` and `below_hz`")
    if table.modes is None or _is_word(table.modes, "all"):
        return ModeChoice(below_hz=table.below_hz)
    with about("modes"):
        modes = np.unique(values.whole_numbers(values.numbers(table.modes, folder), "mode", values.MAX_VALUES))
    if isinstance(table.modes, int | float) or len(modes) == modes[-1]:
        return ModeChoice(count=int(modes[-1]))
    return ModeChoice(listed=tuple(modes.tolist()))


def read_starts(value: Any, count: int, folder: Path) -> Floats:
    """Starts × coefficients, with NaN for "auto"."""
    starts = []
    for entry in value if isinstance(value, list) else [value]:
        if _is_word(entry, "auto"):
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
