"""Peaks over time under records, with dampers whose force may be a power of their velocity."""

from dataclasses import replace
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.criteria.criterion import REPORTED, Criterion, Situation, Values
from damp_hpc.devices.table import Devices
from damp_hpc.engines.history.drive import Drive, Outputs
from damp_hpc.engines.history.engine import History, Series
from damp_hpc.engines.history.settling import Settled, settle
from damp_hpc.jit.lanes import WIDTH
from damp_hpc.problem.cases import Cases, ProbedVibration
from damp_hpc.problem.recorded import ACCURACY, Recorded

# The step is halved at most so often.
_HALVINGS = 4
# Sizes that differ by less than this share, as they do after scaling, are settled once.
_ROUNDING = 1e-12
_OF_DAMPERS = ("force", "stroke", "damper-velocity")


def settled(history: History, sizes: Floats, watched: Bools | None = None) -> Settled:
    """As `settle`, until the `finest` peaks, which are those reported, reach ACCURACY."""
    return settle(history, sizes, 4 * ACCURACY, watched, halvings=_HALVINGS)


class RecordRuns:
    """The records of one case on one situation. Its *values* are those of the `responses`, one after the other."""

    def __init__(self, situation: Situation, cases: Cases, load: int, part: int, responses: list[int]) -> None:
        own, read, self._present = cases.loads[load], [cases.responses[i] for i in responses], situation.present
        assert isinstance(own.form, Recorded)
        self.records, model = own.form.records, situation.fitted
        if not self._present.any():  # the engine needs a damper, if only one with no force
            model = replace(situation.model.at(np.arange(1)), devices=Devices.alike(1))
        probes, k = model.excitation, len(model.shapes)
        assert isinstance(probes, ProbedVibration)
        motions = [one for one in read if one.read.of == "place"]
        rows = np.concatenate([np.empty(0, dtype=np.int64), *(one.rows for one in motions)])
        orders = np.array([one.read.order for one in motions for _ in one.rows], dtype=np.int64)
        forces, carried = own.rows[[part]], tuple[Floats, ...]()
        if own.ground:
            forces, directions = own.rows, slice(own.motion, own.motion + len(own.rows))
            moved = np.hstack([probes.carried[directions, :0], *(one.carried[directions] for one in motions)])
            carried = probes.carried[directions], moved
        entries = zip(self.records.steps.tolist(), self.records.values, strict=True)
        self._history = History(model, [Drive(*entry, forces, *carried) for entry in entries], Outputs(rows, orders))

        # Each value's signal in the engine. A missing damper has the one after the last, which is 0.
        signals: list[Ints] = []
        first, slot = 0, np.cumsum(self._present) - 1
        for one in read:
            if one.read.of == "place":
                signals.append(first + np.arange(len(one.rows)))
            else:
                at = len(rows) + k * _OF_DAMPERS.index(one.read.quantity) + slot
                signals.append(np.where(self._present, at, self._history.signals))
            first += len(one.rows)
        self._signals, self._settled = np.concatenate(signals), np.empty(0)
        steps = max(values.shape[1] for values in self.records.values) * -(-len(self.records) // WIDTH)
        self._pass_seconds = steps * 1e-9 * (len(model.omega) * (4 * k + len(rows)) + 25 * k * k + 300)
        self.seconds = 0.0

    def _sizes(self, sizes: Floats) -> Floats:
        return sizes[:, self._present] if self._present.any() else np.zeros((3, 1))

    def _picked(self, signals: Floats) -> Floats:
        """From the engine's signals along the second axis, to the values."""
        return np.concatenate([signals, np.zeros_like(signals[:, :1])], axis=1)[:, self._signals]

    def _is_settled(self, sizes: Floats) -> bool:
        return bool(self._settled.size) and np.allclose(sizes, self._settled, _ROUNDING, 0.0)

    def settle(self, sizes: Floats) -> None:
        """Choose the time step for this design, and find how far the peaks at that step are from the settled ones."""
        if not self._is_settled(sizes):
            watched = np.isin(np.arange(self._history.signals), self._signals)
            self._found = settled(self._history, self._sizes(sizes), watched)
            self._settled, self.seconds = sizes.copy(), self.seconds + 8 * self._found.substeps * self._pass_seconds

    @property
    def errors(self) -> Floats:
        """Each value's estimated relative error from the time step, at the design that was last settled."""
        return self._picked(self._found.finest_errors[None])[0]

    def __call__(self, sizes: Floats, varied: int, finely: bool = False) -> Values:
        """Records × values, and their slopes.

        At the settled design they are its settled peaks. Elsewhere they are the peaks at the chosen step, times the
        factor that corrects those at the settled design. The slopes are at that step too, or with `finely` at the
        step of the settled peaks.
        """
        if not self._settled.size:
            self.settle(sizes)
        found, records = self._found, len(self.records)
        slopes = np.zeros((records, len(self._signals), varied, len(self._present)))
        if self._is_settled(sizes) and not (varied and self._present.any()):
            return Values(self._picked(found.finest), slopes)
        wanted = np.arange(3)[:, None] < varied
        finely = finely and self._is_settled(sizes)
        substeps = found.substeps * (4 if finely else 1)
        peaks = self._history.peaks(self._sizes(sizes), substeps, wanted)
        self.seconds += (2 if varied else 1) * substeps * self._pass_seconds
        stepped = peaks.values if finely else found.peaks
        factors = np.divide(found.finest, stepped, out=np.ones(stepped.shape), where=stepped > 0)
        if peaks.slopes is not None and self._present.any():
            slopes[..., self._present] = self._picked(peaks.slopes[:, :, :varied] * factors[..., None, None])
        return Values(self._picked(peaks.values * factors), slopes)

    def series(self, sizes: Floats, record: int) -> Series:
        """The values over one record, at the finest step that `settle` took."""
        self.settle(sizes)
        times, signals = self._history.histories(self._sizes(sizes), 4 * self._found.substeps, record)
        return Series(times, self._picked(signals.T).T)


class RecordPeaks(Criterion):
    """One piece for each case and place if the records' peaks are averaged, and otherwise one for each record too.

    A piece has a kink where its peak moves to another instant, so it is not sought as exactly as others.
    """

    precision = 1e-4

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._runs, labels = list[RecordRuns](), []
        for load in self.loads:
            responses = [number for number in self.responses if load in self.cases.responses[number].loads]
            for part in range(len(self.cases.loads[load].parts)):
                self._runs.append(runs := RecordRuns(self.situation, self.cases, load, part, responses))
                copies = len(runs.records) if runs.records.combine == "max" else 1
                labels += [self._labels_of([(load, part)])[1]] * copies
        self.labels = np.vstack(labels)

    def settle(self, sizes: Floats) -> None:
        for runs in self._runs:
            runs.settle(sizes)

    def __call__(self, sizes: Floats, varied: int) -> Values:
        pieces: list[Any] = []
        for runs in self._runs:
            found = runs(sizes, varied, self.tolerance <= REPORTED)
            pieces += zip(*found, strict=True) if runs.records.combine == "max" else [[a.mean(axis=0) for a in found]]
        self.seconds = sum(runs.seconds for runs in self._runs)
        return Values(*map(np.concatenate, zip(*pieces, strict=True)))
