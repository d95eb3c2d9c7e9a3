"""A dense model of devices, loads and responses in physical coordinates, and seeded studies to ask it about.

It shares no code and no formulation with the package. Every device has real nodes: a tuned mass is a DOF with mass,
and the joint between a brace and its dashpot is a DOF without.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import integrate, linalg

QUANTITIES = ("displacement", "velocity", "acceleration")


def covariance(A, noise):
    """Y with A Y + Y Aᵀ = −noise, by SciPy on the balanced A, refined in extended precision."""
    balanced, (scale, _) = linalg.matrix_balance(A.astype(float), permute=False, separate=True)
    Y, scales = np.zeros(A.shape, dtype=np.longdouble), np.outer(scale, scale)
    for _ in range(4):
        residual = (noise + A @ Y + Y @ A.T) / scales
        Y -= linalg.solve_continuous_lyapunov(balanced, residual.astype(float)) * scales
    return Y


@dataclass
class Answer:
    """f and, under a load, the RMS of each response and of each damper's force, stroke and velocity."""

    f: float
    responses: np.ndarray = None
    force: np.ndarray = None
    stroke: np.ndarray = None
    velocity: np.ndarray = None


@dataclass
class Oracle:
    """Call it with each damper's ν and each tuned mass's κ. A braced damper needs ν = 0 or a ν that is not tiny."""

    M: np.ndarray
    K: np.ndarray
    damping: np.ndarray
    dampers: np.ndarray  # DOFs × dampers
    brace: np.ndarray  # ∞ if rigid
    mass: np.ndarray  # 0 if none
    modes: int = 0  # how many are chosen, without a load
    spectrum: dict = None  # the keys of [load] that describe it
    forces: np.ndarray = None  # DOFs × loads
    influence: np.ndarray = None  # for ground motion, instead
    quantity: str = None
    outputs: np.ndarray = None  # DOFs × responses
    weights: np.ndarray = None

    def __call__(self, nu, kappa=()):
        springs = np.zeros(len(self.mass))
        springs[self.mass > 0] = kappa
        A, B, position, velocity, stroke, speed = self.first_order(np.asarray(nu, dtype=float), springs)
        n = len(self.M)
        if self.spectrum is None:
            return Answer(self._energy(A, position[:n], velocity[:n]))

        # Each signal is a row over the states and then the loads.
        def rate(rows):
            return rows @ np.hstack([A, B])

        def still(rows):
            return np.hstack([rows, np.zeros((len(rows), B.shape[1]))])

        motion = [still(position[:n]), still(velocity[:n]), rate(velocity[:n])][QUANTITIES.index(self.quantity)]
        if self.quantity == "acceleration" and self.influence is not None:
            motion[:, -1] = 0.0  # the ground's own acceleration cancels it
        speed = still(speed)
        force = springs[:, None] * still(stroke) + np.asarray(nu)[:, None] * speed
        variance = self._variances(A, B, np.vstack([self.outputs.T @ motion, force, still(stroke), speed]))
        responses, devices = np.split(np.sqrt(np.abs(variance)), [len(self.weights)])
        return Answer(float(self.weights @ responses**2), responses, *devices.reshape(3, -1))

    def at(self, parameters):
        """The same from one vector: every ν, then every κ."""
        return self(parameters[: len(self.mass)], parameters[len(self.mass) :])

    def first_order(self, nu, springs):
        """A, B, and rows over the states: positions and velocities of the DOFs with mass, then of the dashpots.

        The states are those positions, those velocities, and the velocity of each dashpot that is behind a brace.
        """
        n, tuned = len(self.M), np.flatnonzero(self.mass)
        size = n + len(tuned)
        joints = [i for i in range(len(nu)) if np.isfinite(self.brace[i]) and nu[i] > 0]
        states = np.eye(2 * size + len(joints), dtype=np.longdouble)
        position, velocity = states[:size], states[size : 2 * size]
        ends = np.vstack([self.dampers, -np.eye(len(nu))[tuned]])
        A, stroke, speed = np.zeros_like(states), ends.T @ position, ends.T @ velocity
        force = np.zeros((size, len(states)), dtype=np.longdouble)
        force[:n] = -self.K @ position[:n] - self.damping @ velocity[:n]
        for i, end in enumerate(ends.T):
            if i in joints:
                row = 2 * size + joints.index(i)
                speed[i] = states[row]
                A[row] = (self.brace[i] * (end @ velocity - speed[i]) - springs[i] * speed[i]) / nu[i]
            else:
                speed[i] /= 1 + springs[i] / self.brace[i]
            stroke[i] = (stroke[i] - nu[i] * speed[i] / self.brace[i]) / (1 + springs[i] / self.brace[i])
            force -= np.outer(end, springs[i] * stroke[i] + nu[i] * speed[i])
        inverse = np.linalg.inv(linalg.block_diag(self.M, np.diag(self.mass[tuned])))
        A[:size], A[size : 2 * size] = velocity, inverse @ force
        if self.influence is not None:
            pushed = -np.append(self.influence, self.influence @ self.dampers[:, tuned])[:, None]
        else:
            pushed = inverse[:, :n] @ (np.zeros((n, 0)) if self.forces is None else self.forces)
        return A, velocity.T @ pushed, position, velocity, stroke, speed

    def _energy(self, A, position, velocity):
        """Each chosen mode starts once displaced and once moving. Tuned masses are displaced along with it."""
        squares, shapes = linalg.eigh(self.K, self.M)
        n, tuned, chosen = len(self.M), np.flatnonzero(self.mass), shapes[:, : self.modes]
        size, displaced = n + len(tuned), chosen / np.sqrt(squares[: self.modes])
        start = np.zeros((len(A), 2 * self.modes))
        start[:n, : self.modes], start[size : size + n, self.modes :] = displaced, chosen
        start[n:size, : self.modes] = self.dampers[:, tuned].T @ displaced
        Y = covariance(A, start @ start.T / (2 * self.modes))
        return float(np.sum(Y * (position.T @ self.K @ position + velocity.T @ self.M @ velocity)))

    def _variances(self, A, B, signals):
        spectrum, (size, loads) = self.spectrum, B.shape
        if spectrum["spectrum"] == "table":
            return self._integrated(A.astype(float), B.astype(float), signals.astype(float))
        if spectrum["spectrum"] == "white":
            signals = signals[:, :size]
        else:  # the soil is an oscillator, and the load is its absolute acceleration
            omega, one = 2 * np.pi * spectrum["hz"], np.eye(loads)
            soil = np.hstack([-(omega**2) * one, -2 * spectrum["ratio"] * omega * one])
            below = np.vstack([np.hstack([0 * one, one]), soil])
            A = np.block([[A, B @ soil], [np.zeros((2 * loads, size)), below]])
            B = np.vstack([np.zeros((size + loads, loads)), one])
            signals = np.hstack([signals[:, :size], signals[:, size:] @ soil])
        Y = covariance(A, B @ B.T * spectrum["level"] / 2)
        return np.sum((signals @ Y) * signals, axis=1).astype(float)

    def _integrated(self, A, B, signals):
        hz, psd = np.array(self.spectrum["hz"]), np.array(self.spectrum["psd"])
        A, (scale, _) = linalg.matrix_balance(A, permute=False, separate=True)
        B, C, D = B / scale[:, None], signals[:, : len(A)] * scale, signals[:, len(A) :]

        def integrand(at):
            response = C @ np.linalg.solve(2j * np.pi * at[..., None, None] * np.eye(len(A)) - A, B[None]) + D
            density = np.exp(np.interp(np.log(at), np.log(hz), np.log(psd)))
            return density * np.sum(np.abs(response) ** 2, axis=2).T

        # Breaks at every peak, and at distances from it that double from its half-width.
        poles, steps = np.linalg.eigvals(A)[:, None] / (2 * np.pi), 2.0 ** np.arange(-1, 24)
        breaks = (np.abs(poles.imag) + poles.real * np.append(steps, -steps)).ravel()
        breaks = np.union1d(breaks, np.geomspace(hz[0], hz[-1], 30)[1:-1])
        breaks = np.union1d(breaks[(hz[0] < breaks) & (breaks < hz[-1])], hz)
        return sum(integrate.fixed_quad(integrand, low, high, n=12)[0] for low, high in pairwise(breaks))


@dataclass
class Design:
    """A study with one placement, for `load_study`; its oracle; and a sensible point, equal within each group."""

    study: dict
    oracle: Oracle
    nu: np.ndarray  # for each damper
    kappa: np.ndarray  # for each tuned mass

    @property
    def parameters(self):
        return np.append(self.nu, self.kappa)


def _structure(random, kind):
    """[model], M and K, in units that differ from seed to seed."""
    n, mass, omega = int(random.integers(2, 8)), 10 ** random.uniform(-1, 5), 10 ** random.uniform(0, 1.7)
    if kind == "chain":
        masses, springs = mass * random.uniform(0.5, 2, n), mass * omega**2 * random.uniform(0.5, 2, n + 1)
        springs[-1] *= random.integers(2)
        K = np.diag(springs[:-1] + springs[1:]) - np.diag(springs[1:-1], 1) - np.diag(springs[1:-1], -1)
        return {"kind": "chain", "masses": masses.tolist(), "stiffness": springs.tolist()}, np.diag(masses), K
    factors = random.standard_normal((2, n, n + 2))
    M, K = factors @ factors.transpose(0, 2, 1) / n
    M, K = mass * (0.2 * M + np.eye(n)), mass * omega**2 * (K + 0.1 * np.eye(n))
    M, K = (M + M.T) / 2, (K + K.T) / 2
    return {"kind": "matrices", "mass": M, "stiffness": K}, M, K


def _internal(random, M, K, omega, shapes):
    """[internal] and the damping matrix."""
    kind, ratio = random.choice(["none", "modal", "modal", "rayleigh"]), 10 ** random.uniform(-2.7, -1)
    if kind == "none":
        return {"kind": "none"}, 0 * M
    if kind == "modal":
        return {"kind": "modal", "ratio": ratio}, M @ (shapes * 2 * ratio * omega) @ shapes.T @ M
    alpha, beta = ratio * omega[0], ratio / omega[-1]
    return {"kind": "rayleigh", "alpha": alpha, "beta": beta}, alpha * M + beta * K


def _places(random, n, count, key):
    """A place key with its value, and the places as columns."""
    one = np.eye(n + 1)[1:]  # column 0 is the ground
    first = random.choice(np.arange(1, n + 1), min(count, n), replace=False)
    if key == "at":
        return {"at": first.tolist()}, one[:, first]
    if key == "between":
        second = random.integers(first)
        return {"between": np.column_stack([first, second]).tolist()}, one[:, first] - one[:, second]
    vectors = random.standard_normal((n, len(first)))
    return {"vectors": vectors}, vectors


def _dampers(random, M, omega, shapes, loaded):
    """The [[damper]] tables, then for each damper its column, brace, mass, ν and κ."""
    tables, rows = [], []
    for number in range(random.integers(1, 4)):
        tuned, braced, count = random.random() < 0.35, random.random() < 0.45, int(random.choice([1, 1, 2]))
        table, columns = _places(random, len(M), count, "at" if tuned else random.choice(["at", "between", "vectors"]))
        mode = random.integers(min(len(M), 2))
        modal_mass, frequency = 1 / np.mean(np.sum((shapes.T @ columns) ** 2, axis=0)), omega[mode]
        mass = modal_mass * random.uniform(0.02, 0.3) * tuned
        grouped = count > 1 and random.random() < 0.6
        spread = 10 ** random.uniform(-0.5, 0.5, (2, 1 if grouped else count)) * np.ones(count)
        nu = 0.3 * (mass or modal_mass) * frequency * spread[0]
        kappa = mass * frequency**2 * spread[1] ** 0.3
        brace = (mass or modal_mass) * frequency**2 * 10 ** random.uniform(-0.3, 2) if braced else np.inf
        table |= {"count": count} | ({"mass": mass} if tuned else {}) | ({"brace": brace} if braced else {})
        table |= {"group": f"group {number}"} if grouped else {}
        table |= {"upper": 10 * nu.max()} if loaded and not tuned else {}
        tables.append(table)
        rows += [(columns[:, i], brace, mass, nu[i], kappa[i]) for i in range(count)]
    return tables, *map(np.array, zip(*rows, strict=True))


def _load(random, kind, n, omega, damped, is_chain):
    """[load] and [response], and the oracle's fields for them."""
    shape = str(random.choice(["white", "kanai-tajimi", "table"][: 2 + damped]))
    hz, level = omega / (2 * np.pi), 10 ** random.uniform(-2, 2)
    spectrum = {"spectrum": shape, "level": level}
    if shape == "kanai-tajimi":
        spectrum |= {"hz": hz[0] * random.uniform(0.5, 3), "ratio": random.uniform(0.2, 0.9)}
    elif shape == "table":
        points = np.geomspace(hz[0] * random.uniform(0.1, 0.9), hz[-1] * random.uniform(0.95, 3), random.integers(2, 7))
        psd = level * 10 ** random.uniform(-1, 1, len(points))
        spectrum = {"spectrum": shape, "hz": points.tolist(), "psd": psd.tolist()}

    if kind == "ground":
        influence = np.ones(n) if is_chain else random.uniform(0.2, 1.5, n)
        where, fields = {} if is_chain else {"influence": influence.tolist()}, {"influence": influence}
    elif random.random() < 0.3:
        pattern = random.standard_normal(n)
        where, fields = {"pattern": pattern.tolist()}, {"forces": pattern[:, None]}
    else:
        where, forces = _places(random, n, random.integers(1, 4), random.choice(["at", "between"]))
        fields = {"forces": forces}

    quantity = str(random.choice(QUANTITIES[: 2 if (kind, shape) == ("force", "white") else 3]))
    response, outputs = _places(random, n, random.integers(1, 5), random.choice(["at", "between", "vectors"]))
    weights = np.ones(outputs.shape[1])
    if random.random() < 0.5:
        weights = random.uniform(0.2, 3, len(weights))
        response["weights"] = weights.tolist()
    tables = {"load": {"kind": kind, **spectrum, **where}, "response": {"quantity": quantity, **response}}
    return tables, fields | {"spectrum": spectrum, "quantity": quantity, "outputs": outputs, "weights": weights}


def random_design(seed, kinds=("chain", "matrices")):
    """A small study that mixes devices, loads and responses. It is stable at its point."""
    random = np.random.default_rng(seed)
    model, M, K = _structure(random, random.choice(kinds))
    squares, shapes = linalg.eigh(K, M)
    omega, load = np.sqrt(squares), str(random.choice(["none", "force", "force", "ground", "ground"]))
    internal, damping = _internal(random, M, K, omega, shapes)
    tables, columns, brace, mass, nu, kappa = _dampers(random, M, omega, shapes, load != "none")
    modes = int(random.integers(1, len(M) + 1))
    study, fields = {"model": model, "internal": internal, "objective": {"modes": modes}, "damper": tables}, {}
    if load != "none":
        more, fields = _load(random, load, len(M), omega, bool(damping.any()), model["kind"] == "chain")
        study |= more
    return Design(study, Oracle(M, K, damping, columns.T, brace, mass, modes, **fields), nu, kappa[mass > 0])
