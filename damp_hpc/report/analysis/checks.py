"""How far the recommendation can be trusted. Only a doubt that could change the decision heads the page."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.analysis.second_opinion import DISAGREEMENT_LIMIT, second_opinion, truncation_advice
from damp_hpc.api import Solution
from damp_hpc.report.analysis.recommendation import Recommendation
from damp_hpc.report.analysis.variations import Variations
from damp_hpc.report.wording import percent
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.verification import check_best

# A smaller error in f from the modes left out is less than that of any model of a real structure.
_SERIOUS_TRUNCATION = 0.01
# The plotted energy curve's area is good to about 1e-4.
_AREA_LIMIT = 1e-3


@dataclass(frozen=True)
class Checks:
    """f of so many `placements` was repeated on other `engines`, and differed by the share `gap` (NaN if none was).

    `advice` says what to do about the `truncation` error, if anything. `faults` are reasons for distrust, and
    `gaps` name what could not be checked.
    """

    engines: str
    placements: int
    gap: float
    truncation: float
    advice: str | None
    strict_minimum: bool
    faults: list[str]
    gaps: list[str]

    @classmethod
    def of_run(cls, results: ResultsFile) -> "Checks":
        check = check_best(results)
        truncation = float(check.truncation_error.max())
        advice = truncation_advice(results.plan.model, truncation)
        warnings = [warning for warning in check.warnings(results) if warning != advice]
        gaps = warnings[: int(np.isnan(check.f[0]))]  # the first then says that the best went unchecked
        return cls(
            " and ".join(sorted({name.decode() for name in check.engine if name})),
            int(np.count_nonzero(np.isfinite(check.f))),
            check.disagreement(results),
            truncation,
            advice,
            bool(results.value("strict_minimum", int(check.row[0]))),
            warnings[len(gaps) :],
            gaps,
        )

    @classmethod
    def of_solution(cls, found: Solution) -> "Checks":
        design, error = found._design, found.truncation_error
        model, variables = design.model, design.plan.variables
        f, engine = second_opinion(model, variables, design.unknowns, found.engine, found.n_fallback > 0)
        gap, advice = abs(f / found.f - 1), truncation_advice(model, error)
        faults = [f"an independent engine differs by {gap:.1e} in f: do not trust it"] * (gap > DISAGREEMENT_LIMIT)
        gaps = ["no independent engine could check this design"] * (not engine)
        return cls(engine, int(bool(engine)), gap, error, advice, found.strict_minimum, faults, gaps)

    @property
    def serious_truncation(self) -> bool:
        return self.advice is not None and not self.truncation < _SERIOUS_TRUNCATION


def area_gap(best: Recommendation) -> float | None:
    """The relative difference between f and the area under the energy curve, if there is a curve."""
    return abs(best.decay.area / best.f - 1) if best.decay else None


def contradictions(best: Recommendation) -> list[str]:
    """Where what the report computes disagrees with f."""
    found, gap = [], area_gap(best)
    if gap is not None and not gap <= _AREA_LIMIT:
        found.append(f"the area under the energy curve differs from f by {percent(gap)}: trust neither")
    if load := best.model.load:
        weights = load.responses.weights
        gap = abs(float(weights[weights > 0] @ best.rms[1, weights > 0] ** 2) / best.f - 1)
        if gap > _AREA_LIMIT:
            found.append(f"the squared RMS responses add up to {percent(gap)} off f: trust neither")
    return found


def omissions(best: Recommendation, variations: Variations) -> list[str]:
    """What could not be computed, and is missing from the page."""
    found, curve = [], variations.budget_curve
    if best.decay is None and not best.model.load:
        found.append("the energy's decay could not be computed accurately, and is left out")
    if np.isnan(best.ratios).any():
        found.append("the damping ratios with the dampers could not be computed, and are left out")
    values = [variations.losses.f, [design.f for design in variations.detuned], curve.f if curve else []]
    if np.isnan(np.concatenate([*values, *(scaling.f for scaling in variations.scalings)])).any():
        found.append("f could not be computed accurately for some changed designs, and those points are left out")
    return found
