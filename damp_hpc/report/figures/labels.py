"""The dampers' labels and colours in a drawing."""

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.units import MODEL_UNITS
from damp_hpc.common.arrays import Floats
from damp_hpc.common.wording import number
from damp_hpc.report.figures.style import BLUE, GREY

# With more dampers than this, each is drawn as a bar as long as its ν.
MOST_SYMBOLS = 20


def colour_of(best: Design, damper: int) -> str:
    return BLUE if best.acting[damper] else GREY


def rating(best: Design, damper: int) -> list[str]:
    """Two short texts: a tuned device's inertia and frequency, or a dashpot's ν and its unit."""
    if mass := best.sizes.inertia[damper]:
        return [f"{number(mass)} {best.sites.unit('mass', damper)}", f"{number(best.own_hz[damper])} Hz"]
    quantity = "power law" if best.nonlinear and best.model.devices.exponent[damper] > 0 else "coefficient"
    return [number(best.sizes.nu[damper]), best.sites.unit(quantity, damper).replace(MODEL_UNITS, "")]


def one_line(best: Design, damper: int) -> str:
    """The damper's name and its rating."""
    separator = ", " if best.model.devices.tuned[damper] else " "
    return f"{best.captions.names[damper]}: {separator.join(rating(best, damper))}"


def spread(wanted: Floats, gap: float, low: float, high: float) -> Floats:
    """Coordinates near those wanted, in the same order, between the limits and at least `gap` apart."""
    order = np.argsort(wanted, kind="stable")
    steps = gap * np.arange(len(wanted))
    packed = wanted[order] - steps
    even = (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2
    return (np.clip(even, low, high - gap * (len(wanted) - 1)) + steps)[np.argsort(order)]
