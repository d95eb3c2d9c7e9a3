"""The `modes` command: the undamped frequencies. It works before a study has dampers or supports."""

import math
from argparse import Namespace
from contextlib import suppress

import numpy as np

from damp_hpc.cli.loading import changes
from damp_hpc.cli.output import print_json, print_table
from damp_hpc.common.arrays import Floats
from damp_hpc.common.phrases import counted
from damp_hpc.errors import InputError, about, warn
from damp_hpc.model.mode_choice import check_size
from damp_hpc.model.structure import Structure
from damp_hpc.study.load_tables import ground_inertia
from damp_hpc.study.model_table import read_model
from damp_hpc.study.source import read_source


def run(arguments: Namespace) -> int:
    source = read_source(arguments.study, changes(arguments)).fixed_for("modes", "model", "direction", "influence")
    with about(source.label):
        model = read_model(source)
        structure = model.structure
        check_size(structure, arguments.count)
        inertia = ground_inertia(source.tables, model, source.folder)
        omega, rigid, masses = _modes(structure, arguments.count, inertia)
    hz, is_rigid = omega / (2 * math.pi), [mode < rigid for mode in range(len(omega))]
    if rigid:
        found = counted(rigid, "rigid-body mode")
        warn(f"the model has {found}: list its supported DOFs in `fixed`{structure.other_causes()}")
    if arguments.json:
        values = {"n": structure.size, "omega": omega, "hz": hz, "rigid_body": is_rigid}
        print_json(values if masses is None else values | {"effective_mass": masses})
        return 0
    print(f"{structure.size:,} DOFs, {structure.free:,} of them free")
    columns = {"omega (rad/s)": omega, "Hz": hz}
    if masses is not None and inertia is not None:  # to nine digits of the whole mass, below which is rounding
        columns["effective mass"] = masses.round(8 - math.floor(math.log10(np.abs(inertia).sum())))
    rows = (
        (str(mode + 1), *(f"{column[mode]:.9g}" for column in columns.values()), "rigid-body" if mode < rigid else "")
        for mode in range(len(omega))
    )
    print_table(("mode", *columns, ""), rows)
    return 0


def _modes(structure: Structure, count: int, inertia: Floats | None) -> tuple[Floats, int, Floats | None]:
    """The frequencies, the number of rigid-body modes, and the effective masses (φᵀMι)² for the `inertia` Mι.

    A structure that is not supported has no effective masses, since the ground cannot shake it.
    """
    if inertia is not None:
        with suppress(InputError):
            basis = structure.basis(count)
            structure.warn_of_rounding(basis, np.arange(count))
            return basis.omega[:count], 0, (inertia @ basis.shapes[:, :count]) ** 2
    return *structure.frequencies(count), None
