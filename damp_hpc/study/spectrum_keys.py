"""The keys of `[load]` that describe its spectrum."""

from pathlib import Path

from damp_hpc.errors import InputError, about
from damp_hpc.problem.spectra import KanaiTajimi, Spectrum, White
from damp_hpc.readers import read_spectrum, split_reference
from damp_hpc.study import values
from damp_hpc.study.schema import LoadTable, refuse_others, shown
from damp_hpc.study.spectrum_points import tabulated

_SPECTRUM_KEYS = ("level", "hz", "ratio", "psd", "file")


def read_spectrum_keys(table: LoadTable, folder: Path, units: str = "") -> Spectrum:
    """The spectrum that a `[load]` describes. `units` are the model's, as in its `Outline`."""
    from_table = ("hz", "psd") if table.file is None else ("file",)
    needed = {"white": ("level",), "kanai-tajimi": ("level", "hz", "ratio"), "table": from_table}[str(table.spectrum)]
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
        file = split_reference(table.file, folder)
        points = read_spectrum(*file, ground=table.kind == "ground", si=units == "SI")
        with about(table.file):
            return tabulated(*points)
    columns = {"hz": table.hz, "psd": table.psd}
    if table.file is not None:
        if not isinstance(table.file, list) or any(not isinstance(row, list) or len(row) != 2 for row in table.file):
            raise InputError("`file` must name a file, or be an array, with two columns: Hz and the density")
        columns = {"hz": [row[0] for row in table.file], "psd": [row[1] for row in table.file]}
    for key, value in columns.items():
        with about(key):
            columns[key] = values.numbers(value, folder)
    return tabulated(**columns)
