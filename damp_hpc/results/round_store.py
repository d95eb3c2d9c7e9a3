"""Stores the rounds of a search.

Nobody knows beforehand how many rows a round will have, so they are appended to spare room, and the round is marked
done after them. The file is made anew, under another name and then moved into place, when it is resumed, when the room
runs out and when the search ends. It then holds one row for each distinct placement, in the order of a sweep, so a
finished file does not depend on the workers or on interruptions.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from damp_hpc.results.header import Header
from damp_hpc.results.reader import RankedRows, ResultsFile
from damp_hpc.results.writer import Writer, create

_SPARE_ROWS = 2000


def distinct_rows(results: RankedRows) -> dict[str, np.ndarray]:
    """The rows of the rounds that are done, with each placement's best. Of equals, the earliest round's is kept."""
    assert results.rounds is not None
    rows = {name: results.read(name)[results.status > 0] for name in results.columns}
    f = results.scores(slice(None))[results.status > 0]
    order = np.lexsort([rows["round"], f, *rows["candidates"].T[::-1]])
    order = order[results.rounds.done[rows["round"][order]]]
    first = np.diff(rows["candidates"][order], axis=0, prepend=-1).any(axis=1)
    return {name: values[order[first]] for name, values in rows.items()}


class RoundStore:
    """The file of a search that is under way. `best_f` is the best of the rounds stored, or NaN."""

    def __init__(self, path: Path, header: Header, earlier: ResultsFile | None) -> None:
        """Make the file for `header.rounds` rounds, with those that `earlier` has done."""
        self._path, self._header = path, header
        self._remake(earlier, _SPARE_ROWS)

    def _remake(self, earlier: ResultsFile | None, spare: int) -> None:
        rows = distinct_rows(earlier) if earlier else {"status": np.empty(0)}
        rounds = earlier and earlier.rounds

        def fill(writer: Writer) -> None:
            if rounds:
                writer.store([(0, rows)] if len(rows["status"]) else [])
                writer.store_rounds(0, vars(rounds))

        self._used = len(rows["status"])
        create(self._path, replace(self._header, rows=self._used + spare), fill)
        self.results = ResultsFile(self._path)
        self.best_f = float(np.fmin.reduce(rounds.f[rounds.done], initial=np.nan)) if rounds else np.nan

    def store(self, pieces: Sequence[tuple[int, Mapping[str, np.ndarray]]]) -> None:
        """Store rounds, each given as its number and its rows' columns, with `by_count` among them."""
        for number, arrays in pieces:
            count, by_count = len(arrays["status"]), arrays["by_count"]
            if self._used + count > self.results.header.rows:
                self._remake(ResultsFile(self._path), 4 * (self._used + count))
            with Writer(self.results) as writer:
                writer.store([(self._used, {name: arrays[name] for name in self.results.columns})])
                writer.store_rounds(number, {"f": by_count[-1:], "by_count": by_count[None], "done": np.ones(1)})
            self._used, self.best_f = self._used + count, float(np.fmin(self.best_f, by_count[-1]))

    def done(self) -> np.ndarray:
        """Which rounds the file holds."""
        rounds = ResultsFile(self._path).rounds
        assert rounds is not None
        return rounds.done

    def close(self) -> None:
        """Leave the file of a finished search, which has no spare room."""
        self._remake(ResultsFile(self._path), 0)
