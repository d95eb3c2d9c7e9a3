"""The `records` command: what was read from files, or a study's records as they are scaled or made."""

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.analysis.record_spectra import in_si, target_at
from damp_hpc.cli.loading import changes
from damp_hpc.cli.output import print_json, print_table, printable
from damp_hpc.cli.record_files import write_records
from damp_hpc.common.arrays import Floats
from damp_hpc.common.phrases import counted
from damp_hpc.errors import InputError, about, note
from damp_hpc.motions.record import Record
from damp_hpc.motions.record_set import RecordSet
from damp_hpc.motions.scaling import entry_spectrum
from damp_hpc.motions.spectrum import pseudo_acceleration
from damp_hpc.readers import STANDARD_GRAVITY
from damp_hpc.study.load_tables import read_recorded_loads
from damp_hpc.study.model_table import read_model
from damp_hpc.study.record_entries import read_entries
from damp_hpc.study.source import read_source
from damp_hpc.study.target_keys import PERIOD_LIMITS

_PERIODS = (0.1, 0.2, 0.5, 1.0, 2.0, 4.0)


def run(arguments: Namespace) -> int:
    periods = _periods(arguments.periods or _PERIODS)
    if any(name.lower().endswith(".toml") for name in arguments.files):
        _show_study(arguments, periods)
    else:
        _show_files(arguments, periods)
    return 0


def _periods(given: Any) -> Floats:
    low, high = PERIOD_LIMITS
    for period in given:
        if period != 0 and not low <= period <= high:
            raise InputError(f"--periods: {period:g} is out of range: give 0, or seconds from {low:g} to {high:g}")
    return np.array(given)


def _show_files(arguments: Namespace, periods: Floats) -> None:
    if arguments.set:
        raise InputError("--set changes a key of a study, and these are files of records")
    entries = read_entries(arguments.files, Path(), 1, arguments.units, arguments.step, ground=True)
    rows = [_row(record, periods) for (record,) in entries]
    _write(arguments.output, [(record, True) for (record,) in entries], rows)
    if arguments.json:
        print_json({"periods": periods, "records": rows})
    else:
        print("Peaks and pseudo-accelerations at 5 % damping, in m/s2")
        _print_rows(rows, periods, {})


def _show_study(arguments: Namespace, periods: Floats) -> None:
    if len(arguments.files) > 1:
        raise InputError("give either one study, or files of records")
    if arguments.units is not None or arguments.step is not None:
        raise InputError("--units and --step are for files of records. In a study, give `units` and `step` in [load]")
    source = read_source(arguments.files[0], changes(arguments)).fixed_for("records", "model", "load")
    with about(source.label):
        found = read_recorded_loads(source.tables, read_model(source), source.folder)
    loads = [_summary(name, records, periods) for name, records in found]
    groups = [_rows(name, records, periods) for name, records in found]
    rows = [row for group in groups for row in group]
    shown = [(one, records.gravity is not None) for _, records in found for entry in in_si(records) for one in entry]
    _write(arguments.output, shown, rows)
    if arguments.json:
        targets = [load["target"] for load in loads if load["target"] is not None]
        is_shared = bool(targets) and all(np.array_equal(other, targets[0], equal_nan=True) for other in targets)
        shared = {"scale": [row["scale"] for row in rows], "target": targets[0] if is_shared else None}
        print_json({"periods": periods, "records": rows, **shared, "loads": loads})
        return
    for load, group in zip(loads, groups, strict=True):
        what = "the model's unit of force" if load["mean"] is None else "m/s2, with Sa at 5 % damping"
        print(printable(f"{load['name']}: the {load['combine']} of the peaks counts. Values are in {what}"))
        _print_rows(group, periods, {key: load[key] for key in ("mean", "target") if load[key] is not None})


def _row(record: Record, periods: Floats | None) -> dict[str, Any]:
    """What is shown of one record. A force has no `periods`."""
    sa = None if periods is None else pseudo_acceleration(record, periods)
    return {"name": record.name, "points": len(record.values), "step": record.step, "peak": record.peak, "sa": sa}


def _rows(load: str, records: RecordSet, periods: Floats) -> list[dict[str, Any]]:
    """One for each component of each entry."""
    return [
        _row(record, None if records.gravity is None else periods) | {"scale": scale, "load": load, "entry": number}
        for number, (entry, scale) in enumerate(zip(in_si(records), records.scales, strict=True), 1)
        for record in entry
    ]


def _summary(name: str, records: RecordSet, periods: Floats) -> dict[str, Any]:
    """A load's mean spectrum and its target, in m/s². The target is NaN beyond the ends of its table."""
    mean = target = None
    if records.gravity is not None:
        mean = np.mean([entry_spectrum(entry, periods) for entry in in_si(records)], axis=0)
    if records.target is not None:
        target = STANDARD_GRAVITY * target_at(records, periods)
    return {"name": name, "combine": records.combine, "fitted": records.periods, "mean": mean, "target": target}


def _write(folder: Path | None, records: list[tuple[Record, bool]], rows: list[dict[str, Any]]) -> None:
    """Write the records if there is a folder, and add each one's `file` to its row."""
    if folder is not None:
        for row, path in zip(rows, write_records(folder, records), strict=True):
            row["file"] = str(path)
        note(f"wrote {counted(len(rows), 'file')} to {folder}")


def _print_rows(rows: list[dict[str, Any]], periods: Floats, spectra: dict[str, Floats]) -> None:
    """A table of the records, and under them the named `spectra`."""
    keys = [key for key in ("step", "scale", "peak") if key in rows[0]]
    has_spectra = rows[0]["sa"] is not None
    headings = ["record", "points", *keys, *(f"Sa({period:g} s)" for period in periods if has_spectra)]
    lines = [
        [row["name"], f"{row['points']:,}", *_texts([*(row[key] for key in keys), *(row["sa"] if has_spectra else ())])]
        for row in rows
    ]
    lines += [[name, *[""] * (1 + len(keys)), *_texts(sa)] for name, sa in spectra.items()]
    print_table(headings, lines, " " + "r" * (len(headings) - 1))


def _texts(numbers: Any) -> list[str]:
    return ["" if math.isnan(number) else f"{number:.4g}" for number in numbers]
