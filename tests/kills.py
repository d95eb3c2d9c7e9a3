"""One trial of kill and resume. The tests run a few, and a benchmark many."""

import os
import signal
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from support import alive, assert_done_rows_agree, family, read_rows, rows_done, run_json, start, wait_for


@dataclass(frozen=True)
class SweepTrial:
    """A command to disturb, and the checks of its file. Another command needs a subclass with its own."""

    study: Path
    reference: dict  # the rows of an undisturbed run

    def words(self):
        return ["sweep", self.study]

    def rows(self):
        """How many an undisturbed run stores."""
        return int((self.reference["status"] > 0).sum())

    def check_stored(self, output):
        assert_done_rows_agree(read_rows(output), self.reference)

    def check_resumed(self, output, summary, stored):
        assert (summary["done"], summary["computed"]) == (self.rows(), self.rows() - stored)
        self.check_stored(output)


SEARCH_ROUNDS = 12


class SearchTrial(SweepTrial):
    """A search of the same study, whose `reference` is an undisturbed search."""

    def words(self):
        return ["search", self.study, "--rounds", SEARCH_ROUNDS]

    def check_stored(self, output):
        rows = read_rows(output)
        with h5py.File(output, "r") as file:
            whole = (rows["status"] > 0) & (file["search/done"][()] > 0)[rows["round"] * (rows["status"] > 0)]
        known = dict(zip(map(bytes, self.reference["candidates"]), self.reference["f"], strict=True))
        expected = [known[bytes(placement)] for placement in rows["candidates"][whole]]
        np.testing.assert_allclose(rows["f"][whole], expected, rtol=1e-6)

    def check_resumed(self, output, summary, stored):
        assert (summary["total"], summary["rounds"]) == (self.rows(), SEARCH_ROUNDS)
        for name, values in read_rows(output).items():
            np.testing.assert_array_equal(values, self.reference[name])


def search_trial(study, output):
    """Runs the undisturbed search, into `output`."""
    run_json("search", study, "--rounds", SEARCH_ROUNDS, "-o", output, "--overwrite")
    return SearchTrial(study, read_rows(output))


def kill_and_resume(trial, output, random, number=signal.SIGKILL, ranks=None):
    """Send the signal to one process, or all, at a random moment. Returns who got it, and the rows that were stored."""
    first = start(*trial.words(), "-o", output, *([] if ranks else ["--workers", 2]), ranks=ranks)
    if random.random() < 0.7:
        share = random.uniform(0, 0.7)
        wait_for(lambda: rows_done(output) > share * trial.rows(), "rows")
        time.sleep(random.uniform(0, 0.2))
    else:  # while it starts, computes the modes, makes the file or starts its workers
        time.sleep(random.uniform(0.1, 2.0))
    members = list(family(first.pid))
    target = random.choice(["first", "any", "all"])
    victims = {"first": members[:1], "any": random.permutation(members)[:1].tolist(), "all": members}[target]
    for pid in victims:
        with suppress(ProcessLookupError):
            os.kill(pid, number)
    _, message = first.communicate(timeout=120)
    wait_for(lambda: not alive(members), "the other processes to end", 30)
    assert "Traceback" not in message, message
    if number != signal.SIGKILL and not ranks:  # it finished, stopped, or was not yet listening
        assert first.returncode in (0, 75, -number), message

    stored = rows_done(output)
    if output.exists():
        trial.check_stored(output)
    trial.check_resumed(output, run_json(*trial.words(), "-o", output, "--workers", random.integers(1, 3)), stored)
    assert [path.name for path in output.parent.glob(output.name + "*")] == [output.name]
    return str(target), stored
