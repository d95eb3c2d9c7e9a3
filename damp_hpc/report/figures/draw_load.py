"""The responses to the loads: along the structure, and against frequency."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.frequency_response import FrequencyResponse
from damp_hpc.analysis.profiles import ResponseProfile
from damp_hpc.analysis.resonances import Resonances
from damp_hpc.analysis.rulers import levels, ruler
from damp_hpc.analysis.sites import is_building
from damp_hpc.common.arrays import Floats
from damp_hpc.report.figures import style

_MOST_NAMED = 20
# None is like the colour of the limit.
_SCENARIO_COLOURS = (style.BLUE, style.GREEN, style.PURPLE, style.INK)


def draw_responses(ax: Axes, profile: ResponseProfile) -> None:
    """Against position if the places have one, with a building upright. Otherwise they are listed upwards."""
    sites = profile.sites
    axis, imported = ruler(sites) if sites.ordered else None, sites.outline.kind == "matrices"
    if axis and (axis.listed or len(np.unique(axis.values)) < max(2, len(axis.values))):
        axis = None
    axis = levels(sites) if imported else axis
    place = axis.values if axis else np.arange(len(sites.candidates), dtype=float)
    order, upright = np.argsort(place), axis is None or imported or is_building(sites.outline)
    # A line would suggest values between a few places on a beam, or join places on different columns of a frame.
    joined = axis is not None and not imported and (sites.outline.kind != "beam" or len(place) > 8)

    def plot(values: Floats, look: dict[str, Any]) -> None:
        if np.isfinite(values).any():
            data = (values[order], place[order]) if upright else (place[order], values[order])
            size = 5 if len(place) <= 25 else 3 if len(place) <= 60 else 2
            look = {"marker": "o", "markersize": size} | look
            ax.plot(*data, **(look if joined else style.changed(look, linestyle="")))

    plot(profile.before, style.BEFORE | {"fillstyle": "none"})
    plot(profile.after, style.AFTER)
    if np.isfinite(profile.spread).any():
        band = ax.fill_betweenx if upright else ax.fill_between
        bars = ax.hlines if upright else ax.vlines
        look: dict[str, Any] = {"color": style.SKY, "alpha": 0.45, "label": "spread over records", "zorder": 1}
        (band if joined else bars)(place[order], *profile.spread[:, order], linewidth=0 if joined else 6, **look)
    checked = "check loads" + ("" if profile.checked_measure == profile.measure else f" ({profile.checked_measure})")
    plot(profile.checked, {"color": style.GREEN, "marker": "^", "linewidth": 1, "label": checked})
    if np.ptp(profile.limit) == 0:
        (ax.axvline if upright else ax.axhline)(profile.limit[0], **style.LIMIT)
    else:
        plot(profile.limit, style.LIMIT | {"marker": "|" if upright else "_", "markersize": 10})

    what, title = style.titled(f"{profile.measure} {profile.name}", profile.unit), axis.title if axis else ""
    style.frame(ax, *((what, title) if upright else (title, what)))
    (ax.set_xlim if upright else ax.set_ylim)(0, 1.03 * (ax.get_xlim() if upright else ax.get_ylim())[1])
    style.value_ticks(ax.xaxis if upright else ax.yaxis, profile.unit)
    if axis is None:
        every = -(-len(place) // _MOST_NAMED)
        ax.set_yticks(place[::every], [style.literal(own, 24) for own in sites.labels()[::every]], fontsize="small")
        ax.set_ylim(-0.6, len(place) - 0.4)
    elif sites.outline.kind == "beam":
        ax.set_xlim(-0.02 * sites.outline.length, 1.02 * sites.outline.length)
    elif not imported:
        style.whole_numbers(ax.yaxis if upright else ax.xaxis)
    style.legend(ax)


def _draw_curve(ax: Axes, curve: Resonances, look: dict[str, Any]) -> None:
    """Faint where the load does not act."""
    ax.plot(curve.hz, np.where(curve.loaded, curve.amplitude, np.nan), **look)
    if not curve.loaded.all():
        ax.plot(curve.hz, curve.amplitude, color=look["color"], linewidth=0.8, alpha=0.4)
    ax.plot(curve.peak.hz, curve.peak.amplitude, "o", color=look["color"], markersize=5)


def draw_frequency_response(ax: Axes, best: Design, found: FrequencyResponse) -> None:
    _draw_curve(ax, found.before, style.BEFORE)
    for index, (scenario, curve) in enumerate(found.after.items()):
        look = {"color": _SCENARIO_COLOURS[index], "linewidth": 1.5, "label": style.literal(scenario, 28)}
        _draw_curve(ax, curve, look if scenario else style.AFTER)
    if np.isfinite(found.limit):
        ax.axhline(found.limit, **style.LIMIT)
    for index, (low, high) in enumerate(found.band):
        ax.axvspan(low, high, label="" if index else "band of the load", **style.SHADE)

    curve, before = found.highest, found.before.peak.amplitude
    after = min(curve.peak.amplitude, float(curve.amplitude[curve.loaded].max()))
    ends = curve.hz[[0, -1]]
    wide = not found.harmonic or 10 * ends[0] < ends[1] < 1e4 * ends[0]
    ax.set(xscale="log" if wide else "linear", yscale="log", xlim=ends)
    if after > 0:
        beside = min(curve.amplitude.max(), 30 * after)  # a resonance just outside the band is worth seeing
        top = 2 * np.nanmax([beside, found.limit, before if before < np.inf else 30 * after])
        ax.set_ylim(max(curve.amplitude.min() / 1.5, (0.03 if found.harmonic else 1e-3) * after), top)
    style.frame(ax, f"frequency ({best.captions.frequency_unit})", style.titled(found.name, found.unit, "\n"))
    style.plain_ticks(ax.xaxis, curve.hz)
    style.value_ticks(ax.yaxis, found.unit)
    style.legend(ax)
