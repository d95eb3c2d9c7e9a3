"""`kill -9` at a random moment, then resume: 200 times, or as often as the argument says. Any fault raises."""

import sys
from collections import Counter

import numpy as np
from common import FOLDER, table
from kills import kill_and_resume
from support import LONG_STUDY, read_rows, run_json

study, output = FOLDER / "long.toml", FOLDER / "out.h5"
study.write_text(LONG_STUDY)
run_json("sweep", study, "-o", output)
reference = read_rows(output)

tally: Counter[tuple[str, str, str]] = Counter()
for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 200):
    output.unlink()
    ranks = 3 if seed % 4 == 3 else None
    target, stored = kill_and_resume(study, reference, output, np.random.default_rng(seed), ranks)
    tally["MPI" if ranks else "local", target, {0: "none", len(reference["f"]): "all"}.get(stored, "some")] += 1
    print(f"kill {seed + 1}: {target}, {stored:,} rows stored", file=sys.stderr)
cases = sorted({key[:2] for key in tally})
rows = [(*case, *(tally[*case, stored] for stored in ("none", "some", "all"))) for case in cases]
table(("run", "process killed", "no rows stored", "some", "all"), rows)
print(f"\nAll {tally.total()} files opened, held only right rows, and resumed to the undisturbed result.")
