"""Whether what is shown of a design agrees with its f, and what could not be computed."""

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.variations import Variations
from damp_hpc.common.wording import percent

# The plotted energy curve's area is good to about 1e-4.
_AREA_LIMIT = 1e-3


def area_gap(best: Design) -> float | None:
    """The relative difference between f and the area under the energy curve, if there is a curve."""
    return abs(best.decay.area / best.f - 1) if best.decay else None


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


def omissions(best: Design, variations: Variations) -> list[str]:
    """What could not be computed, and is missing from the page."""
    found, curve = [], variations.budget_curve
    if best.decay is None and not best.load:
        found.append("the energy's decay could not be computed accurately, and is left out")
    if np.isnan(best.ratios).any():
        found.append("the damping ratios with the dampers could not be computed, and are left out")
    values = [variations.losses.f, [design.f for design in variations.detuned], curve.f if curve else []]
    if np.isnan(np.concatenate([*values, *(scaling.f for scaling in variations.scalings)])).any():
        found.append("f could not be computed accurately for some changed designs, and those points are left out")
    return found
