"""What `solve` and `evaluate` both print about one design."""

from dataclasses import asdict
from typing import Any

import numpy as np

from damp_hpc.activity import activity
from damp_hpc.api import LOAD_KEYS, Evaluation, Solution
from damp_hpc.cli.output import print_table
from damp_hpc.placement.damping_ratios import OVERDAMPED
from damp_hpc.placement.design import Design

_ROWS_SHOWN = 20


def json_values(found: Solution | Evaluation) -> dict[str, Any]:
    """The result's fields and its description of the design. Keys that do not apply to the study are left out."""
    keys = ("labels", "spring", "damping_ratios", *(LOAD_KEYS if found._design.model.load else ()))
    with activity("computing the damping ratios and responses"):
        described = {key: getattr(found, key) for key in keys}
    return {key: value for key, value in asdict(found).items() if value is not None} | described


def print_design(design: Design) -> None:
    """Tables of the damping ratios and, under a load, of the responses and the dampers."""
    with activity("computing the damping ratios and responses"):
        ratios, signals, before = design.damping_ratios, design.signals, design.rms_before
    _print_ratios(design, ratios)
    if design.model.load is None or signals is None or before is None or design.power_law is None:
        return
    responses = design.model.load.responses
    print()
    rows = zip(responses.places.labels(), before, signals.responses, strict=True)
    print_table(
        (responses.quantity, "RMS before", "after"), ((name, f"{old:.5g}", f"{new:.5g}") for name, old, new in rows)
    )
    columns = {"RMS force": signals.force, "stroke": signals.stroke, "velocity": signals.velocity}
    if quoted := not np.isnan(design.power_law).all():
        columns["power-law C"] = design.power_law
    print()
    cells = (["" if np.isnan(value) else f"{value:.5g}" for value in values] for values in columns.values())
    print_table(("damper", *columns), zip(design.labels, *cells, strict=True))
    if quoted:
        print("C gives the force C·|v|^exponent. It is an equivalent linearisation, matched to nu at the RMS velocity.")


def _print_ratios(design: Design, after: np.ndarray) -> None:
    model = design.model
    omega = model.omega[model.chosen]
    before = model.gamma[model.chosen] / (2 * omega)
    rows = [
        (str(mode + 1), f"{hz:.6g}", f"{old:.4g}", f"{new:.4g}", "overdamped" if new > OVERDAMPED else "")
        for mode, hz, old, new in zip(model.chosen, omega / (2 * np.pi), before, after, strict=True)
    ]
    print()
    print_table(("mode", "Hz", "damping ratio before", "after", ""), rows[:_ROWS_SHOWN])
    if len(rows) > _ROWS_SHOWN:
        rest = after[_ROWS_SHOWN:]
        print(f"The other {len(rest)} chosen modes end with damping ratios from {rest.min():.4g} to {rest.max():.4g}.")
