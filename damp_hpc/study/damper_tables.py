"""`[[damper]]` and `[budget]`: the candidate places, the devices there, and the constraints."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.errors import InputError, about
from damp_hpc.model.model import Model
from damp_hpc.model.places import Places
from damp_hpc.problem.candidates import Candidates
from damp_hpc.problem.devices import Devices
from damp_hpc.problem.variables import MAX_DAMPERS, Variables
from damp_hpc.study import values
from damp_hpc.study.place_keys import KEYS_IN_WORDS, read_places
from damp_hpc.study.schema import BudgetTable, DamperTable, StudyFile, parse, shown


def read_dampers(
    study: StudyFile, model: Model, folder: Path
) -> tuple[Candidates, sparse.csc_array, Devices, Variables]:
    """The placements, how the candidates act on the free DOFs, their devices, and the coefficients."""
    if not study.damper:
        raise InputError(f"there is no damper: add a [[damper]] table with one of {KEYS_IN_WORDS}")
    with about("[budget]"):
        budget = math.inf if study.budget is None else parse(BudgetTable, study.budget).total
    tables, places, actions = [], [], []
    for number, entry in enumerate(study.damper if isinstance(study.damper, list) else [study.damper], 1):
        with about(f"[[damper]] {number}"):
            table = parse(DamperTable, entry)
            own, action = read_places(table, model, folder, distinct=True)
            _check(table, len(own), loaded=study.load is not None)
        tables.append(table)
        places.append(own)
        actions.append(action)

    sizes = tuple(map(len, places))
    counts = tuple(table.count or size for table, size in zip(tables, sizes, strict=True))
    if sum(counts) > MAX_DAMPERS:
        raise InputError(f"{sum(counts)} dampers are too many: the limit is {MAX_DAMPERS}")
    dampers = [table for table, count in zip(tables, counts, strict=True) for _ in range(count)]
    variables = _variables(dampers, budget)
    if study.load is not None and budget == math.inf:
        _require_bounds(variables)

    def each(key: str, default: float) -> Any:
        return np.repeat([getattr(table, key) or default for table in tables], sizes)

    devices = Devices(each("brace", math.inf), each("mass", 0.0), each("exponent", math.nan))
    return Candidates(Places.joined(places), sizes, counts), sparse.hstack(actions, format="csc"), devices, variables


def _check(table: DamperTable, places: int, loaded: bool) -> None:
    if (table.count or places) > places:
        raise InputError(f"count = {table.count} needs as many distinct positions, but has {places}")
    if isinstance(table.group, bool) or not isinstance(table.group, str | int | None):
        raise InputError(f"group = {shown(table.group)}: it must be a name")
    values.check_magnitudes(mass=table.mass, brace=None if table.brace == math.inf else table.brace)
    if table.mass and table.at is None and table.x is None:
        raise InputError("a tuned `mass` hangs from one point, so it takes `at` or `x`")
    if table.mass and table.upper == 0:
        raise InputError("a tuned `mass` needs a dashpot, so `upper` must be above 0")
    if table.exponent and not loaded:
        raise InputError("`exponent` needs a [load], since a power-law damper is matched to ν at its RMS velocity")


def _variables(dampers: list[DamperTable], budget: float) -> Variables:
    """The coefficients, numbered by first appearance. One that a group shares obeys all its dampers' bounds."""
    numbers: dict[object, int] = {}
    keys = [damper if table.group is None else str(table.group) for damper, table in enumerate(dampers)]
    group = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    lower, upper = np.zeros(len(numbers)), np.full(len(numbers), np.inf)
    np.maximum.at(lower, group, [table.lower or 0.0 for table in dampers])
    np.minimum.at(upper, group, [np.inf if table.upper is None else table.upper for table in dampers])
    if (crossed := np.flatnonzero(lower > upper)).size:
        i = crossed[0]
        raise InputError(f"[[damper]]: coefficient {i + 1} has lower = {lower[i]:g} above upper = {upper[i]:g}")
    least, tuned = math.fsum(lower[group]), np.flatnonzero([table.mass or 0 for table in dampers])
    if least > budget * (1 + 1e-15):
        raise InputError(f"[budget]: total = {budget:.12g} is below the sum of the `lower` bounds, {least:.12g}")
    if least >= budget and not lower[group[tuned]].all():
        raise InputError(f"[budget]: total = {budget:g} leaves nothing for the dashpot that a tuned mass needs")
    return Variables(group, lower, upper, budget, tuned)


def _require_bounds(variables: Variables) -> None:
    dashpots = np.setdiff1d(np.arange(variables.coefficients), variables.sprung)
    if (unbounded := dashpots[np.isinf(variables.upper[dashpots])]).size:
        raise InputError(
            f"[[damper]]: under a [load], a dashpot needs `upper` or a [budget], because locking it is often best. "
            f"Coefficient {unbounded[0] + 1} has neither"
        )
