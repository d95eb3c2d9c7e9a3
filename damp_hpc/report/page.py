"""The HTML page: one file, with no scripts and no links to anything outside it."""

from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from damp_hpc._version import __version__
from damp_hpc.errors import warn
from damp_hpc.phrases import counted, name_modes
from damp_hpc.report import tables, wording
from damp_hpc.report.design import Design
from damp_hpc.report.effort import effort_of
from damp_hpc.report.figures import pictures
from damp_hpc.report.landscape import MOST_POINTS, landscape_of
from damp_hpc.results.reader import Results, ResultsFile
from damp_hpc.results.verification import check_best

# The plotted curve's area is good to about 1e-4.
_AREA_LIMIT = 1e-3
# A study that lists its numbers in full can be far longer than anyone reads.
_LONGEST_STUDY = 50_000


def render(results: ResultsFile, top: int) -> str:
    """The page, with the `top` best placements. What it warns of is raised as a `DampingWarning` too."""
    rows, effort = Results(results), effort_of(results)
    design = Design(results) if rows.done > rows.failed else None
    landscape = landscape_of(results) if design else None
    values: dict[str, Any] = {
        "version": __version__,
        "file": results.path.name,
        "header": results.header,
        "plan": results.plan,
        "rows": rows,
        "design": design,
        "landscape": landscape,
        "effort": effort,
        "tolerance": results.plan.settings.f_tolerance,
        "most_points": MOST_POINTS,
        "longest_study": _LONGEST_STUDY,
        "pictures": pictures(results, design, landscape, effort),
        "starts": tables.starts(results, effort),
        "splits": tables.splits(results, effort),
        "failures": tables.failures(results),
        "warnings": [],
    }
    if design:
        values |= _about_design(results, design, top)
    for warning in values["warnings"]:
        warn(warning)

    environment = Environment(
        loader=PackageLoader("damp_hpc.report", ""),
        autoescape=True,
        undefined=StrictUndefined,
    )
    environment.filters.update(number=wording.number, percent=wording.percent, counted=counted)
    return environment.get_template("page.html.jinja").render(values)


def _about_design(results: ResultsFile, design: Design, top: int) -> dict[str, Any]:
    check, f0 = check_best(results), design.model.energy_before
    area_gap = abs(design.decay.area / design.f - 1) if design.decay else None
    overdamped = (design.model.chosen[design.made_overdamped] + 1).tolist()
    return {
        "f0": f0 if np.isfinite(f0) else None,
        "helps": design.f < f0 * (1 - 1e-7),
        "strict": results.value("strict_minimum", design.best.row),
        "statements": check.statements(results),
        "area_gap": area_gap,
        "overdamped": name_modes(overdamped) if overdamped else "",
        "unstable_without": [design.names[damper] for damper in np.flatnonzero(design.losses == np.inf)],
        "dampers": tables.dampers(design),
        "ranking": tables.ranking(results, top),
        "modes": tables.modes(design),
        "scalings": tables.scalings(design),
        "warnings": check.warnings(results) + _doubts(design, area_gap),
    }


def _doubts(design: Design, area_gap: float | None) -> list[str]:
    found = []
    if area_gap is None:
        found.append("the energy's decay could not be computed accurately, and is left out")
    elif not area_gap <= _AREA_LIMIT:
        found.append(f"the area under the energy curve differs from f by {wording.percent(area_gap)}: trust neither")
    if np.isnan(design.ratios).any():
        found.append("the damping ratios with the dampers could not be computed, and are left out")
    if any(np.isnan(f).any() for f in (design.losses, *(scaling.f for scaling in design.scalings))):
        found.append("f could not be computed accurately for some changed coefficients, and those points are left out")
    return found
