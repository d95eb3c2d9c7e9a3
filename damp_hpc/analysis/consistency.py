"""Whether what is shown of a design agrees with its f, and what could not be computed."""

from collections.abc import Sequence

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.frequency_response import FrequencyResponse
from damp_hpc.analysis.variations import Variations
from damp_hpc.common.wording import percent

# The plotted energy curve's area is good to about 1e-4.
_AREA_LIMIT = 1e-3


def area_gap(best: Design) -> float | None:
    """The relative difference between f and the area under the energy curve, if f is that area."""
    return abs(best.decay.area / best.f - 1) if best.decay and not best.plan.cases else None


def contradictions(best: Design) -> list[str]:
    """Where what the report computes disagrees with f."""
    found, gap = [], area_gap(best)
    if gap is not None and not gap <= _AREA_LIMIT:
        found.append(f"the area under the energy curve differs from f by {percent(gap)}: trust neither")
    if load := best.load:
        weights = load.responses.weights
        gap = abs(float(weights[weights > 0] @ best.rms_both[1, weights > 0] ** 2) / best.f - 1)
        if gap > _AREA_LIMIT:
            found.append(f"the squared RMS responses add up to {percent(gap)} off f: trust neither")
    return found


def missed_peaks(curves: Sequence[FrequencyResponse]) -> list[str]:
    """Where a drawn curve's highest peak is not the value in the checks, which another engine has found."""
    return [
        f"the curve of {own.name} under “{own.load}” peaks {percent(gap)} off its value in the checks: go by the checks"
        for own in curves
        if np.isfinite(own.expected) and own.expected > 0
        if (gap := abs(own.highest.peak.amplitude / own.expected - 1)) > _AREA_LIMIT
    ]


def omissions(best: Design, variations: Variations | None) -> list[str]:
    """What could not be computed, and is missing from the page."""
    found = []
    if not best.loaded and best.decay is None:
        found.append("the energy's decay could not be computed accurately, and is left out")
    if not best.nonlinear and np.isnan(best.ratios).any():
        found.append("the damping ratios with the dampers could not be computed, and are left out")
    if variations is None:
        return found
    curve = variations.budget_curve
    values = [variations.losses.f, [design.f for design in variations.detuned], curve.f if curve else []]
    if np.isnan(np.concatenate([*values, *(scaling.f for scaling in variations.scalings)])).any():
        found.append("f could not be computed accurately for some changed designs, and those points are left out")
    return found
