"""A design's value of every response in every case."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.criteria.assessment import SITUATION, Assessment
from damp_hpc.criteria.criterion import LOAD, NONE, PART, PLACE_NUMBER, RESPONSE, Situation
from damp_hpc.problem.cases import AS_GIVEN, Cases, ModalResponse
from damp_hpc.problem.quantities import QUANTITIES

_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Case:
    """One load on one scenario. `case["load"]` is `case.load`, as in JSON.

    `values` has an array for each `[[response]]`, or None where it does not apply. `force`, `stroke` and `velocity` are
    the dampers', and None without a load. `part` names the force, where a load has a case for each; `lost` is the
    missing damper, from 1.
    """

    load: str | None
    scenario: str
    values: list[Floats | None]
    force: Floats | None
    stroke: Floats | None
    velocity: Floats | None
    part: str = ""
    lost: int | None = None
    check: bool = False

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    @property
    def every(self) -> list[Floats | None]:
        """The values of all of `Cases.responses`."""
        return [*self.values, self.force, self.stroke, self.velocity]

    @property
    def label(self) -> str:
        load = " ".join(filter(None, [self.load, self.part and f"({self.part})"]))
        scenario = "" if self.scenario == AS_GIVEN and load else self.scenario
        return ", ".join(filter(None, [load, scenario, f"D{self.lost} lost" if self.lost else ""]))


def read_cases(
    cases: Cases, situations: Sequence[Situation], sizes: Floats, responses: int | None = None
) -> list[Case]:
    """At these sizes (3 × dampers), for the first so many `responses` or all. The poles count in every load's case."""
    wanted = range(len(cases.responses))[:responses]
    parts = [(number, part) for number, load in enumerate(cases.loads) for part in range(len(load.parts))]
    of_modes = any(own.read.of == "mode" for own in cases.asked)
    found = []
    for situation in situations:
        assessment = Assessment(cases, [situation], range(len(cases.loads)), wanted, _TOLERANCE)
        labels = assessment.labels[:, :SITUATION]
        values = assessment(sizes).values if len(labels) else np.empty(0)
        # A dashpot that is left out has no stroke.
        fitted = (sizes[0] > 0) | situation.model.devices.tuned
        for load, part in [*parts, *([(NONE, 0)] if of_modes and not cases.designed else [])]:
            inside = (labels[:, LOAD] == NONE) | ((labels[:, LOAD] == load) & (labels[:, PART] == part))
            every: list[Floats | None] = []
            for number, response in enumerate(cases.responses):
                own = inside & (labels[:, RESPONSE] == number)
                worst = _worst_at_each(response, labels[own, PLACE_NUMBER], values[own]) if own.any() else None
                every.append(
                    np.where(fitted, worst, 0.0) if worst is not None and response.read.of == "damper" else worst
                )
            lost = (
                None if situation.lost is None or not cases.scenarios[situation.scenario].lose else situation.lost + 1
            )
            case = Case(
                None, cases.scenarios[situation.scenario].name, every[:-3], every[-3], every[-2], every[-1], lost=lost
            )
            if load != NONE:
                case = replace(
                    case, load=cases.loads[load].name, part=cases.loads[load].parts[part], check=cases.loads[load].check
                )
            found.append(case)
    return found


def _worst_at_each(response: ModalResponse, places: np.ndarray, values: Floats) -> Floats:
    floor = QUANTITIES[response.read.quantity].is_floor
    worst = np.full(len(response.limit), np.inf if floor else 0.0)
    with np.errstate(invalid="ignore"):
        (np.minimum if floor else np.maximum).at(worst, places, values)
    return worst


def worst_cases(
    readings: Sequence[Case], number: int, floor: bool, check: bool = False
) -> tuple[Floats, list[Case]] | None:
    """A response's worst value at each place, and the case that has it; among the `check` cases, or the others."""
    if not (own := [case for case in readings if case.check == check and case.every[number] is not None]):
        return None
    values = np.array([case.every[number] for case in own])
    governing = (values.argmin if floor else values.argmax)(axis=0)
    return values[governing, np.arange(values.shape[1])], [own[i] for i in governing]


def worst_values(readings: Sequence[Case], number: int, response: ModalResponse) -> Floats | None:
    """Over the cases that are designed for, or over the checks if the response has no other."""
    floor = QUANTITIES[response.read.quantity].is_floor
    found = worst_cases(readings, number, floor) or worst_cases(readings, number, floor, check=True)
    return found[0] if found else None


def largest_utilisation(readings: Sequence[Case], responses: Sequence[ModalResponse]) -> float | None:
    """Over all but the checks. None if no limit applies there."""
    each = [
        response.utilisation(values).max()
        for case in readings
        for response, values in zip(responses, case.values, strict=True)
        if not case.check and values is not None and np.isfinite(response.limit).all()
    ]
    return float(np.max(each)) if each else None
