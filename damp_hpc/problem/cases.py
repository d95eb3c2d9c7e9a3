"""The cases of a problem in modal form: its loads, its responses, and the states of its structure."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.problem.excitation import FreeVibration
from damp_hpc.problem.loads import Form, Responses
from damp_hpc.problem.modal import ModalModel, PlacedModel
from damp_hpc.problem.probes import Probes
from damp_hpc.problem.quantities import QUANTITIES
from damp_hpc.problem.random_load import RandomLoad

if TYPE_CHECKING:
    from damp_hpc.problem.spectra import Spectrum

AS_GIVEN = "as given"


@dataclass(frozen=True)
class ProbedVibration(Probes, FreeVibration):
    """Free vibration, with the probes of all cases carried along. `carried` is the loads' motions × candidates."""


@dataclass(frozen=True)
class ModalLoad:
    """A load whose forces are the probes `rows`. Where each is a case of its own, `parts` names them.

    Ground motion has a force for each direction. Its rows in the tables `carried` begin at `motion`.
    """

    name: str
    form: Form
    ground: bool
    check: bool
    rows: Ints
    parts: tuple[str, ...]
    motion: int


@dataclass(frozen=True)
class ModalResponse:
    """A response whose places are the probes `rows`. `limit` has one entry for each value, or is NaN."""

    name: str
    read: Responses
    rows: Ints
    carried: Floats  # the loads' motions × places
    loads: tuple[int, ...]
    limit: Floats

    def utilisation(self, values: Floats) -> Floats:
        """Of values along the last axis: value/limit, or limit/value where the limit is a floor. NaN with no limit."""
        with np.errstate(divide="ignore"):
            return np.asarray(self.limit / values if QUANTITIES[self.read.quantity].is_floor else values / self.limit)


@dataclass(frozen=True)
class ModalScenario:
    """A state of the structure. `gamma` is that of its modes and then of its residual modes, after the factors.

    With changed keys it has a `model` of its own, and otherwise the plan's. `probes` are those before the factors.
    """

    name: str
    gamma: Floats
    probes: ProbedVibration | None = None  # None for those of the structure as given
    model: ModalModel | None = None
    stiffness: float = 1.0
    mass: float = 1.0
    nu: float = 1.0
    lose: bool = False


@dataclass(frozen=True)
class Cases:
    """Every load on every scenario. The first scenario is the structure as given.

    After the study's own `responses` come three that are always read: each damper's force, stroke and velocity.
    `smooth` is as in `Problem`. If that is `nonlinear`, a coefficient is the C of a power law, and `per_nu` has for
    each candidate the C that acts about like ν = 1.
    """

    loads: tuple[ModalLoad, ...]
    responses: tuple[ModalResponse, ...]
    scenarios: tuple[ModalScenario, ...]
    minimise: str
    smooth: bool
    per_nu: Floats | None = None

    @property
    def nonlinear(self) -> bool:
        return self.per_nu is not None

    def like_nu(self, places: Ints) -> Floats:
        """The coefficient at each of these candidates that acts about like ν = 1."""
        return np.ones(places.shape) if self.per_nu is None else self.per_nu[places]

    @property
    def asked(self) -> tuple[ModalResponse, ...]:
        """The study's own responses."""
        return self.responses[:-3]

    @property
    def designed(self) -> list[int]:
        """The loads that are designed for."""
        return [number for number, load in enumerate(self.loads) if not load.check]

    def of_dampers(self, present: Bools) -> "Cases":
        """For some of the dampers alone."""
        responses = (
            replace(own, read=replace(own.read, weights=own.read.weights[present]), limit=own.limit[present])
            if own.read.of == "damper"
            else own
            for own in self.responses
        )
        return replace(self, responses=tuple(responses))

    def probed(self, model: ModalModel, scenario: ModalScenario) -> ModalModel:
        """The scenario's structure before its factors, with the probes, given the plan's `model`."""
        return replace(
            scenario.model or model, excitation=scenario.probes or self.scenarios[0].probes or FreeVibration()
        )

    def placed(self, model: ModalModel, scenario: ModalScenario, placement: Ints) -> PlacedModel:
        """The scenario's structure, seen from these dampers."""
        own = self.probed(model, scenario).at(placement)
        if scenario.stiffness == scenario.mass == 1:
            return own
        own = own.scaled(scenario.stiffness, scenario.mass)
        probes = own.excitation
        assert isinstance(probes, ProbedVibration)
        inertial = np.ones(len(probes.shapes))  # the ground's force grows with the mass
        inertial[[row for load in self.loads if load.ground for row in load.rows]] = scenario.mass
        rows = inertial[:, None]
        probes = replace(
            probes,
            shapes=rows * probes.shapes,
            flexibility=rows * probes.flexibility * inertial,
            coupling=rows * probes.coupling,
        )
        residual = own.residual and replace(own.residual, gamma=float(scenario.gamma[-1]))
        return replace(own, gamma=scenario.gamma[: len(own.omega)], residual=residual, excitation=probes)

    def random_load(self, model: ModalModel, load: int, response: ModalResponse, spectrum: "Spectrum") -> RandomLoad:
        """One load's forces with this spectrum, and one response at places, for the engines of a sum of squares.

        Those know ground motion in one direction only. In several, it is given as its forces of inertia alone.
        """
        probes, own = model.excitation, self.loads[load]
        assert isinstance(probes, ProbedVibration)
        rows = np.append(own.rows, response.rows)
        seen = probes.shapes[rows], probes.flexibility[np.ix_(rows, rows)], probes.coupling[rows]
        ground = own.ground and len(own.rows) == 1
        carried, read = (ground * table[own.motion] for table in (probes.carried, response.carried))
        return RandomLoad(*seen, carried, probes.cutoff, spectrum, response.read, ground, read)
