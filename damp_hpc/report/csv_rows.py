"""The finished rows as CSV."""

from typing import TextIO

import numpy as np

from damp_hpc.report.cells import number_cells, text_cell
from damp_hpc.results.frames import headings
from damp_hpc.results.reader import ResultsFile
from damp_hpc.settings import Status

# Rows turned into Python objects at a time, of a piece that may hold very many starts.
BATCH = 20_000


def write_csv(results: ResultsFile, file: TextIO) -> None:
    """Write a header, and a line for each finished row."""
    plan = results.plan
    left_out = ("status", "candidates") if plan.cases else ("status", "candidates", "utilisation", "mass")
    layout = {name: shape for name, (_, shape) in results.columns.items() if name not in left_out}
    titles = ["row", "status"]
    for name, shape in layout.items():
        titles += headings(name, shape)
    labels = None
    if plan.candidates.places.names is not None or not set(plan.candidates.kinds) <= {"at", "between", "x"}:
        labels = np.array([text_cell(label) for label in plan.candidates.places.labels()], dtype=object)
        titles += [f"name_{i + 1}" for i in range(len(plan.variables.group))]
    statuses = np.array([status.name for status in Status], dtype=object)

    # Only the names can need quoting, and csv.writer would double the time by searching every cell.
    file.write(",".join(titles) + "\n")
    for piece in results.blocks():
        for first in range(piece.start, piece.stop, BATCH):
            batch = slice(first, min(first + BATCH, piece.stop))
            done = np.flatnonzero(results.status[batch] != Status.pending)
            cells = [number_cells(first + done), statuses[results.status[batch][done]]]
            for name in layout:
                cells += map(number_cells, np.atleast_2d(results.read(name, batch)[done].T))
            if labels is not None:
                cells += list(labels[results.candidates(batch)[done].T])
            file.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))
