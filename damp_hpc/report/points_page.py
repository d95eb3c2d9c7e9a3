"""The HTML page of a parameter study: each point's best design, in pictures and in a table."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.report.figures.draw_points import (
    MOST_CURVES,
    Scale,
    draw_curves,
    draw_map,
    draw_place_map,
    draw_places,
    shown_values,
)
from damp_hpc.report.figures.gallery import HALF, picture
from damp_hpc.report.page import render
from damp_hpc.report.tables import of_points
from damp_hpc.results.vary.overview import Overview
from damp_hpc.settings import Status
from damp_hpc.sizing.objectives import OBJECTIVES
from damp_hpc.study.axes import value_text

# With more than two axes, so many combinations of the others are drawn. Each has maps of so many coefficients.
_MOST_SLICES, _MOST_MAPS = 6, 6
_CAPTIONS = {
    "f": "f", "utilisation": "The largest utilisation", "nu": "The dampers' coefficients", "spring": "The springs",
    "mass": "The tuned masses",
}  # fmt: skip


@dataclass(frozen=True)
class Section:
    """The pictures of some points, each as its name, its description and its data URI."""

    title: str
    pictures: list[tuple[str, str, str]]


def points_page(overview: Overview, example: Design | None, warnings: list[str], **about: str) -> str:
    """`example` is one point's design, for the units. `about` has the study's `name` and text, and its `source`."""
    grid = overview.grid
    varying = [number for number, size in enumerate(grid.shape) if size > 1] or [0]
    drawn = sorted(sorted(varying, key=lambda number: -grid.shape[number])[:2])
    slices = _slices(overview, drawn)
    titles = _titles(overview, example)
    draw = _curves if len(drawn) == 1 else _maps
    scales = [Scale.of(overview, number) for number in drawn]
    sections = [
        Section(title, list(draw(overview, points[np.ix_(*(own.order for own in scales))], scales, titles)))
        for title, points in itertools.islice(slices, _MOST_SLICES)
    ]
    values = {
        "overview": overview,
        "sections": sections,
        "undrawn": grid.size // int(np.prod([grid.shape[number] for number in drawn])) - len(sections),
        "is_map": len(drawn) == 2,
        "designs": of_points.best_designs(overview, titles),
        "tally": of_points.tally(overview),
        "pending": int((overview.status == Status.pending).sum()),
        "alerts": warnings,
        "meaning": _meaning(example) if example and _one_meaning(overview) else "",
        "limited": int((~np.isnan(overview.numbers["utilisation"])).sum()),
        "passing": int((overview.numbers["utilisation"] <= 1).sum()),
    }
    return render(values | about, template="points.html.jinja")


def _titles(overview: Overview, example: Design | None) -> dict[str, str]:
    """Of f, the utilisation and the sizes, with their units. There are none if an axis may change what they measure."""
    titles = {name: name for name in ("f", "utilisation", "spring", "mass")}
    titles["nu"] = example.captions.symbol if example else "ν"
    if example is None or not _one_meaning(overview):
        return titles
    sizes = {"nu": "power law" if example.nonlinear else "coefficient", "spring": "stiffness", "mass": "mass"}
    units = {"f": example.captions.f_unit} | {name: example.sites.unit(own) for name, own in sizes.items()}
    return titles | {name: f"{titles[name]} ({unit})" for name, unit in units.items()}


def _one_meaning(overview: Overview) -> bool:
    """Whether f and the sizes measure the same at every point."""
    words = {key.split(".")[-1] for key in overview.grid.columns}
    measures = {"minimise", "quantity", "kind", "units", "at", "between", "objective", "model", "dof_map"}
    return not words & measures and not any(word.isdecimal() for word in words)


def _meaning(example: Design) -> str:
    if cases := example.plan.cases:
        return OBJECTIVES[cases.minimise].meaning
    if example.load:
        return "the weighted sum of the squared RMS responses"
    return "the energy of free vibration integrated over time: the lower, the sooner the structure comes to rest"


def _slices(overview: Overview, drawn: list[int]) -> Iterator[tuple[str, np.ndarray]]:
    """For each combination of the axes that are not drawn: its name, and its points on those that are."""
    grid = overview.grid
    others = [number for number in range(len(grid.axes)) if number not in drawn]
    points = np.arange(grid.size).reshape(grid.shape).transpose([*others, *drawn])
    for index in np.ndindex(*points.shape[: len(others)]):
        values = grid.values(int(points[index].flat[0]))
        keys = (key for number in others for key in grid.axes[number].keys)
        yield ", ".join(f"{key} = {value_text(values[key])}" for key in keys), points[index]


def _quantities(
    overview: Overview, points: np.ndarray, titles: dict[str, str]
) -> Iterator[tuple[str, str, np.ndarray]]:
    """The name, the title and the values, with one more axis, of each that some of these points have."""
    for name in filter(overview.has, _CAPTIONS):
        if np.isfinite(values := shown_values(overview, name)[points]).any():
            yield name, titles[name], values


def _chosen(overview: Overview, points: np.ndarray) -> list[tuple[str, ...]]:
    """The places of each point's converged design, but for dampers with ν = 0 where each has its own coefficient."""
    found = []
    for point in points.ravel().tolist():
        labels = overview.labels[point] if overview.status[point] == Status.converged else ()
        if labels and len(nu := overview.numbers["nu"][point]) == len(labels) and not overview.has("spring"):
            labels = tuple(label for label, own in zip(labels, nu, strict=True) if own > 0)
        found.append(labels)
    return found


def _curves(
    overview: Overview, points: np.ndarray, scales: list[Scale], titles: dict[str, str]
) -> Iterator[tuple[str, str, str]]:
    (scale,), status = scales, overview.status[points]
    for name, title, values in _quantities(overview, points, titles):
        having = np.flatnonzero(np.isfinite(values).any(axis=0))
        curves = {
            f"{title.split()[0]} {i + 1}" if values.shape[1] > 1 else "": values[:, i] for i in having[:MOST_CURVES]
        }
        left = f": the first {MOST_CURVES} of {len(having)} coefficients" if len(having) > MOST_CURVES else ""
        yield (
            name,
            f"{_CAPTIONS[name]} at each point{left}",
            picture(3.2, draw_curves, scale, curves, status, title, width=HALF),
        )
    if any(labels := _chosen(overview, points)):
        height = min(2.4 + 0.2 * len({label for own in labels for label in own}), 5.0)
        yield (
            "places",
            "The places chosen at each point",
            picture(height, draw_places, scale, labels, status, width=HALF),
        )


def _maps(
    overview: Overview, points: np.ndarray, scales: list[Scale], titles: dict[str, str]
) -> Iterator[tuple[str, str, str]]:
    status = overview.status[points]
    for name, title, values in _quantities(overview, points, titles):
        having = np.flatnonzero(np.isfinite(values).any(axis=(0, 1)))
        for i in having[:_MOST_MAPS]:
            which = f", coefficient {i + 1} of {values.shape[2]}" if values.shape[2] > 1 else ""
            drawing = picture(3.5, draw_map, *scales, values[..., i], status, title, width=HALF)
            yield f"{name}-{i + 1}" if which else name, f"{_CAPTIONS[name]} at each point{which}", drawing
    if len(set(labels := _chosen(overview, points)) - {()}) > 1:
        yield "places", "The places chosen at each point", picture(3.8, draw_place_map, *scales, labels, status)
