"""Starts for tuned devices. f has a minimum for each way of assigning them to modes."""

from itertools import permutations
from typing import cast

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.devices.device import TunedDevice
from damp_hpc.devices.table import Devices
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.variables import Variables

# The modes from which a device alone gains most are tried for it.
_SHORTLIST = 4
_ALL_ORDERS = 3


def tuned_devices(variables: Variables, devices: Devices) -> list[tuple[TunedDevice, float]]:
    """For each coefficient that has a spring: the kind and the inertia of its heaviest damper, among `devices`."""
    found = []
    for coefficient in variables.sprung:
        damper = int(np.argmax(devices.inertia * (variables.group == coefficient)))
        found.append((cast(TunedDevice, devices[damper]), float(devices.inertia[damper])))
    return found


def tunings(model: ModalModel, variables: Variables, placements: Ints, count: int) -> tuple[Floats, Floats]:
    """ν and κ for the `count` most promising assignments, best first: each is placements × assignments × springs.

    An inertia m with the mass ratio μ = m r_j² adds a damping ratio of about √μ/4 to mode j. The assignments are
    ranked by that, and grown one device at a time.
    """
    shares, devices = model.excitation.modal_shares(model), model.devices.at(placements[0])
    modes = np.argsort(-shares, kind="stable")[: min(60, max(1, np.count_nonzero(shares)))]
    shares, ratio = shares[modes], np.maximum(model.gamma / (2 * model.omega), 1e-4)[modes]
    members = (variables.group[:, None] == variables.sprung) * devices.inertia[:, None]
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
    mu, omega = own[rows[..., None], np.arange(own.shape[1]), assigned], model.omega[modes[assigned]]
    each = enumerate(tuned_devices(variables, devices))
    nu, kappa = np.stack([device.tuning(inertia, omega[..., i], mu[..., i]) for i, (device, inertia) in each], axis=-1)
    return nu, kappa


def exchanged(unknowns: Floats, variables: Variables, devices: Devices) -> Floats:
    """Starts × unknowns, in which the tuned devices have each other's frequencies and damping ratios.

    Devices that share a mode have a minimum for each order of their frequencies. Of a few, every order is given, and
    of more, each two that are neighbours in frequency change places.
    """
    inertia = np.array([own for _, own in tuned_devices(variables, devices)])
    springs = np.arange(variables.coefficients, variables.masses.start)
    if len(inertia) <= _ALL_ORDERS:
        orders = np.array(list(permutations(range(len(inertia))))[1:], dtype=np.int64).reshape(-1, len(inertia))
    else:
        rising, rows = np.argsort(unknowns[springs] / inertia), np.arange(len(inertia) - 1)
        orders = np.tile(np.arange(len(inertia)), (len(rows), 1))
        orders[rows, rising[:-1]], orders[rows, rising[1:]] = rising[1:], rising[:-1]
    starts = np.tile(unknowns, (len(orders), 1))
    for own in (variables.sprung, springs):
        starts[:, own] = (unknowns[own] / inertia)[orders] * inertia
    return starts
