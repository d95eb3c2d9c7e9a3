"""The finished rows as CSV."""

import csv
from typing import TextIO

import numpy as np

from damp_hpc.report.pieces import pieces
from damp_hpc.results.layout import columns
from damp_hpc.results.reader import ResultsFile
from damp_hpc.settings import Status

_SINGULAR = {"positions": "position", "partners": "partner"}
# Rows turned into Python objects at a time, of a piece that may hold very many starts.
_BATCH = 20_000


def as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from reading the cell as a formula."""
    return "'" + cell if cell.lstrip().startswith(tuple("=+-@＝＋－＠")) or cell[:1].isspace() else cell


def _cells(values: np.ndarray) -> list[object]:
    """Python writes the shortest text that reads back as the same float. NaN becomes an empty cell."""
    if values.dtype.kind != "f":
        return list(values.astype(np.int64).tolist())
    if (np.abs(values) < 1e15).all() and (values == np.round(values)).all():
        return _cells(values.astype(np.int64))
    return list(np.where(np.isnan(values), "", values.astype(object)).tolist())


def write_csv(results: ResultsFile, file: TextIO) -> None:
    plan = results.plan
    layout = {name: shape for name, (_, shape) in columns(plan.coefficients).items() if name != "status"}
    headings = ["row", "status"]
    for name, shape in layout.items():
        headings += [f"{_SINGULAR.get(name, name)}_{i + 1}" for i in range(shape[0])] if shape else [name]
    labels = None
    if plan.placements.names is not None:
        labels = np.array([as_text(plan.placements.label(i)) for i in range(len(plan.placements.names))], dtype=object)
        headings += [f"name_{i + 1}" for i in range(len(plan.coefficients.group))]
    statuses = np.array([status.name for status in Status], dtype=object)

    writer = csv.writer(file)
    writer.writerow(headings)
    for piece in pieces(results):
        for first in range(piece.start, piece.stop, _BATCH):
            batch = slice(first, min(first + _BATCH, piece.stop))
            done = np.flatnonzero(results.status[batch] != Status.pending)
            cells = [_cells(first + done), statuses[results.status[batch][done]]]
            for name in layout:
                cells += map(_cells, np.atleast_2d(results.read(name, batch)[done].T))
            if labels is not None:
                cells += list(labels[plan.at(first + done)[0].T])
            writer.writerows(zip(*cells, strict=True))
