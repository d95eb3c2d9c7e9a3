"""One trial of `kill -9` and resume. The tests run a few, and a benchmark many."""

import os
import signal
import time
from contextlib import suppress

from support import alive, assert_done_rows_agree, family, read_rows, rows_done, run_json, start, wait_for


def kill_and_resume(study, reference, output, random, ranks=None):
    """Kill one process, or all, at a random moment. Returns what was killed, and the rows that were stored."""
    total = len(reference["status"])
    sweep = start("sweep", study, "-o", output, *([] if ranks else ["--workers", 2]), ranks=ranks)
    if random.random() < 0.7:
        share = random.uniform(0, 0.7)
        wait_for(lambda: rows_done(output) > share * total, "rows")
        time.sleep(random.uniform(0, 0.2))
    else:  # while it starts, computes the modes, makes the file or starts its workers
        time.sleep(random.uniform(0.1, 2.0))
    members = list(family(sweep.pid))
    target = random.choice(["first", "any", "all"])
    victims = {"first": members[:1], "any": random.permutation(members)[:1].tolist(), "all": members}[target]
    for pid in victims:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    sweep.communicate(timeout=120)
    wait_for(lambda: not alive(members), "the other processes to end", 30)

    stored = rows_done(output)
    if output.exists():
        assert_done_rows_agree(read_rows(output), reference)
    summary = run_json("sweep", study, "-o", output, "--workers", random.integers(1, 3))
    assert (summary["done"], summary["computed"]) == (total, total - stored)
    assert_done_rows_agree(read_rows(output), reference)
    assert [path.name for path in output.parent.glob(output.name + "*")] == [output.name]
    return str(target), stored
