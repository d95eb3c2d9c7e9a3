"""One design as the commands print it: as JSON, or in the tables of the report's first screen."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.api import Evaluation, Solution
from damp_hpc.cli.output import print_table
from damp_hpc.common.activity import activity
from damp_hpc.common.wording import percent
from damp_hpc.report.tables import of_design
from damp_hpc.report.tables.table import TextTable

_MODES_SHOWN = 10
_COMPUTING = "computing the damping ratios and responses"


def json_values(found: Solution | Evaluation) -> dict[str, Any]:
    """The result's fields and its description of the design. Keys that do not apply to the study are left out."""
    with activity(_COMPUTING):
        described = found.described()
    return {key: value for key, value in asdict(found).items() if value is not None} | described


def print_design(best: Design, optimised: bool = True) -> None:
    """The damping ratios, any responses to a load, and the schedule. Only an `optimised` one has remarks on bounds."""
    with activity(_COMPUTING):
        modes, schedule = of_design.modes(best), of_design.schedule(best, coordinates=False, remarks=optimised)
        responses = of_design.responses(best) if best.load else None
    _print("Damping ratios", replace(modes, rows=modes.rows[:_MODES_SHOWN]))
    if len(others := best.ratios[1, _MODES_SHOWN:]):
        print(f"The {len(others):,} higher chosen modes end at {percent(others.min())} to {percent(others.max())}.")
    if responses:
        _print(f"RMS {best.captions.response_name}", responses)
    _print("Schedule of the dampers", schedule)
    if idle := len(best.sizes.nu) - len(schedule.rows):
        print(f"Not listed: {idle} with ν = 0.")
    if not np.isnan(best.model.devices.exponent).all():
        print("C gives the force C·|v|^α. It is an equivalent linearisation, matched to ν at the RMS velocity.")


def _print(title: str, table: TextTable) -> None:
    print(f"\n{title}")
    print_table(table.headings, table.rows, table.align)
