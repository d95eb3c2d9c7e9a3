"""The `solve` command: optimise one placement, and print the design."""

from argparse import Namespace

from damp_hpc.analysis.checks import verdict
from damp_hpc.api import Solution
from damp_hpc.cli.design_files import computed_and_written, print_files
from damp_hpc.cli.design_tables import json_values, print_confirmation, print_design, print_verdict
from damp_hpc.cli.output import numbers, print_fields, print_json, tell
from damp_hpc.run.one_placement import solve
from damp_hpc.settings import Status
from damp_hpc.sizing.objectives import OBJECTIVES


def run(arguments: Namespace) -> int:
    options = {name: getattr(arguments, name) for name in ("method", "engine", "nu0", "stop", "workers")}
    found = computed_and_written(arguments, lambda study: solve(study, **options))
    if not isinstance(found, Solution):
        from damp_hpc.cli.points import print_solved  # a study without [vary] need not wait for this import

        return print_solved(found, arguments)
    if arguments.json:
        print_json(json_values(found))
    else:
        _describe(found)
    print_files(found, arguments)
    if found.status == "infeasible":
        tell(
            f"error: infeasible. {verdict(found)} {Status.infeasible.advice}"
            if arguments.json
            else f"error: infeasible. {Status.infeasible.advice}"
        )
    elif found.status != "converged":
        tell(f"error: not converged ({found.status}). {Status[found.status].advice}")
    return int(found.status != "converged")


def _describe(found: Solution) -> None:
    variables = found.variables
    if found.presentable:
        print_verdict(found)
    fields = {
        "status": found.status + (", a strict local minimum" if found.strict_minimum else ""),
        "positions": ", ".join(found.labels),
        "C" if found.nonlinear else "nu": numbers(found.nu),
    }
    if len(variables.sprung):
        fields["spring"] = numbers(found.spring[variables.sprung])
    if len(variables.weighed):
        fields["mass"] = numbers(found.mass[variables.weighed])
    cases = found.plan.cases
    about_f = OBJECTIVES[cases.minimise].meaning if cases else f"{found.f_before:.6g} with internal damping alone"
    fields["f"] = f"{found.f:.10g} ({about_f})"
    if found.budget_price is not None:
        spent = found.nu[variables.group].sum()
        fields["budget"] = (
            f"{spent:.8g} of {variables.budget:.8g} used; one unit more lowers f by {found.budget_price:.4g}"
        )
    fields |= {
        "residual": f"{found.residual:.2e}",
        "solver": f"{found.method} on the {found.engine} engine",
        "work": f"{found.n_iter} iterations, {found.n_eval} evaluations, {found.n_eig} eigendecompositions, "
        f"{found.n_line_search} line searches, {found.n_fallback} fallbacks on another engine",
    }
    if found.model.truncated and not cases:
        fields["truncation"] = f"{len(found.model.omega)} modes kept, estimated error {found.truncation_error:.1e}"
    print_fields(fields)
    if found.presentable:
        print_design(found)
        print_confirmation(found)
