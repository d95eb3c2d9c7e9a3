"""`[[scenario]]`: other states of the structure."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from damp_hpc.errors import InputError, about
from damp_hpc.problem.cases import AS_GIVEN
from damp_hpc.problem.problem import Problem, Scenario
from damp_hpc.study import schema, values
from damp_hpc.study.source import Source

MAX_SCENARIOS = 100


def read_scenarios(source: Source, given: Problem, read: Callable[[Source], Problem]) -> tuple[Scenario, ...]:
    """The scenarios of the `given` problem. One that changes keys has the study `read` again with them."""
    tables, scenarios = list(schema.each_table("scenario", source.tables.scenario)), []
    if len(tables) > MAX_SCENARIOS:
        raise InputError(f"{len(tables)} scenarios are too many: the limit is {MAX_SCENARIOS}")
    for number, (title, keys) in enumerate(tables, 1):
        with about(title):
            table, problem = schema.parse(schema.ScenarioTable, keys), None
            if table.name == AS_GIVEN:
                raise InputError(f'the name "{AS_GIVEN}" stands for the structure as given, which is always a case')
            if "basis" in (table.model or {}):
                raise InputError("`basis` is the same for all scenarios: give it under [model]")
            if changed := {name: own for name in ("model", "internal") if (own := getattr(table, name))}:
                update = {name: _merged(getattr(source.tables, name), own) for name, own in changed.items()}
                problem = read(replace(source, tables=source.tables.model_copy(update=update)))
                _check_alike(given, problem)
        factors = table.stiffness, table.mass, table.nu, bool(table.lose)
        scenarios.append(Scenario(table.name or f"scenario {number}", *factors, problem))
    schema.refuse_same_names("scenario", [own.name for own in scenarios])
    return tuple(scenarios)


def _merged(own: dict[str, Any] | None, changed: dict[str, Any]) -> dict[str, Any]:
    """The table with these keys replaced. Another `kind` has other keys, so it replaces all but `basis`."""
    kind = str((own or {}).get("kind")).strip().lower()
    if values.is_word(changed.get("kind", kind), kind):
        return (own or {}) | changed
    return {key: value for key, value in (own or {}).items() if key == "basis"} | changed


def _check_alike(given: Problem, other: Problem) -> None:
    if len(given.model.structure.slot) != len(other.model.structure.slot):
        raise InputError("the DOFs must stay the same, but these keys change their number")

    def counts(problem: Problem) -> list[int]:
        arrays = [*(load.forces for load in problem.loads), *(own.outputs for own in problem.responses)]
        return [*problem.candidates.sizes, *(array.shape[1] for array in arrays)]

    skips = not np.array_equal(given.model.structure.slot, other.model.structure.slot)
    moved = skips and not np.array_equal(given.candidates.places.positions, other.candidates.places.positions)
    if counts(given) != counts(other) or moved:
        raise InputError("the places must stay the same, but with these keys a range skips other supports")
