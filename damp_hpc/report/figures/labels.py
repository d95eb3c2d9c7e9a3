"""The dampers' labels and colours in a drawing."""

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.report.analysis.recommendation import Recommendation
from damp_hpc.report.analysis.units import MODEL_UNITS
from damp_hpc.report.figures.style import BLUE, GREY
from damp_hpc.report.wording import number

# With more dampers than this, each is drawn as a bar as long as its ν.
MOST_SYMBOLS = 20


def colour_of(best: Recommendation, damper: int) -> str:
    return BLUE if best.acting[damper] else GREY


def rating(best: Recommendation, damper: int) -> list[str]:
    """Two short texts: a tuned mass's mass and frequency, or a dashpot's ν and its unit."""
    if mass := best.model.devices.mass[damper]:
        return [f"{number(mass)} {best.sites.unit('mass', damper)}", f"{number(best.tuned_hz[damper])} Hz"]
    return [number(best.nu[damper]), best.sites.unit("coefficient", damper).replace(MODEL_UNITS, "")]


def one_line(best: Recommendation, damper: int) -> str:
    """The damper's name and its rating."""
    return f"{best.names[damper]}: {(', ' if best.model.devices.tuned[damper] else ' ').join(rating(best, damper))}"


def spread(wanted: Floats, gap: float, low: float, high: float) -> Floats:
    """Coordinates near those wanted, in the same order, between the limits and at least `gap` apart."""
    order = np.argsort(wanted, kind="stable")
    steps = gap * np.arange(len(wanted))
    packed = wanted[order] - steps
    even = (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2
    return (np.clip(even, low, high - gap * (len(wanted) - 1)) + steps)[np.argsort(order)]
