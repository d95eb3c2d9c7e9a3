"""Small studies with limits, as dicts and as files, and a dense beam to compare with."""

import json

import numpy as np

QUAKE = {"name": "quake", "kind": "ground", "spectrum": "kanai-tajimi", "level": 0.1, "hz": 2.5, "ratio": 0.6}
MACHINE = {"name": "machine", "kind": "force", "at": 3, "hz": [0.5, 6.0], "amplitude": 2e4}
MODEL = {"kind": "chain", "masses": [9e4, 8e4, 6e4], "stiffness": [5e7, 4e7, 3e7, 0.0]}
DASHPOTS = {"storeys": [1, 2, 3], "count": 3, "upper": 4e6}
DRIFT = {"quantity": "displacement", "storeys": [1, 2, 3], "limit": 0.005}


def building(minimise="damping", **tables):
    """Three storeys under ground motion, with a limit on their drifts. A table that is None is left out."""
    study = {
        "model": MODEL, "internal": {"kind": "modal", "ratio": 0.02}, "objective": {"modes": 2, "minimise": minimise},
        "damper": [DASHPOTS], "load": [QUAKE], "response": [DRIFT],
    }  # fmt: skip
    return {name: table for name, table in (study | tables).items() if table is not None}


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def written(study, path):
    """The study as a file."""
    lines = []
    for name, tables in study.items():
        for table in tables if isinstance(tables, list) else [tables]:
            lines.append(f"[[{name}]]" if isinstance(tables, list) else f"[{name}]")
            lines += [f"{key} = {_toml(value)}" for key, value in table.items()]
    path.write_text("\n".join(lines) + "\n")
    return path


class DenseBeam:
    """M and K of a pinned beam's `[model]` table, from the textbook's element matrices."""

    def __init__(self, model):
        self.elements = model["dofs"] // 2
        self.h = h = model["length"] / self.elements
        scale = np.outer([1, h, 1, h], [1, h, 1, h])
        mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * h / 420
        bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) / h**3
        pull = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / (30 * h)
        M, K = np.zeros((2, model["dofs"] + 2, model["dofs"] + 2))
        for first in range(0, model["dofs"], 2):
            own = slice(first, first + 4)
            M[own, own] += scale * mass * model["mass_per_length"]
            K[own, own] += scale * (bending * model["bending_stiffness"] + pull * model.get("tension", 0))
        held = [0, model["dofs"], *(2 * round(x / h) for x in model.get("pins", []))]
        self._free = np.delete(np.arange(len(M)), held)
        self.M, self.K = (own[np.ix_(self._free, self._free)] for own in (M, K))

    def at(self, distances):
        """Places × DOFs: the deflections there."""
        element, s = np.divmod(np.atleast_1d(distances) / self.h, 1)
        shapes = 1 - 3 * s**2 + 2 * s**3, self.h * s * (1 - s) ** 2, 3 * s**2 - 2 * s**3, self.h * s**2 * (s - 1)
        rows = np.zeros((len(s), 2 * self.elements + 2))
        for offset, shape in enumerate(shapes):
            rows[np.arange(len(s)), 2 * element.astype(int) + offset] = shape
        return rows[:, self._free]
