"""KILL or TERM at a random moment, then resume. Any fault raises.

The arguments are the number of trials (200) and the first one (0).
"""

import itertools
import signal
import sys
from collections import Counter

import numpy as np
from common import FOLDER, table
from kills import SweepTrial, kill_and_resume, search_trial
from support import LONG_STUDY, read_rows, run_json

study, output = FOLDER / "long.toml", FOLDER / "out.h5"
study.write_text(LONG_STUDY)
run_json("sweep", study, "-o", output)
trials = [SweepTrial(study, read_rows(output)), search_trial(study, output)]

cases = itertools.cycle(itertools.product((None, None, None, 3), trials, (signal.SIGKILL, signal.SIGTERM)))
tally: Counter[tuple[str, ...]] = Counter()
count, first = (int(word) for word in [*sys.argv[1:], *(200, 0)[len(sys.argv) - 1 :]])
for seed, (ranks, trial, number) in itertools.islice(enumerate(cases), first, first + count):
    output.unlink()
    target, stored = kill_and_resume(trial, output, np.random.default_rng(seed), number, ranks)
    case = trial.words()[0], "MPI" if ranks else "local", number.name, target
    tally[*case, ("none" if not stored else "all" if stored == trial.rows() else "some")] += 1
    print(f"kill {seed + 1}: {', '.join(case)}, {stored:,} rows stored", file=sys.stderr)
rows = [
    (*case, *(tally[*case, stored] for stored in ("none", "some", "all")))
    for case in sorted({key[:4] for key in tally})
]
table(("command", "run", "signal", "sent to", "no rows stored", "some", "all"), rows)
print(f"\nAll {tally.total()} files opened, held only right rows, and resumed to the undisturbed result.")
