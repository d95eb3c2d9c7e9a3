"""Nested dataclasses in an HDF5 group, field by field. The cases of a problem are stored so."""

from dataclasses import fields, is_dataclass
from typing import Any

import h5py
import numpy as np

from damp_hpc.devices import KINDS
from damp_hpc.devices.device import Device
from damp_hpc.devices.table import Devices
from damp_hpc.model.beam_flexibility import StaticFlexibility
from damp_hpc.model.places import Places
from damp_hpc.motions import targets
from damp_hpc.motions.record_set import RecordSet
from damp_hpc.problem import cases, loads, modal, spectra
from damp_hpc.problem.excitation import FreeVibration
from damp_hpc.problem.recorded import Recorded
from damp_hpc.problem.variables import Bounds

# By the `type` attribute of their groups. These names and the types' fields are part of the file format.
_TYPES: dict[str, type] = {
    "cases": cases.Cases,
    "load": cases.ModalLoad,
    "response": cases.ModalResponse,
    "scenario": cases.ModalScenario,
    "probes": cases.ProbedVibration,
    "read": loads.Responses,
    "harmonic": loads.Band,
    "recorded": Recorded,
    "records": RecordSet,
    "ec8": targets.Eurocode8,
    "asce7": targets.Asce7,
    "target": targets.TableTarget,
    **spectra.SPECTRA,
    "model": modal.ModalModel,
    "residual": modal.ResidualModes,
    "static": StaticFlexibility,
    "free-vibration": FreeVibration,
    "devices": Devices,
    "places": Places,
    "bounds": Bounds,
}


def store(group: h5py.Group, name: str, value: Any) -> None:
    """Under `name`: an array as a dataset, a number or text as an attribute, a dataclass or a tuple as a group."""
    if isinstance(value, Device):
        group.create_group(name).attrs.update(type="device", kind=value.kind)
    elif is_dataclass(value) or isinstance(value, tuple):
        own = group.create_group(name)
        own.attrs["type"] = (
            next((key for key, kind in _TYPES.items() if type(value) is kind), None) if is_dataclass(value) else "list"
        )
        items = (
            enumerate(value, 1)
            if isinstance(value, tuple)
            else ((key.name, getattr(value, key.name)) for key in fields(value))
        )
        for key, item in items:
            store(own, str(key), item)
    elif isinstance(value, np.ndarray):
        group.create_dataset(name, data=value, dtype=h5py.string_dtype() if value.dtype == object else None)
    elif value is not None:
        group.attrs[name] = value


def restore(group: h5py.Group, name: str) -> Any:
    """What `store` put under this name, or None."""
    if name in group.attrs:
        return np.asarray(group.attrs[name]).item()
    if (own := group.get(name)) is None:
        return None
    if isinstance(own, h5py.Dataset):
        return own.asstr()[()] if own.dtype == object else own[()]
    if (kind := own.attrs["type"]) == "device":
        return KINDS[own.attrs["kind"]]
    if kind == "list":
        return tuple(restore(own, str(number)) for number in range(1, len(own) + len(own.attrs)))
    return _TYPES[kind](**{key: restore(own, key) for key in [*own, *own.attrs] if key != "type"})
