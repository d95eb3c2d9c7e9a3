"""`--dry-run`: check a sweep or a search, and estimate its size and time."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from damp_hpc.cli.loading import study_from
from damp_hpc.cli.output import print_fields, print_json, tell
from damp_hpc.common.phrases import size_text
from damp_hpc.run.estimate import Estimate, estimate
from damp_hpc.run.leader import Run
from damp_hpc.run.search import Search
from damp_hpc.run.sweep import Sweep, check_rows
from damp_hpc.run.vary.estimate import PointsEstimate, estimate_points, estimate_search
from damp_hpc.run.vary.runs import PointsRun, run_of

# From this many core-hours on, a sweep's dry run points to `search`.
_LONG_SWEEP = 1.0


def _cost(run: Run) -> Estimate:
    if isinstance(run, PointsRun):
        return estimate_points(run)
    if isinstance(run, Search):
        return estimate_search(run)
    check_rows(run.study)
    return estimate(run.header(run.study.rows))


def dry_run(kind: type[Run], arguments: Namespace, **options: Any) -> int:
    """Print the cost of a run of this `kind`, with its own `options`. Nothing is written."""
    study = study_from(arguments)
    settings = study.settings.overridden(method=arguments.method, engine=arguments.engine)
    cost, fields = _cost(run_of(kind, study)(study, settings, Path(), **options)), {}
    if isinstance(cost, PointsEstimate):
        partly = f", and the modes of {cost.with_modes:,}" if cost.with_modes < cost.points else ""
        fields["points"] = f"{cost.points:,}, all checked{partly}"
    fields |= {
        "rows": f"{cost.total:,}" if kind is Sweep else f"about {cost.total:,}",
        "file size": size_text(cost.bytes),
        "engine": f"{cost.engine}, with {cost.method}",
        "core-hours": f"{cost.core_hours:.3g} ({3600 * cost.core_hours:,.1f} core-seconds), "
        f"from {cost.sampled:,} rows timed on this machine",
    }
    if arguments.json:
        print_json(asdict(cost))
    else:
        print_fields(fields)
    if kind is Sweep and cost.core_hours >= _LONG_SWEEP:
        tell("note: `search` takes the same study, and usually finds the same best placement far sooner")
    return 0
