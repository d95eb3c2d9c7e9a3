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
# A page has room for so many columns.
_MOST_COLUMNS = 10


def schedule(best: Design, brief: bool = False) -> TextTable:
    """A row for each damper, with only the columns that some damper needs.

    The terminal's is `brief`: it has no coordinates, and names the kinds only where the other columns do not tell.
    """
    return _table(best, _sizes(best, brief) + _demands(best) + _power_laws(best) + _remarks(best, brief))


def schedule_in_parts(best: Design) -> list[TextTable]:
    """The page's: one table, or where that is too wide, one of the sizes and one of the forces and motions."""
    sizes, borne = _sizes(best, False) + _power_laws(best), _demands(best)
    if len((whole := _table(best, sizes + borne + _remarks(best, False))).headings) <= _MOST_COLUMNS or not borne:
        return [whole]
    return [_table(best, sizes + _remarks(best, False)), _table(best, sizes[:2] + borne)]


def largest_peaks(best: Design) -> TextTable:
    """Each damper's largest force, stroke and velocity in any one record or harmonic case."""
    return _table(best, _sizes(best, True)[:2] + _signals(best, "Largest", extremes(best)))


def _table(best: Design, columns: list[Column]) -> TextTable:
    many = len(best.acting) > _MOST_WITH_IDLE and best.acting.any()
    listed = np.flatnonzero(best.acting | (not many)).tolist()
    return TextTable.of_columns(*(replace(own, cells=[own.cells[i] for i in listed]) for own in columns))


def _column(best: Design, name: str, quantity: str, values: Floats, shown: Bools) -> Column:
    return Column.measured(name, cells_where(shown, values), best.sites.units(quantity))


def _sizes(best: Design, brief: bool) -> list[Column]:
    sites, devices, (nu, spring, inertia) = best.sites, best.model.devices, best.sizes
    imported, dampers = best.outline.kind == "matrices", range(len(nu))
    named = not brief or (devices.tuned & ~devices.hanging).any()
    described = ["" if brief and imported else sites.describe(damper) for damper in dampers]
    inertia_keys = sorted({kind.inertia_key for kind in devices.kinds} - {""})
    return [
        Column("Damper", best.captions.names, "l"),
        Column("Place", sites.labels(), "n"),
        Column("Kind", [devices[damper].name if named else "" for damper in dampers], "l"),
        Column("Coordinates" if imported else "Acts on", described, "l"),
        _column(best, "ν", "coefficient", nu, np.isnan(devices.exponent) | (not best.nonlinear)),
        _column(best, "Brace", "stiffness", devices.brace, np.isfinite(devices.brace) & best.acting),
        *(_column(best, key.capitalize(), "mass", inertia, devices.given_by(key)) for key in inertia_keys),
        _column(best, "Spring", "stiffness", spring, devices.tuned),
        Column(f"Tuned to ({best.captions.frequency_unit})", cells_where(devices.tuned, best.own_hz)),
    ]


def _signals(best: Design, measure: str, values: Floats) -> list[Column]:
    each = zip(SIGNALS.items(), values, strict=True)
    return [_column(best, f"{measure} {name}", quantity, own, best.acting) for (name, quantity), own in each]


def _demands(best: Design) -> list[Column]:
    found = demands(best).items()
    return [column for measure, values in found for column in _signals(best, measure.replace("peak", "Peak"), values)]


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
