"""Reasons for a second look at a design, besides a doubt about its f. Every command gives the same ones."""

from dataclasses import replace
from typing import cast

import numpy as np

from damp_hpc.analysis import rms_values
from damp_hpc.analysis.design import Design
from damp_hpc.common.wording import percent
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.spectra import Tabulated
from damp_hpc.settings import Settings
from damp_hpc.sizing.solver import Solver
from damp_hpc.sizing.starts import region_of

# An estimated error in a damper's force or motion below this is far inside any supplier's tolerance.
_SIGNAL_ERROR = 0.01
# The band of a spectrum ends where it is below this share of its top, and is narrow if its ends are within this factor.
_FAINT, _NARROW = 0.01, 1.5
# A design that meets a narrow band is fragile if f grows by the factor when the band moves by the share.
_SENSITIVE, _SHIFT = 3.0, 0.1


def cautions(design: Design) -> tuple[str, ...]:
    """For a design that has values. Some apply only to one that is `optimised`."""
    finders = (_truncated_signals, _detuned, _narrow_band) if design.optimised else (_truncated_signals,)
    return tuple(text for find in finders if (text := find(design)))


def _truncated_signals(design: Design) -> str:
    """The dampers' forces and motions need more modes than f does. With cases, a larger basis confirms them."""
    model = design.model
    if not design.load or not model.truncated:
        return ""
    own, changes = np.array([design.force, design.stroke, design.velocity]) * design.acting, [0.0]
    for trial in model.excitation.truncation_trials(model)[:1]:
        fewer = model.with_fewer_modes(*trial)
        found = rms_values.signals(fewer, cast(RandomLoad, fewer.excitation), design.parameters)
        with np.errstate(all="ignore"):
            change = np.abs(np.array([found.force, found.stroke, found.velocity]) * design.acting - own)
            changes += (change.max(axis=1) / own.max(axis=1)).tolist()
    if (error := float(np.nanmax(changes))) <= _SIGNAL_ERROR:
        return ""
    return (
        f"keeping only {len(model.omega)} modes may leave an error of {percent(error)} in the dampers' forces, strokes "
        "and velocities: raise `basis` under [model] until they settle"
    )


def _detuned(design: Design) -> str:
    """What to say if a tuned device has run to a bound which `region_of` gave it, and not the user; else nothing."""
    unknowns, variables = design.unknowns, design.variables.at(design.placement)
    devices = design.plan.model.devices.at(design.placement)
    region = region_of(design.plan.model, variables, devices)
    springs = variables.spring_bounds.at(variables.sprung) if variables.spring_bounds else None
    low, high = (
        (unknowns <= region.lower)[: variables.masses.start],
        (unknowns >= region.upper)[: variables.masses.start],
    )
    for on_bound, end in ((low, "lower"), (high, "upper")):
        given = getattr(variables, end), getattr(springs, end, np.full(len(variables.sprung), np.nan))
        on_bound &= getattr(region, end)[: len(on_bound)] != np.concatenate(given)
    dampers = np.append(np.arange(len(devices)), variables.tuned)
    if not len(far := np.flatnonzero((low | high)[variables.source] & devices.tuned[dampers])):
        return ""
    damper = dampers[far[0]]
    return (
        f"a {devices[damper].name} does best with no spring or dashpot, or locked in place, so it is tuned to nothing "
        f"({variables.names[variables.source[far[0]]]} is on its far bound)"
    )


def _narrow_band(design: Design) -> str:
    """The best design for a narrow band may only move a resonance out of it, and not damp it."""
    if not design.load or not isinstance(table := design.load.spectrum, Tabulated):
        return ""
    strong = np.flatnonzero(table.psd >= _FAINT * table.psd.max())
    low, high = table.hz[strong[[0, -1]]]
    if high > _NARROW * low:
        return ""
    f = []
    for factor in (1 - _SHIFT, 1 + _SHIFT):
        load = replace(design.load, spectrum=Tabulated(table.hz * factor, table.psd / factor))
        model = replace(design.model, excitation=load)
        f.append(Solver(model, design.variables, Settings()).objective(model.dampers)(design.unknowns).f)
    if not max(f) > _SENSITIVE * design.f:
        return ""
    return (
        f"the design is fitted to a narrow band, {low:.4g} to {high:.4g}, and is far worse just outside it: f is "
        f"{max(f) / design.f:.3g} times as large if the band moves by {percent(_SHIFT)}. Widen the band to cover what "
        "is uncertain in the load and in the structure's frequencies"
    )
