"""A study given in Python, turned into the values that TOML would give, so that one code checks both."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

# Keys whose value is a table of rows, even if it has one row.
_ROWS = ("between", "along", "starts", "file", "nodes", "dof_map")
_LONGEST_SHOWN = 200


def as_toml_values(value: Any, key: str = "", is_matrix: bool = False) -> Any:
    """Plain dicts, lists, numbers and text. Only a matrix stays an array, and a key whose value is None is dropped."""
    if key == "vary" and isinstance(value, Mapping):  # each axis is turned as the key that it varies
        return dict(value)
    if isinstance(value, Mapping):
        whole = {"vectors", "nodes", "file"} if key == "internal" else {"vectors", "nodes"}
        if str(value.get("kind")).strip().lower() == "matrices":
            whole |= {"mass", "stiffness"}
        given = {str(name): item for name, item in value.items() if item is not None}
        return {name: as_toml_values(item, name, name in whole) for name, item in given.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic):
        return value.item()
    if sparse.issparse(value) or hasattr(value, "__array__"):
        if is_matrix:
            return value if sparse.issparse(value) else np.asarray(value)
        array = value.toarray() if sparse.issparse(value) else np.asarray(value)
        is_list = array.ndim == 2 and min(array.shape) == 1 and key not in _ROWS
        return (array.ravel() if is_list else array).tolist()
    if isinstance(value, range) and len(value) and key not in _ROWS:
        return {"start": value[0], "stop": value[-1], "step": value.step}
    if isinstance(value, list | tuple | range):
        return [as_toml_values(item, key) for item in value]
    return value


def as_text(data: dict[str, Any]) -> str:
    """The study as TOML for a reader, with matrices and long lists described instead of listed."""
    lines = ["# Given in Python."]
    for name, tables in data.items():
        for table in tables if isinstance(tables, list) else [tables]:
            lines.append(f"\n[[{name}]]" if isinstance(tables, list) else f"\n[{name}]")
            for key, value in table.items() if isinstance(table, dict) else ():
                lines.append(f"{json.dumps(str(key)) if name == 'vary' else key} = {_text(value)}")
    return "\n".join(lines) + "\n"


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_text(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]" if len(value) <= _LONGEST_SHOWN else f'"<{len(value)} values>"'
    if hasattr(value, "shape"):
        return f'"<an array of {" × ".join(map(str, value.shape))}>"'
    return repr(value) if isinstance(value, float) else json.dumps(value, default=str)
