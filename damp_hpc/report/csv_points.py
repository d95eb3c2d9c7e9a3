"""The finished rows of a parameter study as CSV, with a column for each key of its axes."""

from typing import TextIO

import numpy as np

from damp_hpc.report.cells import axis_cell, key_cell, number_cells, text_cell
from damp_hpc.report.csv_rows import BATCH
from damp_hpc.results.frames import headings, row_labels
from damp_hpc.results.vary.file import PointsFile
from damp_hpc.settings import Status


def write_points_csv(results: PointsFile, file: TextIO) -> None:
    """Write a header, and a line for each finished row."""
    grid = results.grid
    layout = {
        name: shape for name, (_, shape) in results.columns.items() if name not in ("status", "candidates", "point")
    }
    axes = [(axis, np.array(list(map(axis_cell, values)), dtype=object)) for axis, values in grid.columns.values()]
    keys = map(key_cell, grid.columns)
    numbers = [heading for name, shape in layout.items() for heading in headings(name, shape)]
    file.write(",".join(["row", "status", "point", *keys, *numbers, *headings("name", layout["positions"])]) + "\n")
    statuses = np.array([status.name for status in Status], dtype=object)
    for first in range(0, len(results.status), BATCH):
        batch = slice(first, min(first + BATCH, len(results.status)))
        done = np.flatnonzero(results.status[batch])
        points = results.read("point", batch)[done]
        at = np.unravel_index(points, grid.shape)
        cells = [number_cells(first + done), statuses[results.status[batch][done]], number_cells(points)]
        cells += [texts[at[axis]] for axis, texts in axes]
        for name in layout:
            cells += map(number_cells, np.atleast_2d(results.read(name, batch)[done].T))
        cells += [[text_cell(label) if label else "" for label in own] for own in row_labels(results, batch)[done].T]
        file.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))
