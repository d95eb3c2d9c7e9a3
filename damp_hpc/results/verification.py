"""The check of a run's best placements: f on an independent engine, and the truncation error."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.analysis.second_opinion import (
    DENSE_CHECKS,
    DISAGREEMENT_LIMIT,
    second_opinion,
    truncation_advice,
    truncation_error,
)
from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.common.phrases import counted
from damp_hpc.results.layout import CHECKED
from damp_hpc.results.reader import ResultsFile
from damp_hpc.settings import Status

# With more modes than this a dense check takes seconds, so only the best placement gets one.
_DENSE_CHECK_MODES = 400


@dataclass(frozen=True)
class Check:
    """One entry for each placement checked, best first. Where no other engine could serve, f is NaN."""

    row: Ints
    f: Floats
    engine: np.ndarray
    truncation_error: Floats

    def disagreement(self, results: ResultsFile) -> float:
        """The largest relative difference from the run's own f, or NaN if nothing was compared."""
        own = np.array([results.value("f", row) for row in self.row])
        gaps = np.abs(self.f / own - 1)[np.isfinite(self.f)]
        return float(gaps.max()) if len(gaps) else np.nan

    def statements(self, results: ResultsFile) -> list[str]:
        """How the result was checked, in words."""
        model, gap, said = results.plan.model, self.disagreement(results), []
        if np.isfinite(gap):
            engines = " and ".join(sorted({name.decode() for name in self.engine if name}))
            count = np.count_nonzero(np.isfinite(self.f))
            which = "the best placement" if count == 1 else f"the best {count} placements"
            said.append(f"Checked {which} on the independent {engines} engine: f agrees to {gap:.1e}.")
        if model.truncated and len(self.row):
            error = self.truncation_error.max()
            said.append(
                f"The lowest {len(model.omega)} modes were kept: the estimated truncation error is {error:.1e}."
            )
        return said

    def warnings(self, results: ResultsFile) -> list[str]:
        if not len(self.row):
            return []
        gap, found = self.disagreement(results), []
        if np.isnan(gap):
            found.append("no independent engine could check the best placements")
        elif np.isnan(self.f[0]):
            found.append("no independent engine could check the best placement")
        elif gap > DISAGREEMENT_LIMIT:
            found.append(f"an independent engine differs by {gap:.1e} in f on the best placements: do not trust them")
        limit = results.value("f", int(self.row[0])) * (1 - results.plan.settings.f_tolerance)
        lower = (
            (results.status[rows] > Status.converged) & (results.read("f", rows) < limit) for rows in results.blocks()
        )
        if below := sum(map(np.count_nonzero, lower)):
            found.append(
                f"{counted(int(below), 'row')} did not converge but reached a lower f than the best that did, so a "
                "better design exists"
            )
        advice = truncation_advice(results.plan.model, float(self.truncation_error.max()))
        return [*found, advice] if advice else found


def stored_check(results: ResultsFile) -> Check | None:
    """The check in the file, if it is of today's best placements."""
    best = results.best(CHECKED)
    with results.opened() as file:
        stored = {name: dataset[()] for name, dataset in file["check"].items()}
    known = stored["row"] >= 0
    if known.any() and stored["row"][known].tolist() == [placement.row for placement in best[: known.sum()]]:
        return Check(**{name: values[known] for name, values in stored.items()})
    return None


def check_best(results: ResultsFile) -> Check:
    """The stored check, or else a new one."""
    if stored := stored_check(results):
        return stored
    plan, rows, values, engines, errors = results.plan, [], [], [], []
    for placement in results.best(CHECKED):
        model, unknowns = (
            plan.model.at(results.placement(placement.row)),
            plan.variables.joined(placement.nu, placement.spring),
        )
        fell_back = bool(results.value("n_fallback", placement.row))
        f, engine = second_opinion(model, plan.variables, unknowns, plan.settings.engine, fell_back)
        rows.append(placement.row)
        values.append(f)
        engines.append(engine)
        errors.append(truncation_error(model, plan.variables, unknowns, placement.f))
        if engine in DENSE_CHECKS and len(model.omega) > _DENSE_CHECK_MODES:
            break
    return Check(np.array(rows, dtype=np.int64), np.array(values), np.array(engines, dtype="S16"), np.array(errors))
