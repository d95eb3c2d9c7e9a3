"""A smaller system that moves like a large one within a band of frequencies."""

from dataclasses import replace

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.problem.system import System

# About how many Ritz vectors stand in for the modes on each side of those kept, and at most how many for each damper.
_RITZ_VECTORS = 48
_MOST_SHIFTS = 8


def condensed(system: System, kept: slice, band: tuple[float, float]) -> System:
    """The `kept` modes first, then a few Ritz vectors for the modes below them and a few for those above.

    The vectors are the other modes' responses to the dampers' forces at some frequencies across `band`, which must lie
    among the kept modes or start at 0. So they keep the residual flexibility, and how it changes with frequency. The
    result has no load, and only kept modes are chosen in it.
    """
    count = int(np.clip(_RITZ_VECTORS // system.R.shape[1], 1, _MOST_SHIFTS))
    shifts = np.linspace(band[0] ** 2, band[1] ** 2, count)
    parts = [(system.omega[kept], system.gamma[kept], system.R[kept])]
    for side in (slice(kept.start), slice(kept.stop, None)):
        parts.append(_ritz_modes(system.omega[side], system.gamma[side], system.R[side], shifts))
    omega, gamma, R = (np.concatenate(column) for column in zip(*parts, strict=True))
    z = np.append(system.z[kept], np.zeros(len(omega) - len(parts[0][0])))
    return replace(system.free, omega=omega, gamma=gamma, z=z, R=R)


def _ritz_modes(omega: Floats, gamma: Floats, R: Floats, shifts: Floats) -> tuple[Floats, Floats, Floats]:
    """ω, γ and R of the Ritz vectors from the span of (Ω² − shift)⁻¹R. Γ's coupling between them is dropped."""
    if len(omega) <= R.shape[1] * len(shifts):
        return omega, gamma, R
    gaps = omega[:, None] ** 2 - shifts
    gaps = np.where(gaps == 0, 1e-8 * omega[:, None] ** 2, gaps)
    responses = (R[:, :, None] / gaps[:, None]).reshape(len(R), -1)
    lengths = np.linalg.norm(responses, axis=0)
    basis, weights, _ = np.linalg.svd(responses / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    basis = basis[:, weights > 1e-10]
    _, frequencies, turn = np.linalg.svd(omega[:, None] * basis, full_matrices=False)
    vectors = basis @ turn.T
    return frequencies, gamma @ vectors**2, vectors.T @ R
