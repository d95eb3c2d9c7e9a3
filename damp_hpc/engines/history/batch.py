"""Up to WIDTH runs, each of one design through one record, that share the lanes.

They are stepped a stretch at a time, so memory does not grow with a record's length. The derivatives take a second
pass, which knows the instants of the peaks: it reads nothing at any other, and ends with the last.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.history import dashpots
from damp_hpc.engines.history.crests import LAG, Crests, no_crests, raise_crests
from damp_hpc.engines.history.ladder import COEFFICIENT, COMPLIANCE, INERTIA_BESIDE, INVERSE_INERTIA, SPRING_BESIDE
from damp_hpc.engines.history.linear import LEAD, Constants, at_rest
from damp_hpc.engines.history.motion import Records, advance, tape_rows
from damp_hpc.engines.history.scheme import Shapes, Timing
from damp_hpc.engines.history.tangent import advance_slopes
from damp_hpc.jit.lanes import WIDTH, aligned

# A stretch has about so many rows of samples or of tape, within these numbers of steps.
_SAMPLE_ROWS, _TAPE_ROWS, _SHORTEST, _LONGEST = 6000, 24_000, 16, 256
# The least C, times the mobility that the dashpot works against. A force then has a peak, and so a slope, at C = 0.
_WEAKEST = 1e-30


class Run(NamedTuple):
    timing: Timing
    start: int  # the record's first point among the values of all
    points: int
    elements: Floats  # ELEMENTS × dampers
    seeds: Floats  # dampers × ELEMENTS × the sizes to differentiate in


def _in_lanes(arrays: Sequence[Floats]) -> Floats:
    """One array in each lane. The first fills the lanes that are left."""
    rows = aligned(arrays[0].size)
    rows.reshape(-1, WIDTH).T[:] = [own.ravel() for own in (*arrays, *[arrays[0]] * (WIDTH - len(arrays)))]
    return rows


def _constants(run: Run, exponent: Floats) -> tuple[Constants, Floats]:
    """The run's constants as numbers, and its dashpots' laws."""
    timing, elements, h = run.timing, run.elements, run.timing.step
    series = 2 / h * elements[COMPLIANCE] + h / 2 * elements[INVERSE_INERTIA]
    mobility = timing.mobility + np.diag(series)
    diagonal = np.where(mobility.diagonal() > 0, mobility.diagonal(), 1.0)  # any will do where nothing can move
    np.fill_diagonal(mobility, diagonal)
    beside = h / 2 * elements[SPRING_BESIDE] + 2 / h * elements[INERTIA_BESIDE]
    laws = dashpots.laws(np.maximum(elements[COEFFICIENT], _WEAKEST / diagonal), exponent, beside, diagonal)
    own = np.array([h, 1 / h]), elements.T, mobility, timing.modes, timing.loads, timing.at_dampers, timing.at_outputs
    return Constants(*(array.ravel() for array in own)), laws


class Batch:
    """`values` is points × components, of all records one after the other. `exponent` is each damper's α."""

    def __init__(self, shapes: Shapes, values: Floats, exponent: Floats, runs: Sequence[Run]) -> None:
        self._shapes, self._runs, self._linear = shapes, runs, bool((exponent == 1).all())
        self._each, laws = zip(*(_constants(run, exponent) for run in runs), strict=True)
        self._constants, self._laws = Constants(*map(_in_lanes, zip(*self._each, strict=True))), _in_lanes(laws)
        where = np.array([(run.start, run.points, run.timing.substeps) for run in runs], dtype=np.int64).T.copy()
        self._records, self._steps = Records(values, *where), (where[1] - 1) * where[2]
        self._dampers, self._signals = len(exponent), len(shapes.at_outputs) + 3 * len(exponent)
        # Which signals are means over a step: the forces and the dashpots' velocities.
        self._means = np.append(np.zeros(len(shapes.at_outputs), bool), np.repeat([True, False, True], len(exponent)))
        self.failed = np.zeros(len(runs), dtype=bool)  # the runs in which a step did not converge, or overflowed

    def _stretches(self, steps: int, taping: bool) -> Iterator[tuple[int, int, Floats]]:
        """Step from rest. After each stretch, gives its first instant, its count of steps, and its tape or samples."""
        k = self._dampers
        rows = _TAPE_ROWS // max(tape_rows(k), 1) if taping else _SAMPLE_ROWS // max(self._signals, 1)
        stretch = min(max(rows, _SHORTEST), _LONGEST)
        state, load = at_rest(len(self._shapes.squares), k), aligned((stretch + 2) * self._records.values.shape[1])
        room = dashpots.unloaded(self._laws, k)
        out = aligned(stretch * tape_rows(k) if taping else (LEAD + stretch) * self._signals)
        given = self._shapes, self._constants, state, room, self._records, load
        for first in range(0, steps, stretch):
            count = min(stretch, steps - first)
            advance(*given, first, count, self._linear, taping, out)
            yield first, count, out
            if not taping:
                instants = out.reshape(LEAD + stretch, -1)
                instants[:LEAD] = instants[-LEAD:]
        finite = np.isfinite(np.concatenate(state).reshape(-1, WIDTH)).all(axis=0)
        self.failed |= ((room.failed > 0) | ~finite)[: len(self._runs)]

    def crests(self) -> Crests:
        found, last_reach = no_crests(len(self._runs), self._signals), np.where(self._means, 0.5, 1.0)
        for first, count, samples in self._stretches(int(self._steps.max()) + LAG, taping=False):
            raise_crests(found, samples, first, count, self._steps, last_reach)
        return found

    def series(self) -> Floats:
        """Signals × instants of the first run. A mean over a step becomes the mean of those around the instant."""
        steps = int(self._steps[0])
        found = np.zeros((LEAD + steps + 2, self._signals))
        for first, count, samples in self._stretches(steps + 2, taping=False):
            found[first : first + LEAD + count] = samples[::WIDTH].reshape(-1, self._signals)[: LEAD + count]
        now, before = found[LEAD:-1], found[LEAD - 1 : -2]
        return np.where(self._means, (now + before) / 2, now).T

    def slopes(self, crests: Crests) -> Floats:
        """Runs × signals × the sizes of the seeds."""
        sizes = self._runs[0].seeds.shape[2]
        blocks, ends = -(-sizes // WIDTH), (crests.instants.max(axis=1, initial=0) + LAG + 1).tolist()
        found = np.zeros((len(self._runs), blocks, self._signals * WIDTH))
        samples, wanted = aligned(2 * self._signals), np.zeros(_LONGEST, dtype=bool)
        blocks_of_runs = []
        for lane, run in enumerate(self._runs):
            seeds = np.zeros((run.elements.size, blocks * WIDTH))
            seeds[:, :sizes] = run.seeds.reshape(-1, sizes)
            for block, own in enumerate(np.hsplit(seeds, blocks)):
                state = at_rest(len(self._shapes.pushed), self._dampers)
                blocks_of_runs.append((lane, (self._shapes, self._each[lane], state, own.ravel()), found[lane, block]))

        for first, count, tape in self._stretches(max(ends), taping=True):
            for lane, given, slopes in blocks_of_runs:
                if (steps := min(count, ends[lane] - first)) > 0:
                    advance_slopes(*given, tape, lane, first, steps, crests, wanted, samples, slopes)
        by_signal = found.reshape(len(self._runs), blocks, self._signals, WIDTH).swapaxes(1, 2)
        return by_signal.reshape(len(self._runs), self._signals, -1)[..., :sizes]
