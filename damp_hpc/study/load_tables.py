"""`[load]` and `[response]`."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.arrays import Floats
from damp_hpc.errors import InputError, about, note, warn
from damp_hpc.problem.loads import Load, Responses
from damp_hpc.problem.model import Model
from damp_hpc.problem.spectra import KanaiTajimi, Spectrum, Tabulated, White
from damp_hpc.readers import direction_name, read_spectrum, split_reference
from damp_hpc.structures.beam import Beam
from damp_hpc.structures.matrices import Matrices
from damp_hpc.study import values
from damp_hpc.study.place_keys import KEYS_IN_WORDS, dof_columns, given_keys, read_places
from damp_hpc.study.schema import LoadTable, ResponseTable, StudyFile, parse, shown

MAX_PROBES = 1000  # responses, and likewise independent forces
MAX_TRANSFERS = 10_000  # their product
MAX_SPECTRUM_POINTS = 5000
_SPECTRUM_KEYS = ("level", "hz", "ratio", "psd", "file")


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
        spectrum = _spectrum(table, folder)
        if table.kind == "ground":
            influence, inertia = _ground(table, model, folder)
            forces = sparse.csc_array(-inertia[:, None])
        else:
            influence, forces = None, _forces(table, model, folder)
    with about("[response]"):
        wanted = parse(ResponseTable, study.response)
        places, outputs = read_places(wanted, model, folder, distinct=False)
        with about("weights"):
            weights = values.amounts(wanted.weights, folder, len(places))
            if not weights.any():
                raise InputError("all are 0, so there is nothing to keep small")
        if wanted.quantity == "acceleration" and influence is None and isinstance(spectrum, White):
            raise InputError(
                'the acceleration under a white force is infinite for every ν. Give [load] a spectrum = "table" '
                "that ends at the highest frequency of the real load"
            )
    for name, columns in (("[load]", forces), ("[response]", outputs)):
        if columns.shape[1] > MAX_PROBES:
            raise InputError(f"{name}: {columns.shape[1]:,} places are too many: the limit is {MAX_PROBES:,}")

    if forces.shape[1] * outputs.shape[1] > MAX_TRANSFERS:
        raise InputError(
            f"{forces.shape[1]} independent forces times {outputs.shape[1]} responses are too many: the limit is "
            f"{MAX_TRANSFERS:,}"
        )

    responses = Responses(wanted.quantity, places, weights)
    if influence is None:
        return Load(spectrum, responses, forces, outputs, None, np.zeros(len(places)))
    free = influence[model.structure.slot >= 0]
    carried = outputs.T @ free * (wanted.along is None)  # moving with the ground stretches no line
    if wanted.vectors is not None:  # which may involve supports, and those move with the ground too
        carried = dof_columns(wanted.vectors, model, folder).T @ influence
    return Load(spectrum, responses, forces, outputs, free, carried)


def _refuse_others(table: LoadTable, keys: Any, reason: str) -> None:
    if extra := [key for key in keys if getattr(table, key) is not None]:
        raise InputError(f"`{extra[0]}` does not go with {reason}")


def _spectrum(table: LoadTable, folder: Path) -> Spectrum:
    from_table = ("hz", "psd") if table.file is None else ("file",)
    needed = {"white": ("level",), "kanai-tajimi": ("level", "hz", "ratio"), "table": from_table}[table.spectrum]
    takes = f'spectrum = "{table.spectrum}", which takes {" and ".join(f"`{key}`" for key in needed)}'
    if missing := [key for key in needed if getattr(table, key) is None]:
        raise InputError(f"`{missing[0]}` is missing for {takes}" + ", or a `file`" * (table.spectrum == "table"))
    _refuse_others(table, [key for key in _SPECTRUM_KEYS if key not in needed], takes)
    if table.level is not None and table.ratio is not None:
        if isinstance(table.hz, bool) or not isinstance(table.hz, int | float) or not 0 < table.hz < np.inf:
            raise InputError(f"hz = {shown(table.hz)}: it must be one positive number, the frequency of the soil")
        return KanaiTajimi(table.level, float(table.hz), table.ratio)
    if table.level is not None:
        return White(table.level)
    if isinstance(table.file, str):
        with about(table.file):
            return _tabulated(*read_spectrum(*split_reference(table.file, folder)))
    columns = {"hz": table.hz, "psd": table.psd}
    if table.file is not None:
        if not isinstance(table.file, list) or any(not isinstance(row, list) or len(row) != 2 for row in table.file):
            raise InputError("`file` must name a file, or be an array, with two columns: Hz and the density")
        columns = {"hz": [row[0] for row in table.file], "psd": [row[1] for row in table.file]}
    for key, value in columns.items():
        with about(key):
            columns[key] = values.numbers(value, folder)
    return _tabulated(**columns)


def _tabulated(hz: Floats, psd: Floats) -> Tabulated:
    if len(hz) != len(psd):
        raise InputError(f"`hz` has {len(hz)} values and `psd` has {len(psd)}: give one density for each frequency")
    if len(hz) > MAX_SPECTRUM_POINTS:
        raise InputError(f"the spectrum has {len(hz):,} points: the limit is {MAX_SPECTRUM_POINTS:,}. Smooth it first")
    for name, column in (("frequency", hz), ("density", psd)):
        if (column < 0).any():
            raise InputError(f"the spectrum's {name} is negative ({column.min():g}) at point {column.argmin() + 1}")
    if (backward := np.flatnonzero(np.diff(hz) <= 0)).size:
        first, second = hz[backward[0] : backward[0] + 2]
        raise InputError(f"the spectrum is out of order: {second:g} Hz follows {first:g} Hz, but they must increase")
    if hz[0] == 0 and len(hz) > 2:
        note(f"a spectrum is drawn on log-log axes, so its point at 0 Hz is left out and it starts at {hz[1]:g} Hz")
        hz, psd = hz[1:], psd[1:]
    positive = (psd > 0) & (hz > 0)
    if not (positive[1:] & positive[:-1]).any():
        raise InputError("the spectrum is zero everywhere: it needs a positive density at two neighbouring points")
    if not positive.all():
        warn(
            f"the spectrum's density is 0 at {hz[~positive][0]:g} Hz. On log-log axes that makes it 0 all the way to "
            "the neighbouring points; give a small positive density for a slope"
        )
    return Tabulated(hz, psd)


def _for_each_dof(value: Any, model: Model, folder: Path) -> Floats:
    numbers, dofs = values.numbers(value, folder), len(model.structure.slot)
    if len(numbers) != dofs:
        raise InputError(f"{len(numbers)} values are given, but the model has {dofs} DOFs, fixed ones included")
    if not numbers[model.structure.slot >= 0].any():
        raise InputError("it is zero on every free DOF, so nothing moves")
    return numbers


def _forces(table: LoadTable, model: Model, folder: Path) -> sparse.csc_array:
    _refuse_others(table, ("direction", "influence"), 'kind = "force"')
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
    _refuse_others(table, (*given_keys(table), "pattern"), 'kind = "ground", which moves all supports together')
    structure, imported = model.structure, model.outline.kind == "matrices"
    if not imported:
        _refuse_others(table, ["direction"], f"a {model.outline.kind} model, which moves in one direction only")
    if isinstance(structure, Beam):
        _refuse_others(table, ["influence"], "a beam, whose supports all move across its axis")
        influence = np.zeros(len(structure.slot))
        influence[1 : structure.size - 1 : 2] = 1.0  # the pins' deflections
        influence[structure.slot >= 0] = structure.translation()
        return influence, structure.ground_inertia()

    assert isinstance(structure, Matrices)
    influence = np.ones(structure.size)
    if table.influence is not None:
        _refuse_others(table, ["direction"], "`influence`: give one of the two")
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
