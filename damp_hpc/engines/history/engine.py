"""The entry to the time-history engine."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.engines.history.batch import Batch, Run
from damp_hpc.engines.history.crests import Crests
from damp_hpc.engines.history.drive import Drive, Outputs
from damp_hpc.engines.history.ladder import INERTIA_BESIDE, ladder, positions
from damp_hpc.engines.history.scheme import Scheme
from damp_hpc.jit.lanes import WIDTH
from damp_hpc.problem.modal import PlacedModel

# The least spring or inertia in series with a dashpot, over the structure's own at its place. It stands for 0.
_LEAST_IN_SERIES = 1e-12


class Peaks(NamedTuple):
    """The largest |signal| over each record. Both fields are NaN for a record in which a step did not converge."""

    values: Floats  # records × signals
    slopes: Floats | None  # records × signals × 3 × dampers


class Series(NamedTuple):
    times: Floats
    values: Floats  # signals × times


class History:
    """The dampers of one placement under some records. The excitation of the `model` must be `Probes`.

    Its *signals* are the `outputs`, then each damper's force, then each dashpot's stroke, then each one's velocity.
    *Sizes* are 3 × dampers: the C of the dashpot's force C |v|^exponent, the spring, and the inertia. With *substeps*,
    each record's own step is divided evenly, until it is no longer than the longest of those steps over `substeps`.
    """

    def __init__(self, model: PlacedModel, drives: Sequence[Drive], outputs: Outputs) -> None:
        if not np.isin(outputs.orders, (0, 1, 2)).all():
            raise ValueError("an output's order must be 0, 1 or 2")
        self.model, self.drives, self.outputs = model, tuple(drives), outputs
        order, k = np.argsort(outputs.orders, kind="stable"), len(model.shapes)
        self.signals = len(order) + 3 * k
        self._unsorted = np.append(np.argsort(order), np.arange(len(order), self.signals))
        self._sorted_outputs = Outputs(outputs.rows[order], outputs.orders[order])
        self._sorted_drives = [
            drive if drive.outputs_carried is None else replace(drive, outputs_carried=drive.outputs_carried[:, order])
            for drive in drives
        ]
        self._starts = np.cumsum([0, *(drive.values.shape[1] for drive in drives)])
        self._values = np.zeros((self._starts[-1], max(len(drive.rows) for drive in drives)))
        for start, drive in zip(self._starts, drives, strict=False):
            self._values[start : start + drive.values.shape[1], : len(drive.rows)] = drive.values.T
        self._exponent = np.nan_to_num(model.devices.exponent, nan=1.0)
        if not (self._exponent > 0).all():
            raise ValueError("a dashpot's exponent must be positive")
        self._positions = positions(model.devices)
        compliance = np.where(model.compliance[1] > 0, model.compliance[1], 1.0)
        self._least = _LEAST_IN_SERIES / np.outer([1.0, 1.0, model.omega[0] ** 2], compliance)
        self._schemes: dict[int, Scheme] = {}
        self._last: dict[tuple[bytes, int, int], tuple[Crests, Bools]] = {}  # each batch of a call without slopes

    def peaks(self, sizes: Floats, substeps: int, slopes: bool | Bools = False) -> Peaks:
        """The peaks, and with `slopes` their exact derivatives in the sizes, each at its own instant.

        `slopes` may be a mask of 3 × dampers, and the derivatives outside it are then NaN. `sizes` may have more axes
        in front, for several designs, and the result then has those too. Designs fill the lanes that records leave.
        The slopes cost less right after the peaks alone at the same sizes.
        """
        designs, k, records = self._checked(sizes), len(self._exponent), len(self.drives)
        asked = np.broadcast_to(slopes, (3, k))
        varied = asked & self._positions.any(axis=1)
        scheme, runs = self._scheme(substeps), []
        for design in designs:
            runs += self._runs(scheme, design, varied)
        values = np.empty((len(runs), self.signals))
        derivatives = np.tile(np.where(asked, 0.0, np.nan), (len(runs) if asked.any() else 0, self.signals, 1, 1))

        by_length = np.argsort([-(run.points - 1) * run.timing.substeps for run in runs], kind="stable")
        earlier, self._last = self._last if asked.any() else {}, {}
        for first in range(0, len(runs), WIDTH):
            group, key = by_length[first : first + WIDTH], (designs.tobytes(), substeps, first)
            batch = Batch(scheme.shapes, self._values, self._exponent, [runs[i] for i in group])
            crests, failed = earlier.get(key) or (batch.crests(), batch.failed.copy())
            if not asked.any():
                self._last[key] = crests, failed
            if varied.any():
                for i, found in zip(group, batch.slopes(crests), strict=True):
                    derivatives[i][:, varied] = found[self._unsorted]
            found = np.where([self._forceless(runs[i]) for i in group], 0.0, crests.values)
            values[group] = found[:, self._unsorted]
            values[group[failed | batch.failed]] = np.nan
        if asked.any():
            derivatives[np.isnan(values)] = np.nan
        shape = (*np.shape(sizes)[:-2], records, self.signals)
        return Peaks(values.reshape(shape), derivatives.reshape(*shape, 3, k) if asked.any() else None)

    def histories(self, sizes: Floats, substeps: int, record: int) -> Series:
        """The signals at every step of one record. They are all NaN if a step did not converge."""
        scheme, (design,) = self._scheme(substeps), self._checked(sizes)
        run = self._runs(scheme, design, np.zeros(design.shape, dtype=bool))[record]
        batch = Batch(scheme.shapes, self._values, self._exponent, [run])
        values = batch.series()
        values[self._forceless(run)] = 0.0
        times = np.arange(values.shape[1], dtype=np.float64) * run.timing.step
        return Series(times, np.where(batch.failed[0], np.nan, values[self._unsorted]))

    def _checked(self, sizes: Floats) -> Floats:
        """Designs × 3 × dampers."""
        sizes = np.asarray(sizes, dtype=float)
        if sizes.shape[-2:] != self._least.shape or not (np.isfinite(sizes) & (sizes >= 0)).all():
            raise ValueError(f"sizes must be 3 × {len(self._exponent)} finite numbers, and none negative")
        return sizes.reshape(int(np.prod(sizes.shape[:-2])), *self._least.shape)

    def _scheme(self, substeps: int) -> Scheme:
        if substeps < 1:
            raise ValueError("substeps must be 1 or more")
        if substeps not in self._schemes:
            self._schemes[substeps] = Scheme(self.model, self._sorted_drives, self._sorted_outputs, substeps)
        return self._schemes[substeps]

    def _runs(self, scheme: Scheme, design: Floats, varied: Bools) -> list[Run]:
        """One for each record."""
        elements, slopes = ladder(self.model.devices, design, self._least)
        size, damper = np.nonzero(varied)
        seeds = np.zeros((*elements.T.shape, len(size)))
        seeds[damper, :, np.arange(len(size))] = slopes[size, :, damper]
        return [
            Run(timing, start, drive.values.shape[1], elements, seeds)
            for timing, start, drive in zip(scheme.timings, self._starts.tolist(), self.drives, strict=False)
        ]

    def _forceless(self, run: Run) -> Bools:
        """Which signals are the force of a damper with no C and nothing beside its dashpot."""
        first, found = len(self.outputs.rows), np.zeros(self.signals, dtype=bool)
        found[first : first + len(self._exponent)] = ~run.elements[: INERTIA_BESIDE + 1].any(axis=0)
        return found
