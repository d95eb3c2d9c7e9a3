"""The schedule of the dampers as CSV: what a supplier needs for a quotation, with a line for each damper."""

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TextIO

import numpy as np

from damp_hpc.analysis.bounds import remarks_on
from damp_hpc.analysis.checks import outcome
from damp_hpc.analysis.demands import SIGNALS, demands, extremes, peak_measure
from damp_hpc.analysis.design import Design
from damp_hpc.report.cells import axis_cell, key_cell, number_cell, text_cell

if TYPE_CHECKING:
    from damp_hpc.results.vary.overview import Point
    from damp_hpc.study.axes import Grid

_SIZES = {"nu": "coefficient", "spring": "stiffness", "mass": "mass", "inertance": "mass", "brace": "stiffness"}
HEADINGS = (
    "damper", "place", "kind", "acts_on", "C", "C_unit", "exponent",
    *(heading for name in _SIZES for heading in (name, f"{name}_unit")), "tuned_hz",
    *(heading for name in SIGNALS for heading in (f"peak_{name}", f"max_{name}", f"rms_{name}", f"{name}_unit")),
    "peak_is", "limits", "remarks",
)  # fmt: skip


def write_schedule(design: Design, file: TextIO) -> None:
    """Write a header, and a line for each damper."""
    file.writelines(",".join(cells) + "\n" for cells in (HEADINGS, *_lines(design)))


def write_point_schedules(grid: "Grid", points: "Iterable[Point]", file: TextIO) -> None:
    """The same for the best design of each point that has one, after the point's number and its keys' values."""
    file.write(",".join(["point", *map(key_cell, grid.columns), *HEADINGS]) + "\n")
    for number, point in enumerate(points):
        if point.best and point.best[0].presentable:
            where = [str(number), *(axis_cell(point.values[key]) for key in grid.columns)]
            file.writelines(",".join([*where, *cells]) + "\n" for cells in _lines(point.best[0]))


def _lines(design: Design) -> Iterator[list[str]]:
    devices, sites, (nu, spring, inertia) = design.model.devices, design.sites, design.sizes
    linear, nothing = np.isnan(devices.exponent), np.full((3, len(nu)), math.nan)
    numbers = {
        "C": np.where(linear, nu, nothing[0] if design.power_law is None else design.power_law),
        "exponent": np.where(linear, 1.0, devices.exponent),
        "nu": nu,
        "spring": np.where(devices.tuned, spring, math.nan),
        **{key: np.where(devices.given_by(key), inertia, math.nan) for key in ("mass", "inertance")},
        "brace": np.where(np.isfinite(devices.brace), devices.brace, math.nan),
        "tuned_hz": design.own_hz,
    }
    found = demands(design)
    borne = {"peak": found.get("peak", nothing), "max": extremes(design), "rms": found.get("RMS", nothing)}
    numbers |= {f"{key}_{name}": own[i] for key, own in borne.items() for i, name in enumerate(SIGNALS)}
    shared = {"peak_is": peak_measure(design), "limits": outcome(design)}
    for damper, name in enumerate(design.captions.names):
        units = {key: sites.unit(own, damper) for key, own in _SIZES.items() if not np.isnan(numbers[key][damper])}
        units |= {key: sites.unit(quantity, damper) for key, quantity in SIGNALS.items() if found}
        law = sites.unit("power law", damper).replace("α", f"{devices.exponent[damper]:g}")
        units["C"] = units["nu"] if linear[damper] else law
        units["nu"] = units["C"] if design.nonlinear else units["nu"]
        texts = shared | {
            "damper": name,
            "place": design.labels[damper],
            "kind": devices[damper].name,
            "acts_on": sites.describe(damper).replace("\N{NO-BREAK SPACE}", " "),
            "remarks": remarks_on(design, damper).replace("ν", "nu"),
        }
        # A spreadsheet may read the file in any encoding, so our own words are plain ASCII.
        texts |= {f"{key}_unit": unit.replace("·", "*").replace("²", "^2") for key, unit in units.items()}
        cells = {key: text_cell(text) for key, text in texts.items() if text}
        cells |= {key: number_cell(values[damper]) for key, values in numbers.items()}
        yield [cells.get(heading, "") for heading in HEADINGS]
