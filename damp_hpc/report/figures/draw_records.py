"""A design under records: their spectra, a response over time, and the dampers' forces against their strokes."""

import numpy as np
from matplotlib.axes import Axes

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.record_spectra import RecordSpectra
from damp_hpc.analysis.under_records import TimeHistory
from damp_hpc.analysis.worst_record import WorstRecord
from damp_hpc.report.figures import style


def draw_spectra(ax: Axes, spectra: RecordSpectra, period: float) -> None:
    """`period` is that of the structure's first mode."""
    periods, several = spectra.periods, len(spectra.each) > 1
    for index, own in enumerate(spectra.each if several else ()):
        ax.plot(periods, own, color=style.GREY, linewidth=0.6, alpha=0.6, label="" if index else "each record")
    ax.plot(
        periods,
        spectra.each.mean(axis=0),
        **style.changed(style.AFTER, label="their mean" if several else "the record"),
    )
    if np.isfinite(spectra.target).any():
        ax.plot(periods, spectra.target, **style.changed(style.LIMIT, label="target"))
    if spectra.fitted:
        ax.axvspan(*spectra.fitted, label="fitted here", **style.SHADE)
    ax.axvline(period, color=style.INK, linewidth=1, linestyle=":", label="mode 1")
    ax.set(xscale="log", xlim=periods[[0, -1]], ylim=(0, None))
    style.frame(ax, "period (s)", "Sa at 5 % damping (g)")
    style.plain_ticks(ax.xaxis, periods)
    style.legend(ax)


def draw_history(ax: Axes, worst: WorstRecord) -> None:
    looks = style.changed(style.BEFORE, linestyle="-", linewidth=0.7), style.changed(style.AFTER, linewidth=1.3)
    for history, look in zip((worst.before, worst.after), looks, strict=True):
        if history and (values := history.values[worst.response]) is not None:
            ax.plot(history.times, values[worst.place], **look)
    if np.isfinite(worst.limit):
        label = "limit on the mean" if worst.combine == "mean" else "limit"
        ax.axhline(worst.limit, **style.changed(style.LIMIT, label=label))
        ax.axhline(-worst.limit, **style.changed(style.LIMIT, label=""))
    ax.set_xlim(0, worst.after.times[-1])
    style.frame(ax, "time (s)", style.titled(f"{worst.name} at {worst.label}", worst.unit, "\n"))
    style.value_ticks(ax.yaxis, worst.unit)
    style.legend(ax)


def draw_loops(ax: Axes, best: Design, history: TimeHistory, dampers: list[int]) -> None:
    for index, damper in enumerate(dampers):
        colour, name = style.series(index)[0], best.captions.names[damper]
        ax.plot(history.stroke[damper], history.force[damper], color=colour, linewidth=0.8, label=name)
    stroke, force = (best.sites.unit(name, np.array(dampers)) for name in ("displacement", "force"))
    style.frame(ax, f"stroke ({stroke})", f"force ({force})")
    style.value_ticks(ax.xaxis, stroke)
    style.value_ticks(ax.yaxis, force)
    ax.locator_params(axis="x", nbins=4)
    if len(dampers) > 1:
        style.legend(ax)
