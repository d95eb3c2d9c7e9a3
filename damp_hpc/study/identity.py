"""What makes two studies the same: the values that determine the results, whatever the comments and layout."""

import hashlib
import json
from typing import Any

import numpy as np
from scipy import sparse

Identity = dict[str, str]
_DIGEST = "sha256:"


def _digest(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, dtype="<f8").tobytes())
    return _DIGEST + digest.hexdigest()


def _canonical(value: Any) -> str:
    if sparse.issparse(value):
        matrix = sparse.csr_array(value, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return _digest(matrix.indptr, matrix.indices, matrix.data)
    if value is None or isinstance(value, str):
        return value or "not set"
    array = np.asarray(value, dtype=float).ravel() + 0.0
    if len(array) > 6:
        return _digest(array)
    return ", ".join(repr(number).removesuffix(".0").replace("nan", "auto") for number in array.tolist()) or "not set"


def identify(facts: dict[str, Any]) -> Identity:
    return {key: _canonical(value) for key, value in facts.items()}


def fingerprint(identity: Identity) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def differences(old: Identity, new: Identity) -> list[str]:
    found = []
    for key in old | new:
        was, now = old.get(key, "not set"), new.get(key, "not set")
        if was != now:
            found.append(f"{key} has changed" if _DIGEST in was + now else f"{key} was {was} and is now {now}")
    return found
