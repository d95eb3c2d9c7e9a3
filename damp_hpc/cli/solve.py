"""`solve`."""

from argparse import Namespace
from dataclasses import asdict

import numpy as np

from damp_hpc.api import Solution, placed_model, solve
from damp_hpc.cli.output import numbers, print_fields, print_json, print_table, tell
from damp_hpc.placement.damping_ratios import OVERDAMPED, damping_ratios
from damp_hpc.study.study import Study, load_study

_MODES_SHOWN = 20
_ADVICE = {
    "max_iter": "raise max_iter under [solver], or use --method newton",
    "stalled": "it could not go on from this ν. Try --method newton, or another --nu0",
    "unstable": "move or add dampers, or give the model internal damping",
    "error": "try another --nu0",
}


def run(arguments: Namespace) -> int:
    study = load_study(arguments.study)
    found = solve(study, method=arguments.method, engine=arguments.engine, nu0=arguments.nu0, stop=arguments.stop)
    if arguments.json:
        print_json(asdict(found))
    else:
        _describe(study, found)
    if found.status != "converged":
        tell(f"error: not converged ({found.status}): {_ADVICE[found.status]}")
    return int(found.status != "converged")


def _describe(study: Study, found: Solution) -> None:
    f0 = study.model.energy_before
    fields = {
        "status": found.status + (", a strict local minimum" if found.strict_minimum else ""),
        "positions": ", ".join(
            map(study.description.placements.places.label, range(len(study.description.coefficients.group)))
        ),
        "nu": numbers(found.nu),
        "f": f"{found.f:.10g} ({f0:.6g} with internal damping alone)",
        "residual": f"{found.residual:.2e}",
        "solver": f"{found.method} on the {found.engine} engine",
        "work": f"{found.n_iter} iterations, {found.n_eval} evaluations, {found.n_eig} eigendecompositions, "
        f"{found.n_line_search} line searches, {found.n_fallback} fallbacks on another engine",
    }
    if study.model.truncated:
        fields["truncation"] = f"{len(study.model.omega)} modes kept, estimated error {found.truncation_error:.1e}"
    print_fields(fields)
    if found.status == "converged":
        _print_ratios(study, found)


def _print_ratios(study: Study, found: Solution) -> None:
    model = placed_model(study)
    after = damping_ratios(model.system(np.arange(len(model.shapes))), found.nu[study.description.coefficients.group])
    omega = model.omega[model.chosen]
    before = model.gamma[model.chosen] / (2 * omega)
    rows = [
        (str(mode + 1), f"{hz:.6g}", f"{old:.4g}", f"{new:.4g}", "overdamped" if new > OVERDAMPED else "")
        for mode, hz, old, new in zip(model.chosen, omega / (2 * np.pi), before, after, strict=True)
    ]
    print()
    print_table(("mode", "Hz", "damping ratio before", "after", ""), rows[:_MODES_SHOWN])
    if len(rows) > _MODES_SHOWN:
        rest = after[_MODES_SHOWN:]
        print(f"The other {len(rest)} chosen modes end with damping ratios from {rest.min():.4g} to {rest.max():.4g}.")
