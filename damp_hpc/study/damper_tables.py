"""`[[damper]]` and `[budget]`: the candidate places, the devices there, and the constraints."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.devices import KINDS
from damp_hpc.devices.device import Device, TunedDevice
from damp_hpc.devices.table import Devices
from damp_hpc.errors import InputError, about
from damp_hpc.model.model import Model
from damp_hpc.model.places import Places
from damp_hpc.problem.candidates import Candidates
from damp_hpc.problem.variables import MAX_DAMPERS, Variables
from damp_hpc.study import values
from damp_hpc.study.constraints import TableConstraints, variables_of
from damp_hpc.study.place_keys import KEYS_IN_WORDS, read_places
from damp_hpc.study.schema import BoundsTable, BudgetTable, DamperTable, StudyFile, parse, shown, suggestion

_INERTIA_KEYS = sorted({kind.inertia_key for kind in KINDS.values()} - {""})
MAX_SIZES = 100
# Without `lower`, an optimised mass may fall to this share of its `upper`.
_LIGHTEST = 1e-4


@dataclass(frozen=True)
class _Table:
    places: Places
    actions: sparse.csc_array
    kind: Device
    brace: Floats
    exponent: float
    constraints: TableConstraints


def read_dampers(
    study: StudyFile, model: Model, folder: Path
) -> tuple[Candidates, sparse.csc_array, Devices, Variables]:
    """The candidates, how they act on the free DOFs, their devices, and the unknowns."""
    if not study.damper:
        raise InputError(f"there is no damper: add a [[damper]] table with one of {KEYS_IN_WORDS}")
    with about("[budget]"):
        budget = parse(BudgetTable, study.budget or {})
        if study.budget is not None and budget.total is None and budget.mass is None:
            raise InputError("the key `total` is missing, or `mass`")
        values.check_magnitudes(total=None if budget.total == math.inf else budget.total)
    tables = []
    for number, entry in enumerate(study.damper if isinstance(study.damper, list) else [study.damper], 1):
        with about(f"[[damper]] {number}"):
            tables.append(_read_table(parse(DamperTable, entry), model, folder))

    sizes, counts = tuple(len(own.places) for own in tables), tuple(own.constraints.count for own in tables)
    if sum(counts) > MAX_DAMPERS:
        raise InputError(f"{sum(counts)} dampers are too many: the limit is {MAX_DAMPERS}")
    kinds = tuple(dict.fromkeys(own.kind for own in tables))
    devices = Devices(
        kinds,
        np.repeat([kinds.index(own.kind) for own in tables], sizes),
        np.concatenate([own.brace for own in tables]),
        np.repeat([own.constraints.inertia for own in tables], sizes),
        np.repeat([own.exponent for own in tables], sizes),
    )
    candidates = Candidates(Places.joined([own.places for own in tables]), sizes, counts)
    variables = variables_of([own.constraints for own in tables], budget)
    return candidates, sparse.hstack([own.actions for own in tables], format="csc"), devices, variables


def _read_table(table: DamperTable, model: Model, folder: Path) -> _Table:
    (places, actions), kind = read_places(table, model, folder, distinct=True), _kind(table)
    count, tuned = table.count or len(places), isinstance(kind, TunedDevice)
    if count > len(places):
        raise InputError(f"count = {count} needs as many distinct positions, but has {len(places)}")
    if isinstance(table.group, bool) or not isinstance(table.group, str | int | None):
        raise InputError(f"group = {shown(table.group)}: it must be a name")
    brace, lower, upper = (
        _for_each_place(key, getattr(table, key), default, len(places), folder)
        for key, default in (("brace", math.inf), ("lower", 0.0), ("upper", math.inf))
    )
    values.check_magnitudes(brace=brace[brace < math.inf])
    if kind.hangs and places.kind(0) not in ("at", "x"):
        raise InputError(f"a {kind.name} hangs from one point, so it takes `at` or `x`")
    if tuned and not upper.all():
        raise InputError(f"a {kind.name} needs a dashpot, so `upper` must be above 0")
    if table.spring is not None and not tuned:
        raise InputError(f"`spring` does not go with a {kind.name}, which has none. For one in series, use `brace`")
    inertia, masses = _inertia(table, kind)
    spring = None if table.spring is None else _bounds("spring", table.spring)
    group = None if table.group is None else str(table.group)
    sizes = _catalogue(table.sizes, folder)
    if sizes is not None and 0 < upper.max() < sizes[sizes > 0].min():
        raise InputError(f"every size in `sizes` is above upper = {upper.max():g}, so no damper could be fitted")
    constraints = TableConstraints(count, group, tuned, kind.hangs, lower, upper, inertia, spring, masses, sizes)
    return _Table(places, actions, kind, brace, table.exponent or math.nan, constraints)


def _kind(table: DamperTable) -> Device:
    """The kind of device that the table names, which must have its own key for its inertia and no other."""
    name = table.kind or ("dashpot" if table.mass is None else "tuned-mass")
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


def _for_each_place(key: str, value: Any, default: float, count: int, folder: Path) -> Floats:
    """One number for all places, or one for each. Where the `default` is ∞, so may a value be."""
    listed = value if isinstance(value, list) else [value]
    unbounded = [item is None or (default == math.inf and item == math.inf) for item in listed]
    if all(unbounded) and listed:
        return np.full(count, default)
    with about(key):
        finite = (
            [1.0 if own else item for item, own in zip(listed, unbounded, strict=True)] if any(unbounded) else value
        )
        found = values.amounts(finite, folder, count, positive=key == "brace")
        if any(unbounded) and len(unbounded) != count:
            raise InputError("a list that holds inf must give each place's value on its own")
    return np.where(unbounded, default, found) if any(unbounded) else found


def _bounds(key: str, value: Any) -> tuple[float, float]:
    """From one positive number, which fixes the size, or a table with `lower` and `upper`."""
    if not isinstance(value, dict):
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 1e308:
            raise InputError(f"{key} = {shown(value)}: it must be greater than 0, or {{ lower = …, upper = … }}")
        value = {"lower": float(value), "upper": float(value)}
    with about(key):
        own = parse(BoundsTable, value)
        if own.lower > own.upper:
            raise InputError(f"lower = {own.lower:g} is above upper = {own.upper:g}")
    values.check_magnitudes(**{key: np.array([own.lower, own.upper if own.upper < math.inf else 0.0])})
    return own.lower, own.upper


def _inertia(table: DamperTable, kind: Device) -> tuple[float, tuple[float, float] | None]:
    """The device's inertia, or the one to start from and its bounds if it is optimised."""
    if not kind.inertia_key:
        return 0.0, None
    lower, upper = _bounds(kind.inertia_key, getattr(table, kind.inertia_key))
    if lower == upper:
        return lower, None
    if upper == math.inf:
        raise InputError(f"{kind.inertia_key}: it needs `upper` to be optimised")
    lower = lower or _LIGHTEST * upper
    return max(lower, upper / 3), (lower, upper)


def _catalogue(value: Any, folder: Path) -> Floats | None:
    if value is None:
        return None
    with about("sizes"):
        sizes = np.unique(values.amounts(value, folder, what="sizes"))
        if not sizes.any() or len(sizes) > MAX_SIZES:
            raise InputError(f"a catalogue has from 1 to {MAX_SIZES} sizes above 0")
    values.check_magnitudes(sizes=sizes)
    return sizes
