"""The RMS values of a design under its load, by integration over frequency."""

from dataclasses import replace

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.frequency import panels
from damp_hpc.engines.frequency.engine import FrequencyEngine
from damp_hpc.engines.frequency.entries import LoadEntries
from damp_hpc.engines.frequency.quadrature import Quadrature
from damp_hpc.engines.frequency.rule import POINTS, WEIGHTS
from damp_hpc.engines.protocol import SignalRms
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.random_load import RandomLoad


def signal_rms(model: ModalModel, parameters: Floats) -> SignalRms | None:
    """For a model with a load, whose candidates are its dampers; None if the engine declines.

    The panels are fitted to f. So that they fit every signal, the dampers' places count as responses too, and a second
    pass weighs each response by the inverse of its variance.
    """
    assert isinstance(model.excitation, RandomLoad)
    load, responses = _watching_dampers(model, model.excitation), len(model.excitation.responses.weights)
    for _ in range(2):
        found = _variances(replace(model, excitation=load), load, parameters)
        if found is None:
            return None
        weights = 1 / np.maximum(found[0], 1e-10 * found[0].max())
        load = replace(load, responses=replace(load.responses, weights=weights))
    assert found is not None
    return SignalRms(np.sqrt(found[0][:responses]), *map(np.sqrt, found[1:]))


def _watching_dampers(model: ModalModel, load: RandomLoad) -> RandomLoad:
    dampers = np.arange(len(model.shapes))
    between = model.residual_flexibility(dampers[:, None], dampers)
    weights = np.ones(len(load.responses.weights) + len(dampers))
    return replace(
        load,
        responses=replace(load.responses, weights=weights),
        shapes=np.vstack([load.shapes, model.shapes]),
        flexibility=np.block([[load.flexibility, load.coupling], [load.coupling.T, between]]),
        coupling=np.vstack([load.coupling, between]),
        responses_carried=np.append(load.responses_carried, load.carried),
    )


def _variances(model: ModalModel, load: RandomLoad, parameters: Floats) -> list[Floats] | None:
    """Of the responses, the forces X T_db, the strokes, and the dashpots' velocities e N T_db."""
    dampers = np.arange(len(model.shapes))
    engine = FrequencyEngine(Quadrature(model), dampers)
    if engine.evaluate(parameters) is None:
        return None
    grid = engine.evaluator.grid
    alive = np.flatnonzero(grid.alive[: grid.used[0]])
    fitted = Quadrature(model, grid.panels[alive])
    x = fitted.nodes[:, panels.X : panels.X + POINTS].ravel()
    weights = (fitted.nodes[:, panels.JACOBIAN : panels.JACOBIAN + POINTS] * WEIGHTS[2, :, None]).ravel()

    entries = fitted.entries
    assert isinstance(entries, LoadEntries)
    driven, seen = entries.transfers(dampers)
    # The last responses are the dampers' own places, so T_od holds F too.
    F = seen[..., -len(dampers) :].swapaxes(0, 1) * ((1j * x) ** (1 - load.responses.order))[:, None, None]
    impedance, share = model.devices.impedance(parameters, x)
    moving = np.linalg.solve(np.eye(len(dampers)) + F * impedance[:, None], driven.swapaxes(0, 1))
    force, velocity = impedance[..., None] * moving, share[..., None] * moving
    outputs = entries.direct.transpose(1, 2, 0) - seen.transpose(1, 2, 0) @ force
    signals = outputs, force, velocity / x[:, None, None], velocity
    return [weights @ (np.abs(signal) ** 2).sum(axis=2) for signal in signals]
