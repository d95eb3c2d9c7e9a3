"""Draws the manual's pictures into docs/, from the studies in data/. Name some, such as `cable`, to draw only those."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import damp_hpc as dh
from damp_hpc.report.figures import style

ROOT = Path(__file__).parent.parent


def example(name, changes=None):
    return dh.load_study(ROOT / f"data/examples/{name}.toml", changes)


def beam_scan(figure, output):
    results = dh.sweep(dh.load_study(ROOT / "data/studies/beam-scan.toml"), output)
    figure.set_size_inches(8, 4.9)
    upper, lower = figure.subplots(2, height_ratios=(3, 4))
    dh.plots.placement(results, upper).set_xlabel("")
    dh.plots.landscape(results, lower).set_xlim(upper.get_xlim())


def footbridge(figure, output):
    dh.plots.frequency_response(dh.solve(example("footbridge")), figure.subplots())


def cable(figure, output):
    ax, designs = figure.subplots(), dh.sweep(example("cable"), output, workers=1).best()
    ratios = np.array([design.values[0] for design in designs])
    for mode, decrements in enumerate((2 * np.pi * ratios / np.sqrt(1 - ratios**2)).T):
        colour, marker = style.series(mode)
        places = [design.positions[0] for design in designs]
        ax.plot(places, decrements, color=colour, marker=marker, ms=10 - 2 * mode, label=f"mode {mode + 1}")
    ax.axhline(0.05, color=style.VERMILION, linestyle=":", label="the least allowed")
    ax.set(xticks=places, ylim=(0, None))
    style.frame(ax, "the damper's distance from the anchorage (m)", "logarithmic decrement, in the worst case")
    style.legend(ax)


def building(figure, output):
    design = dh.solve(example("office"))
    figure.set_size_inches(9, 3.8)
    left, right = figure.subplots(1, 2)
    dh.plots.spectra(design, left)
    dh.plots.responses(design, right)


def parameter_studies(figure, output):
    ax, f = figure.subplots(), dh.sweep(example("braces"), output, workers=1).to_xarray()["f"]
    limits = 100 * f["response.limit"].values
    for index, brace in enumerate(f["damper.brace"].values):
        colour, marker = style.series(index)
        ax.plot(limits, f[index] / 1e6, color=colour, marker=marker, label=f"braces of {brace / 1e6:,.0f} MN/m")
    ax.set(xticks=limits, ylim=(0, 45))
    style.frame(ax, "limit on the RMS drift ratio (%)", "least sum of ν (MN·s/m)")
    style.legend(ax)


PICTURES = {own.__name__.replace("_", "-"): own for own in (beam_scan, footbridge, cable, building, parameter_studies)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PICTURES):
        sys.exit(f"There is no picture {', '.join(unknown)}: choose from {', '.join(PICTURES)}.")
    for name in sys.argv[1:] or PICTURES:
        figure = Figure(figsize=(7, 3.6), layout="constrained")
        with tempfile.TemporaryDirectory() as folder:
            PICTURES[name](figure, Path(folder) / "results.h5")
        figure.savefig(ROOT / f"docs/{name}.png", dpi=100)
