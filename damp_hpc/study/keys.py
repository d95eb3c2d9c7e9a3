"""Dotted keys such as `damper.1.brace`: where they lead in a study's tables, and tables with them replaced."""

import tomllib
from typing import Any, TypeAlias

from damp_hpc.errors import InputError
from damp_hpc.study.from_dict import as_toml_values
from damp_hpc.study.schema import StudyFile, shown, suggestion

# The keys of tables, and the indices of lists from 0.
KeyPath: TypeAlias = tuple[str | int, ...]

_ARRAYS = ("damper", "load", "response", "scenario")


def resolve(tables: StudyFile, key: str) -> KeyPath:
    """Where a key leads. Whether its table takes the last part is found when the study is read."""
    name, *parts = (part.strip() for part in key.split("."))
    known = [own for own in StudyFile.model_fields if own != "vary"]
    if name not in known:
        raise InputError(f"a study has no table `{name}`: {suggestion(name, known)}")
    if "" in parts or (not parts and name in _ARRAYS):
        raise InputError("name a table and a key in it, as in model.length or damper.1.brace")
    path: list[str | int] = [name]
    inside = getattr(tables, name)
    if name in _ARRAYS:
        each = inside if isinstance(inside, list) else [inside] if inside else []
        index, parts = _which_table(name, each, parts)
        path, inside = [name, index] if isinstance(inside, list) else [name], each[index]
    for part in parts:
        if isinstance(inside, list):
            if not part.isdecimal() or not 1 <= int(part) <= len(inside):
                raise InputError(f"`{path[-1]}` is a list, so `{part}` must be a number from 1 to {len(inside)}")
            path, inside = [*path, int(part) - 1], inside[int(part) - 1]
        elif isinstance(inside, dict) or inside is None:
            path, inside = [*path, part], (inside or {}).get(part)
        else:
            raise InputError(f"`{path[-1]}` is {shown(inside)}, which has no part `{part}`")
    return tuple(path)


def _which_table(name: str, each: list[Any], parts: list[str]) -> tuple[int, list[str]]:
    """The index of the table that the first parts name, and the other parts. An only table need not be named."""
    if not each:
        raise InputError(f"the study has no [[{name}]] table")
    names = [table.get("name") if isinstance(table, dict) else None for table in each]
    if parts[0].isdecimal() and 1 <= int(parts[0]) <= len(each):
        return int(parts[0]) - 1, parts[1:]
    for count in range(len(parts), 0, -1):  # a name may hold dots
        if (given := ".".join(parts[:count])) in names:
            return names.index(given), parts[count:]
    if len(each) == 1 and not parts[0].isdecimal() and (len(parts) == 1 or parts[0] in each[0]):
        return 0, parts
    choices = ", ".join(f"{number} (`{own}`)" if own else str(number) for number, own in enumerate(names, 1))
    raise InputError(f"no [[{name}]] table has the number or the name `{parts[0]}`: choose from {choices}")


def overlap(first: KeyPath, second: KeyPath) -> bool:
    """Whether they are one key, or one lies inside the other."""
    return first[: len(second)] == second[: len(first)]


def as_value_of(tables: StudyFile, path: KeyPath, value: Any) -> Any:
    """A value given in Python as it would be in a dict under this key."""
    names = [part for part in path if isinstance(part, str)]
    is_model = names[-2:-1] == ["model"] and isinstance(tables.model, dict)
    table = {"kind": tables.model.get("kind")} if is_model else {}
    return as_toml_values(table | {names[-1]: value}, names[-2] if len(names) > 1 else "").get(names[-1])


def replaced(tables: StudyFile, changes: dict[KeyPath, Any]) -> StudyFile:
    """A copy of the tables with these values. None removes a key."""
    data = dict(vars(tables))
    for path, value in changes.items():
        data = _with(data, path, value)
    return tables.model_copy(update={name: data.get(name) for name in StudyFile.model_fields})


def _with(inside: Any, path: KeyPath, value: Any) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(step, int):
        return [*inside[:step], _with(inside[step], rest, value), *inside[step + 1 :]]
    table = inside or {}
    return {key: own for key, own in (table | {step: _with(table.get(step), rest, value)}).items() if own is not None}


def parse_setting(text: str) -> tuple[str, Any]:
    """The key and the value of "KEY=VALUE". The value is read as TOML, or else taken as text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {text}: write KEY=VALUE, as in --set model.length=120")
    try:
        (parsed,) = tomllib.loads(f"value = {value}").values()
    except (ValueError, RecursionError):
        if value[0] in "[{\"'":
            raise InputError(f"--set {key}: {shown(value)} is not a valid TOML value") from None
        try:
            parsed = float(value) if value.lstrip("+-")[:1] in tuple("0123456789.") else value  # such as .5
        except ValueError:
            parsed = value
    return key.strip("\"'"), parsed
