"""The tables of what was assumed: the model, its loads and their records, and its scenarios."""

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.record_spectra import in_si
from damp_hpc.analysis.units import MODEL_UNITS
from damp_hpc.common.arrays import Floats
from damp_hpc.common.phrases import counted
from damp_hpc.common.wording import number, percent
from damp_hpc.motions.record_set import RecordSet
from damp_hpc.problem.loads import Band, Form
from damp_hpc.problem.recorded import Recorded
from damp_hpc.problem.spectra import KanaiTajimi, Tabulated
from damp_hpc.readers import STANDARD_GRAVITY
from damp_hpc.report.tables.table import Column, TextTable


def span(values: Floats, shown: str = "number") -> str:
    """From the least to the largest, or one value if they read the same."""
    word = percent if shown == "percent" else number
    return " to ".join(dict.fromkeys([word(float(values.min())), word(float(values.max()))]))


def _in_time(form: Form, hz: str) -> str:
    if isinstance(form, Band):
        return f"Harmonic, at any one frequency from {span(form.hz)} {hz}, with an amplitude of {span(form.amplitude)}"
    if isinstance(form, Recorded):
        records, target, periods = counted(len(form.records), "record"), form.records.target, form.records.periods
        return f"{records}, fitted to {target.name} from {span(np.array(periods))} s" if target and periods else records
    if isinstance(form, Tabulated):
        return f"Random, with a tabulated spectrum from {span(form.hz)} {hz} that reaches {number(form.psd.max())}"
    if isinstance(form, KanaiTajimi):
        soil = f"{number(form.hz)} {hz} with {percent(form.ratio)} damping"
        return f"Random, with a Kanai-Tajimi spectrum of level {number(form.level)}, on soil of {soil}"
    return f"Random, with a white spectrum of level {number(form.level)}"


def _value_under(form: Form) -> str:
    if isinstance(form, Recorded):
        combined = "mean" if form.records.combine == "mean" else "largest"
        return f"The {combined} of the records' peaks" if len(form.records) > 1 else "The peak"
    return "The largest steady amplitude" if isinstance(form, Band) else "The RMS"


def loads(best: Design) -> TextTable:
    """A row for each load. It has none for the energy."""
    given: list[tuple[str, Form, bool, int, bool]] = []
    if cases := best.plan.cases:
        given = [(own.name, own.form, own.ground, len(own.rows), own.check) for own in cases.loads]
    elif load := best.load:
        given = [("", load.spectrum, load.ground, load.forces, False)]
    rows = []
    for name, form, ground, count, check in given:
        together = "one at a time" if isinstance(form, Band | Recorded) else "independent"
        acts = "Ground acceleration" if ground else "Force" if count == 1 else f"{count} forces, {together}"
        acts += f" in {count} directions" if ground and count > 1 else ""
        use = "Only checked" if check else ""
        rows.append([name, acts, _in_time(form, best.captions.frequency_unit), _value_under(form), use])
    headings = ("Load", "Acts as", "In time", "A value is", "")
    return TextTable.of_columns(*(Column(own, [row[i] for row in rows], "l") for i, own in enumerate(headings)))


def scenarios(best: Design) -> TextTable:
    """A row for each state of the structure, or none if there is only the one given."""
    every = best.plan.cases.scenarios if best.plan.cases and len(best.plan.cases.scenarios) > 1 else ()
    first = {own.scenario: own.model.omega[0] / (2 * np.pi) for own in best.situations}
    factors = {"Stiffness": "stiffness", "Mass": "mass", best.captions.symbol: "nu"}
    changes = [
        ("Each damper is lost in turn. " if own.lose else "") + ("Keys of the model differ." if own.model else "")
        for own in every
    ]
    return TextTable.of_columns(
        Column("Scenario", [own.name for own in every], "l"),
        *(
            Column(heading, [f"× {number(factor)}" if (factor := getattr(own, key)) != 1 else "" for own in every])
            for heading, key in factors.items()
        ),
        Column(f"Mode 1 ({best.captions.frequency_unit})", [number(first[i]) for i in range(len(every))]),
        Column("", changes, "l"),
    )


def records(best: Design, entries: RecordSet) -> TextTable:
    """A row for each record, as it is scaled or made."""
    peaks = np.array([max(abs(component.peak) for component in entry) for entry in in_si(entries)])
    ground = entries.gravity is not None
    unit = "g" if ground else "N" if best.outline.units else MODEL_UNITS
    lengths = [step * (values.shape[1] - 1) for step, values in zip(entries.steps, entries.values, strict=True)]
    return TextTable.of_columns(
        Column("Record", entries.names, "l"),
        Column("Scale factor", list(map(number, entries.scales))),
        Column(f"Scaled peak ({unit})", [number(peak, 3) for peak in peaks / (STANDARD_GRAVITY if ground else 1)]),
        Column("Length (s)", list(map(number, lengths))),
        Column("Step (s)", list(map(number, entries.steps))),
    )


def sizes_as_options(best: Design) -> str:
    """The options with which `evaluate` takes this design's sizes, to the last digit."""
    variables = best.variables
    sizes = {"nu": best.nu, "spring": best.spring[variables.sprung], "mass": best.mass[variables.weighed]}
    return " ".join(f"--{name} {','.join(map(repr, own.tolist()))}" for name, own in sizes.items() if len(own))
