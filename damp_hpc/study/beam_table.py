"""`[model]` of the kind `beam`."""

from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.errors import InputError, about
from damp_hpc.model.beam import MAX_DOFS, Beam
from damp_hpc.model.model import Model, Outline
from damp_hpc.study import values
from damp_hpc.study.schema import BeamTable


def read_beam(table: BeamTable, folder: Path) -> Model:
    """The beam that the table describes. Its files are relative to `folder`."""
    if table.dofs > MAX_DOFS:
        raise InputError(f"dofs = {table.dofs:,} is past the limit of {MAX_DOFS:,}, beyond which modes lose digits")
    if table.dofs % 2 or table.dofs < 2 + 2 * (table.supports == "clamped-clamped"):
        raise InputError(f"dofs = {table.dofs} must be even (two for each element), and leave some DOF free")
    along = {}
    for key in ("bending_stiffness", "mass_per_length"):
        with about(key):
            along[key] = values.amounts(getattr(table, key), folder, table.dofs // 2, positive=True)
    for key, value in ({"length": [table.length], "tension": [table.tension or 1.0]} | along).items():
        if np.abs(np.log10(value)).max() > (15 if key == "length" else 40):
            raise InputError(f"{key} is too large or too small to compute with: choose other units")
    with about("pins"):
        no_pins = table.pins is None or (isinstance(table.pins, list) and not table.pins)
        pins = np.empty(0) if no_pins else np.sort(values.numbers(table.pins, folder))
        beam = Beam(
            table.length, along["bending_stiffness"], along["mass_per_length"], table.supports, table.tension, pins
        )
    facts: dict[str, Any] = {"dofs": table.dofs, "length": table.length, "supports": table.supports, **along}
    facts |= ({"tension": table.tension} if table.tension else {}) | ({"pins": pins} if len(pins) else {})
    outline = Outline("beam", beam.size, table.length, table.supports, "SI", table.tension, tuple(pins.tolist()))
    return Model(beam, outline, facts)
