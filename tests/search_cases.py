"""Seeded problems of every kind that are small enough to sweep, for trying the search on."""

import numpy as np

KINDS = (
    "beam", "chain", "storeys with a budget", "two tables", "group", "fixed sizes", "truncated", "undamped",
    "braces under ground motion", "tuned masses",
)  # fmt: skip


def small_problem(seed):
    """A study as a dict. Its kind is KINDS[seed % len(KINDS)]."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    n, count = int(random.integers(14, 28)), int(random.integers(2, 5))
    supports = str(random.choice(["pinned-pinned", "clamped-free", "clamped-pinned"]))
    beam = {"kind": "beam", "dofs": 80, "supports": supports}
    chain = {"kind": "chain", "masses": random.uniform(1, 4, n), "stiffness": [*random.uniform(200, 600, n), 0]}
    along, masses = {"x": np.arange(1, n) / n, "count": count}, {"at": range(1, n + 1), "count": count}
    study = {
        "model": chain,
        "internal": {"kind": "modal", "ratio": 10 ** random.uniform(-2.3, -1.3)},
        "objective": {"modes": int(random.integers(2, 9))},
        "damper": [masses],
    }
    storeys = {"storeys": "all", "count": min(count, 3)}
    quake = {
        "load": {"kind": "ground", "spectrum": "kanai-tajimi", "level": 0.1, "hz": 1.0, "ratio": 0.6},
        "response": {"quantity": "displacement", "storeys": "all"},
    }
    two = {"count": 2}
    return study | {
        "beam": {"model": beam, "damper": [along]},
        "chain": {},
        "storeys with a budget": {"damper": [storeys], "budget": {"total": 10 ** random.uniform(1.5, 2.7)}},
        "two tables": {"damper": [masses | two, {"storeys": range(1, n, 2), "lower": 5, "upper": 150}]},
        "group": {"model": beam, "damper": [along | {"group": "all"}]},
        "fixed sizes": {"damper": [masses | {"lower": 6, "upper": 6}]},
        "truncated": {"model": beam | {"dofs": 200, "basis": 30}, "damper": [along | {"upper": 40}]},
        "undamped": {"model": beam | {"dofs": 12}, "internal": {"kind": "none"}, "damper": [along | two]},
        "braces under ground motion": quake | {"damper": [storeys | {"brace": 900}], "budget": {"total": 200}},
        "tuned masses": {"damper": [masses | two | {"mass": 0.8}]},
    }[kind]  # fmt: skip


def crowded_problem(seed):
    """Dampers close together near a support, with few modes chosen: where f has several minima."""
    random = np.random.default_rng(seed)
    supports = str(random.choice(["clamped-free", "clamped-clamped", "pinned-pinned"], p=[0.5, 0.3, 0.2]))
    return {
        "model": {"kind": "beam", "dofs": 40, "supports": supports},
        "internal": {"kind": "modal", "ratio": 10 ** random.uniform(-2.3, -1)},
        "objective": {"modes": int(random.choice([1, 1, 1, 2, 3]))},
        "damper": [{"x": np.linspace(0.02, random.choice([0.1, 0.2, 0.3]), 10), "count": int(random.integers(2, 5))}],
    }
