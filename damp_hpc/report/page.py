"""The HTML page: one file, with no scripts and no links to anything outside it.

What a page warns of is raised as a `DampingWarning` too, unless `solve` has raised it already.
"""

import math
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from damp_hpc._version import __version__
from damp_hpc.api import Solution
from damp_hpc.common.phrases import counted, name_modes
from damp_hpc.errors import warn
from damp_hpc.report import wording
from damp_hpc.report.analysis.checks import Checks, area_gap, contradictions, omissions
from damp_hpc.report.analysis.harmonic import frequency_responses
from damp_hpc.report.analysis.landscape import MOST_POINTS, landscape_of
from damp_hpc.report.analysis.recommendation import Recommendation
from damp_hpc.report.analysis.sites import is_building
from damp_hpc.report.analysis.solver_work import solver_work_of
from damp_hpc.report.analysis.variations import Variations
from damp_hpc.report.figures.draw_building import MOST_STOREYS
from damp_hpc.report.figures.draw_nodes import MOST_JOINED
from damp_hpc.report.figures.draw_structure import drawn_dampers
from damp_hpc.report.figures.gallery import design_pictures, run_pictures
from damp_hpc.report.figures.labels import MOST_SYMBOLS
from damp_hpc.report.tables import of_design, of_run
from damp_hpc.results.reader import Results, ResultsFile

# A study that lists its numbers in full can be far longer than anyone reads.
_LONGEST_STUDY = 50_000


def run_page(results: ResultsFile, top: int) -> str:
    """The page of a sweep or a search, with its `top` best placements."""
    header, rows, work = results.header, Results(results), solver_work_of(results)
    best = Recommendation.of_run(results) if rows.done > rows.failed else None
    landscape = landscape_of(results) if best else None
    values: dict[str, Any] = {"best": None, "alerts": [], "pictures": {}}
    if best:
        checks = Checks.of_run(results)
        if checks.advice:
            warn(checks.advice)
        values = _about_design(best, checks) | {"ranking": of_run.ranking(results, best, top)}
        values["splits"] = of_run.splits(results, best, work)
    values["pictures"] |= run_pictures(results, best, landscape, work, rows.by_count if results.rounds else None)
    return _render(
        values,
        name=header.name,
        study=header.study,
        source=results.path.name,
        outline=header.outline,
        plan=results.plan,
        run=results,
        rows=rows,
        landscape=landscape,
        work=work,
        automatic=bool(np.isnan(results.plan.starts[:, 0]).any()),
        starts=of_run.starts(results, work),
        failures=of_run.failures(results),
    )


def solution_page(found: Solution) -> str:
    """The page of one converged design."""
    best, source = Recommendation.of_solution(found), found._study.source
    return _render(
        _about_design(best, Checks.of_solution(found)),
        name=source.name,
        study=source.text,
        source=source.path.name if source.path else source.label,
        outline=best.outline,
        plan=best.design.plan,
        run=None,
        solution=found,
    )


def _about_design(best: Recommendation, checks: Checks) -> dict[str, Any]:
    variations = Variations(best)
    harmonic = frequency_responses(best.design) if best.model.load else None
    alerts, notes = checks.faults + contradictions(best), checks.gaps + omissions(best, variations)
    for warning in alerts + notes:
        warn(warning)
    if checks.advice:
        (alerts if checks.serious_truncation else notes).append(checks.advice)
    overdamped, losses = (best.model.chosen[best.made_overdamped] + 1).tolist(), variations.losses
    return {
        "best": best,
        "variations": variations,
        "checks": checks,
        "alerts": alerts,
        "notes": notes,
        "area_gap": area_gap(best),
        "f_before": best.design.f_before,
        "overdamped": name_modes(overdamped) if overdamped else "",
        "essential": [best.names[damper] for damper in losses.dampers[losses.f == np.inf]],
        "undrawn": len(best.nu) - len(drawn_dampers(best)),
        "pictures": design_pictures(variations, harmonic),
        "schedule": of_design.schedule(best),
        "modes": of_design.modes(best),
        "responses": harmonic and of_design.responses(best),
        "peaks": harmonic and of_design.peaks(best, harmonic),
        "budgets": variations.budget_curve and of_design.budgets(best, variations.budget_curve),
        "detuning": variations.detuned and of_design.detuning(variations),
        "scalings": of_design.scalings(variations),
    }


def _render(values: dict[str, Any], **more: Any) -> str:
    environment = Environment(loader=PackageLoader("damp_hpc.report"), autoescape=True, undefined=StrictUndefined)
    for phrase in (wording.number, wording.criterion, wording.percent, wording.part, wording.count, counted):
        environment.filters[phrase.__name__] = phrase
    environment.tests.update(finite=math.isfinite, building=is_building)
    environment.globals.update(
        version=__version__,
        first_rows=of_design.FIRST_ROWS,
        most_joined=MOST_JOINED,
        most_points=MOST_POINTS,
        most_storeys=MOST_STOREYS,
        most_symbols=MOST_SYMBOLS,
        longest_study=_LONGEST_STUDY,
    )
    return environment.get_template("page.html.jinja").render(values | more)
