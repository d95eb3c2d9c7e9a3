"""`modes`. It reads only the model, so it works before a study has dampers or supports."""

import math
from argparse import Namespace

from damp_hpc.cli.output import print_json, print_table
from damp_hpc.errors import about, warn
from damp_hpc.phrases import counted
from damp_hpc.problem.mode_choice import check_size
from damp_hpc.study.model_table import read_model
from damp_hpc.study.source import read_source


def run(arguments: Namespace) -> int:
    source = read_source(arguments.study)
    with about(source.label):
        structure = read_model(source).structure
        check_size(structure, arguments.count)
        omega, rigid = structure.frequencies(arguments.count)
    hz, is_rigid = omega / (2 * math.pi), [mode < rigid for mode in range(len(omega))]
    if rigid:
        warn(f"the model has {counted(rigid, 'rigid-body mode')}: list its supported DOFs in `fixed`")
    if arguments.json:
        print_json({"n": structure.size, "omega": omega, "hz": hz, "rigid_body": is_rigid})
    else:
        print(f"{structure.size:,} DOFs, {structure.free:,} of them free")
        rows = (
            (str(mode + 1), f"{omega[mode]:.9g}", f"{hz[mode]:.9g}", "rigid-body" * is_rigid[mode])
            for mode in range(len(omega))
        )
        print_table(("mode", "omega (rad/s)", "Hz", ""), rows)
    return 0
