"""What the dampers must bear: their forces, strokes and velocities, with RMS values and peaks kept apart."""

import math
from collections.abc import Sequence

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.readings import Case, worst_of_dampers
from damp_hpc.common.arrays import Floats

# Each signal of a damper, with the quantity that gives its unit.
SIGNALS = {"force": "force", "stroke": "displacement", "velocity": "velocity"}


def measure_of(design: Design, case: Case) -> str:
    """What a value is in this case: "RMS", "steady peak", "peak", "mean peak" or "largest peak"."""
    if records := case.records:
        return "peak" if len(records.names) == 1 else "mean peak" if records.combine == "mean" else "largest peak"
    loads = design.plan.cases.loads if design.plan.cases else ()
    return "steady peak" if any(own.name == case.load and own.form.kind == "harmonic" for own in loads) else "RMS"


def demands(design: Design) -> dict[str, Floats]:
    """Signals × dampers under "peak" and under "RMS", where some load gives them.

    Each is the worst among the cases that are designed for, or among those of `check` loads if only they give it.
    """
    found = {}
    for measure in ("peak", "RMS"):
        if cases := _giving(design, measure):
            found[measure] = np.array([worst_of_dampers(cases, signal) for signal in (-3, -2, -1)])
    return found


def peak_measure(design: Design) -> str:
    """What the peaks of `demands` are, such as "steady peak" or "mean peak". Empty if it has none."""
    cases = _giving(design, "peak")
    counted = [case for case in cases if not case.check] or cases
    return " or ".join(sorted({measure_of(design, case) for case in counted}))


def extremes(design: Design) -> Floats:
    """Signals × dampers: the largest peak in any one record or harmonic case, `check` loads included. NaN with none."""
    peaks = [np.array((case.records or case).every[-3:]) for case in _giving(design, "peak")]
    each = [own.reshape(3, -1, len(design.placement)).max(axis=1) for own in peaks]
    return np.asarray(np.max(each, axis=0)) if each else np.full((3, len(design.placement)), math.nan)


def _giving(design: Design, measure: str) -> Sequence[Case]:
    loaded = (case for case in design.cases if case.force is not None)
    return [case for case in loaded if (measure_of(design, case) == "RMS") == (measure == "RMS")]
