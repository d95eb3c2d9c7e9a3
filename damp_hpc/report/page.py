"""The HTML page: one file, with no scripts and no links to anything outside it.

What a page warns of is raised as a `DampingWarning` too, unless `solve` or `evaluate` has raised it already.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from damp_hpc._version import __version__
from damp_hpc.analysis.bounds import beyond_bounds
from damp_hpc.analysis.checks import checks_of, outcome, verdict
from damp_hpc.analysis.consistency import area_gap, contradictions, missed_peaks, omissions
from damp_hpc.analysis.demands import demands, peak_measure
from damp_hpc.analysis.design import Design
from damp_hpc.analysis.frequency_response import frequency_response, steady_pairs
from damp_hpc.analysis.profiles import motions_of, profile_of
from damp_hpc.analysis.sites import is_building
from damp_hpc.analysis.variations import Variations
from damp_hpc.analysis.verification import Verification
from damp_hpc.analysis.worst_record import worst_record
from damp_hpc.api import Evaluation, Solution
from damp_hpc.common import wording
from damp_hpc.common.phrases import counted, name_modes
from damp_hpc.errors import warn
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.recorded import Recorded
from damp_hpc.report.figures import gallery
from damp_hpc.report.figures.draw_building import MOST_STOREYS
from damp_hpc.report.figures.draw_nodes import MOST_JOINED
from damp_hpc.report.figures.draw_structure import drawn_dampers
from damp_hpc.report.figures.labels import MOST_SYMBOLS
from damp_hpc.report.figures.symbols import EXPLAINED_PARTS
from damp_hpc.report.tables import of_assumptions, of_checks, of_design, of_run, of_schedule
from damp_hpc.results.reader import Results, ResultsFile
from damp_hpc.results.summaries.landscape import MOST_POINTS, landscape_of
from damp_hpc.results.summaries.solver_work import solver_work_of
from damp_hpc.run.checking import check_best
from damp_hpc.sizing.objectives import OBJECTIVES
from damp_hpc.study.remarks import overheard
from damp_hpc.study.source import Source

# A study that lists its numbers in full can be far longer than anyone reads.
_LONGEST_STUDY = 50_000
# So many profiles, frequency responses and sets of spectra are drawn, and so many checks are listed in full.
_MOST_DRAWN, _MOST_CHECKS = 6, 600


def run_page(results: ResultsFile, top: int) -> str:
    """The page of a sweep or a search, with its `top` best placements."""
    header, rows, work = results.header, Results(results), solver_work_of(results)
    best = results.best_design() if rows.done > rows.failed - rows.infeasible else None
    landscape = landscape_of(results) if rows.done > rows.failed else None
    values: dict[str, Any] = {"best": None, "alerts": results.plan.outline.warnings, "pictures": {}}
    for warning in results.plan.outline.warnings:
        warn(warning)
    if best:
        values = _about_design(best, check_best(results), [])
        values["strict_minimum"] = bool(results.value("strict_minimum", best.row))
        values |= {"ranking": of_run.ranking(results, best, top), "splits": of_run.splits(results, best, work)}
    values["pictures"] |= gallery.run_pictures(
        results, best, landscape, work, rows.by_count if results.rounds else None
    )
    with results.opened() as file:
        computed_by = str(file.attrs["version"])
    return render(
        values,
        name=header.name,
        study=header.study,
        source=results.path.name,
        computed_by=computed_by,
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


def design_page(best: Solution | Evaluation, source: Source) -> str:
    """The page of one design, as `solve` found it or as `evaluate` was given it."""
    checks = replace(best.confirmation or Verification.of([best], [best.n_fallback > 0]), doubts=best.doubts)
    raised = checks.warnings if best.confirmation else [*best.doubts, checks.advice or ""]
    return render(
        _about_design(best, checks, raised),
        strict_minimum=isinstance(best, Solution) and best.strict_minimum,
        name=source.name,
        study=source.text,
        source=source.path.name if source.path else source.label,
        computed_by=__version__,
        outline=best.outline,
        plan=best.plan,
        run=None,
    )


def _about_design(best: Design, checks: Verification, raised: list[str]) -> dict[str, Any]:
    """All that the templates say of one design. Its warnings are raised, but for those that have been `raised`."""
    with overheard(met := list[str]()):
        variations = None if best.plan.cases else Variations(best)
        parts = _decision(best), _responses(best), _under_records(best), _forgiveness(variations)
        values = {key: value for part in parts for key, value in part.items()}
        values["pictures"] = {key: uri for part in parts for key, uri in part["pictures"].items()}
        alerts = checks.faults + contradictions(best)
        notes = checks.gaps + omissions(best, variations) + missed_peaks(values["curves"])
    if checks.advice:
        (alerts if checks.serious_truncation else notes).append(checks.advice)
    for warning in alerts + notes:
        if warning not in raised:
            warn(warning)
    return values | {
        "best": best,
        "checks": checks,
        "alerts": list(dict.fromkeys([*alerts, *met, *best.outline.warnings])),
        "notes": notes,
        "area_gap": area_gap(best),
        "loads": of_assumptions.loads(best),
        "scenarios": of_assumptions.scenarios(best),
        "own_ratios": of_assumptions.span(best.ratios[0], "percent"),
        "options": of_assumptions.sizes_as_options(best),
    }


def _decision(best: Design) -> dict[str, Any]:
    """The first screen, and the drawing."""
    cases = best.plan.cases
    table = of_checks.checks(best) if cases else of_design.responses(best) if best.load else None
    return {
        "outcome": outcome(best),
        "verdict": verdict(best) if cases else "",
        "objective": OBJECTIVES[cases.minimise] if cases else None,
        "check_table": table,
        "failing": sum(own.utilisation > 1 for own in checks_of(best)) if cases else 0,
        "every_check": of_checks.checks(best, most=_MOST_CHECKS) if table and table.total > len(table.rows) else None,
        "case_table": of_checks.cases(best) if len(best.cases) > 1 and best.responses else None,
        "schedule": of_schedule.schedule_in_parts(best),
        "measures": list(demands(best)),
        "peak_measure": peak_measure(best),
        "breaches": [] if best.optimised else beyond_bounds(best),
        "undrawn": len(best.placement) - len(drawn_dampers(best)),
        "pictures": gallery.structure_picture(best),
    }


def _responses(best: Design) -> dict[str, Any]:
    """Along the structure, against frequency, and mode by mode."""
    spread_out = [number for number in motions_of(best) if len(best.responses[number].limit) > 1]
    pairs = steady_pairs(best)
    profiles = [profile_of(best, number) for number in spread_out[:_MOST_DRAWN]]
    curves = [frequency_response(best, *pair) for pair in pairs[:_MOST_DRAWN]]
    overdamped = (best.model.chosen[best.made_overdamped] + 1).tolist()
    return {
        "profiles": profiles,
        "curves": curves,
        "unplotted": len(spread_out) + len(pairs) - len(profiles) - len(curves),
        "peaks": of_design.peaks(best, curves),
        "modes": of_design.modes(best),
        "overdamped": name_modes(overdamped) if overdamped else "",
        "pictures": gallery.response_pictures(best, profiles, curves),
    }


def _under_records(best: Design) -> dict[str, Any]:
    loads = best.plan.cases.loads if best.plan.cases else ()
    recorded = {load.name: load.form.records for load in loads if isinstance(load.form, Recorded)}
    worst = worst_record(best) if math.isfinite(best.step_error) else None
    return {
        "recorded": [(name, own, of_assumptions.records(best, own)) for name, own in recorded.items()],
        "worst": worst,
        "looped": worst.loaded_dampers(gallery.MOST_LOOPS) if worst else [],
        "largest_peaks": of_schedule.largest_peaks(best) if recorded else None,
        "pictures": gallery.record_pictures(best, list(recorded.values())[:_MOST_DRAWN], worst),
    }


def _forgiveness(variations: Variations | None) -> dict[str, Any]:
    """How one sum of squares changes with the design. A study with cases has scenarios for that."""
    if variations is None:
        return {"variations": None, "budgets": None, "pictures": {}}
    best, losses = variations.best, variations.losses
    return {
        "variations": variations,
        "essential": [best.captions.names[damper] for damper in losses.dampers[losses.f == np.inf]],
        "budgets": variations.budget_curve and of_design.budgets(best, variations.budget_curve),
        "detuning": variations.detuned and of_design.detuning(variations),
        "scalings": of_design.scalings(variations),
        "pictures": gallery.variation_pictures(variations),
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
        numbered=gallery.numbered,
        first_rows=of_design.FIRST_ROWS,
        most_joined=MOST_JOINED,
        most_points=MOST_POINTS,
        most_storeys=MOST_STOREYS,
        explained_parts=EXPLAINED_PARTS,
        most_symbols=MOST_SYMBOLS,
        longest_study=_LONGEST_STUDY,
    )
    return environment.get_template(template).render(values | more)
