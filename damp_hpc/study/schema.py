"""The keys of a study file. Keys that take a list in several forms are typed `Any` and read by `study.values`."""

import difflib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from damp_hpc.errors import InputError, about


def _word(value: Any) -> Any:
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _all(value: Any) -> Any:
    return None if _word(value) == "all" else value


Word = Annotated[str, BeforeValidator(_word)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=1, lt=2**53)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Factor = Annotated[float, Field(ge=1e-6, le=1e6)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Finite = Annotated[float, Field(allow_inf_nan=False)]


class Keys(BaseModel):
    """The keys of one table of a study."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


class Range(Keys):
    start: Finite
    stop: Finite
    step: Finite = 1.0


class Kind(Keys):
    kind: Word


class ModelTable(Kind):
    basis: Count | None = None


class BeamTable(ModelTable):
    """The defaults are NLEVP's damped beam."""

    dofs: Count
    length: Positive = 1.0
    bending_stiffness: Any = 7e10 * 0.05 * 0.005**3 / 12
    mass_per_length: Any = 0.674
    supports: Annotated[
        Literal["pinned-pinned", "clamped-free", "clamped-pinned", "clamped-clamped"], BeforeValidator(_word)
    ] = "pinned-pinned"
    tension: NonNegative = 0.0
    pins: Any = None


class MassesTable(ModelTable):
    masses: Any
    stiffness: Any
    heights: Any = None


class MatricesTable(ModelTable):
    mass: Any
    stiffness: Any
    fixed: Any = None
    detect_supports: bool = True
    dof_map: Any = None
    nodes: Any = None
    units: Word | None = None
    format: str | None = None


class CriticalTable(Kind):
    alpha: NonNegative


class RayleighTable(Kind):
    alpha: NonNegative
    beta: NonNegative


class ModalTable(Kind):
    ratio: Any


class MatrixTable(Kind):
    file: Any


class ObjectiveTable(Keys):
    modes: Any = None
    below_hz: Positive | None = None
    minimise: Annotated[Literal["sum", "worst", "damping", "mass", "force"], BeforeValidator(_word)] = "sum"


class PlaceTable(Keys):
    at: Any = None
    between: Any = None
    x: Any = None
    fraction: Any = None
    storeys: Any = None
    along: Any = None
    vectors: Any = None


class DamperTable(PlaceTable):
    kind: Word | None = None
    count: Annotated[Count | None, BeforeValidator(_all)] = 1  # None for "all"
    brace: Any = None
    mass: Any = None
    spring: Any = None
    sizes: Any = None
    inertance: Positive | None = None
    exponent: Annotated[float, Field(gt=0, le=3)] | None = None
    group: Any = None
    lower: Any = None
    upper: Any = None


class BoundsTable(Keys):
    lower: NonNegative = 0.0
    upper: Annotated[float, Field(gt=0)] = math.inf


class BudgetTable(Keys):
    total: Annotated[float, Field(ge=0)] | None = None
    mass: Annotated[float, Field(gt=0)] | None = None


class RecordKeys(Keys):
    records: Any = None
    units: str | None = None
    step: Positive | None = None
    gravity: Positive | None = None
    scale: Any = None
    combine: Word | None = None
    target: Any = None
    periods: Any = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None


class LoadTable(PlaceTable, RecordKeys):
    kind: Annotated[Literal["force", "ground"], BeforeValidator(_word)]
    spectrum: Annotated[Literal["white", "kanai-tajimi", "table"] | None, BeforeValidator(_word)] = None
    name: Name | None = None
    check: bool = False
    amplitude: Any = None
    follow_modes: bool = False
    pattern: Any = None
    direction: Any = None
    influence: Any = None
    level: Positive | None = None
    hz: Any = None
    ratio: Positive | None = None
    psd: Any = None
    file: Any = None


class ResponseTable(PlaceTable):
    quantity: Word
    name: Name | None = None
    weights: Any = None
    limit: Any = None
    loads: Any = None


class ScenarioTable(Keys):
    name: Name | None = None
    stiffness: Factor = 1.0
    mass: Factor = 1.0
    nu: Annotated[float, Field(ge=0, le=1e6)] = 1.0
    lose: Annotated[int, BeforeValidator(_whole), Field(ge=0, le=1)] = 0
    model: dict[str, Any] | None = None
    internal: dict[str, Any] | None = None


class SolverTable(Keys):
    method: Word | None = None
    engine: Word | None = None
    stop: Word | None = None
    max_iter: Annotated[Count, Field(le=10_000_000)] | None = None
    tol_step: Positive | None = None
    tol_res: Positive | None = None
    tol_nu: Positive | None = None
    tol_trace: Positive | None = None
    starts: Any = "auto"


class StudyFile(Keys):
    model: Any
    internal: Any = None
    objective: Any = None
    damper: Any = []
    budget: Any = None
    load: Any = None
    response: Any = None
    scenario: Any = None
    solver: Any = {}
    vary: Any = None


MODELS: dict[str, type[ModelTable]] = {
    "beam": BeamTable,
    "chain": MassesTable,
    "two-row": MassesTable,
    "matrices": MatricesTable,
}
INTERNALS: dict[str, type[Kind]] = {
    "critical": CriticalTable,
    "rayleigh": RayleighTable,
    "modal": ModalTable,
    "matrix": MatrixTable,
    "none": Kind,
}

T = TypeVar("T", bound=Keys)


def suggestion(word: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(word.strip().lower(), known, n=1, cutoff=0.5)
    return f"did you mean `{nearest[0]}`?" if nearest else f"choose from {', '.join(known)}"


def _refuse_unknown(data: Any, known: list[str]) -> None:
    if not isinstance(data, dict):
        raise InputError(f"must be one table of keys ({', '.join(known)}), not {shown(data)}")
    for key in data:
        if key not in known:
            raise InputError(f"unknown key `{key}`: {suggestion(key, known)}")


def refuse_others(table: Keys, keys: Iterable[str], reason: str) -> None:
    """Refuse a table that gives any of these keys, because they do not go with `reason`."""
    if extra := [key for key in keys if getattr(table, key) is not None]:
        raise InputError(f"`{extra[0]}` does not go with {reason}")


def parse(table: type[T], data: Any) -> T:
    """The checked table, or one message about its first fault."""
    _refuse_unknown(data, list(table.model_fields))
    try:
        return table.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
    if fault["type"] == "missing":
        raise InputError(f"the key `{fault['loc'][0]}` is missing")
    raise InputError(f"{fault['loc'][0]} = {shown(fault['input'])}: {fault['msg'].replace('Input should', 'it must')}")


def each_table(name: str, data: Any) -> Iterator[tuple[str, Any]]:
    """For a table that may also be an array of tables: how a message names each, and its keys."""
    if isinstance(data, list):
        yield from ((f"[[{name}]] {number}", table) for number, table in enumerate(data, 1))
    elif data is not None:
        yield f"[{name}]", data


def refuse_same_names(table: str, names: Sequence[str]) -> None:
    if twice := [name for name, count in Counter(filter(None, names)).items() if count > 1]:
        raise InputError(f"two [[{table}]] tables have the name {shown(twice[0])}: give each its own")


def parse_kind(kinds: dict[str, type[T]], data: Any) -> T:
    """`parse` for a table whose keys depend on its `kind`."""
    if not isinstance(data, dict) or "kind" not in data:
        _refuse_unknown(data, list(dict.fromkeys(key for table in kinds.values() for key in table.model_fields)))
        raise InputError(f"the key `kind` is missing: choose from {', '.join(kinds)}")
    kind = str(_word(data["kind"]))
    with about("kind"):
        if kind not in kinds:
            raise InputError(f"{shown(data['kind'])} is unknown: {suggestion(kind, list(kinds))}")
    return parse(kinds[kind], data)


def shown(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
