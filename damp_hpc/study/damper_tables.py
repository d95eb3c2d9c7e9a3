"""`[[damper]]` and `[budget]`: the candidate places, the devices there, and the constraints."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Ints
from damp_hpc.devices import KINDS
from damp_hpc.devices.device import Device, TunedDevice
from damp_hpc.devices.table import Devices
from damp_hpc.errors import InputError, about
from damp_hpc.model.model import Model
from damp_hpc.model.places import Places
from damp_hpc.problem.candidates import Candidates
from damp_hpc.problem.variables import MAX_DAMPERS, Variables
from damp_hpc.study import values
from damp_hpc.study.place_keys import KEYS_IN_WORDS, read_places
from damp_hpc.study.schema import BudgetTable, DamperTable, StudyFile, parse, shown, suggestion

_INERTIA_KEYS = sorted({kind.inertia_key for kind in KINDS.values()} - {""})


def read_dampers(
    study: StudyFile, model: Model, folder: Path
) -> tuple[Candidates, sparse.csc_array, Devices, Variables]:
    """The placements, how the candidates act on the free DOFs, their devices, and the coefficients."""
    if not study.damper:
        raise InputError(f"there is no damper: add a [[damper]] table with one of {KEYS_IN_WORDS}")
    with about("[budget]"):
        budget = math.inf if study.budget is None else parse(BudgetTable, study.budget).total
    tables, kinds, places, actions = [], [], [], []
    for number, entry in enumerate(study.damper if isinstance(study.damper, list) else [study.damper], 1):
        with about(f"[[damper]] {number}"):
            table = parse(DamperTable, entry)
            own, action = read_places(table, model, folder, distinct=True)
            kinds.append(_kind(table))
            _check(table, kinds[-1], len(own), loaded=study.load is not None)
        tables.append(table)
        places.append(own)
        actions.append(action)

    sizes = tuple(map(len, places))
    counts = tuple(table.count or size for table, size in zip(tables, sizes, strict=True))
    if sum(counts) > MAX_DAMPERS:
        raise InputError(f"{sum(counts)} dampers are too many: the limit is {MAX_DAMPERS}")
    dampers = [table for table, count in zip(tables, counts, strict=True) for _ in range(count)]
    tuned = np.flatnonzero(np.repeat([isinstance(kind, TunedDevice) for kind in kinds], counts))
    variables = _variables(dampers, tuned, budget)
    if study.load is not None and budget == math.inf:
        _require_bounds(variables)

    def each(key: str, default: float) -> Any:
        return np.repeat([getattr(table, key) or default for table in tables], sizes)

    distinct = tuple(dict.fromkeys(kinds))
    which, inertia = np.repeat(list(map(distinct.index, kinds)), sizes), sum(each(key, 0.0) for key in _INERTIA_KEYS)
    devices = Devices(distinct, which, each("brace", math.inf), np.asarray(inertia), each("exponent", math.nan))
    return Candidates(Places.joined(places), sizes, counts), sparse.hstack(actions, format="csc"), devices, variables


def _kind(table: DamperTable) -> Device:
    """The kind of device that the table names, which must have its own key for its inertia and no other."""
    name = table.kind or ("tuned-mass" if table.mass else "dashpot")
    if name not in KINDS:
        raise InputError(f"kind: {shown(name)} is unknown: {suggestion(name, list(KINDS))}")
    kind = KINDS[name]
    for key in _INERTIA_KEYS:
        if key != kind.inertia_key and getattr(table, key) is not None:
            takers = " or ".join(f'"{other.kind}"' for other in KINDS.values() if other.inertia_key == key)
            raise InputError(f"`{key}` does not go with a {kind.name}: it is for kind = {takers}")
    if kind.inertia_key and getattr(table, kind.inertia_key) is None:
        raise InputError(f"the key `{kind.inertia_key}` is missing, which a {kind.name} needs")
    return kind


def _check(table: DamperTable, kind: Device, places: int, loaded: bool) -> None:
    if (table.count or places) > places:
        raise InputError(f"count = {table.count} needs as many distinct positions, but has {places}")
    if isinstance(table.group, bool) or not isinstance(table.group, str | int | None):
        raise InputError(f"group = {shown(table.group)}: it must be a name")
    inertia = {key: getattr(table, key) for key in _INERTIA_KEYS}
    values.check_magnitudes(**inertia, brace=None if table.brace == math.inf else table.brace)
    if kind.hangs and table.at is None and table.x is None:
        raise InputError(f"a {kind.name} hangs from one point, so it takes `at` or `x`")
    if isinstance(kind, TunedDevice) and table.upper == 0:
        raise InputError(f"a {kind.name} needs a dashpot, so `upper` must be above 0")
    if table.exponent and not loaded:
        raise InputError("`exponent` needs a [load], since a power-law damper is matched to ν at its RMS velocity")


def _variables(dampers: list[DamperTable], tuned: Ints, budget: float) -> Variables:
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
    least = math.fsum(lower[group])
    if least > budget * (1 + 1e-15):
        raise InputError(f"[budget]: total = {budget:.12g} is below the sum of the `lower` bounds, {least:.12g}")
    if least >= budget and not lower[group[tuned]].all():
        raise InputError(f"[budget]: total = {budget:g} leaves nothing for the dashpot that a tuned device needs")
    return Variables(group, lower, upper, budget, tuned)


def _require_bounds(variables: Variables) -> None:
    dashpots = np.setdiff1d(np.arange(variables.coefficients), variables.sprung)
    if (unbounded := dashpots[np.isinf(variables.upper[dashpots])]).size:
        raise InputError(
            f"[[damper]]: under a [load], a dashpot needs `upper` or a [budget], because locking it is often best. "
            f"Coefficient {unbounded[0] + 1} has neither"
        )
