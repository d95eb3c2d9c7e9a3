"""A point's plan or remarks as bytes: compressed JSON. An HDF5 group for each point would take longer than its solve.

A dataclass is an object with its `type`, as in `results.archive`. A small array is held in base64, and a large one is
stored apart, so that points which share it store it once.
"""

import base64
import json
import zlib
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from damp_hpc.devices import KINDS
from damp_hpc.devices.device import Device
from damp_hpc.model.model import Nodes, Outline
from damp_hpc.problem.candidates import Candidates
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.variables import Variables
from damp_hpc.results.archive import _TYPES as _ARCHIVED
from damp_hpc.settings import Settings

# These names and the types' fields are part of the file format.
_TYPES: dict[str, type] = _ARCHIVED | {
    "plan": Plan,
    "variables": Variables,
    "candidates": Candidates,
    "settings": Settings,
    "outline": Outline,
    "nodes": Nodes,
    "random-load": RandomLoad,
}
_NAMES = {kind: name for name, kind in _TYPES.items()}
_LARGE_BYTES = 2048


def pack(value: Any, put: Callable[[bytes], int]) -> bytes:
    """`put` stores the bytes of a large array, and returns where."""

    def plain(own: Any) -> Any:
        if isinstance(own, np.generic):
            return own.item()
        if isinstance(own, Device):
            return {"type": "device", "kind": own.kind}
        if is_dataclass(own):
            return {"type": _NAMES[type(own)], "fields": {key.name: getattr(own, key.name) for key in fields(own)}}
        if own.dtype == object:
            return {"type": "texts", "shape": own.shape, "texts": own.ravel().tolist()}
        data = own.tobytes()
        held = {"at": put(data)} if len(data) >= _LARGE_BYTES else {"base64": base64.b64encode(data).decode()}
        return {"type": "array", "dtype": own.dtype.str, "shape": own.shape} | held

    return zlib.compress(json.dumps(value, default=plain, separators=(",", ":")).encode(), 1)


def unpack(data: bytes, get: Callable[[int, int], np.ndarray]) -> Any:
    """What was packed, with tuples for the lists in a dataclass. `get` returns so many bytes from where `put` said."""

    def built(own: dict[str, Any]) -> Any:
        if (kind := own.get("type")) is None:
            return own
        if kind == "device":
            return KINDS[own["kind"]]
        if kind == "texts":
            return np.array(own["texts"], dtype=object).reshape(own["shape"])
        if kind != "array":
            return _TYPES[kind](**{key: _tuples(item) for key, item in own["fields"].items()})
        dtype = np.dtype(own["dtype"])
        if "at" in own:
            return get(own["at"], dtype.itemsize * int(np.prod(own["shape"]))).view(dtype).reshape(own["shape"])
        return np.frombuffer(base64.b64decode(own["base64"]), dtype).reshape(own["shape"]).copy()

    return json.loads(zlib.decompress(data), object_hook=built)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
