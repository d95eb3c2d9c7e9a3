"""One design as the commands print it: as JSON, or in the tables of the report's first screen."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from damp_hpc.analysis.checks import verdict
from damp_hpc.analysis.design import Design
from damp_hpc.cli.output import print_table, printable
from damp_hpc.common.activity import activity
from damp_hpc.common.wording import percent
from damp_hpc.report.tables import of_checks, of_design, of_schedule
from damp_hpc.report.tables.table import TextTable

_MODES_SHOWN = 10
_COMPUTING = "computing the damping ratios and responses"


def json_values(found: Any) -> dict[str, Any]:
    """A `DesignView`'s fields and its description of the design. Keys that do not apply to the study are left out."""
    with activity(_COMPUTING):
        described = found.described()
    return {key: value for key, value in asdict(found).items() if value is not None} | described


def print_verdict(design: Design) -> None:
    """Whether a design meets its limits, if it has any."""
    with activity(_COMPUTING):
        text = verdict(design) if design.plan.cases else ""
    if text:
        print(printable(text), end="\n\n")


def print_confirmation(design: Design) -> None:
    if design.confirmation and design.confirmation.statements:
        print("", *design.confirmation.statements, sep="\n")


def print_design(best: Design) -> None:
    """The damping ratios, any responses to a load, and the schedule."""
    with activity(_COMPUTING):
        modes, schedule = of_design.modes(best), of_schedule.schedule(best, brief=True)
        checks = of_checks.checks(best, brief=True) if best.plan.cases else None
        responses = of_design.responses(best) if best.load else None
    if checks and checks.rows:
        _print("Checks", checks)
        if checks.total > len(checks.rows):
            print(f"Of {checks.total:,} checks, the worst of each response are listed.")
    if not best.nonlinear:
        _print("Damping ratios", replace(modes, rows=modes.rows[:_MODES_SHOWN]))
        if len(others := best.ratios[1, _MODES_SHOWN:]):
            print(f"The {len(others):,} higher chosen modes end at {percent(others.min())} to {percent(others.max())}.")
    if responses:
        _print(f"RMS {best.captions.response_name}", responses)
    _print("Schedule of the dampers", schedule)
    if idle := len(best.sizes.nu) - len(schedule.rows):
        print(f"Not listed: {idle} with {best.captions.symbol} = 0.")
    if best.nonlinear:
        print("C gives the force C·|v|^α.")
    elif not np.isnan(best.model.devices.exponent).all():
        print("C gives the force C·|v|^α. It dissipates as much as ν does under a Gaussian velocity of the RMS σ:")
        print("C = ν·σ^(1−α)·√π / (2^((1+α)/2)·Γ(1 + α/2)). That is an equivalent linearisation.")


def _print(title: str, table: TextTable) -> None:
    print(f"\n{title}")
    print_table(table.headings, table.rows, table.align)
