"""Panels of the frequency axis, and how one is split.

A panel maps its rule's nodes to x = centre + scale · sinh t, with t evenly spaced. With the centre at 0 that is a
logarithmic scale. Centred on a lightly damped mode, with its half-width as the scale, it crowds the nodes on the
resonance and keeps the mode's pole a distance π/2 from the real t axis however light the damping is. The first panel
starts at x = 0 and is linear in x; the last ends at ∞ and is linear in 1/x.

Eight panels make a *group*, with one panel in each SIMD lane.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.frequency.rule import NODES, POINTS
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import WIDTH
from damp_hpc.jit.linking import part
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.spectra import KanaiTajimi, Tabulated

# A panel is a row of numbers. Its weight is LEVEL · x^SLOPE/REFERENCE^SLOPE, times any Kanai-Tajimi filter. ROUGHNESS
# is ρ^−14 for the nearest known pole, SPACING the widest relative gap between nodes, and RATIO the least damping
# ratio up to there.
LOW, HIGH, CENTRE, SCALE, LEVEL, SLOPE, REFERENCE, ROUGHNESS, SPACING, RATIO = range(10)
PANEL_COLUMNS = 10
# A group's nodes are POINTS rows of lanes for each of: x; dx/dt times the weight; the integrand without dampers.
X, JACOBIAN, BEFORE = 0, POINTS, 2 * POINTS
NODE_ROWS = 3 * POINTS

_WIDEST = 2.0  # the first panels' width in ln x
_END_STEP = 64.0  # the factor by which an end panel is cut back


class KnownPoles(NamedTuple):
    """The poles x = frequency + i decay that no damper moves, ascending, and the least damping ratio up to each.

    `soil` is the Kanai-Tajimi filter's 1/ω and damping ratio, or zeros.
    """

    frequency: Floats
    decay: Floats
    least_ratio: Floats
    soil: Floats


def known_poles(model: ModalModel) -> KnownPoles:
    """Those of the modes without dampers, and of the load's filters."""
    omega, gamma = model.spectrum
    ratio, soil = gamma / (2 * omega), np.zeros(2)
    if isinstance(spectrum := model.excitation.density(model), KanaiTajimi):
        soil = np.array([1 / (2 * np.pi * spectrum.hz), spectrum.ratio])
        omega, ratio = np.append(omega, 1 / soil[0]), np.append(ratio, spectrum.ratio)
    for cutoff in model.excitation.cutoffs:
        omega, ratio = np.append(omega, cutoff), np.append(ratio, 1.0)
    ratio = np.minimum(ratio, 0.9)  # one pole stands for an overdamped mode's two, which lie farther off
    frequency = omega * np.sqrt(1 - ratio**2)
    order = np.argsort(frequency)
    return KnownPoles(frequency[order], (ratio * omega)[order], np.minimum.accumulate(ratio[order]), soil)


def first_panels(model: ModalModel, poles: KnownPoles) -> Floats:
    """Wide panels over all frequencies, which break wherever a tabulated spectrum has a point."""
    spectrum = model.excitation.density(model)
    if isinstance(spectrum, Tabulated):
        x, density = 2 * np.pi * spectrum.hz, spectrum.psd / (2 * np.pi)
        pieces = [
            (x[i], x[i + 1], density[i], math.log(density[i + 1] / density[i]) / math.log(x[i + 1] / x[i]))
            for i in np.flatnonzero((density[1:] > 0) & (density[:-1] > 0))
        ]
    else:
        level = 1 / (2 * np.pi) * spectrum.level
        low, high = poles.frequency[0] / 4, 4 * np.hypot(poles.frequency, poles.decay).max()
        pieces = [(0.0, low, level, 0.0), (low, high, level, 0.0), (high, math.inf, level, 0.0)]
    panels = []
    for low, high, level, slope in pieces:
        edges = np.array([low, high])
        if 0 < low < high < math.inf:
            edges = np.geomspace(low, high, 1 + math.ceil(math.log(high / low) / _WIDEST))
        for i in range(len(edges) - 1):
            panels.append(np.array([edges[i], edges[i + 1], 0, 0, level, slope, low or 1.0, 0, 0, 0]))
            choose_map(panels[-1], poles)
    return np.array(panels)


@part
def _first_above(ascending: Floats, value: float) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] <= value else (low, middle)
    return low


@part
def _narrow_poles(panel: Floats, poles: KnownPoles) -> tuple[float, float, float]:
    """The centre and half-width of a panel's one cluster of narrow poles, or a place to cut between several; else 0."""
    low, high = panel[LOW], panel[HIGH]
    first = last = width = cut = 0.0
    for j in range(_first_above(poles.frequency, low), _first_above(poles.frequency, high)):
        frequency, decay = poles.frequency[j], poles.decay[j]
        if 8 * decay < min(high - low, 2 * frequency):
            gap = (last + frequency) / 2
            if last == 0.0:
                first, width = frequency, decay
            elif frequency - first > 2 * min(width, decay) and frequency > last * (1 + 1e-12):
                middle = math.sqrt(low * high)
                cut = gap if cut == 0.0 or max(gap / middle, middle / gap) < max(cut / middle, middle / cut) else cut
            last, width = frequency, min(width, decay)
    return (0.0, 0.0, cut) if cut else ((first + last) / 2, width, 0.0)


@part
def _span(panel: Floats) -> tuple[float, float]:
    """The middle of the panel in t, and half its width."""
    start = math.asinh((panel[LOW] - panel[CENTRE]) / panel[SCALE])
    end = math.asinh((panel[HIGH] - panel[CENTRE]) / panel[SCALE])
    return (start + end) / 2, (end - start) / 2


@kernel
def choose_map(panel: Floats, poles: KnownPoles) -> None:
    """Complete a panel whose ends are set. One that is not centred yet is centred on its only narrow pole, if any."""
    low, high = panel[LOW], panel[HIGH]
    above = _first_above(poles.frequency, high)
    panel[RATIO] = poles.least_ratio[min(above, len(poles.frequency) - 1)]
    if low == 0.0 or high == math.inf:
        panel[ROUGHNESS], panel[SPACING] = 1e-8, 1.0
        return
    if panel[CENTRE] == 0.0:
        panel[CENTRE], width, _ = _narrow_poles(panel, poles)
        panel[SCALE] = width or 1e-3 * low
    centre, scale = panel[CENTRE], panel[SCALE]
    middle, half = _span(panel)
    nearest = math.pi / 2 + math.hypot(half, math.pi / 2)  # ρ · half for a pole on the imaginary x axis
    for j in range(max(_first_above(poles.frequency, low) - 2, 0), min(above + 2, len(poles.frequency))):
        t = cmath.asinh(complex(poles.frequency[j] - centre, poles.decay[j]) / scale) - middle
        major = (abs(t - half) + abs(t + half)) / 2
        nearest = min(nearest, major + math.sqrt(max(major * major - half * half, 0.0)))
    panel[ROUGHNESS] = (half / nearest) ** 14
    panel[SPACING] = 0.22 * half * max(math.hypot(low - centre, scale) / low, math.hypot(high - centre, scale) / high)


@kernel
def split(panel: Floats, other: Floats, poles: KnownPoles) -> None:
    """Cut a panel in two: it keeps the lower part, and `other` gets the upper. The cut parts narrow poles if it can."""
    if panel[LOW] == 0.0:
        cut = panel[HIGH] / _END_STEP
    elif panel[HIGH] == math.inf:
        cut = panel[LOW] * _END_STEP
    else:
        cut = _narrow_poles(panel, poles)[2] if panel[CENTRE] == 0.0 else 0.0
        cut = cut or panel[CENTRE] + panel[SCALE] * math.sinh(_span(panel)[0])
    for column in range(PANEL_COLUMNS):
        other[column] = panel[column]
    panel[HIGH] = other[LOW] = cut
    choose_map(panel, poles)
    choose_map(other, poles)


@kernel
def place_nodes(panels: Floats, first: int, last: int, soil: Floats, nodes: Floats) -> None:
    """Fill the X and JACOBIAN rows of `nodes` (groups × NODE_ROWS × lanes) for the panels from `first` to `last`."""
    for index in range(first, last):
        panel, rows, lane = panels[index], nodes[index // WIDTH], index % WIDTH
        inner = panel[LOW] > 0.0 and panel[HIGH] < math.inf
        middle, half = _span(panel) if inner else (0.5, 0.5)
        for point in range(POINTS):
            t = middle + half * NODES[point]
            if inner:
                grown = math.exp(t)
                x = panel[CENTRE] + panel[SCALE] * (grown - 1 / grown) / 2
                slope = panel[SCALE] * (grown + 1 / grown) / 2
            else:
                x = t * panel[HIGH] if panel[LOW] == 0.0 else panel[LOW] / t
                slope = x / t
            weight = panel[LEVEL] * ((x / panel[REFERENCE]) ** panel[SLOPE] if panel[SLOPE] else 1.0)
            square = (x * soil[0]) ** 2
            damping = 4 * soil[1] ** 2 * square
            rows[X + point, lane] = x
            rows[JACOBIAN + point, lane] = half * slope * weight * (1 + damping) / ((1 - square) ** 2 + damping)


def in_groups(panels: Floats, poles: KnownPoles) -> tuple[Floats, Floats]:
    """The panels in ascending order, with the roughest split until they fill whole groups; and their nodes."""
    while len(panels) % WIDTH:
        roughest = panels[:, ROUGHNESS].argmax()
        panels = np.vstack([panels, panels[roughest]])
        split(panels[roughest], panels[-1], poles)
    panels, nodes = panels[panels[:, LOW].argsort()], np.zeros((len(panels) // WIDTH, NODE_ROWS, WIDTH))
    place_nodes(panels, 0, len(panels), poles.soil, nodes)
    return panels, nodes
