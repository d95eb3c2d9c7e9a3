"""A power spectral density in a file: Hz in the first column, and the density in the second."""

import re
from pathlib import Path

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.common.sharing import read_once
from damp_hpc.errors import InputError, note
from damp_hpc.readers.lists.content import read_content, shape_text
from damp_hpc.readers.lists.spectrum_header import density_factor, refuse_other_tables
from damp_hpc.readers.messages import skipping
from damp_hpc.readers.text.number_table import column_titles, counts_up, read_table

_FREQUENCY = re.compile(r"^(?:f|hz)\b|^f_|freq|[(\[_ ]hz", re.IGNORECASE)
_DENSITY = re.compile(r"[ap]sd|dens|power|s\b|s_|.*/ ?hz", re.IGNORECASE)


@read_once
def read_spectrum(
    path: Path, name: str | None = None, *, ground: bool = False, si: bool = False
) -> tuple[Floats, Floats]:
    """The frequencies and the densities. Of two columns the first is never an index, even if it is 1, 2, 3.

    `ground` says that it is the density of an acceleration, and `si` that the model is known to be in metres.
    """
    content = read_content(path, name)
    table = read_table(content, path, kind="columns") if isinstance(content, str) else None
    values = table.values if table else np.asarray(content)
    titles, remarks, left_out = (column_titles(table), list(table.remarks), table.left_out) if table else ((), [], ())
    if values.ndim == 2 and values.shape[0] == 2 and values.shape[1] > 3:
        values, titles = values.T, table.labels if table else ()
    if _has_index(values, titles):
        values, titles, left_out = values[:, 1:], titles[1:], (*left_out, "an index")
    if values.ndim != 2 or values.shape[1] != 2 or not values.size:
        refuse_other_tables((), remarks, path)
        raise InputError(f"{path} holds {shape_text(values)} numbers. Give two columns: Hz, and the density.")
    if titles and _FREQUENCY.search(titles[1]) and _DENSITY.match(titles[0]) and not _DENSITY.match(titles[1]):
        values, titles = values[:, ::-1], titles[::-1]
    refuse_other_tables(titles, remarks, path)
    hz, psd = values.T.copy()
    if titles and _FREQUENCY.search(titles[0]) and (np.diff(hz) <= 0).all():
        hz, psd = hz[::-1], psd[::-1]
    note(
        f"{path}: read a spectrum of {len(hz):,} points from {hz.min():.10g} to {hz.max():.10g} Hz, with densities "
        f"from {psd.min():.6g} to {psd.max():.6g}{skipping(left_out)}"
    )
    return hz, psd * density_factor(titles, remarks, path, ground, si)


def _has_index(values: Floats, titles: tuple[str, ...]) -> bool:
    if values.ndim != 2 or values.shape[1] != 3 or (titles and _FREQUENCY.search(titles[0])):
        return False
    return counts_up(values[:, 0]) and bool((np.diff(values[:, 1]) > 0).all())
