"""Large beams against the continuous beam, and a 3-D frame of 50,112 DOFs."""

from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
from common import FOLDER, beam_study, peak_megabytes, scan, seconds, table
from frames import write_frame
from oracles import CONTINUOUS_DAMPERS, CONTINUOUS_F, SUPPORTS, continuous_omega
from support import run_json, start, strict_json, study_text

import damp_hpc as dh

OUTPUT = FOLDER / "out.h5"


def accuracy(dofs: int) -> tuple[object, ...]:
    errors = []
    for supports in SUPPORTS:
        omega = run_json("modes", beam_study([], dofs, f'supports = "{supports}"'), "--count", 240)["omega"][0]
        errors.append(omega / continuous_omega(supports) - 1)
    errors.append(dh.solve(dh.load_study(beam_study(CONTINUOUS_DAMPERS, dofs))).f / CONTINUOUS_F - 1)
    return dofs, *(f"{abs(error):.0e}" for error in errors)


def sweep(study: Path) -> tuple[dict, float, float]:
    """The summary, the seconds spent on all but the rows, and the leader's peak memory."""
    process, peaks = start("sweep", study, "-o", OUTPUT, "--overwrite", "--workers", 1, "--json"), []
    whole = seconds(lambda: peaks.extend(peak_megabytes(process)))
    summary = strict_json(process.communicate()[0])
    return summary, whole - summary["seconds"], peaks[0]


def cost(dofs: int) -> tuple[object, ...]:
    summary, setup, peak = sweep(beam_study([scan(49, 3)], dofs))
    return dofs, setup, peak, 1e3 * summary["seconds"] / summary["computed"]


def frame() -> Iterator[tuple[object, ...]]:
    """Two dampers to the ground, along x and y, at every second of 58 floors."""
    write_frame(FOLDER, 12, 58)
    dampers = [f"at = {{ start = {first}, stop = 50112, step = 1728 }}" for first in (865, 1724)]
    study, rows = FOLDER / "frame.toml", []
    for basis in ("basis = 25", "", "basis = 400"):
        model = f'kind = "matrices"\nmass = "M.mtx"\nstiffness = "K.mtx"\n{basis}'
        study.write_text(study_text(model, dampers, 'kind = "modal"\nratio = 0.02', modes=6))
        summary, setup, peak = sweep(study)
        with h5py.File(OUTPUT, "r+") as file:
            kept = len(file["model/omega"])
            file["results/status"][::2] = np.int8(0)
        resume = seconds(lambda: run_json("sweep", study, "-o", OUTPUT))
        rows.append((kept, setup, peak, resume, f"{summary['truncation_error']:.0e}", summary["best"][0]["f"]))
    for *row, f in rows:
        yield *row, f"{abs(f / rows[-1][-1] - 1):.0e}"


table(("DOFs", *(f"ω₁, {supports}" for supports in SUPPORTS), "optimal f"), map(accuracy, (4000, 20_000, 100_000)))
table(("DOFs", "set-up (s)", "peak (MB)", "a placement (ms)"), map(cost, (1000, 100_000)))
table(
    ("modes kept", "set-up (s)", "peak (MB)", "resumed run (s)", "estimated error", "f against the last row"), frame()
)
