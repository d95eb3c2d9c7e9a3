"""Loads that have no sensible design: a response is infinite or zero whatever the dampers, or modes are missing."""

import numpy as np

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.common.phrases import name_modes
from damp_hpc.errors import InputError, warn
from damp_hpc.model.structure import repeated_runs
from damp_hpc.problem.loads import missed_share
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.spectra import KanaiTajimi, Tabulated, White

# A share of a place's motion below this is rounding in the mode shapes.
_NEGLIGIBLE = 1e-8
_ZERO = 1e-12


def check_load(model: ModalModel, load: RandomLoad, damps_massless: bool) -> None:
    """Refuse a response that is infinite for every ν, and warn of a spectrum above the modes kept.

    `damps_massless` says whether the internal damping acts on DOFs without mass, as βK does.
    """
    _refuse_unreached_resonance(model, load)
    if model.truncated:
        _warn_of_reach(load, model.omega[-1] / (2 * np.pi))
    elif not isinstance(load.spectrum, Tabulated):
        _refuse_ground_at_all_frequencies(load)
        _refuse_massless_response(model, load, damps_massless)


def undamped_resonances(model: ModalModel, load: RandomLoad, dampers: Floats) -> Bools:
    """Responses × modes: whether the response sees an undamped motion that the load drives and no damper moves in.

    `dampers` is dampers × modes, and may have no rows. A repeated frequency counts as a whole.
    """
    found, undamped = np.zeros((len(load.responses.weights), len(model.omega)), dtype=bool), model.gamma == 0
    if not undamped.any():
        return found
    probes, dampers = (_unit_rows(shapes / np.sqrt(model.omega)) for shapes in (load.shapes, dampers))
    modes = np.flatnonzero(undamped)
    for run in repeated_runs(model.omega[modes]):
        own = modes[run]
        _, sizes, reached = np.linalg.svd(dampers[:, own], full_matrices=False)
        reached = reached[sizes > _NEGLIGIBLE]
        missed = probes[:, own] - probes[:, own] @ reached.T @ reached
        missed[np.linalg.norm(missed, axis=1) <= _NEGLIGIBLE] = 0.0
        forces, responses = np.split(_unit_rows(missed), [load.forces])
        found[:, own] = (np.abs(responses @ forces.T) > _NEGLIGIBLE).any(axis=1, keepdims=True)
    return found


def _unit_rows(rows: Floats) -> Floats:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1.0))


def _infinite(load: RandomLoad, responses: Bools, reason: str) -> InputError:
    label = load.responses.places.label(int(responses.argmax()))
    return InputError(f"the {load.responses.quantity} at {label} is infinite for every ν, since {reason}")


def _refuse_unreached_resonance(model: ModalModel, load: RandomLoad) -> None:
    resonant = undamped_resonances(model, load, model.shapes)
    if resonant.any():
        modes = name_modes((np.flatnonzero(resonant.any(axis=0)) + 1).tolist())
        raise _infinite(
            load,
            np.asarray(resonant.any(axis=1)),
            f"the load drives {modes}, which neither internal damping nor any damper reaches. Move the dampers, or "
            "give the model a little internal damping",
        )


def _refuse_ground_at_all_frequencies(load: RandomLoad) -> None:
    if load.absolute and isinstance(load.spectrum, White):
        missed = missed_share(load.responses_carried, load.shapes[1:], load.shapes[0]) != 0
        if missed.any():
            raise _infinite(
                load,
                missed,
                "part of white ground motion reaches it at all frequencies. Use a kanai-tajimi or a table spectrum",
            )


def _refuse_massless_response(model: ModalModel, load: RandomLoad, damps_massless: bool) -> None:
    """A force on a massless DOF moves it at once, so the response's amplitude goes as a power of the frequency.

    Its variance is finite only if that power is negative. Damping at the DOF lowers the power by one.
    """
    size = np.sqrt(load.shapes**2 @ model.omega**-2.0 + np.abs(load.flexibility.diagonal()))
    forces, responses = slice(load.forces), slice(load.forces, None)
    direct = (np.abs(load.flexibility) > _NEGLIGIBLE * np.outer(size, size))[responses, forces]
    power = load.responses.order - isinstance(load.spectrum, KanaiTajimi) - damps_massless
    if power == 0 and not damps_massless:
        holding = model.devices.holding
        held = (np.abs(load.coupling) > _NEGLIGIBLE * np.outer(size, np.sqrt(model.compliance[1])))[:, holding]
        direct &= ~(held[responses].any(axis=1)[:, None] & held[forces].any(axis=1))
    if power >= 0 and direct.any():
        raise _infinite(
            load,
            direct.any(axis=1),
            "the force acts on a massless DOF, which follows it at all frequencies. Give that DOF a mass, or end the "
            'spectrum with spectrum = "table"',
        )


def is_zero(model: ModalModel, load: RandomLoad, bare: bool = False) -> bool:
    """Whether every response is zero for every ν, or just on the `bare` structure.

    The load must reach a response directly, or else through a chain of dampers, each of which the last one moves.
    """
    weighted = load.responses.weights > 0
    if load.absolute and load.responses_carried[weighted].any():
        return False
    forces, responses = np.arange(load.forces), load.forces + np.flatnonzero(weighted)
    probes = load.shapes / model.omega
    size = np.sqrt((probes**2).sum(axis=1) + np.abs(load.flexibility.diagonal()))
    firsts = [run.start for run in repeated_runs(model.omega)]

    def linked(shape: Floats, own_size: float, others: Floats, sizes: Floats, residual: Floats) -> Bools:
        """Which of the others move together with this shape, in some mode or statically."""
        together = np.abs(np.add.reduceat(others * shape, firsts, axis=1)).sum(axis=1) + np.abs(residual)
        return np.asarray(together > _ZERO * own_size * sizes)

    read = probes[responses], size[responses]
    if any(linked(probes[i], size[i], *read, load.flexibility[i, responses]).any() for i in forces):
        return False
    if bare:
        return True
    dampers, sizes = model.shapes / model.omega, np.sqrt(model.compliance[1])
    moved, moving = (
        np.any([linked(probes[i], size[i], dampers, sizes, load.coupling[i]) for i in some], axis=0)
        for some in (forces, responses)
    )
    moved |= load.shaking(model.devices) != 0
    waiting = np.flatnonzero(moved).tolist()
    while waiting and moving.any() and not (moved & moving).any():
        i, still = waiting.pop(), np.flatnonzero(~moved)
        residual = np.nan_to_num(model.residual_flexibility(np.full(len(still), i), still))
        joined = still[linked(dampers[i], sizes[i], dampers[still], sizes[still], residual)]
        moved[joined], waiting = True, waiting + joined.tolist()
    return not (moved & moving).any()


def refuse_zero_response() -> None:
    raise InputError(
        "every response is zero for every ν: the load moves no mode that a response sees, and no damper joins "
        "the two. Check the directions and places in [load] and [response]"
    )


UNREACHED = (
    "the load does not reach any response: without dampers they are all zero, as by symmetry, so dampers can only add "
    "to them. Check the directions and places in [load] and [response]"
)


def _warn_of_reach(load: RandomLoad, top_hz: float) -> None:
    spectrum, reach = load.spectrum, 0.0
    if isinstance(spectrum, Tabulated):
        reach = spectrum.hz[np.flatnonzero(spectrum.psd)[-1]]
    elif isinstance(spectrum, KanaiTajimi):
        reach = spectrum.hz * max(2.0, 4 * spectrum.ratio)  # where it has fallen well below its level
    elif load.absolute or (load.responses.order and not load.ground):
        reach = np.inf
    if reach > top_hz:
        extent = f"reaches {reach:.4g} Hz," if reach < np.inf else "is white, and so reaches"
        warn(
            f"the spectrum {extent} above the highest mode kept ({top_hz:.4g} Hz). The modes "
            "left out respond only statically: raise `basis` under [model] until f settles"
        )
