"""All the criteria of one placement: every load on every scenario, and the poles and the energy of each scenario."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.criteria.criterion import NONE, Criterion, Situation, Values
from damp_hpc.criteria.energy import Energy
from damp_hpc.criteria.poles import Poles
from damp_hpc.problem.cases import Cases
from damp_hpc.problem.loads import Band
from damp_hpc.problem.modal import ModalModel, PlacedModel
from damp_hpc.problem.recorded import Recorded
from damp_hpc.problem.spectra import Spectrum

# `Assessment.labels` has the columns of `Criterion.labels`, and then the number of the situation.
SITUATION = 4


def _by_form() -> tuple[tuple[object, Callable[..., Criterion]], ...]:
    """The criterion for each form of load. They import Numba, which a small study without cases does not wait for."""
    from damp_hpc.criteria.peaks import Peaks
    from damp_hpc.criteria.record_peaks import RecordPeaks
    from damp_hpc.criteria.rms import Rms

    return (Spectrum, Rms), (Band, Peaks), (Recorded, RecordPeaks)


def situations_of(cases: Cases, model: ModalModel, placement: Ints) -> list[Situation]:
    """One for each scenario, or for each damper that a scenario loses."""
    found, everyone = [], np.ones((1, len(placement)), dtype=bool)
    for number, scenario in enumerate(cases.scenarios):
        own: PlacedModel = cases.placed(model, scenario, placement)
        found += [
            Situation(number, own, present)
            for present in (~np.eye(len(placement), dtype=bool) if scenario.lose else everyone)
        ]
    return found


class Assessment:
    """These `responses` of the cases (with NONE for the energy), under these `loads`, in these situations."""

    def __init__(
        self,
        cases: Cases,
        situations: Sequence[Situation],
        loads: Iterable[int],
        responses: Sequence[int],
        tolerance: float,
    ) -> None:
        self.situations, wanted = situations, list(_wanted(cases, list(loads), responses))
        self._criteria = [
            (number, kind(situation, cases, *own, tolerance))
            for number, situation in enumerate(situations)
            for kind, *own in wanted
        ]
        self._factors = np.array([[cases.scenarios[own.scenario].nu, 1.0, 1.0] for own in situations])[..., None]

    @property
    def labels(self) -> Ints:
        """Pieces × 5."""
        each = [np.column_stack([own.labels, np.full(len(own.labels), number)]) for number, own in self._criteria]
        return np.vstack([np.empty((0, 5), dtype=np.int64), *each])

    @property
    def precision(self) -> float:
        """As in `Criterion`."""
        return max(own.precision for _, own in self._criteria)

    @property
    def seconds(self) -> float:
        """Spent so far, by the criteria's fixed cost model."""
        return sum(own.seconds for _, own in self._criteria)

    def settle(self, sizes: Floats) -> None:
        """As in `Criterion`."""
        for number, own in self._criteria:
            own.settle(sizes * self._factors[number])

    def __call__(self, sizes: Floats, varied: int = 0) -> Values:
        """As in `Criterion`, for the sizes as they are ordered: a scenario's factor on ν is applied here."""
        found = [own(sizes * self._factors[number], varied) for number, own in self._criteria]
        slopes = [
            own.slopes * self._factors[number, :varied] for (number, _), own in zip(self._criteria, found, strict=True)
        ]
        return Values(np.concatenate([own.values for own in found]), np.concatenate(slopes))


def _wanted(
    cases: Cases, loads: list[int], responses: Sequence[int]
) -> Iterator[tuple[Callable[..., Criterion], list[int], list[int]]]:
    """Each kind of criterion that has work, with its loads and its responses."""
    read = {number: cases.responses[number] for number in responses if number != NONE}
    for form, kind in _by_form():
        alike = [number for number in loads if isinstance(cases.loads[number].form, form)]  # type: ignore[arg-type]
        if own := [number for number in alike if any(number in response.loads for response in read.values())]:
            yield kind, own, [number for number, response in read.items() if set(own) & set(response.loads)]
    if of_modes := [number for number, response in read.items() if response.read.of == "mode"]:
        yield Poles, [], of_modes
    if NONE in responses:
        yield Energy, [], []
