"""The records of a study, read without its dampers, its responses or the other keys of its loads."""

from typing import Any

from damp_hpc.errors import InputError, about
from damp_hpc.model.main_period import main_period
from damp_hpc.model.model import Model
from damp_hpc.motions.record_set import RecordSet
from damp_hpc.study import values
from damp_hpc.study.load_tables import ground_inertia
from damp_hpc.study.model_table import read_model
from damp_hpc.study.record_keys import RecordKeys, read_record_keys
from damp_hpc.study.schema import parse
from damp_hpc.study.source import Source


def read_recorded_loads(source: Source) -> list[tuple[str, RecordSet]]:
    """The name and the records of each load that has any. A load without a `name` goes by its number."""
    given = source.tables.load
    loads = [
        (str(load.get("name", f"load {number}")), load)
        for number, load in enumerate(given if isinstance(given, list) else [given], 1)
        if isinstance(load, dict) and load.keys() & {"records", "target"}
    ]
    if not loads:
        raise InputError("no [load] has `records`")
    model = read_model(source)
    found = []
    for name, load in loads:
        with about(f"[[load]] {name!r}" if isinstance(given, list) else "[load]"):
            found.append((name, _read_load(load, source, model)))
    return found


def _read_load(load: dict[str, Any], source: Source, model: Model) -> RecordSet:
    ground = values.is_word(load.get("kind"), "ground")
    if not ground and not values.is_word(load.get("kind"), "force"):
        raise InputError('`kind` must be "ground" or "force"')
    direction = load.get("direction")
    directions = direction if isinstance(direction, list) else [direction]

    def period() -> float:
        """With several directions, that of the first."""
        shaking = {"kind": "ground", "direction": directions[0], "influence": load.get("influence")}
        inertia = ground_inertia(source.tables.model_copy(update={"load": shaking}), model, source.folder)
        assert inertia is not None
        return main_period(model.structure, inertia)

    table = parse(RecordKeys, {key: value for key, value in load.items() if key in RecordKeys.model_fields})
    return read_record_keys(table, source.folder, len(directions), ground, model.outline.units != "SI", period)
