"""A design under records: the peaks of each record, and the time histories."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.criteria.criterion import Situation
from damp_hpc.problem.cases import Cases
from damp_hpc.problem.recorded import Recorded


@dataclass(frozen=True)
class Spread:
    """One case's peaks in each of the records `names`, before they are combined by their `combine`, "mean" or "max".

    `values` has an array of records × places for each `[[response]]`, or None where it does not apply. The next three
    are records × dampers. `error` is the largest estimated relative error from the time step.
    """

    names: list[str]
    combine: str
    values: list[Floats | None]
    force: Floats | None
    stroke: Floats | None
    velocity: Floats | None
    error: float

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    @property
    def every(self) -> list[Floats | None]:
        """The peaks of all of `Cases.responses`."""
        return [*self.values, self.force, self.stroke, self.velocity]

    def combined(self, response: int) -> Floats | None:
        peaks = self.every[response]
        return None if peaks is None else peaks.max(axis=0) if self.combine == "max" else peaks.mean(axis=0)


@dataclass(frozen=True)
class TimeHistory:
    """The motion under the record `name`, at the `times`, in seconds.

    `values` has an array of places × times for each `[[response]]`, or None where it does not apply. The next three are
    dampers × times.
    """

    name: str
    times: Floats
    values: list[Floats | None]
    force: Floats
    stroke: Floats
    velocity: Floats


class RecordedCase:
    """One `part` of a recorded `load` in one situation, at these sizes (3 × dampers, with C for a power law)."""

    def __init__(
        self, cases: Cases, situation: Situation, load: int, part: int, sizes: Floats, responses: int | None = None
    ) -> None:
        from damp_hpc.criteria.record_peaks import RecordRuns  # imports Numba

        self._cases, self._sizes = cases, sizes * np.array([[cases.scenarios[situation.scenario].nu], [1.0], [1.0]])
        self._read = [number for number, own in enumerate(cases.responses[:responses]) if load in own.loads]
        self._runs = RecordRuns(situation, cases, load, part, self._read)
        # A dashpot that is left out has no stroke.
        fitted = (sizes[0] > 0) | situation.model.devices.tuned
        read = (cases.responses[number] for number in self._read)
        each = [fitted if own.read.of == "damper" else np.ones(len(own.rows), dtype=bool) for own in read]
        self._counted, self._ends = np.concatenate(each), np.cumsum([len(own) for own in each])[:-1]

    def _by_response(self, values: Floats, axis: int) -> list[Any]:
        """From the values along this axis of two, to an array or None for each of `Cases.responses`."""
        counted = np.where(np.expand_dims(self._counted, 1 - axis), values, 0.0)
        found = dict(zip(self._read, np.split(counted, self._ends, axis=axis), strict=True))
        return [found.get(number) for number in range(len(self._cases.responses))]

    def peaks(self) -> Spread:
        *values, force, stroke, velocity = self._by_response(self._runs(self._sizes, 0).values, 1)
        records, error = self._runs.records, float(self._runs.errors[self._counted].max(initial=0.0))
        return Spread(list(records.names), records.combine, values, force, stroke, velocity, error)

    def history(self, record: int) -> TimeHistory:
        """Of the record with this number, from 0."""
        times, signals = self._runs.series(self._sizes, record)
        *values, force, stroke, velocity = self._by_response(signals, 0)
        return TimeHistory(self._runs.records.names[record], times, values, force, stroke, velocity)


def about_records(cases: Cases) -> list[str]:
    """What a value is under each recorded load, and advice if no other records check a design for records."""
    recorded = [(load, load.form.records) for load in cases.loads if isinstance(load.form, Recorded)]
    said = []
    for load, records in recorded:
        combined = f"{'mean' if records.combine == 'mean' else 'largest'} of the peaks in its {len(records)} records"
        said.append(
            f"Under “{load.name}”, a value is the {combined if len(records) > 1 else 'peak in its one record'}."
        )
    if recorded and not any(load.check for load, _ in recorded):
        said.append("Dampers sized on records may do worse on others. Add a [[load]] of others, with check = true.")
    return said
