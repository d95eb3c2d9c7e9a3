"""The motion in the one record that takes a design's responses nearest to their limits."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.analysis.checks import name_of
from damp_hpc.analysis.design import Design
from damp_hpc.analysis.readings import severities
from damp_hpc.analysis.under_records import TimeHistory
from damp_hpc.errors import InputError


@dataclass(frozen=True)
class WorstRecord:
    """The histories `before` and `after` in one `case`. They are worst for this `response` at this `place`, from 0.

    The rest describe that response there. `limit` is NaN without one, and applies to a value of this `combine`.
    """

    case: str
    response: int
    place: int
    before: TimeHistory | None
    after: TimeHistory
    name: str
    label: str
    unit: str
    limit: float
    combine: str

    def loaded_dampers(self, most: int) -> list[int]:
        """Those with the largest forces, in their own order."""
        forces = np.abs(self.after.force).max(axis=1)
        return sorted(i for i in np.argsort(-forces, kind="stable")[:most].tolist() if forces[i] > 0)


def worst_record(design: Design) -> WorstRecord:
    """By utilisation, or with no limits by the first response. `check` loads count if only they have records."""
    ranked = []
    for index, case in enumerate(design.cases):
        for number, peaks in enumerate(case.records.values if case.records else ()):
            if peaks is not None and np.isfinite(peaks).all():
                limited = bool(np.isfinite((response := design.responses[number]).limit).all())
                each = severities(response, peaks)
                rank = not case.check, limited, 0 if limited else -number, each.max()
                ranked.append((rank, index, number, divmod(int(each.argmax()), each.shape[1])))
    if not ranked:
        raise InputError("a time history needs a [load] with `records`, whose peaks could be computed")
    _, index, number, (record, place) = max(ranked, key=lambda own: own[0])
    case, response = design.cases[index], design.responses[number]
    assert case.records is not None
    at_place = response.read.of == "place"
    before = design.under_records(index, bare=True).history(record) if at_place else None
    label = response.read.places.label(place) if at_place else design.captions.names[place]
    about = name_of(response), label, design.captions.unit(response, place), float(response.limit[place])
    combine = case.records.combine if len(case.records.names) > 1 else "max"
    return WorstRecord(case.label, number, place, before, design.under_records(index).history(record), *about, combine)
