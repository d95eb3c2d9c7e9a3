"""Independent answers, and seeded hard cases to ask them of."""

import numpy as np
from scipy import linalg, optimize

from damp_hpc.devices.table import Devices
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.variables import Variables

EI, LINE_MASS = 7e10 * 0.05 * 0.005**3 / 12, 0.674
# The continuous beam's frequency equation in βL, and a bracket of its first root.
SUPPORTS = {
    "pinned-pinned": (np.sin, 3, 4),
    "clamped-free": (lambda b: np.cos(b) * np.cosh(b) + 1, 1, 3),
    "clamped-pinned": (lambda b: np.tan(b) - np.tanh(b), 3.5, 4.2),
    "clamped-clamped": (lambda b: np.cos(b) * np.cosh(b) - 1, 4, 5),
}
# The pinned continuous beam's optimum for these dampers, with 80 modes chosen and α = 0.2.
CONTINUOUS_DAMPERS, CONTINUOUS_F = [f"x = {x}" for x in (0.15, 0.3, 0.5, 0.7, 0.85)], 4.3624180836e-4


def continuous_omega(supports):
    """ω_1 of the default beam, of length 1."""
    return optimize.brentq(*SUPPORTS[supports], xtol=1e-14) ** 2 * np.sqrt(EI / LINE_MASS)


def _lyapunov(A, C):
    """X with A X + X Aᵀ = C, by SciPy, refined in extended precision."""
    X = np.zeros(A.shape, dtype=np.longdouble)
    for _ in range(5):
        X += linalg.solve_continuous_lyapunov(A.astype(float), (C - A @ X - X @ A.T).astype(float))
    return X


def dense(omega, gamma, chosen, R, nu, derivatives=True):
    """f, gradient and Hessian from the definitions, or f alone."""
    n, R = len(omega), R.astype(np.longdouble)
    A = np.block([[np.zeros((n, n)), np.diag(omega)], [-np.diag(omega), -np.diag(gamma) - (R * nu) @ R.T]])
    z = np.isin(np.arange(n), chosen) / (2 * len(chosen))
    Y = _lyapunov(A, -np.diag(np.tile(z, 2)))
    if not derivatives:
        return float(np.trace(Y))
    W = _lyapunov(A.T, -np.eye(2 * n))
    U = np.vstack([0 * R, R])
    G = np.array([-2 * (U * (_lyapunov(A, np.outer(u, Y @ u) + np.outer(Y @ u, u)) @ W @ U)).sum(axis=0) for u in U.T])
    return float(np.trace(Y)), (-2 * (Y @ U * (W @ U)).sum(axis=0)).astype(float), (G + G.T).astype(float)


def dense_model(model, nu, derivatives=True):
    return dense(model.omega, model.gamma, model.chosen, model.shapes.T, np.asarray(nu, dtype=float), derivatives)


def dense_f(M, K, D, count):
    """f for the lowest `count` modes from M, K and the whole damping matrix D."""
    squares, shapes = linalg.eigh(K, M)
    n, omega = len(M), np.diag(np.sqrt(squares))
    A = np.block([[np.zeros((n, n)), omega], [-omega, -shapes.T @ D @ shapes]])
    return float(np.trace(_lyapunov(A, -np.diag(np.tile(np.arange(n) < count, 2) / (2 * count)))))


def chain_stiffness(springs):
    springs = np.asarray(springs, dtype=float)
    return np.diag(springs[:-1] + springs[1:]) - np.diag(springs[1:-1], 1) - np.diag(springs[1:-1], -1)


def modal_model(omega, gamma, chosen, R):
    omega, gamma, R = (np.asarray(values, dtype=float) for values in (omega, gamma, R))
    return ModalModel(omega, gamma, np.asarray(chosen), np.ascontiguousarray(R.T), Devices.alike(R.shape[1]))


def free_coefficients(count):
    return Variables(np.arange(count), np.zeros(count), np.full(count, np.inf))


HARD_KINDS = (
    "plain", "ring", "twin chains", "twin dampers", "close poles", "zero rows", "tiny rows", "zero nu", "overdamped",
    "critical mode", "shared real pole", "merging", "light", "undamped", "partly undamped", "undamped twins",
    "more dampers than modes", "twelve dampers", "one DOF twice", "wide spectrum",
)  # fmt: skip


def hard_case(kind, seed):
    """A model whose candidates are its dampers, and a ν."""
    random = np.random.default_rng([seed, HARD_KINDS.index(kind)])
    n, k = int(random.integers(3, 13)), int(random.integers(1, 4))
    k = {"more dampers than modes": n // 2 + 2, "twelve dampers": 12, "undamped twins": 2}.get(kind, k)
    n = n // 2 if kind == "more dampers than modes" else n
    omega = np.sort(10 ** random.uniform(0, 5 if kind == "wide spectrum" else 1.3, n))
    R = random.standard_normal((n, k))
    nu = 10 ** random.uniform(-2, 2.5, k)
    ratio = 10 ** random.uniform(-2.5, -0.7)

    if kind == "ring":
        squares, shapes = np.linalg.eigh(2.3 * np.eye(n) - np.roll(np.eye(n), 1, 0) - np.roll(np.eye(n), -1, 0))
        omega, R = np.sqrt(squares), shapes[random.integers(n, size=k)].T
    elif kind in ("twin chains", "undamped twins"):
        omega, R = np.repeat(omega, 2), random.standard_normal((2 * n, k))
    elif kind == "twin dampers":
        omega, R, nu = np.repeat(omega, 2), np.kron(R, np.eye(2)), np.repeat(nu, 2)
    elif kind == "close poles":
        omega[1] = omega[0] * (1 + 10 ** random.uniform(-14, -6))
    elif kind in ("zero rows", "tiny rows"):
        R[random.random(n) < 0.4] *= 0 if kind == "zero rows" else 10 ** random.uniform(-17, -5)
    elif kind == "zero nu":
        nu[random.integers(k, size=2)] = 0
    elif kind == "one DOF twice":
        R, nu = np.hstack([R, R[:, :1]]), np.append(nu, nu[0] * random.choice([1, 3]))
    elif kind == "light":
        ratio = 10 ** random.uniform(-9, -3)
    elif kind == "overdamped":
        ratio = random.uniform(0.8, 20)

    gamma = 2 * ratio * omega
    if kind == "critical mode":
        gamma[1] = 2 * omega[1]
        R[1] *= random.choice([0, 1])
    elif kind == "shared real pole":
        gamma = 3.0 + omega**2 / 3.0
    elif kind == "merging":  # the first damper alone makes the first mode nearly critical
        R[0], R[1:, 0] = np.eye(k)[0], 0
        nu[0] = (2 * omega[0] - gamma[0]) * (1 + random.choice([0, 1, -1]) * 10 ** random.uniform(-12, -2))
    elif kind in ("undamped", "undamped twins"):
        gamma *= 0
    elif kind == "partly undamped":
        gamma[::2] = 0
    return modal_model(omega, gamma, np.arange(random.integers(1, len(omega) + 1)), R), nu


def narrow_case(seed):
    """A model and a ν with narrow poles: light damping, modes that the dampers barely move, and dampers that lock."""
    random = np.random.default_rng(seed)
    n, k, kind = int(random.integers(2, 22)), int(random.integers(1, 4)), seed % 4
    ratio = 10 ** random.uniform(-4, -0.7) * (10 ** random.uniform(-0.5, 0.5, n) if random.random() < 0.3 else 1)
    if kind < 2:
        omega = np.sort(10 ** random.uniform(0, random.uniform(0.3, 3), n))
        R = random.standard_normal((n, k)) * 10 ** (random.uniform(-4, 0, (n, 1)) * (random.random((n, 1)) < 0.4))
    else:  # a string or a beam
        omega = np.arange(1.0, n + 1) ** (kind - 1)
        R = np.sin(np.pi * np.arange(1, n + 1)[:, None] * random.random(k) ** 2)
    chosen = np.arange(random.integers(1, n + 1) if random.random() < 0.5 else 1)
    return modal_model(omega, 2 * ratio * omega, chosen, R), omega[0] * 10 ** random.uniform(-3, 5, k)
