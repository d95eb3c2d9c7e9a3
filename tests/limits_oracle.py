"""Seeded small studies with limits, and their solution on the dense model by SciPy's SLSQP with finite differences."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from dense_model import Damper, DenseModel, chain_matrices, modal_damping
from scipy import optimize


@dataclass
class Reference:
    """A study of a shear building with one placement. Its unknowns are every ν, every κ, then the optimised masses."""

    study: dict

    def __post_init__(self):
        model, tables = self.study["model"], self.study["damper"]
        self.M, self.K = chain_matrices(model["masses"], model["stiffness"])
        self.dampers, self.ranges = [], []
        for table in tables:
            for place in self.columns(table).T:
                inertia = table.get("mass", table.get("inertance", 0.0))
                self.dampers.append(
                    Damper(table.get("kind", "dashpot"), place, 0, 0, inertia, table.get("brace", np.inf))
                )
                self.ranges.append(table)
        self.tuned = [i for i, own in enumerate(self.dampers) if own.kind != "dashpot"]
        self.weighed = [i for i, own in enumerate(self.dampers) if isinstance(own.inertia, dict)]

    def columns(self, table):
        one = np.eye(len(self.M) + 1)[1:]
        if "at" in table:
            return one[:, np.atleast_1d(table["at"])]
        storeys = np.atleast_1d(table["storeys"])
        return one[:, storeys] - one[:, storeys - 1]

    def fitted(self, x):
        nu, springs, masses = np.split(x, np.cumsum([len(self.dampers), len(self.tuned)]))
        dampers = [replace(own, nu=value) for own, value in zip(self.dampers, nu, strict=True)]
        for i, spring in zip(self.tuned, springs, strict=True):
            dampers[i].spring = spring
        for i, mass in zip(self.weighed, masses, strict=True):
            dampers[i].inertia = mass
        return dampers

    def unknowns(self, design):
        return np.concatenate([design.nu, design.spring[self.tuned], design.mass[self.weighed]])

    def cases(self, x):
        """For each state of the structure, for each of its cases: each response's values, and the dampers' forces."""
        dampers, count = self.fitted(x), len(self.dampers)
        for scenario in [{}, *self.study.get("scenario", [])]:
            M, K = self.M * scenario.get("mass", 1), self.K * scenario.get("stiffness", 1)
            C = modal_damping(M, K, self.study["internal"]["ratio"])
            for lost in range(count) if scenario.get("lose") else [None]:
                present = [i for i in range(count) if i != lost]
                own = [replace(dampers[i], nu=dampers[i].nu * scenario.get("nu", 1)) for i in present]
                yield [
                    case for load in self.study.get("load", [None]) for case in self._under(M, K, C, own, present, load)
                ]

    def _under(self, M, K, C, dampers, present, load):
        drive = (
            {"influence": np.ones(len(M))} if not load or load["kind"] == "ground" else {"forces": self.columns(load)}
        )
        model, rows = DenseModel(M, K, C, dampers, **drive), []
        for response in [*self.study["response"], {"quantity": "force"}]:
            if response["quantity"] in ("force", "stroke"):
                rows.append(np.zeros((len(self.dampers), sum(model.B.shape))))
                rows[-1][present] = model.signals[response["quantity"]] * np.array(
                    [[own.nu > 0] for own in dampers]
                ).reshape(-1, 1)
            elif response["quantity"] in model.signals:
                rows.append(self.columns(response).T @ model.signals[response["quantity"]])
            else:
                poles = model.poles()
                poles = poles[poles.imag > 0]
                poles = poles[np.argsort(np.abs(poles))][: self.study["objective"]["modes"]]
                rows.append(-poles.real / (np.abs(poles) if response["quantity"] == "damping-ratio" else 1))
        if not load:
            yield rows[:-1], None
            return
        signals = np.vstack([own for own in rows if own.ndim == 2])
        values = (
            model.rms(signals, load)[:, None]
            if "spectrum" in load
            else model.peaks(signals, load["hz"], load["amplitude"])
        )
        for part in values.T:
            pieces = iter(np.split(part, np.cumsum([len(own) for own in rows if own.ndim == 2])))
            found = [next(pieces) if own.ndim == 2 else own for own in rows]
            yield found[:-1], found[-1]

    def judged(self, x):
        """Smooth pieces whose largest is f, and all utilisations."""
        responses, states = self.study["response"], list(self.cases(x))
        cases = [case for state in states for case in state]
        uses = [
            response["limit"] / own
            if response["quantity"] in ("damping-ratio", "decay-rate")
            else own / response["limit"]
            for values, _ in cases
            for response, own in zip(responses, values, strict=True)
            if "limit" in response
        ]
        uses, minimise = np.concatenate([np.empty(0), *uses]), self.study["objective"]["minimise"]
        if minimise == "worst":
            return uses, uses
        if minimise == "sum":
            return np.array([sum(np.sum(values[0] ** 2) for values, _ in state) for state in states]), uses
        if minimise == "force":
            return np.max([force for _, force in cases], axis=0).sum(keepdims=True), uses
        dampers = self.fitted(x)
        total = sum(own.nu if minimise == "damping" else own.inertia * (own.kind == "tuned-mass") for own in dampers)
        return np.array([total]), uses

    def start(self, random):
        omega = np.sqrt(np.linalg.eigvals(np.linalg.solve(self.M, self.K)).real)
        nu, springs, masses = [], [], []
        for damper, table in zip(self.dampers, self.ranges, strict=True):
            inertia, frequency = damper.inertia, np.sort(omega)[random.integers(2)] * random.uniform(0.85, 1.1)
            if isinstance(inertia, dict):
                masses.append(inertia := inertia["upper"] * random.uniform(0.3, 1))
            if inertia:
                springs.append(inertia * frequency**2)
            nu.append(
                random.uniform(0.1, 1) * (min(0.6 * inertia * frequency, table["upper"]) if inertia else table["upper"])
            )
        return np.array([*nu, *springs, *masses])

    def descend(self, start):
        """f of one run of SLSQP, on the unknowns over their starting values; ∞ if it ends outside the limits."""
        lower, upper = np.full(len(start), 1e-6), np.full(len(start), 1e3)
        upper[: len(self.dampers)] = [table["upper"] for table in self.ranges] / start[: len(self.dampers)]
        for slot, i in enumerate(self.weighed, len(start) - len(self.weighed)):
            lower[slot], upper[slot] = (self.dampers[i].inertia[end] / start[slot] for end in ("lower", "upper"))
        lowest = np.sqrt(np.linalg.eigvals(np.linalg.solve(self.M, self.K)).real.min())
        for i in set(self.tuned) - set(self.weighed):  # a tuned device's far bound is part of the problem
            lower[i] = 1e-5 * self.dampers[i].inertia * lowest / start[i]
        size, budget = self.judged(start)[0].max(), self.study.get("budget", {}).get("total", np.inf)
        constrained = self.study["objective"]["minimise"] != "worst"

        def room(y):
            x = np.clip(y[:-1], lower, upper) * start
            pieces, uses = self.judged(x)
            return np.concatenate(
                [
                    y[-1] - pieces / size,
                    (1 - uses)[: len(uses) * constrained],
                    [1 - x[: len(self.dampers)].sum() / budget],
                ]
            )

        last = np.eye(len(start) + 1)[-1]
        found = optimize.minimize(
            lambda y: y[-1], np.ones(len(last)), jac=lambda y: last, method="SLSQP",
            bounds=[*zip(lower, upper, strict=True), (0, None)], constraints={"type": "ineq", "fun": room},
            options={"maxiter": 40, "ftol": 1e-6, "eps": 1e-5},
        )  # fmt: skip
        x = np.clip(found.x[:-1], lower, upper) * start
        pieces, uses = self.judged(x)
        within = (not constrained or uses.max(initial=0) <= 1 + 1e-5) and x[: len(self.dampers)].sum() <= budget * (
            1 + 1e-5
        )
        return pieces.max() if within else np.inf

    def least(self, starts):
        """The least f from so many seeded starts, or over a whole catalogue."""
        if all("sizes" in table for table in self.ranges):
            each = (self.judged(np.array(x, float)) for x in product(*([0, *table["sizes"]] for table in self.ranges)))
            worst = self.study["objective"]["minimise"] == "worst"
            return min((pieces.max() for pieces, uses in each if worst or uses.max() <= 1), default=np.inf)
        random = np.random.default_rng(0)
        return min(self.descend(self.start(random)) for _ in range(starts))


OBJECTIVES = ("damping", "worst", "mass", "force", "sum")


def limits_study(seed, places=None):
    """A study whose limits some design meets. With `places`, its first table chooses among so many storeys."""
    random, minimise = np.random.default_rng(seed), OBJECTIVES[seed % 5]
    n, mass, omega = places or int(random.integers(2, 5)), 10 ** random.uniform(0, 5), 10 ** random.uniform(0.5, 1.5)
    masses, springs = mass * random.uniform(0.7, 1.4, n), mass * omega**2 * random.uniform(0.7, 1.4, n)
    model = {"kind": "chain", "masses": masses.tolist(), "stiffness": [*springs.tolist(), 0.0]}
    M, K = chain_matrices(masses, model["stiffness"])
    hz = np.sort(np.sqrt(np.linalg.eigvals(np.linalg.solve(M, K)).real)) / (2 * np.pi)

    kind = "tuned-mass" if minimise == "mass" else str(random.choice(["dashpot"] * 4 + ["tuned-mass", "tid", "tvmd"]))
    count = min(n, int(random.integers(2, 4)) if kind == "dashpot" else int(random.integers(1, 3)))
    where = np.sort(random.choice(np.arange(1, n + 1), count, replace=False)).tolist()
    table = {
        "kind": kind,
        "at" if kind == "tuned-mass" else "storeys": where,
        "count": count,
        "upper": 0.5 * mass * omega,
    }
    if kind == "tuned-mass":
        table["mass"] = {"lower": 0.005 * mass, "upper": 0.3 * mass} if minimise == "mass" else 0.1 * mass
    elif kind != "dashpot":
        table["inertance"] = 0.3 * mass
    if random.random() < 0.4:
        table["brace"] = mass * omega**2 * random.uniform(1, 5)

    psd = [mass**2 / 9, mass**2 / 9, mass**2 / 90]
    loads = [
        {"kind": "ground", "spectrum": "kanai-tajimi", "level": 0.1, "hz": 1.5 * hz[0], "ratio": 0.6},
        {"kind": "force", "at": n, "spectrum": "table", "hz": [hz[0] / 3, hz[0], 1.5 * hz[1]], "psd": psd},
        {"kind": "force", "at": [1, n], "hz": [0.5 * hz[0], 1.3 * hz[1]], "amplitude": [0.1 * mass, 0.2 * mass]},
        {"kind": "ground", "hz": [0.6 * hz[0], 1.4 * hz[0]], "amplitude": 0.1},
    ]  # fmt: skip
    loads = [loads[i] for i in random.choice(4, int(random.choice([1, 1, 2])), replace=False)]
    floors = list(range(1, n + 1))
    responses = [{"quantity": "displacement", "storeys": floors}]
    second = str(random.choice(["", "acceleration", "velocity", "force", "stroke", "damping-ratio", "decay-rate"]))
    if second in ("acceleration", "velocity"):
        responses.append({"quantity": second, "at": floors[-2:], "weights": 0})
    elif second == "force" or (second and (second == "stroke") == (kind != "dashpot")):
        responses.append({"quantity": second})
    scenarios = [[], [{"nu": 0.8}], [{"stiffness": 0.85, "mass": 1.05}], [{"lose": 1}]][
        random.integers(3 + (count > 1))
    ]
    study = {
        "model": model, "internal": {"kind": "modal", "ratio": 10 ** random.uniform(-2.5, -1.5)},
        "objective": {"modes": 1, "minimise": minimise}, "damper": [table], "load": loads, "response": responses,
        "scenario": scenarios,
    }  # fmt: skip

    reference = Reference(study)
    # The limits are a little above what a plausible design reaches.
    known = min(
        (reference.start(random) for _ in range(4)),
        key=lambda x: max(v[0].max() for s in reference.cases(x) for v, _ in s),
    )
    if kind == "dashpot" and seed % 4 == 0:
        table["sizes"] = (table["upper"] * np.array([0.15, 0.4, 0.7, 1.0])).tolist()
        known = np.array(table["sizes"])[np.searchsorted(table["sizes"], known)]
    cases = [values for state in reference.cases(known) for values, _ in state]
    for number, response in enumerate(responses):
        values, floor = (
            np.array([case[number] for case in cases]),
            response["quantity"] in ("damping-ratio", "decay-rate"),
        )
        if minimise != "sum" or number:
            response["limit"] = float(values.min() / 1.1 if floor else 1.1 * values.max())
    if minimise in ("sum", "worst") and "sizes" not in table and random.random() < 0.6:
        study["budget"] = {"total": 1.05 * float(known[:count].sum())}
    if minimise == "sum" and len(responses) == 1 and "sizes" in table:
        responses[0]["limit"] = 1e9
    if places:
        table["at" if kind == "tuned-mass" else "storeys"] = floors
    return study
