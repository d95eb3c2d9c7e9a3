"""The problem as a results file describes it, in both directions.

Each format only adds to the one before, so one reader serves all: what a file lacks takes the value that it implied.
"""

import json
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import h5py
import numpy as np

from damp_hpc._version import __version__
from damp_hpc.devices import KINDS
from damp_hpc.devices.table import Devices
from damp_hpc.model.beam_flexibility import StaticFlexibility
from damp_hpc.model.model import Nodes, Outline
from damp_hpc.model.places import PLACE_KEYS, Places
from damp_hpc.problem.candidates import Candidates
from damp_hpc.problem.excitation import Excitation, FreeVibration
from damp_hpc.problem.loads import Responses
from damp_hpc.problem.modal import ModalModel, ResidualModes
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.spectra import SPECTRA
from damp_hpc.problem.variables import Variables
from damp_hpc.results.archive import restore, store
from damp_hpc.settings import Settings
from damp_hpc.study.identity import Identity, fingerprint

FORMAT_VERSION = 3

_FURTHER_CONSTRAINTS = ("spring_bounds", "mass_bounds", "mass_budget", "place_bounds", "catalogues")
_LOAD_ARRAYS = ("shapes", "flexibility", "coupling", "carried", "responses_carried")


@dataclass(frozen=True)
class Header:
    """Everything in the file that is known before its rows. `rounds` is 0 for a sweep."""

    name: str
    study: str
    identity: Identity
    plan: Plan
    rows: int
    rounds: int = 0
    seed: int = 0
    version: int = FORMAT_VERSION

    @property
    def kind(self) -> str:
        return "search" if self.rounds else "sweep"


def write_description(file: h5py.File, header: Header) -> None:
    """Write the root attributes and the groups that describe the problem."""
    plan = header.plan
    file.attrs.update(
        format_version=header.version,
        version=__version__,
        name=header.name,
        study=header.study,
        fingerprint=fingerprint(header.identity),
        identity=json.dumps(header.identity),
    )
    _write_model(file.create_group("model"), plan.outline, plan.model, plan.candidates.places)
    if isinstance(plan.model.excitation, RandomLoad):
        _write_load(file.create_group("load"), plan.model.excitation)
    if header.rounds:
        file.create_group("search").attrs["seed"] = header.seed

    group, candidates, variables = file.create_group("sweep"), plan.candidates, plan.variables
    group.attrs.update({key: value for key, value in asdict(plan.settings).items() if value is not None})
    group.attrs["budget"] = variables.budget
    group.update(kinds=np.array(candidates.kinds, dtype="S"), sizes=candidates.sizes, counts=candidates.counts)
    group.update(coefficient=variables.group + 1, lower=variables.lower, upper=variables.upper)
    group["starts"] = plan.starts
    store(file, "cases", plan.cases)
    for name in _FURTHER_CONSTRAINTS if header.version >= 3 else ():
        store(group, name, getattr(variables, name))


def read_header(file: h5py.File) -> Header:
    """What `write_description` wrote, from a file of any format so far."""
    sweep, search = file["sweep"], file.get("search")
    kinds, sizes, counts = (
        tuple(column.tolist()) for column in (sweep["kinds"].asstr()[()], sweep["sizes"][()], sweep["counts"][()])
    )
    candidates = Candidates(_read_places(file["model"], kinds, sizes), sizes, counts)
    model = _read_model(file["model"], _read_load(file["load"]) if "load" in file else FreeVibration())
    tuned = np.flatnonzero(model.devices.tuned[candidates.offsets[candidates.table_of_damper]])
    budget = float(sweep.attrs.get("budget", np.inf))
    variables = Variables(sweep["coefficient"][()] - 1, sweep["lower"][()], sweep["upper"][()], budget, tuned)
    variables = replace(variables, **{name: own for name in _FURTHER_CONSTRAINTS if (own := restore(sweep, name))})
    seed = 0 if search is None else int(search.attrs["seed"])
    settings, outline = Settings(**_attributes(Settings, sweep)), _read_outline(file["model"])
    plan = Plan(model, variables, candidates, sweep["starts"][()], settings, outline, restore(file, "cases"))
    rows, rounds = (plan.rows, 0) if search is None else (len(file["results/status"]), len(search["done"]))
    identity, version = json.loads(file.attrs["identity"]), int(file.attrs["format_version"])
    return Header(file.attrs["name"], file.attrs["study"], identity, plan, rows, rounds, seed, version)


def _attributes(kind: Any, group: h5py.Group) -> dict[str, Any]:
    """The group's attributes that are fields of this dataclass."""
    return {key.name: np.asarray(group.attrs[key.name]).item() for key in fields(kind) if key.name in group.attrs}


def _datasets(group: h5py.Group) -> dict[str, Any]:
    return {name: dataset[()] for name, dataset in group.items()}


def _write_places(group: h5py.Group, places: Places) -> None:
    group.update(positions=places.positions, partners=places.partners)
    if places.names is not None:
        group.create_dataset("names", data=places.names, dtype=h5py.string_dtype())
    if places.points is not None:
        group["points"] = places.points


def _read_places(group: h5py.Group, kinds: tuple[str, ...], sizes: tuple[int, ...]) -> Places:
    names = group["names"].asstr()[()] if "names" in group else None
    points = group["points"][()] if "points" in group else None
    each = np.repeat([PLACE_KEYS.index(kind) for kind in kinds], sizes).astype(np.int8)
    return Places(each, group["positions"][()], group["partners"][()], names, points)


def _write_model(group: h5py.Group, outline: Outline, model: ModalModel, places: Places) -> None:
    group.attrs.update({key: value for key, value in vars(outline).items() if key not in ("pins", "nodes", "warnings")})
    group.attrs["truncated"] = model.truncated
    group.update(omega=model.omega, gamma=model.gamma, modes=model.chosen + 1, shapes=model.shapes)
    _write_places(group, places)
    if outline.pins:
        group["pins"] = outline.pins
    if outline.warnings:
        texts = [text.encode(errors="replace").decode().replace("\0", " ") for text in outline.warnings]
        group.create_dataset("warnings", data=texts, dtype=h5py.string_dtype())
    if outline.nodes:
        group.create_group("nodes").update(vars(outline.nodes))
    if not (model.devices.bare and np.isnan(model.devices.exponent).all()):
        _write_devices(group.create_group("devices"), model.devices)
    if model.residual:
        group["flexibility"] = model.residual.flexibility
        group["flexibility"].attrs.update(omega=model.residual.omega, gamma=model.residual.gamma)
        if model.residual.static:
            group.create_group("static").update(asdict(model.residual.static))


def _write_devices(group: h5py.Group, devices: Devices) -> None:
    group.update(brace=devices.brace, mass=devices.inertia * devices.given_by("mass"), exponent=devices.exponent)
    group.update(kinds=np.array([kind.kind for kind in devices.kinds], dtype="S"), which=devices.which)
    group["inertia"] = devices.inertia


def _read_devices(group: h5py.Group) -> Devices:
    """Format 2 knew two kinds, and told them apart by their mass."""
    own = _datasets(group)
    own = {
        "kinds": [b"dashpot", b"tuned-mass"],
        "which": (own["mass"] > 0).astype(np.int64),
        "inertia": own["mass"],
    } | own
    kinds = tuple(KINDS[name.decode()] for name in own["kinds"])
    return Devices(kinds, own["which"], own["brace"], own["inertia"], own["exponent"])


def _read_outline(group: h5py.Group) -> Outline:
    implied: dict[str, Any] = {"units": "" if group.attrs["kind"] == "matrices" else "SI"}
    pins = tuple(group["pins"][()].tolist()) if "pins" in group else ()
    nodes = Nodes(**_datasets(group["nodes"])) if "nodes" in group else None
    warnings = tuple(group["warnings"].asstr()[()]) if "warnings" in group else ()
    return Outline(**(implied | _attributes(Outline, group)), pins=pins, nodes=nodes, warnings=warnings)


def _read_model(group: h5py.Group, excitation: Excitation) -> ModalModel:
    shapes, residual = group["shapes"][()], None
    devices = _read_devices(group["devices"]) if "devices" in group else Devices.alike(len(shapes))
    if "flexibility" in group:
        stored = group["flexibility"]
        static = StaticFlexibility(**_datasets(group["static"])) if "static" in group else None
        residual = ResidualModes(float(stored.attrs["omega"]), float(stored.attrs["gamma"]), stored[()], static)
    modes = group["omega"][()], group["gamma"][()], group["modes"][()] - 1
    return ModalModel(*modes, shapes, devices, residual, bool(group.attrs["truncated"]), excitation)


def _write_load(group: h5py.Group, load: RandomLoad) -> None:
    group.attrs.update(kind="ground" if load.ground else "force", cutoff=load.cutoff)
    group.update({name: getattr(load, name) for name in _LOAD_ARRAYS})
    spectrum, response = group.create_group("spectrum"), group.create_group("response")
    spectrum.attrs["kind"] = load.spectrum.kind
    spectrum.update(vars(load.spectrum))
    response.attrs.update(quantity=load.responses.quantity, key=load.responses.places.kind(0))
    response["weights"] = load.responses.weights
    _write_places(response, load.responses.places)


def _read_load(group: h5py.Group) -> RandomLoad:
    spectrum, response = group["spectrum"], group["response"]
    weights = response["weights"][()]
    places = _read_places(response, (response.attrs["key"],), (len(weights),))
    return RandomLoad(
        spectrum=SPECTRA[spectrum.attrs["kind"]](**_datasets(spectrum)),
        responses=Responses(response.attrs["quantity"], places, weights),
        ground=group.attrs["kind"] == "ground",
        cutoff=float(group.attrs["cutoff"]),
        **{name: group[name][()] for name in _LOAD_ARRAYS},
    )
