"""A design's checks: each response at each place, in the case that governs there."""

import math
from dataclasses import dataclass

from damp_hpc.analysis.demands import measure_of
from damp_hpc.analysis.design import Design
from damp_hpc.analysis.readings import worst_cases
from damp_hpc.common.wording import number, percent
from damp_hpc.problem.cases import ModalResponse
from damp_hpc.problem.quantities import QUANTITIES


@dataclass(frozen=True)
class Check:
    """`limit` and `utilisation` are NaN where the response has no limit. `only_checked` marks a `check` load.

    Under several records, `spread` is their least and their largest peak in that case. `measures` say what the
    values are, as `measure_of` does: one for both, or one after and one before, or none for a mode.
    """

    response: int
    name: str
    place: str
    unit: str
    before: float
    value: float
    limit: float
    utilisation: float
    case: str
    only_checked: bool
    spread: tuple[float, float] | None
    measures: tuple[str, ...]

    def shown(self, value: float) -> str:
        """A value of this check, with its unit."""
        return percent(value) if self.unit == "fraction" else f"{number(value)} {self.unit}"

    @property
    def severity(self) -> float:
        """What ranks it among the checks of its response. A value that is not known ranks first."""
        rank = self.value if math.isnan(self.limit) else self.utilisation
        return math.inf if math.isnan(rank) else rank

    @property
    def failure(self) -> str:
        """Which limit fails, in which case and by how much."""
        side = "over" if self.value > self.limit else "under"
        by = f"{percent(abs(self.value / self.limit - 1))} {side}" if math.isfinite(self.value) else "far over"
        return (
            f"{self.name} at {self.place} is {self.shown(self.value)} in the case “{self.case}”, which is {by} "
            f"its limit of {self.shown(self.limit)}"
        )


def name_of(response: ModalResponse) -> str:
    return response.name or response.read.quantity.replace("-", " ")


def checks_of(design: Design, in_words: bool = False) -> list[Check]:
    """First over the loads that are designed for, then over the `check` loads. Places are labels, or `in_words`."""
    found = []
    for only_checked in (False, True):
        for index, response in enumerate(design.responses):
            read, floor = response.read, QUANTITIES[response.read.quantity].is_floor
            after, before = (
                worst_cases(own, index, floor, only_checked) for own in (design.cases, design.cases_before)
            )
            if after is None or before is None or (only_checked and floor):
                continue
            modes = [f"mode {mode + 1}" for mode in design.model.chosen]
            sites = design.captions.sites_of(response)
            places = {
                "place": sites.in_words() if in_words else sites.labels(),
                "damper": design.captions.names,
                "mode": modes,
            }[read.of]
            name, uses = name_of(response), response.utilisation(after[0])
            for i, place in enumerate(places):
                values = math.nan if read.of == "damper" else before[0][i], after[0][i], response.limit[i], uses[i]
                unit = design.captions.unit(response, i)
                case = after[1][i]
                peaks = case.records.values[index] if case.records and len(case.records.names) > 1 else None
                spread = None if peaks is None else (peaks[:, i].min(), peaks[:, i].max())
                counted = [] if floor else [case] if read.of == "damper" else [case, before[1][i]]
                measures = tuple(dict.fromkeys(measure_of(design, own) for own in counted))
                found.append(Check(index, name, place, unit, *values, case.label, only_checked, spread, measures))
    return found


def governing(checks: list[Check], only_checked: bool = False) -> Check | None:
    """The one with the largest utilisation, if any has a limit."""
    limited = [own for own in checks if own.only_checked == only_checked and math.isfinite(own.limit)]
    return max(limited, key=lambda own: own.severity, default=None)


def outcome(design: Design) -> str:
    """One of "pass", "fail" and "not known", under all loads, `check` loads too. Empty if it has no limits."""
    uses = [own.utilisation for own in checks_of(design) if math.isfinite(own.limit)] if design.plan.cases else []
    if any(own > 1 for own in uses):
        return "fail"
    return "not known" if any(map(math.isnan, uses)) else "pass" if uses else ""


def verdict(design: Design) -> str:
    """Whether the design meets its limits, in a sentence or two. Empty if it has none."""
    checks, said = checks_of(design), []
    if worst := governing(checks):
        where = f"{worst.name} at {worst.place}, in the case “{worst.case}”"
        if worst.utilisation <= 1:
            said.append(f"Every limit is met. The largest utilisation is {worst.utilisation:.4f}: {where}.")
        elif math.isnan(worst.utilisation):
            said.append(f"It is not known whether the limits are met: {where}, could not be computed.")
        else:
            lead = "The limits cannot be met. In the nearest design," if design.f == math.inf else "A limit is not met:"
            said.append(f"{lead} {worst.failure}.")
    if worst := governing(checks, only_checked=True):
        passes = f"Under the check loads every limit is met, with a utilisation of {worst.utilisation:.4f}."
        said.append(passes if worst.utilisation <= 1 else f"A check load fails: {worst.failure}.")
    return " ".join(said)
