"""What makes two studies the same: the values that determine the results, whatever the comments and layout."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, fields, is_dataclass
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.problem.problem import Problem
from damp_hpc.settings import Settings

Identity = dict[str, str]
_DIGEST = "sha256:"
_RELEASED_FIELDS = {
    "": "actions",
    "model": "structure facts names internal basis constraints",
    "model.outline": "kind dofs length supports units tension pins nodes",
    "candidates": "sizes counts",
    "candidates.places": "kinds positions partners",
    "devices": "brace inertia exponent",
    "variables": "group lower upper budget tuned",
    "modes": "count listed below_hz",
}
# Those of the one load and the one response of a problem without cases.
_RELEASED_LOAD_FIELDS = {
    "loads.1": "form forces influence parts",
    "responses.1": "outputs carried loads",
    "responses.1.read": "quantity places weights",
}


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


def identify(problem: Problem, starts: Floats, settings: Settings) -> Identity:
    """Each value that determines the results, as text or a digest, by its key.

    Every field of the problem enters by its path, unless it has its default. So a new field cannot be forgotten, and
    changes no older study's identity. The fields of formats 1 and 2 enter under the keys that those files hold.
    """
    facts = dict(_fields(problem, "", _spelled_out(problem))) | _released_facts(problem, starts, settings)
    return {key: _canonical(value) for key, value in facts.items()}


def _fields(value: Any, path: str, skipped: set[str]) -> Iterator[tuple[str, Any]]:
    """The path and the value of all that lies in nested dataclasses and tuples of them, but for defaults."""
    if path in skipped or path.endswith((".places.names", ".places.points")):
        return
    if isinstance(value, Problem) and path:  # a scenario's
        inner = identify(value, np.empty(0), Settings())
        yield from ((f"{path}.{key}", text) for key, text in inner.items() if not key.startswith("[solver]"))
        return
    if is_dataclass(value):
        if isinstance(kind := getattr(type(value), "kind", None), str):
            yield from _fields(kind, f"{path}.kind", skipped)
        for own in fields(value):
            item = getattr(value, own.name)
            if not (type(item) is type(own.default) and item == own.default):
                yield from _fields(item, f"{path}.{own.name}".lstrip("."), skipped)
    elif isinstance(value, tuple) and not all(isinstance(item, int | float) for item in value):
        for number, item in enumerate(value, 1):
            yield from _fields(item, f"{path}.{number}", skipped)
    else:
        yield path, value


def _spelled_out(problem: Problem) -> set[str]:
    """The paths that `_released_facts` accounts for, or that only name and draw things."""
    released = _RELEASED_FIELDS | ({} if problem.has_cases else _RELEASED_LOAD_FIELDS)
    paths = {f"{owner}.{name}".lstrip(".") for owner, names in released.items() for name in names.split()}
    devices, candidates = problem.devices, problem.candidates
    if (devices.brace != np.repeat(devices.brace[candidates.offsets[:-1]], candidates.sizes)).any():
        paths.remove("devices.brace")  # the released key has one for each table
    if {kind.kind for kind in problem.devices.kinds} <= {"dashpot", "tuned-mass"}:  # which their mass tells apart
        paths |= {"devices.kinds", "devices.which"}
    return paths


def _released_facts(problem: Problem, starts: Floats, settings: Settings) -> dict[str, Any]:
    """Never change these, or old files would not resume. A key that format 1 lacked is left out unless it is used."""
    candidates, variables, modes = problem.candidates, problem.variables, problem.modes
    places = candidates.places
    facts = (
        problem.model.facts
        | {"[objective] modes": modes.count, "[objective] list of modes": modes.listed}
        | {"[objective] below_hz": modes.below_hz}
        | {"[[damper]] kinds": ", ".join(candidates.kinds), "[[damper]] number of positions": candidates.sizes}
        | {"[[damper]] positions": places.positions, "[[damper]] count": candidates.counts}
        | {"[[damper]] partners": places.partners if places.partners.any() else None}
        | {"[[damper]] group": variables.group + 1}
        | {"[[damper]] lower": variables.lower, "[[damper]] upper": variables.upper}
        | {f"[solver] {key}": value for key, value in (asdict(settings) | {"starts": starts}).items()}
    )
    if {"along", "vectors"} & set(candidates.kinds):
        facts["[[damper]] directions"] = problem.actions
    devices = problem.devices.at(candidates.offsets[:-1])
    if not devices.bare:
        facts |= {"[[damper]] brace": devices.brace, "[[damper]] mass": devices.inertia}
    if not np.isnan(devices.exponent).all():
        facts["[[damper]] exponent"] = np.nan_to_num(devices.exponent)
    if variables.budget < np.inf:
        facts["[budget] total"] = variables.budget
    for load, response in zip(problem.loads, problem.responses, strict=True) if not problem.has_cases else ():
        facts |= {"[load] spectrum": load.form.kind, "[load] forces": load.forces}
        facts |= {f"[load] {key}": value for key, value in asdict(load.form).items()}
        facts |= {"[load] influence": load.influence, "[response] places": response.outputs}
        facts["[response] motion with the ground"] = response.carried
        facts |= {"[response] quantity": response.read.quantity, "[response] weights": response.read.weights}
    return facts


def fingerprint(identity: Identity) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def differences(old: Identity, new: Identity) -> list[str]:
    """A phrase for each value that differs between two studies."""
    found = []
    for key in old | new:
        was, now = old.get(key, "not set"), new.get(key, "not set")
        if was != now:
            found.append(f"{key} has changed" if _DIGEST in was + now else f"{key} was {was} and is now {now}")
    return found
