"""`[load]`, or `[[load]]` several times."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, about, note
from damp_hpc.model.beam import Beam
from damp_hpc.model.main_period import main_period
from damp_hpc.model.matrices import Matrices
from damp_hpc.model.model import Model
from damp_hpc.motions.record_set import RecordSet
from damp_hpc.problem.loads import Band, Form, Load
from damp_hpc.problem.recorded import Recorded
from damp_hpc.readers import direction_name
from damp_hpc.study import values
from damp_hpc.study.place_keys import KEYS_IN_WORDS, given_keys, read_places
from damp_hpc.study.record_keys import MAX_COMPONENTS, read_record_keys
from damp_hpc.study.schema import (
    LoadTable,
    RecordKeys,
    StudyFile,
    each_table,
    parse,
    refuse_others,
    refuse_same_names,
    shown,
)
from damp_hpc.study.spectrum_keys import read_spectrum_keys

MAX_PROBES = 1000  # places of responses, and likewise forces
MAX_LOADS, MAX_BAND_POINTS = 100, 1000


def read_loads(study: StudyFile, model: Model, folder: Path) -> tuple[list[Load], list[Floats | None]]:
    """The loads, and each one's ι on all the user's DOFs (directions × DOFs), which is None for a force."""
    tables = list(each_table("load", study.load))
    if len(tables) > MAX_LOADS:
        raise InputError(f"{len(tables)} loads are too many: the limit is {MAX_LOADS}")
    loads, influences = [], []
    for title, keys in tables:
        with about(title):
            table = parse(LoadTable, keys)
            influence, free, inertia, parts = None, None, None, tuple[str, ...]([""])
            if table.kind == "ground":
                influence, inertia = _directions(table, model, folder)
                forces, free = sparse.csc_array(-inertia.T), influence[:, model.structure.slot >= 0]
            else:
                forces, parts = _forces(table, model, folder)
            form = _form(table, model, folder, inertia)
        loads.append(Load(form, forces, free, parts, table.name or "", table.follow_modes, table.check))
        influences.append(influence)
    refuse_same_names("load", [load.name or f"load {number}" for number, load in enumerate(loads, 1)])
    if (count := sum(load.forces.shape[1] for load in loads)) > MAX_PROBES:
        raise InputError(f"[load]: {count:,} places are too many: the limit is {MAX_PROBES:,}")
    return loads, influences


def read_recorded_loads(study: StudyFile, model: Model, folder: Path) -> list[tuple[str, RecordSet]]:
    """The name and the records of each load that has any. The study may lack its dampers and responses."""
    found = []
    for number, (title, keys) in enumerate(each_table("load", study.load), 1):
        if isinstance(keys, dict) and keys.keys() & {"records", "target"}:
            with about(title):
                table = parse(LoadTable, keys)
                inertia = _directions(table, model, folder)[1] if table.kind == "ground" else None
                found.append((table.name or f"load {number}", _records(table, model, folder, inertia)))
    if not found:
        raise InputError("no [load] has `records`")
    return found


def _records(table: LoadTable, model: Model, folder: Path, inertia: Floats | None) -> RecordSet:
    """With several directions, the main period is that of the first."""
    others = "spectrum", "amplitude", "hz", "level", "ratio", "psd", "file"
    refuse_others(table, [*others, *["follow_modes"] * table.follow_modes], "a load of `records`")

    def period() -> float:
        assert inertia is not None
        return main_period(model.structure, inertia[0])

    components = 1 if inertia is None else len(inertia)
    return read_record_keys(table, folder, components, inertia is not None, model.outline.units != "SI", period)


def _form(table: LoadTable, model: Model, folder: Path, inertia: Floats | None) -> Form:
    """`inertia` is as from `_directions`, or None for a force."""
    if table.records is not None or table.target is not None:
        return Recorded(_records(table, model, folder, inertia))
    refuse_others(table, RecordKeys.model_fields, "a load without `records`")
    if inertia is not None and len(inertia) > 1:
        raise InputError("only `records` act in several directions together: give one [[load]] for each `direction`")
    if table.follow_modes and (table.pattern is None or table.spectrum):
        raise InputError("`follow_modes` is for a harmonic force with a `pattern`, whose signs then follow each mode")
    if table.spectrum:
        refuse_others(table, ["amplitude"], "`spectrum`: a load is either random or harmonic")
        return read_spectrum_keys(table, folder, model.outline.units)
    if table.amplitude is None or table.hz is None:
        raise InputError(
            "the key `spectrum` is missing for a random load. A harmonic one needs `hz` and `amplitude`, and a "
            "recorded one `records`"
        )
    refuse_others(table, ("level", "ratio", "psd", "file"), "a harmonic load, which takes `hz` and `amplitude`")
    return _band(table, folder)


def _band(table: LoadTable, folder: Path) -> Band:
    with about("hz"):
        hz = values.amounts(table.hz, folder, what="frequencies")
        if len(hz) < 2 or (np.diff(hz) <= 0).any():
            raise InputError("the band is empty or out of order: give two or more frequencies that increase")
        if len(hz) > MAX_BAND_POINTS:
            raise InputError(f"the band has {len(hz):,} points: the limit is {MAX_BAND_POINTS:,}")
    with about("amplitude"):
        amplitude = values.amounts(table.amplitude, folder, len(hz), what="amplitudes")
        if not amplitude.any():
            raise InputError("it is 0 over the whole band, so there is no load")
    values.check_magnitudes(hz=hz, amplitude=amplitude.max())
    return Band(hz, amplitude)


def ground_inertia(study: StudyFile, model: Model, folder: Path) -> Floats | None:
    """Mι on the free DOFs for the study's first ground load, if it has one. Its form and responses may be missing."""
    inertias: list[Floats] = []
    for title, keys in each_table("load", study.load):
        if isinstance(keys, dict) and values.is_word(keys.get("kind"), "ground"):
            with about(title):
                inertias += list(_directions(parse(LoadTable, keys), model, folder)[1])
    if any(not np.array_equal(own, inertias[0]) for own in inertias):
        note("the ground moves in several directions, and the effective masses are for the first")
    return np.asarray(inertias[0]) if inertias else None


def _for_each_dof(value: Any, model: Model, folder: Path) -> Floats:
    numbers, dofs = values.numbers(value, folder), len(model.structure.slot)
    if len(numbers) != dofs:
        raise InputError(f"{len(numbers)} values are given, but the model has {dofs} DOFs, fixed ones included")
    if not numbers[model.structure.slot >= 0].any():
        raise InputError("it is zero on every free DOF, so nothing moves")
    values.check_magnitudes(**{"its largest value": np.abs(numbers).max()})
    return numbers


def _forces(table: LoadTable, model: Model, folder: Path) -> tuple[sparse.csc_array, tuple[str, ...]]:
    """The forces (free DOFs × forces), and their names if there are several."""
    refuse_others(table, ("direction", "influence"), 'kind = "force"')
    if len(given_keys(table)) + (table.pattern is not None) != 1:
        raise InputError(f"a force needs exactly one of `pattern`, {KEYS_IN_WORDS}")
    if table.pattern is None:
        places, forces = read_places(table, model, folder, distinct=False)
        return forces, tuple(f"at {label}" for label in places.labels()) if len(places) > 1 else ("",)
    with about("pattern"):
        if not values.is_word(table.pattern, "uniform"):
            return sparse.csc_array(_for_each_dof(table.pattern, model, folder)[model.structure.slot >= 0, None]), ("",)
        if not isinstance(model.structure, Beam):
            raise InputError('only a beam takes "uniform": give one force for each DOF')
        return sparse.csc_array(model.structure.uniform_load()[:, None]), ("",)


def _directions(table: LoadTable, model: Model, folder: Path) -> tuple[Floats, Floats]:
    """As `_ground`, with a row for each direction that acts."""
    given = table.direction
    if isinstance(given, list) and not 1 <= len(given) <= MAX_COMPONENTS:
        raise InputError(f"from 1 to {MAX_COMPONENTS} directions can act together, not {len(given)}")
    tables = [table.model_copy(update={"direction": own}) for own in given] if isinstance(given, list) else [table]
    influence, inertia = map(np.array, zip(*(_ground(own, model, folder) for own in tables), strict=True))
    if len(np.unique(influence, axis=0)) < len(influence):
        raise InputError(f"direction = {shown(given)} names one direction twice")
    return influence, inertia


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
