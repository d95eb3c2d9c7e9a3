"""`[load]` and `[response]`."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, about, warn
from damp_hpc.model.beam import Beam
from damp_hpc.model.matrices import Matrices
from damp_hpc.model.model import Model
from damp_hpc.problem.loads import Load, Responses, moved_with_ground
from damp_hpc.problem.spectra import White
from damp_hpc.readers import direction_name
from damp_hpc.study import values
from damp_hpc.study.place_keys import KEYS_IN_WORDS, dof_columns, given_keys, read_places
from damp_hpc.study.schema import LoadTable, ResponseTable, StudyFile, parse, refuse_others, shown
from damp_hpc.study.spectrum_keys import read_spectrum_keys

MAX_PROBES = 1000  # responses, and likewise independent forces
MAX_TRANSFERS = 10_000  # their product


def read_load(study: StudyFile, model: Model, folder: Path) -> Load | None:
    """None for a study with neither table, whose criterion is the energy."""
    if study.load is None and study.response is None:
        return None
    if study.response is None:
        raise InputError("[load] needs a [response]: the displacement, velocity or acceleration to keep small")
    if study.load is None:
        raise InputError("[response] needs a [load]: the force or the ground motion that it responds to")
    with about("[load]"):
        table = parse(LoadTable, study.load)
        spectrum = read_spectrum_keys(table, folder)
        if table.kind == "ground":
            influence, inertia = _ground(table, model, folder)
            forces = sparse.csc_array(-inertia[:, None])
        else:
            influence, forces = None, _forces(table, model, folder)
    with about("[response]"):
        wanted = parse(ResponseTable, study.response)
        responses, outputs = _responses(wanted, model, folder)
        if wanted.quantity == "acceleration" and influence is None and isinstance(spectrum, White):
            raise InputError(
                'the acceleration under a white force is infinite for every ν. Give [load] a spectrum = "table" '
                "that ends at the highest frequency of the real load"
            )
    _check_sizes(forces.shape[1], outputs.shape[1])
    if influence is None:
        return Load(spectrum, responses, forces, outputs, None, np.zeros(outputs.shape[1]))
    free = influence[model.structure.slot >= 0]
    if wanted.vectors is None:
        carried = moved_with_ground(responses.places, outputs, free)
    else:  # a column may involve supports, which move with the ground too
        carried = dof_columns(wanted.vectors, model, folder).T @ influence
    return Load(spectrum, responses, forces, outputs, free, carried)


def ground_inertia(study: StudyFile, model: Model, folder: Path) -> Floats | None:
    """Mι on the free DOFs, or None unless the study has a ground load. Its spectrum and responses may be missing."""
    if not isinstance(study.load, dict) or not values.is_word(study.load.get("kind"), "ground"):
        return None
    with about("[load]"):
        return _ground(parse(LoadTable, study.load | {"spectrum": "white"}), model, folder)[1]


def _responses(table: ResponseTable, model: Model, folder: Path) -> tuple[Responses, sparse.csc_array]:
    """The responses, and how each reads the free DOFs (DOFs × responses)."""
    places, outputs = read_places(table, model, folder, distinct=False)
    with about("weights"):
        weights = values.amounts(table.weights, folder, len(places))
        if not weights.any():
            raise InputError("all are 0, so there is nothing to keep small")
    values.check_magnitudes(weights=weights.max())
    if table.quantity == "acceleration" and table.storeys is not None:
        warn(
            "[response]: the acceleration of a storey is the difference between those of its two floors. For the "
            "floors' own accelerations, use `at`"
        )
    return Responses(table.quantity, places, weights), outputs


def _check_sizes(forces: int, responses: int) -> None:
    for name, count in (("[load]", forces), ("[response]", responses)):
        if count > MAX_PROBES:
            raise InputError(f"{name}: {count:,} places are too many: the limit is {MAX_PROBES:,}")
    if forces * responses > MAX_TRANSFERS:
        raise InputError(
            f"{forces} independent forces times {responses} responses are too many: the limit is {MAX_TRANSFERS:,}"
        )


def _for_each_dof(value: Any, model: Model, folder: Path) -> Floats:
    numbers, dofs = values.numbers(value, folder), len(model.structure.slot)
    if len(numbers) != dofs:
        raise InputError(f"{len(numbers)} values are given, but the model has {dofs} DOFs, fixed ones included")
    if not numbers[model.structure.slot >= 0].any():
        raise InputError("it is zero on every free DOF, so nothing moves")
    values.check_magnitudes(**{"its largest value": np.abs(numbers).max()})
    return numbers


def _forces(table: LoadTable, model: Model, folder: Path) -> sparse.csc_array:
    refuse_others(table, ("direction", "influence"), 'kind = "force"')
    if len(given_keys(table)) + (table.pattern is not None) != 1:
        raise InputError(f"a force needs exactly one of `pattern`, {KEYS_IN_WORDS}")
    if table.pattern is None:
        return read_places(table, model, folder, distinct=False)[1]
    with about("pattern"):
        if not values.is_word(table.pattern, "uniform"):
            return sparse.csc_array(_for_each_dof(table.pattern, model, folder)[model.structure.slot >= 0, None])
        if not isinstance(model.structure, Beam):
            raise InputError('only a beam takes "uniform": give one force for each DOF')
        return sparse.csc_array(model.structure.uniform_load()[:, None])


def _ground(table: LoadTable, model: Model, folder: Path) -> tuple[Floats, Floats]:
    """ι on the user's DOFs, and Mι on the free ones."""
    refuse_others(table, (*given_keys(table), "pattern"), 'kind = "ground", which moves all supports together')
    structure, imported = model.structure, model.outline.kind == "matrices"
    if not imported:
        refuse_others(table, ["direction"], f"a {model.outline.kind} model, which moves in one direction only")
    if isinstance(structure, Beam):
        refuse_others(table, ["influence"], "a beam, whose supports all move across its axis")
        influence = np.zeros(len(structure.slot))
        influence[1 : structure.size - 1 : 2] = 1.0  # the pins' deflections
        influence[structure.slot >= 0] = structure.translation()
        return influence, structure.ground_inertia()

    assert isinstance(structure, Matrices)
    influence = np.ones(structure.size)
    if table.influence is not None:
        refuse_others(table, ["direction"], "`influence`: give one of the two")
        with about("influence"):
            influence = _for_each_dof(table.influence, model, folder)
    elif imported:
        if model.names is None:
            raise InputError(
                "ground motion needs to know which DOFs move with the ground, and this model's DOFs have no "
                "directions. Give `influence`, with one number for each DOF, or `dof_map` under [model] and `direction`"
            )
        present = [name for name in ("UX", "UY", "UZ") if name in model.names.directions]
        direction = direction_name(str(table.direction).strip())
        if direction not in present:
            problem = (
                "is missing"
                if table.direction is None
                else f"= {shown(table.direction)} is no translation of this model"
            )
            raise InputError(f"`direction` {problem}: give {', '.join(present) or 'none'}, or else `influence`")
        influence = (np.array(model.names.directions) == direction).astype(float)
    inertia = structure.inertia(influence)
    if not inertia.any():
        raise InputError("no mass moves with this ground motion")
    return influence, inertia
