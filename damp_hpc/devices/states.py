"""A device as differential equations, and the parts that several devices are made of.

A device sees five *signals*: the stretch and the velocity across its place, and up to three states of its own. A row
of five numbers is a linear combination of them. States are scaled so that half their square is an energy.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats

STRETCH, VELOCITY, SPRING_STATE, INERTIA_STATE, BRACE_STATE = np.eye(5)

# A brace relaxes quickly if its time τ, times the lowest frequency, is below this.
_QUICK = 1e-3
# The least τ, times the highest frequency. It stands for τ = 0, from which it differs by less than rounding.
_INSTANT = 1e-20


class Setting(NamedTuple):
    """One damper's sizes and brace (∞ if rigid), and what it must know of the structure under it."""

    nu: float
    spring: float
    inertia: float
    brace: float
    reach: float  # the length of the vector of the mode shapes at the place
    lowest: float  # the structure's lowest frequency
    highest: float
    # None if derivatives are wanted. Otherwise every state is to be an energy, and relaxation times under this are 0.
    shortest: float | None


class Term(NamedTuple):
    """The rates of the signals gain φ · pushes · (reads · signals). The sizes enter the equations only through φ."""

    pushes: Floats
    reads: Floats
    phi: tuple[float, ...]  # φ, then its derivatives in ν, κ, νν, νκ and κκ


@dataclass
class States:
    """signals' = (rates + Σ terms) · signals, where the velocity's rate stands for the force on the structure."""

    force: Floats
    stroke: Floats  # of the dashpot
    velocity: Floats  # across the dashpot
    terms: list[Term]
    rates: Floats = field(default_factory=lambda: np.zeros((5, 5)))
    resonates: bool = False  # whether it has the SPRING_STATE and the INERTIA_STATE
    relaxes: bool = False  # whether it has the BRACE_STATE
    # If not zero: the BRACE_STATE's rate also has that of this signal, and its own diagonal entry may be huge.
    follows: Floats = field(default_factory=lambda: np.zeros(5))
    shaken: Floats = field(default_factory=lambda: np.zeros(5))  # the rates for a unit acceleration of the ground


def add_spring(states: States, setting: Setting, across: Floats) -> Floats:
    """Add the spring, in series with the brace, where it is stretched at the rate `across`. Returns its stretch.

    Together they have the stiffness κβ, with β = k_b/(k_b + κ) and so ∂β/∂κ = −β/(k_b + κ).
    """
    beta, compliance = 1 / (1 + setting.spring / setting.brace), 1 / (setting.brace + setting.spring)
    scale = math.sqrt(setting.spring * beta) or 1.0
    phi = setting.spring * beta, 0.0, beta**2, 0.0, 0.0, -2 * beta**2 * compliance
    states.resonates = True
    states.rates += scale * np.outer(SPRING_STATE, across)
    states.terms.append(Term(-across, SPRING_STATE / scale, phi))
    return np.asarray(SPRING_STATE / scale)


def braced_dashpot(setting: Setting, across: Floats, sprung: bool) -> States:
    """A dashpot behind the brace, with the velocity `across` both. If `sprung`, the spring lies beside the dashpot.

    That is exactly a spring κβ beside a dashpot νβ² that relaxes in the time τ = ν/(k_b + κ). For the velocity v and
    the stretch t across all that,

        force = κβ t + νβ² u      τ u' = v − u      the real dashpot's velocity is βu, and its stroke β(t − τu)

    The brace's state is its force, but derivatives in ν then cancel as τ → 0. So a brace that relaxes quickly has the
    state v − u instead. That makes it a bare dashpot with a correction of order τ, and keeps every derivative right.
    """
    nu, spring = setting.nu, setting.spring
    beta, h = 1 / (1 + spring / setting.brace), 1 / (setting.brace + spring)
    instant = _INSTANT / setting.highest
    tau = max(nu * h, instant) if h else 0.0
    states = States(STRETCH, STRETCH, STRETCH, [])
    stretch, u = add_spring(states, setting, across) if sprung else STRETCH, across

    states.relaxes = tau > (0.0 if setting.shortest is None else max(setting.shortest, 2 * instant))
    quick = states.relaxes and setting.shortest is None and tau * setting.lowest < _QUICK
    if quick:
        length = math.hypot(setting.reach, float(across @ INERTIA_STATE)) or 1.0
        u, states.follows = across - length * BRACE_STATE, across / length
    if quick or not states.relaxes:
        phi = nu, 1.0, -2 * nu * h, 0.0, -2 * h, 6 * nu * h**2
        states.terms.append(Term(-across, u, tuple(beta**2 * value for value in phi)))
    else:
        scale = math.sqrt(setting.brace * beta)
        states.rates += scale * (np.outer(BRACE_STATE, across) - np.outer(across, BRACE_STATE))
        u = BRACE_STATE / (scale * tau)
        if sprung:  # the change in k_b β from its present value, which is in the rates
            states.terms.append(Term(BRACE_STATE / scale, across, (0.0, 0.0, -(beta**2), 0.0, 0.0, 2 * beta**2 * h)))
    if states.relaxes:
        phi = 1.0, -h / tau, h, 2 * (h / tau) ** 2, -(h**2) / tau, 0.0
        states.terms.append(Term(-BRACE_STATE, BRACE_STATE, tuple(value / tau for value in phi)))
    states.force = beta * (spring * stretch + nu * beta * u)
    states.stroke, states.velocity = beta * (stretch - tau * u), beta * u
    return states
