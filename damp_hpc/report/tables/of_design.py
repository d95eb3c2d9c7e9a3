"""The tables about the recommended design."""

from dataclasses import replace

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.harmonic import Resonances
from damp_hpc.analysis.variations import DETUNINGS, BudgetCurve, Variations
from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.common.wording import change, criterion, number, percent
from damp_hpc.problem.spectra import Spectrum
from damp_hpc.report.tables.table import Column, TextTable

# The rows of a table on the first screen. The others are folded away.
FIRST_ROWS = 6
# With more dampers than this, the schedule leaves out those with ν = 0.
_MOST_WITH_IDLE = 12


def _where(shown: Bools | bool, values: Floats) -> list[str]:
    return [number(value) if on else "" for on, value in zip(np.broadcast_to(shown, len(values)), values, strict=True)]


def schedule(best: Design, coordinates: bool = True, remarks: bool = True) -> TextTable:
    """What to order. A row for each damper, with only the columns that some damper needs."""
    sites, devices, dampers = best.sites, best.model.devices, range(len(best.sizes.nu))

    def column(name: str, quantity: str, values: Floats, shown: Bools | bool = True) -> Column:
        return Column.measured(name, _where(shown, values), sites.units(quantity))

    position = "Coordinates" if best.outline.kind == "matrices" else "Acts on"
    described = coordinates or position == "Acts on"
    inertia_keys = sorted({kind.inertia_key for kind in devices.kinds} - {""})
    named = (devices.tuned & ~devices.hanging).any()  # else the columns that are filled show the kind
    columns = [
        Column("Damper", best.captions.names, "l"),
        Column("Place", sites.labels(), "n"),
        Column("Kind", [devices[damper].name if named else "" for damper in dampers], "l"),
        Column(position, [sites.describe(damper) if described else "" for damper in dampers], "l"),
        column("ν", "coefficient", best.sizes.nu, np.isnan(devices.exponent) | (not best.nonlinear)),
        column("Brace", "stiffness", devices.brace, np.isfinite(devices.brace) & best.acting),
        *(column(key.capitalize(), "mass", best.sizes.inertia, devices.given_by(key)) for key in inertia_keys),
        column("Spring", "stiffness", best.sizes.spring, devices.tuned),
        Column(f"Tuned to ({best.captions.frequency_unit})", _where(devices.tuned, best.own_hz)),
    ]
    if best.force is not None and best.stroke is not None and best.velocity is not None:
        measure = signal_measure(best)
        columns += [
            column(f"{measure} force", "force", best.force, best.acting),
            column(f"{measure} stroke", "displacement", best.stroke, best.acting),
            column(f"{measure} velocity", "velocity", best.velocity, best.acting),
        ]
    if best.power_law is not None:
        quoted = ~np.isnan(devices.exponent) & (best.acting | best.nonlinear)
        columns += [Column("α", _where(quoted, devices.exponent)), column("C", "power law", best.power_law, quoted)]
    if remarks:
        columns.append(Column("", [_remarks(best, damper) for damper in dampers], "l"))
    listed = np.flatnonzero(best.acting).tolist() if len(dampers) > _MOST_WITH_IDLE and best.acting.any() else dampers
    return TextTable.of_columns(*(replace(own, cells=[own.cells[i] for i in listed]) for own in columns))


def signal_measure(best: Design) -> str:
    """What the dampers' forces and motions are: RMS values under random loads, peaks under others, or both."""
    cases = best.plan.cases
    loads = [cases.loads[number] for number in cases.designed] or cases.loads if cases else ()
    random = {isinstance(load.form, Spectrum) for load in loads}
    return "RMS or peak" if len(random) > 1 else "Peak" if False in random else "RMS"


def _remarks(best: Design, damper: int) -> str:
    variables, nu, i = best.variables.at(best.placement), best.sizes.nu[damper], int(best.variables.group[damper])
    lower, upper = variables.lower[i], variables.upper[i]
    notes = {
        "Set by its bounds.": lower == upper,
        "Best left out.": not best.acting[damper] and upper > 0,
        "On its lower bound.": 0 < nu == lower < upper,
        "On its upper bound.": lower < upper == nu,
        f"One size for {best.captions.sharing(i)}.": np.count_nonzero(variables.group == i) > 1,
    }
    return " ".join(text for text in notes if notes[text])


def modes(best: Design) -> TextTable:
    """Each chosen mode's frequency, and its damping ratio before and after."""
    before, after = best.ratios
    return TextTable.of_columns(
        Column("Mode", [str(mode + 1) for mode in best.model.chosen]),
        Column(f"Frequency ({best.captions.frequency_unit})", _where(True, best.hz)),
        Column("Before", list(map(percent, before))),
        Column("After", list(map(percent, after))),
        Column("", ["overdamped" if over else "" for over in best.made_overdamped], "l"),
    )


def _response_places(best: Design) -> list[str]:
    """In words on a built-in model, and by label on an imported one."""
    sites, imported = best.captions.responses, best.outline.kind == "matrices"
    return [label if imported else sites.describe(site) or label for site, label in enumerate(sites.labels())]


def responses(best: Design) -> TextTable:
    """The RMS responses before and after: in the study's order, or from the largest if there are many."""
    assert best.load is not None
    weights, labels = best.load.responses.weights, _response_places(best)
    order = np.argsort(-best.rms_both[1] * (len(labels) > FIRST_ROWS), kind="stable")
    before, after = best.rms_both[:, order]
    units = [best.captions.responses.unit(best.load.responses.quantity, int(site)) for site in order]
    return TextTable.of_columns(
        Column("Place", [labels[site] for site in order], "l"),
        Column("Weight", _where(bool((weights != 1).any()), weights[order])),
        Column.measured("Before", _where(True, before), units),
        Column.measured("After", _where(True, after), units),
        Column("Change", [change(new, old) if old < np.inf else "" for old, new in zip(before, after, strict=True)]),
    )


def peaks(best: Design, curves: tuple[Resonances, Resonances]) -> TextTable:
    """The highest peak of the frequency response, before and after."""
    labels = _response_places(best)
    return TextTable.of_columns(
        Column("Peak for a unit harmonic load", ["Before", "After"], "l"),
        Column(f"Amplitude ({best.captions.amplitude_unit})", [number(curve.peak.amplitude) for curve in curves]),
        Column(f"Frequency ({best.captions.frequency_unit})", [number(curve.peak.hz) for curve in curves]),
        Column("Place", [labels[curve.peak.response] for curve in curves], "l"),
    )


def budgets(best: Design, curve: BudgetCurve) -> TextTable:
    """f against the budget."""
    unit = best.sites.unit("coefficient")
    return TextTable.of_columns(
        Column(f"Budget ({unit})", _where(True, curve.total)),
        Column(f"Used ({unit})", _where(True, curve.used)),
        Column(f"f ({best.captions.f_unit})", list(map(criterion, curve.f))),
        Column("Change in f", [change(f, best.f) for f in curve.f]),
    )


def detuning(variations: Variations) -> TextTable:
    """What the design achieves if the structure's frequencies are 5 % off."""
    best = variations.best
    designs = [variations.detuned[int(np.abs(DETUNINGS - factor).argmin())] for factor in (0.95, 1, 1.05)]
    columns = [
        Column("The structure's frequencies", ["5 % lower", "as modelled", "5 % higher"], "l"),
        Column(f"f ({best.captions.f_unit})", [criterion(design.f) for design in designs]),
        Column("Against no dampers", [change(design.f, design.f_before) for design in designs]),
        Column("Against a retuned design", [change(design.f, variations.retuned(design)) for design in designs]),
        Column(f"Damping ratio of mode {best.model.chosen[0] + 1}", [percent(d.damping_ratios[0]) for d in designs]),
    ]
    if best.load:
        largest = [number(design.rms.max()) for design in designs if design.rms is not None]
        columns.append(Column(f"Largest RMS {best.captions.response_name} ({best.captions.response_unit})", largest))
    return TextTable.of_columns(*columns)


def scalings(variations: Variations) -> TextTable:
    """The change in f when a coefficient is a quarter, half, twice or four times its optimum."""
    shown, f = [int(np.abs(variations.factors - factor).argmin()) for factor in (0.25, 0.5, 2, 4)], variations.best.f
    rows = [
        [scaling.name, *(change(scaling.f[i], f) + ("" if scaling.allowed[i] else " *") for i in shown)]
        for scaling in variations.scalings
    ]
    return TextTable("lrrrr", ["Change in f when ν of", "is quartered", "halved", "doubled", "quadrupled"], rows)
