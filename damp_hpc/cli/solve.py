"""`solve`."""

from argparse import Namespace
from dataclasses import asdict

from damp_hpc.cli.output import numbers, print_fields, print_json, tell
from damp_hpc.single import Solution, solve
from damp_hpc.study.study import Study, load_study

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
    f0 = study.model.f0
    fields = {
        "status": found.status + (", a strict local minimum" if found.strict_minimum else ""),
        "positions": ", ".join(map(study.placements.label, range(len(study.coefficients.group)))),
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
