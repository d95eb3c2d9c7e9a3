"""Time, memory and page size of `report` on million-row files, whose rows are noise but for one real optimum."""

from pathlib import Path

import numpy as np
from common import FOLDER, peak_megabytes, scan, seconds, table
from support import beam, start, study_text

from damp_hpc.api import solver_for
from damp_hpc.results.header import Header
from damp_hpc.results.layout import as_columns
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.writer import Writer, create
from damp_hpc.sizing.solver import Solver
from damp_hpc.study.study import load_study

STUDIES = {
    "three dampers, 183 positions": study_text(beam(1000), [scan(183, 3)], modes=80),
    "two dampers, 1,415 positions": study_text(beam(1000), [scan(1415, 2)], modes=80),
    "one damper, 999,999 positions": study_text(beam(20), [scan(999_999, 1)], modes=5),
    "one placement, 1,000,000 starts": study_text(
        beam(1000), ["at = 100"], modes=80, solver="starts = { start = 1, stop = 1e6 }"
    ),
}


def build(text: str, path: Path) -> None:
    """Noise is the worst case for the page's size."""
    path.with_suffix(".toml").write_text(text)
    study = load_study(path.with_suffix(".toml"))
    plan, random = study.plan(solver_for(study, study.settings).settings), np.random.default_rng(0)
    create(path, Header("benchmark", text, {}, plan, plan.rows))
    best, (candidates, _) = plan.rows // 3, plan.at(np.arange(plan.rows))
    real = Solver(plan.model.at(candidates[best]), plan.variables, plan.settings).solve(
        np.arange(candidates.shape[1])[None], np.full((1, plan.variables.coefficients), np.nan)
    )
    rows = {
        name: np.repeat(values, plan.rows, axis=0)
        for name, values in as_columns(plan, candidates[[best]], real).items()
    }
    for name in ("nu0", "nu", "f", "residual"):
        rows[name] *= random.uniform(1.01, 2, rows[name].shape)
    places = plan.candidates.places
    rows |= {
        "candidates": candidates,
        "positions": places.positions[candidates],
        "partners": places.partners[candidates],
    }
    rows["status"][random.random(plan.rows) < 0.01] = 2
    rows["f"][best], rows["nu"][best], rows["status"][best] = real.f[0], real.unknowns[0], real.status[0]
    with Writer(ResultsFile(path)) as writer:
        writer.store([(0, rows)])
        # Only one row is real, so the stored check names that row alone.
        writer.store_check(
            {"row": np.array([best]), "f": real.f, "engine": np.array([b"frequency"]), "truncation_error": np.zeros(1)}
        )


def measure(name: str, *options: object) -> tuple[object, ...]:
    path, peaks = FOLDER / "million.h5", []
    build(STUDIES[name], path)
    process = start("report", path, *options)
    time = seconds(lambda: peaks.extend(peak_megabytes(process)))
    if process.returncode:
        raise SystemExit(process.communicate()[1])
    return name + ", with `--csv`" * bool(options), time, peaks[0], path.with_suffix(".html").stat().st_size / 1e6


cases = [*((name,) for name in STUDIES), (next(iter(STUDIES)), "--csv", FOLDER / "million.csv")]
table(("a million rows", "seconds", "peak (MB)", "page (MB)"), (measure(*case) for case in cases))
