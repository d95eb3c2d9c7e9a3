"""The keys of `[load]` that describe its spectrum."""

from pathlib import Path

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, about, note, warn
from damp_hpc.problem.spectra import KanaiTajimi, Spectrum, Tabulated, White
from damp_hpc.readers import read_spectrum, split_reference
from damp_hpc.study import values
from damp_hpc.study.schema import LoadTable, refuse_others, shown

MAX_SPECTRUM_POINTS = 5000
_SPECTRUM_KEYS = ("level", "hz", "ratio", "psd", "file")


def read_spectrum_keys(table: LoadTable, folder: Path) -> Spectrum:
    """The spectrum that a `[load]` describes."""
    from_table = ("hz", "psd") if table.file is None else ("file",)
    needed = {"white": ("level",), "kanai-tajimi": ("level", "hz", "ratio"), "table": from_table}[table.spectrum]
    takes = f'spectrum = "{table.spectrum}", which takes {" and ".join(f"`{key}`" for key in needed)}'
    if missing := [key for key in needed if getattr(table, key) is None]:
        raise InputError(
            f"`{missing[0]}` is missing for {takes}" + (", or a `file`" if table.spectrum == "table" else "")
        )
    refuse_others(table, [key for key in _SPECTRUM_KEYS if key not in needed], takes)
    values.check_magnitudes(level=table.level)
    if table.level is not None and table.ratio is not None:
        if isinstance(table.hz, bool) or not isinstance(table.hz, int | float) or not 0 < table.hz < 1e308:
            raise InputError(f"hz = {shown(table.hz)}: it must be one positive number, the frequency of the soil")
        values.check_magnitudes(hz=float(table.hz))
        if not 1e-6 <= table.ratio <= 5:
            raise InputError(
                f"ratio = {table.ratio:g} is out of range: the soil's damping ratio is a fraction from 1e-06 to 5, "
                "such as 0.6 for 60 %"
            )
        return KanaiTajimi(table.level, float(table.hz), table.ratio)
    if table.level is not None:
        return White(table.level)
    if isinstance(table.file, str):
        with about(table.file):
            return _tabulated(*read_spectrum(*split_reference(table.file, folder)))
    columns = {"hz": table.hz, "psd": table.psd}
    if table.file is not None:
        if not isinstance(table.file, list) or any(not isinstance(row, list) or len(row) != 2 for row in table.file):
            raise InputError("`file` must name a file, or be an array, with two columns: Hz and the density")
        columns = {"hz": [row[0] for row in table.file], "psd": [row[1] for row in table.file]}
    for key, value in columns.items():
        with about(key):
            columns[key] = values.numbers(value, folder)
    return _tabulated(**columns)


def _tabulated(hz: Floats, psd: Floats) -> Tabulated:
    if len(hz) != len(psd):
        raise InputError(f"`hz` has {len(hz)} values and `psd` has {len(psd)}: give one density for each frequency")
    if len(hz) > MAX_SPECTRUM_POINTS:
        raise InputError(f"the spectrum has {len(hz):,} points: the limit is {MAX_SPECTRUM_POINTS:,}. Smooth it first")
    for name, column in (("frequency", hz), ("density", psd)):
        if (column < 0).any():
            raise InputError(f"the spectrum's {name} is negative ({column.min():g}) at point {column.argmin() + 1}")
    if (backward := np.flatnonzero(np.diff(hz) <= 0)).size:
        first, second = hz[backward[0] : backward[0] + 2]
        raise InputError(f"the spectrum is out of order: {second:g} Hz follows {first:g} Hz, but they must increase")
    values.check_magnitudes(hz=hz, psd=psd.max())
    if hz[0] == 0 and len(hz) > 2:
        note(f"a spectrum is drawn on log-log axes, so its point at 0 Hz is left out and it starts at {hz[1]:g} Hz")
        hz, psd = hz[1:], psd[1:]
    positive = (psd > 0) & (hz > 0)
    if not (positive[1:] & positive[:-1]).any():
        raise InputError("the spectrum is zero everywhere: it needs a positive density at two neighbouring points")
    if not positive.all():
        warn(
            f"the spectrum's density is 0 at {hz[~positive][0]:g} Hz. On log-log axes that makes it 0 all the way to "
            "the neighbouring points; give a small positive density for a slope"
        )
    return Tabulated(hz, psd)
