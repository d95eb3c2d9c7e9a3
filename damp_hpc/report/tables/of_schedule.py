"""The schedule of the dampers: what to order, and what each must bear."""

from dataclasses import replace

import numpy as np

from damp_hpc.analysis.bounds import remarks_on
from damp_hpc.analysis.demands import SIGNALS, demands, extremes
from damp_hpc.analysis.design import Design
from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.report.tables.table import Column, TextTable, cells_where

# With more dampers than this, the schedule leaves out those with ν = 0.
_MOST_WITH_IDLE = 12
# A page, on paper too, is so many characters wide. Text wraps where it is longer than the second number.
_PAGE_WIDTH, _WRAPPED = 104, 12


def schedule(best: Design, brief: bool = False) -> TextTable:
    """A row for each damper, with only the columns that some damper needs.

    The terminal's is `brief`: it has no coordinates, and names the kinds only where the other columns do not tell.
    """
    demanded = [column for group in _demands(best) for column in group]
    sizes = _dashpots(best) + _tunings(best) + demanded + _power_laws(best)
    return _table(best, _names(best) + _kinds(best, brief) + sizes + _remarks(best, brief))


def schedule_in_parts(best: Design) -> list[TextTable]:
    """The page's: as few tables as fit its width. Each begins with the dampers' names and places."""
    parts = [_names(best) + _kinds(best, False) + _power_laws(best) + _dashpots(best)]
    remarks = _remarks(best, False)  # they are about the sizes, so they end the first table
    for group in (_tunings(best), *_demands(best)):
        if (
            _width(_table(best, parts[-1] + group + (remarks if len(parts) == 1 else []))) > _PAGE_WIDTH
            and _table(best, group).headings
        ):
            parts.append(_names(best))
        parts[-1] += group
    parts[0] += remarks
    return [_table(best, part) for part in parts]


def _width(table: TextTable) -> int:
    """In characters, once its headings and its longer texts are wrapped."""
    widths = []
    for heading, align, *cells in zip(table.headings, table.align, *table.rows, strict=True):
        longest = max(map(len, cells))
        widths.append(max([min(longest, _WRAPPED) if align == "l" else longest, *map(len, heading.split())]) + 2)
    return sum(widths)


def largest_peaks(best: Design) -> TextTable:
    """Each damper's largest force, stroke and velocity in any one record or harmonic case."""
    return _table(best, _names(best) + _signals(best, "Largest", extremes(best)))


def _table(best: Design, columns: list[Column]) -> TextTable:
    many = len(best.acting) > _MOST_WITH_IDLE and best.acting.any()
    listed = np.flatnonzero(best.acting | (not many)).tolist()
    return TextTable.of_columns(*(replace(own, cells=[own.cells[i] for i in listed]) for own in columns))


def _column(best: Design, name: str, quantity: str, values: Floats, shown: Bools) -> Column:
    return Column.measured(name, cells_where(shown, values), best.sites.units(quantity))


def _names(best: Design) -> list[Column]:
    return [Column("Damper", best.captions.names, "l"), Column("Place", best.sites.labels(), "n")]


def _kinds(best: Design, brief: bool) -> list[Column]:
    devices, imported, dampers = best.model.devices, best.outline.kind == "matrices", range(len(best.acting))
    named = not brief or (devices.tuned & ~devices.hanging).any()
    described = ["" if brief and imported else best.sites.describe(damper) for damper in dampers]
    return [
        Column("Kind", [devices[damper].name if named else "" for damper in dampers], "l"),
        Column("Coordinates" if imported else "Acts on", described, "l"),
    ]


def _dashpots(best: Design) -> list[Column]:
    devices = best.model.devices
    return [
        _column(best, "ν", "coefficient", best.sizes.nu, np.isnan(devices.exponent) | (not best.nonlinear)),
        _column(best, "Brace", "stiffness", devices.brace, np.isfinite(devices.brace) & best.acting),
    ]


def _tunings(best: Design) -> list[Column]:
    devices, (_, spring, inertia) = best.model.devices, best.sizes
    inertia_keys = sorted({kind.inertia_key for kind in devices.kinds} - {""})
    return [
        *(_column(best, key.capitalize(), "mass", inertia, devices.given_by(key)) for key in inertia_keys),
        _column(best, "Spring", "stiffness", spring, devices.tuned),
        Column(f"Tuned to ({best.captions.frequency_unit})", cells_where(devices.tuned, best.own_hz)),
    ]


def _signals(best: Design, measure: str, values: Floats) -> list[Column]:
    each = zip(SIGNALS.items(), values, strict=True)
    return [_column(best, f"{measure} {name}", quantity, own, best.acting) for (name, quantity), own in each]


def _demands(best: Design) -> list[list[Column]]:
    return [_signals(best, measure.replace("peak", "Peak"), values) for measure, values in demands(best).items()]


def _power_laws(best: Design) -> list[Column]:
    if best.power_law is None:
        return []
    exponent = best.model.devices.exponent
    quoted = ~np.isnan(exponent) & (best.acting | best.nonlinear)
    return [Column("α", cells_where(quoted, exponent)), _column(best, "C", "power law", best.power_law, quoted)]


def _remarks(best: Design, brief: bool) -> list[Column]:
    """The terminal has noted given sizes that are out of bounds already."""
    shown = best.optimised or not brief
    return [Column("", [remarks_on(best, damper) if shown else "" for damper in range(len(best.acting))], "l")]
