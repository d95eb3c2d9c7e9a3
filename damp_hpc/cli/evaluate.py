"""The `evaluate` command: f and its derivatives for one placement, at given coefficients."""

import math
from argparse import Namespace

from damp_hpc.api import Evaluation
from damp_hpc.cli.design_files import computed_and_written, print_files
from damp_hpc.cli.design_tables import json_values, print_confirmation, print_design, print_verdict
from damp_hpc.cli.output import numbers, print_fields, print_json
from damp_hpc.run.one_placement import evaluate


def run(arguments: Namespace) -> int:
    options = {name: getattr(arguments, name) for name in ("spring", "mass", "engine", "workers")}
    found = computed_and_written(arguments, lambda study: evaluate(study, arguments.nu, **options))
    if not isinstance(found, Evaluation):
        from damp_hpc.cli.points import print_solved  # a study without [vary] need not wait for this import

        return print_solved(found, arguments)
    if arguments.json:
        print_json(json_values(found))
    else:
        fields = {"positions": ", ".join(found.labels), "f": f"{found.f:.12g}", "gradient": numbers(found.gradient)}
        print_verdict(found)
        fields |= {
            f"hessian {number}": numbers(row) for number, row in enumerate(found.hessian, 1) if found.plan.smooth
        }
        fields["engine"] = found.engine + (", as a fallback" if found.n_fallback else "")
        if found.model.truncated:
            fields["truncation"] = f"estimated error {found.truncation_error:.1e}"
        print_fields(fields)
        if math.isfinite(found.f):
            print_design(found)
            print_confirmation(found)
    print_files(found, arguments)
    return 0 if math.isfinite(found.f) else 1
