"""How a design's sizes lie within the study's bounds, catalogues and budgets."""

from collections.abc import Iterator

import numpy as np

from damp_hpc.analysis.design import Design

# Sizes that were copied from a printout differ from their bounds by rounding.
_ROUNDING = 1e-6


def remarks_on(design: Design, damper: int) -> str:
    """What the schedule says of one damper's sizes, in sentences."""
    variables, nu = design.variables.at(design.placement), design.sizes.nu[damper]
    i = int(variables.group[damper])
    lower, upper = variables.lower[i], variables.upper[i]
    if not design.optimised:
        return " ".join(f"Its {text}." for text in _breaches(design, i))
    notes = {
        "Set by its bounds.": lower == upper,
        "Best left out.": not design.acting[damper] and upper > 0,
        "On its lower bound.": 0 < nu == lower < upper,
        "On its upper bound.": lower < upper == nu,
        f"One size for {design.captions.sharing(i)}.": np.count_nonzero(variables.group == i) > 1,
    }
    return " ".join(text for text in notes if notes[text])


def beyond_bounds(design: Design) -> list[str]:
    """Each way in which given sizes are not ones that the study allows."""
    variables = design.variables
    found = [
        f"for {design.captions.sharing(i)}, the {text}"
        for i in range(variables.coefficients)
        for text in _breaches(design, i)
    ]
    masses = design.sizes.inertia[design.model.devices.given_by("mass")]
    for name, used, budget in (
        ("coefficients", design.sizes.nu.sum(), variables.budget),
        ("tuned masses", masses.sum(), variables.mass_budget),
    ):
        if used > budget * (1 + _ROUNDING):
            found.append(f"the {name} add up to {used:.6g}, which is over the budget of {budget:.6g}")
    return found


def _breaches(design: Design, i: int) -> Iterator[str]:
    """Those of the coefficient i, and of its spring and its mass."""
    variables, symbol = design.variables.at(design.placement), design.captions.symbol
    catalogue = variables.catalogues[i] if variables.catalogues else np.empty(0)
    if len(catalogue) and design.nu[i] and not np.isclose(catalogue, design.nu[i], rtol=_ROUNDING, atol=0).any():
        yield f"{symbol} of {design.nu[i]:.6g} is not among the study's sizes"
        return
    for name, value, bounds in (
        (symbol, design.nu[i], variables),
        ("spring", design.spring[i], variables.spring_bounds),
        ("mass", design.mass[i], variables.mass_bounds),
    ):
        if bounds and value < bounds.lower[i] * (1 - _ROUNDING):
            yield f"{name} of {value:.6g} is below the study's lower bound of {bounds.lower[i]:.6g}"
        elif bounds and value > bounds.upper[i] * (1 + _ROUNDING):
            yield f"{name} of {value:.6g} is above the study's upper bound of {bounds.upper[i]:.6g}"
