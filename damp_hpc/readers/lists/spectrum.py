"""A power spectral density in a file: Hz in the first column, and the density in the second."""

import re
from pathlib import Path

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, note
from damp_hpc.readers.lists.content import read_content, shape_text
from damp_hpc.readers.messages import skipping
from damp_hpc.readers.text.number_table import counts_up, read_table

_FREQUENCY = re.compile(r"^(?:f|hz)\b|^f_|freq|[(\[_ ]hz", re.IGNORECASE)
_NOT_HZ = re.compile(r"rad\s*/\s*s|rad_s|omega|ω|period|khz|rpm", re.IGNORECASE)


def read_spectrum(path: Path, name: str | None = None) -> tuple[Floats, Floats]:
    """The frequencies and the densities. Of two columns the first is never an index, even if it is 1, 2, 3."""
    content = read_content(path, name)
    table = read_table(content, path, kind="columns") if isinstance(content, str) else None
    values = table.values if table else np.asarray(content)
    titles, left_out = (table.titles, table.left_out) if table else ((), ())
    if values.ndim == 2 and values.shape[0] == 2 and values.shape[1] > 3:
        values, titles = values.T, ()
    if _has_index(values, titles):
        values, titles, left_out = values[:, 1:], titles[1:], (*left_out, "an index")
    if values.ndim != 2 or values.shape[1] != 2 or not values.size:
        raise InputError(f"{path} holds {shape_text(values)} numbers. Give two columns: Hz, and the density.")
    if titles and _FREQUENCY.search(titles[1]) and re.match(r"psd|dens|s\b", titles[0], re.IGNORECASE):
        values, titles = values[:, ::-1], titles[::-1]
    if titles and _NOT_HZ.search(titles[0]):
        raise InputError(f"{path}: the first column is {titles[0]!r}. Give frequencies in Hz, and a density per Hz.")
    hz, psd = values.T.copy()
    note(
        f"{path}: read a spectrum of {len(hz):,} points from {hz.min():.10g} to {hz.max():.10g} Hz, with densities "
        f"from {psd.min():.6g} to {psd.max():.6g}{skipping(left_out)}"
    )
    return hz, psd


def _has_index(values: Floats, titles: tuple[str, ...]) -> bool:
    if values.ndim != 2 or values.shape[1] != 3 or (titles and _FREQUENCY.search(titles[0])):
        return False
    return counts_up(values[:, 0]) and bool((np.diff(values[:, 1]) > 0).all())
