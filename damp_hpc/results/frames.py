"""Results as pandas and xarray objects. Both libraries are optional."""

from importlib import import_module
from typing import Any

import numpy as np

from damp_hpc.errors import InputError
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.vary.file import PointsFile
from damp_hpc.results.vary.overview import Overview
from damp_hpc.settings import Status
from damp_hpc.study.axes import Grid, is_number, value_text

_SINGULAR = {"positions": "position", "partners": "partner"}


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"this needs {name}: install it with `pip install {name}`") from None


def headings(name: str, shape: tuple[int, ...]) -> list[str]:
    """What a table calls the columns of a dataset whose rows have this shape."""
    return [f"{_SINGULAR.get(name, name)}_{i + 1}" for i in range(shape[0])] if shape else [name]


def axis_values(values: list[Any]) -> np.ndarray:
    """One key's values: numbers or truth values if all are, and else each as text."""
    if all(map(is_number, values)) or all(isinstance(own, bool) for own in values):
        return np.array(values)
    return np.array(list(map(value_text, values)), dtype=object)


def row_labels(file: ResultsFile | PointsFile, rows: slice) -> np.ndarray:
    """Rows × dampers: the label of each place, or None where a row has none."""
    status = file.status[rows]
    labels = np.full((len(status), *file.columns["positions"][1]), None, dtype=object)
    done = np.flatnonzero(status)
    if isinstance(file, ResultsFile):
        labels[done] = np.array(file.plan.candidates.places.labels(), dtype=object)[file.candidates(rows)[done]]
        return labels
    points, candidates = file.read("point", rows), file.read("candidates", rows)
    done = done[np.argsort(points[done], kind="stable")]
    for own in np.split(done, np.flatnonzero(np.diff(points[done])) + 1) if len(done) else ():
        if not file.remarks(point := int(points[own[0]]))["error"] and (plan := file.plan(point)):
            labels[own] = np.array(plan.candidates.places.labels(), dtype=object)[candidates[own]]
    return labels


def dataframe(file: ResultsFile | PointsFile) -> Any:
    """A row for each row of the file, but for an unfinished search's spare ones. A pending row's numbers are NaN."""
    pandas, pending = _library("pandas"), file.status == Status.pending
    table: dict[str, Any] = {}
    if isinstance(file, PointsFile):
        table["point"] = np.where(pending & bool(file.header.rounds), 0, file.read("point"))
        at = np.unravel_index(table["point"], file.grid.shape)
        table |= {key: axis_values(values)[at[axis]] for key, (axis, values) in file.grid.columns.items()}
    table["status"] = pandas.Categorical.from_codes(file.status, [status.name for status in Status])
    for name, (_, shape) in file.columns.items():
        if name not in ("point", "status", "candidates"):
            values = file.read(name)
            values[pending] = np.nan if values.dtype.kind == "f" else 0
            table |= zip(headings(name, shape), np.atleast_2d(values.T), strict=True)
    labels = row_labels(file, slice(None))
    table |= zip(headings("name", labels.shape[1:]), labels.T, strict=True)
    frame = pandas.DataFrame(table).rename_axis("row")
    return frame[~pending] if file.header.rounds else frame


def dataset(file: ResultsFile | PointsFile) -> Any:
    """Each point's best design. An axis of several keys is a dimension named by the first, with all as coordinates."""
    if isinstance(file, PointsFile):
        return overview_dataset(file.overview)
    best = file.best_design()
    return overview_dataset(Overview.of(Grid(), [best], [Status[best.status]]))


def overview_dataset(overview: Overview) -> Any:
    xarray, grid = _library("xarray"), overview.grid
    dimensions = [axis.keys[0] for axis in grid.axes]
    dampers = max(map(len, overview.labels)) or overview.numbers.get("positions", np.empty((0, 0))).shape[1]
    labels = np.array([own or ("",) * dampers for own in overview.labels], dtype=str)
    variables = {}
    for name, values in ({"status": np.array(overview.status_names), "labels": labels} | overview.numbers).items():
        each = ["damper" if name in ("labels", "positions", "partners") else "coefficient"][: values.ndim - 1]
        variables[name] = [*dimensions, *each], values.reshape((*grid.shape, *values.shape[1:]))
    coordinates = {key: (dimensions[axis], axis_values(values)) for key, (axis, values) in grid.columns.items()}
    found = xarray.Dataset(variables, coordinates)
    counted = {name: np.arange(1, found.sizes[name] + 1) for name in ("damper", "coefficient") if name in found.sizes}
    return found.assign_coords(counted)
