"""Sums of squares that resemble a problem with limits. They choose its starts, and rank the moves of its search.

At a minimum, each value has a multiplier. The values squared, with those as weights, make a sum that has the same
slopes there. A load that is not random is replaced by a random one of a like spectrum, and the poles by the energy.
"""

from dataclasses import dataclass, replace

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.criteria.criterion import LOAD, NONE, PLACE_NUMBER, RESPONSE
from damp_hpc.optimizers.slsqp import Multipliers
from damp_hpc.problem.cases import Cases
from damp_hpc.problem.excitation import FreeVibration
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.spectra import Spectrum
from damp_hpc.sizing.case_program import CaseProgram
from damp_hpc.sizing.objectives import OBJECTIVES

# A guide is a load and a response at places, by their numbers, or else the energy.
Guide = tuple[int, int]
ENERGY: Guide = (NONE, NONE)
# Values near their limits get this share of the multipliers too, since a move may make them govern.
_NEAR = 0.1


@dataclass(frozen=True)
class Pressure:
    """What holds a design where it is. For each guide: d ln f/d ln(its values), and the weights of their squares.
    `price` is what a unit of ν is worth, as a share of f."""

    guides: dict[Guide, tuple[float, Floats]]
    price: float = 0.0


@dataclass(frozen=True)
class GivenShares(FreeVibration):
    """For choosing the modes that tuned devices start at."""

    shares: Floats

    def modal_shares(self, model: ModalModel) -> Floats:
        return self.shares


def guide_model(cases: Cases, model: ModalModel, guide: Guide, weights: Floats) -> ModalModel:
    """The structure as given, with the guide as its excitation."""
    if guide == ENERGY:
        return replace(model, excitation=FreeVibration())
    response, form = cases.responses[guide[1]], cases.loads[guide[0]].form
    spectrum = form if isinstance(form, Spectrum) else form.as_random()
    kept = weights >= 1e-4 * weights.max()
    read = replace(response.read, weights=weights[kept] / weights.max())
    response = replace(response, read=read, rows=response.rows[kept], carried=response.carried[:, kept])
    load: RandomLoad = cases.random_load(cases.probed(model, cases.scenarios[0]), guide[0], response, spectrum)
    return replace(model, excitation=load)


def even_pressure(cases: Cases) -> Pressure:
    """For a design that is not there yet: on every value that has a limit or enters f."""
    read, guides = OBJECTIVES[cases.minimise].reads(cases), {}
    for number, own in enumerate(cases.asked):
        limited = bool(np.isfinite(own.limit).all())
        for load in (
            set(own.loads) & set(cases.designed) if own.read.of == "place" and (limited or number in read) else ()
        ):
            guides[load, number] = 1.0, own.limit**-2.0 if limited else own.read.weights
    if not guides or NONE in read or any(own.read.of == "mode" and own.limit[0] > 0 for own in cases.asked):
        guides[ENERGY] = 1.0, np.empty(0)
    return Pressure(dict(sorted(guides.items())))


def with_shares(cases: Cases, model: ModalModel) -> ModalModel:
    """The model whose modes have the shares that all guides together give them, each guide counting alike."""
    shares = np.zeros(len(model.omega))
    for guide, (_, weights) in even_pressure(cases).guides.items():
        own = guide_model(cases, model, guide, weights)
        found = own.excitation.modal_shares(own)
        shares += found / (found.max() or 1.0)
    return replace(model, excitation=GivenShares(shares))


def pressure_of(program: CaseProgram, unknowns: Floats, multipliers: Multipliers, inside: np.ndarray) -> Pressure:
    """From the multipliers at a minimum of this program. `inside` marks the coefficients that are on no bound."""
    placed, (values, slopes) = program.placed, program.pieces(unknowns)
    count, every = len(placed.labels), np.zeros(len(values))
    every[program.costs] += multipliers.costs
    every[program.uses] += multipliers.uses
    exact, uses = every[:count].copy(), np.nan_to_num(values[count:-2], posinf=0.0)
    exact[placed.limited] += every[count:-2]
    near, pressure = (uses / (uses.max(initial=0.0) or 1.0)) ** 8, exact.copy()
    pressure[placed.limited] += _NEAR * (exact.sum() or 1.0) * near / (near.sum() or 1.0)
    usable = (values[:count] > 0) & np.isfinite(values[:count])

    guides, guided = {}, np.zeros(count, dtype=bool)
    for guide, (_, even) in even_pressure(placed.cases).guides.items():
        own = (
            usable
            & (placed.labels[:, LOAD] == guide[0])
            & ((placed.labels[:, RESPONSE] == guide[1]) | (guide == ENERGY))
        )
        guided |= own
        if (total := float(pressure[own].sum())) > 0:
            weights = np.bincount(placed.labels[own, PLACE_NUMBER], pressure[own] / values[:count][own] ** 2, len(even))
            guides[guide] = total, weights.astype(float)
    nu = unknowns[: len(inside)] * inside
    worth = np.abs((exact[guided] / values[:count][guided]) @ np.nan_to_num(slopes[:count][guided, : len(nu)]) @ nu)
    spent = float(placed.variables.cost[: len(nu)] @ nu)
    return Pressure(guides or even_pressure(placed.cases).guides, worth / spent if spent else 0.0)
