"""Starts for tuned masses. f has a minimum for each way of assigning the masses to modes."""

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.spectra import Tabulated
from damp_hpc.problem.variables import Variables

# The modes from which a mass alone gains most are tried for it.
_SHORTLIST = 4


def _modal_shares(model: ModalModel) -> Floats:
    """Each mode's share of f times its damping ratio, up to a common factor, as if the modes were independent."""
    omega, load = model.omega, model.load
    if load is None:
        return np.isin(np.arange(len(omega)), model.chosen) / omega
    density = load.spectrum.density(omega / (2 * np.pi))
    if isinstance(load.spectrum, Tabulated):  # a mode outside the band still responds to it, far less
        peak = 2 * np.pi * load.spectrum.hz[load.spectrum.psd.argmax()]
        density = density + 1e-3 * load.spectrum.psd.max() * np.minimum(omega / peak, peak / omega) ** 4
    driven, seen = (
        (load.shapes[: load.forces] ** 2).sum(axis=0),
        load.responses.weights @ load.shapes[load.forces :] ** 2,
    )
    return density * driven * seen * omega ** (2.0 * load.responses.order - 3)


def tunings(model: ModalModel, variables: Variables, placements: Ints, count: int) -> tuple[Floats, Floats]:
    """ν and κ for the `count` most promising assignments, best first: each is placements × assignments × springs.

    A mass m with the mass ratio μ = m r_j² gets κ = m (ω_j/(1 + μ))² and ν = √(μ m κ), and adds a damping ratio of
    about √μ/4 to mode j. The assignments are ranked by that, and grown one mass at a time.
    """
    shares, mass = _modal_shares(model), model.devices.mass[placements[0]]
    modes = np.argsort(-shares, kind="stable")[: min(60, max(1, np.count_nonzero(shares)))]
    shares, ratio = shares[modes], np.maximum(model.gamma / (2 * model.omega), 1e-4)[modes]
    members = (variables.group[:, None] == variables.sprung) * mass[:, None]
    own = np.einsum("pdj,ds->psj", model.shapes[placements][..., modes] ** 2, members)  # placements × springs × modes

    def gain(mu: Floats, which: np.ndarray) -> Floats:
        return shares[which] * (1 / ratio[which] - 1 / (ratio[which] + np.sqrt(mu) / 4))

    shortlist = np.argsort(-gain(own, np.arange(len(modes))), axis=2, kind="stable")[..., :_SHORTLIST]
    rows = np.arange(len(placements))[:, None]
    assigned, score = np.empty((len(rows), 1, 0), dtype=np.int64), np.zeros((len(rows), 1))
    for spring in range(own.shape[1]):
        options = shortlist[:, spring]
        earlier = own[rows[..., None], np.arange(spring), assigned]
        before = np.einsum("pas,paso->pao", earlier, assigned[..., None] == options[:, None, None])
        added = gain(before + own[rows, spring, options][:, None], options[:, None]) - gain(before, options[:, None])
        scores = (score[..., None] + added).reshape(len(rows), -1)
        kept = np.argsort(-scores, axis=1, kind="stable")[:, : max(count, 16)]
        parent, option = np.divmod(kept, options.shape[1])
        assigned, score = np.dstack([assigned[rows, parent], options[rows, option]]), scores[rows, kept]
    assigned = assigned[:, :count]
    mu, each = own[rows[..., None], np.arange(own.shape[1]), assigned], members.max(axis=0)
    spring_of = each * (model.omega[modes[assigned]] / (1 + mu)) ** 2
    return np.sqrt(np.maximum(mu, 1e-4) * each * spring_of), spring_of
