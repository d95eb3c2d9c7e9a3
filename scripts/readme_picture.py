"""Draws docs/beam-scan.png from beam-scan.h5 in the current folder."""

from pathlib import Path

from matplotlib.figure import Figure

import damp_hpc as dh

results = dh.load_results("beam-scan.h5")
figure = Figure(figsize=(8, 4.9), layout="constrained")
upper, lower = figure.subplots(2, height_ratios=(3, 4))
dh.plots.placement(results, upper).set_xlabel("")
dh.plots.landscape(results, lower).set_xlim(upper.get_xlim())
figure.savefig(Path(__file__).parent.parent / "docs/beam-scan.png", dpi=100)
