"""`[response]`, or `[[response]]` several times."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, about, warn
from damp_hpc.model.model import Model
from damp_hpc.model.places import Places
from damp_hpc.problem.loads import Load, Response, Responses, moved_with_ground
from damp_hpc.problem.quantities import QUANTITIES
from damp_hpc.problem.spectra import White
from damp_hpc.study import schema, values
from damp_hpc.study.heights import heights_of
from damp_hpc.study.load_tables import MAX_PROBES, read_loads
from damp_hpc.study.place_keys import dof_columns, given_keys, read_places
from damp_hpc.study.schema import ResponseTable, StudyFile, shown

# No building stands at a larger drift ratio, so such a limit is meant in per cent.
_LARGEST_DRIFT = 0.15


def read_loads_and_responses(
    study: StudyFile, model: Model, folder: Path, dampers: int
) -> tuple[tuple[Load, ...], tuple[Response, ...]]:
    """Both kinds of table, for a design of so many `dampers`. There are none if its criterion is the energy."""
    if study.load and not study.response:
        raise InputError("[load] needs a [response]: the displacement, velocity or acceleration to keep small")
    (loads, influences), responses, unweighted = read_loads(study, model, folder), [], []
    for title, keys in schema.each_table("response", study.response):
        with about(title):
            table = schema.parse(ResponseTable, keys)
            if table.quantity not in QUANTITIES:
                raise InputError(
                    f"quantity = {shown(table.quantity)}: {schema.suggestion(table.quantity, list(QUANTITIES))}"
                )
        if not loads and QUANTITIES[table.quantity].of != "mode":
            raise InputError(f"{title} needs a [load]: the force or the ground motion that it responds to")
        with about(title):
            responses.append(_response(table, model, folder, dampers, loads, influences))
        unweighted.append(table.weights is None)
    schema.refuse_same_names("response", [own.name for own in responses])
    if (count := sum(own.outputs.shape[1] for own in responses)) > MAX_PROBES:
        raise InputError(f"[response]: {count:,} places are too many: the limit is {MAX_PROBES:,}")
    if idle := [number for number in range(len(loads)) if not any(number in own.loads for own in responses)]:
        cure = (
            "Name it in one's `loads`"
            if any(own.loads for own in responses)
            else 'Damping does not depend on a load: add a response such as quantity = "force"'
        )
        raise InputError(f"[[load]] {idle[0] + 1}: no [[response]] applies to it. {cure}, or remove the load")
    if any(own.read.of == "place" and own.read.weights.any() for own in responses):
        # Forces are in other units than motions, so beside those they enter a sum only when asked to.
        for number, own in enumerate(responses):
            if own.read.of == "damper" and unweighted[number]:
                responses[number] = replace(own, read=replace(own.read, weights=np.zeros(dampers)))
    return tuple(loads), tuple(responses)


def _response(
    table: ResponseTable, model: Model, folder: Path, dampers: int, loads: list[Load], influences: list[Floats | None]
) -> Response:
    of, applies = QUANTITIES[table.quantity].of, _loads_named(table.loads, loads)
    places, outputs = Places.none(), sparse.csc_array((model.structure.free, 0))
    if of == "place":
        places, outputs = read_places(table, model, folder, distinct=False)
    else:
        others = [*given_keys(table), *(("weights", "loads") if of == "mode" else ())]
        schema.refuse_others(table, others, f'quantity = "{table.quantity}", which has a value for each {of}')
    count = {"place": len(places), "damper": dampers, "mode": None}[of]
    with about("weights"):
        weights = values.amounts(float(of != "mode") if table.weights is None else table.weights, folder, count)
    with about("limit"):
        limit = None if table.limit is None else values.amounts(table.limit, folder, count, positive=True)
        if table.quantity == "damping-ratio" and limit is not None and limit.max() > 1:
            raise InputError(f"a damping ratio is a fraction up to 1, so {limit.max():g} % is {limit.max() / 100:g}")
        if table.quantity == "drift-ratio" and limit is not None and limit.max() > _LARGEST_DRIFT:
            raise InputError(f"a drift ratio is a fraction, so {limit.max():g} % is {limit.max() / 100:g}")
    values.check_magnitudes(weights=weights.max(), limit=limit)

    carried = [np.empty((0, len(places)))]
    for load, influence in zip(loads, influences, strict=True):
        if load.influence is None or influence is None:
            carried.append(np.zeros((1, len(places))))
        elif table.vectors is None:
            carried += [moved_with_ground(places, outputs, own)[None] for own in load.influence]
        else:  # a column may involve supports, which move with the ground too
            carried.append(influence @ dof_columns(table.vectors, model, folder))
    if table.quantity == "drift-ratio":
        outputs = sparse.csc_array(outputs @ sparse.diags_array(1 / heights_of(places, model)))
    if table.quantity == "acceleration":
        _check_acceleration(table, [loads[number] for number in applies])
    read = Responses(table.quantity, places, weights)
    return Response(read, outputs, np.vstack(carried), () if of == "mode" else applies, table.name or "", limit)


def _loads_named(value: Any, loads: list[Load]) -> tuple[int, ...]:
    """The numbers, from 0, of the loads that a response's `loads` names. By default that is all."""
    names = [load.name or f"load {number}" for number, load in enumerate(loads, 1)]
    wanted = names if value is None else value if isinstance(value, list) else [value]
    if names and not wanted:
        raise InputError("loads is empty: name at least one, or leave the key out for all")
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(
            f"loads: no load has the name {shown(unknown[0])}. The names are {', '.join(map(shown, names))}"
        )
    return tuple(sorted({names.index(name) for name in wanted}))


def _check_acceleration(table: ResponseTable, loads: list[Load]) -> None:
    if any(load.influence is None and isinstance(load.form, White) for load in loads):
        raise InputError(
            'the acceleration under a white force is infinite for every ν. Give [load] a spectrum = "table" '
            "that ends at the highest frequency of the real load"
        )
    if table.storeys is not None:
        warn(
            "[response]: the acceleration of a storey is the difference between those of its two floors. For the "
            "floors' own accelerations, use `at`"
        )
