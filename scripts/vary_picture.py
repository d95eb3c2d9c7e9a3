"""Draws docs/stay-tension.png from the results of data/studies/stay-tension.toml, given as the argument."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from damp_hpc.report.figures.draw_points import Scale, draw_map
from damp_hpc.results.vary.file import PointsFile

overview = PointsFile(sys.argv[1]).overview
figure, shape = Figure((9, 3.2), dpi=90, layout="constrained"), overview.grid.shape
scales = Scale.of(overview, 0), Scale.of(overview, 1)
for ax, name, title in zip(figure.subplots(1, 2), ("f", "nu"), ("f (s)", "ν (N·s/m)"), strict=True):
    draw_map(ax, *scales, overview.numbers[name].reshape(shape), overview.status.reshape(shape), title)
figure.savefig(Path(__file__).parent.parent / "docs/stay-tension.png")
