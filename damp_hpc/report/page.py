"""The HTML page: one file, with no scripts and no links to anything outside it.

What a page warns of is raised as a `DampingWarning` too, unless `solve` has raised it already.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from damp_hpc._version import __version__
from damp_hpc.analysis.cautions import cautions
from damp_hpc.analysis.checks import verdict
from damp_hpc.analysis.consistency import area_gap, contradictions, omissions
from damp_hpc.analysis.design import Design
from damp_hpc.analysis.harmonic import frequency_responses
from damp_hpc.analysis.sites import is_building
from damp_hpc.analysis.variations import Variations
from damp_hpc.analysis.verification import Verification
from damp_hpc.api import Solution
from damp_hpc.common import wording
from damp_hpc.common.phrases import counted, name_modes
from damp_hpc.errors import warn
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.report.figures.draw_building import MOST_STOREYS
from damp_hpc.report.figures.draw_nodes import MOST_JOINED
from damp_hpc.report.figures.draw_structure import drawn_dampers
from damp_hpc.report.figures.gallery import case_pictures, design_pictures, run_pictures
from damp_hpc.report.figures.labels import MOST_SYMBOLS
from damp_hpc.report.figures.symbols import EXPLAINED_PARTS
from damp_hpc.report.tables import of_checks, of_design, of_run
from damp_hpc.results.reader import Results, ResultsFile
from damp_hpc.results.summaries.landscape import MOST_POINTS, landscape_of
from damp_hpc.results.summaries.solver_work import solver_work_of
from damp_hpc.run.checking import check_best
from damp_hpc.sizing.objectives import OBJECTIVES
from damp_hpc.study.source import Source

# A study that lists its numbers in full can be far longer than anyone reads.
_LONGEST_STUDY = 50_000


def run_page(results: ResultsFile, top: int) -> str:
    """The page of a sweep or a search, with its `top` best placements."""
    header, rows, work = results.header, Results(results), solver_work_of(results)
    best = results.best_design() if rows.done > rows.failed - rows.infeasible else None
    landscape = landscape_of(results) if rows.done > rows.failed else None
    values: dict[str, Any] = {"best": None, "alerts": [], "pictures": {}}
    if best:
        checks = check_best(results)
        if checks.advice:
            warn(checks.advice)
        values = _about_design(best, checks, bool(results.value("strict_minimum", best.row))) | {
            "ranking": of_run.ranking(results, best, top)
        }
        values["splits"] = of_run.splits(results, best, work)
    values["pictures"] |= run_pictures(results, best, landscape, work, rows.by_count if results.rounds else None)
    return render(
        values,
        name=header.name,
        study=header.study,
        source=results.path.name,
        outline=results.plan.outline,
        plan=results.plan,
        run=results,
        rows=rows,
        landscape=landscape,
        work=work,
        automatic=bool(np.isnan(results.plan.starts[:, 0]).any()),
        starts=of_run.starts(results, work),
        failures=of_run.failures(results),
    )


def solution_page(best: Solution, source: Source) -> str:
    """The page of one converged design."""
    checks = best.confirmation or Verification.of([best], [best.n_fallback > 0])
    return render(
        _about_design(best, replace(checks, doubts=cautions(best)), best.strict_minimum),
        name=source.name,
        study=source.text,
        source=source.path.name if source.path else source.label,
        outline=best.outline,
        plan=best.plan,
        run=None,
        solution=best,
    )


def _about_design(best: Design, checks: Verification, strict_minimum: bool) -> dict[str, Any]:
    if best.plan.cases:
        return _about_cases(best, checks)
    variations = Variations(best)
    harmonic = frequency_responses(best) if best.load else None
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
        "strict_minimum": strict_minimum,
        "alerts": alerts,
        "notes": notes,
        "area_gap": area_gap(best),
        "f_before": best.f_before,
        "overdamped": name_modes(overdamped) if overdamped else "",
        "essential": [best.captions.names[damper] for damper in losses.dampers[losses.f == np.inf]],
        "undrawn": len(best.sizes.nu) - len(drawn_dampers(best)),
        "pictures": design_pictures(variations, harmonic),
        "schedule": of_design.schedule(best),
        "modes": of_design.modes(best),
        "responses": harmonic and of_design.responses(best),
        "peaks": harmonic and of_design.peaks(best, harmonic),
        "budgets": variations.budget_curve and of_design.budgets(best, variations.budget_curve),
        "detuning": variations.detuned and of_design.detuning(variations),
        "scalings": of_design.scalings(variations),
    }


def _about_cases(best: Design, checks: Verification) -> dict[str, Any]:
    assert best.plan.cases is not None
    for warning in [] if best.confirmation else checks.faults + checks.gaps:
        warn(warning)
    advice = [checks.advice] if checks.advice else []
    return {
        "best": best,
        "checks": checks,
        "alerts": checks.faults + (advice if checks.serious_truncation else []),
        "notes": checks.gaps + ([] if checks.serious_truncation else advice),
        "verdict": verdict(best),
        "objective": OBJECTIVES[best.plan.cases.minimise],
        "measure": of_design.signal_measure(best),
        "undrawn": len(best.placement) - len(drawn_dampers(best)),
        "pictures": case_pictures(best),
        "check_table": of_checks.checks(best),
        "schedule": of_design.schedule(best),
        "modes": of_design.modes(best),
        "budgets": None,
    }


def render(values: dict[str, Any], template: str = "page.html.jinja", **more: Any) -> str:
    """The page that a template makes of these values."""
    environment = Environment(loader=PackageLoader("damp_hpc.report"), autoescape=True, undefined=StrictUndefined)
    for phrase in (wording.number, wording.criterion, wording.percent, wording.part, wording.count, counted):
        environment.filters[phrase.__name__] = phrase
    environment.tests.update(
        random_load=lambda excitation: isinstance(excitation, RandomLoad), finite=math.isfinite, building=is_building
    )
    environment.globals.update(
        version=__version__,
        first_rows=of_design.FIRST_ROWS,
        most_joined=MOST_JOINED,
        most_points=MOST_POINTS,
        most_storeys=MOST_STOREYS,
        explained_parts=EXPLAINED_PARTS,
        most_symbols=MOST_SYMBOLS,
        longest_study=_LONGEST_STUDY,
    )
    return environment.get_template(template).render(values | more)
