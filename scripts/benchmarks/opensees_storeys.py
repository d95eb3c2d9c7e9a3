"""A shear building with a braced power-law damper in each storey, in OpenSeesPy.

It runs in a process of its own. It reads a job as JSON from its input, and writes the peaks of each record and the CPU
seconds as JSON to the file that its argument names.
"""

import json
import sys
import time
from pathlib import Path

import openseespy.opensees as ops

RESULT = Path(sys.argv[1])
DAMPERS = 1000  # what a damper's tag adds to its storey's


def build(job: dict) -> None:
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    for floor, (mass, stiffness) in enumerate(zip(job["masses"], job["stiffness"], strict=True), 1):
        ops.node(floor, 0.0, "-mass", mass)
        ops.uniaxialMaterial("Elastic", floor, stiffness)
        ops.element("zeroLength", floor, floor - 1, floor, "-mat", floor, "-dir", 1)
    ops.eigen("-fullGenLapack", len(job["masses"]))
    ops.modalDamping(job["ratio"])
    for floor, coefficient in enumerate(job["coefficients"], 1):
        if coefficient:
            ops.uniaxialMaterial("ViscousDamper", DAMPERS + floor, job["brace"], coefficient, job["exponent"])
            ops.element("zeroLength", DAMPERS + floor, floor - 1, floor, "-mat", DAMPERS + floor, "-dir", 1)


def peaks(job: dict, step: float, values: list[float]) -> list[float]:
    """Each storey's drift, then the force of each damper that is there."""
    build(job)
    floors = range(1, len(job["masses"]) + 1)
    dampers = [DAMPERS + floor for floor in floors if job["coefficients"][floor - 1]]
    files = {
        RESULT.with_suffix(".drifts"): (*floors, "deformation"),
        RESULT.with_suffix(".forces"): (*dampers, "basicForce"),
    }
    for file, what in files.items():
        ops.recorder("EnvelopeElement", "-file", str(file), "-precision", 10, "-ele", *what)
    ops.timeSeries("Path", 1, "-dt", step, "-values", *values)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("FullGeneral")  # modal damping couples all floors
    ops.test("NormDispIncr", 1e-8, 100)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    if ops.analyze((len(values) - 1) * job["substeps"], step / job["substeps"]):
        raise SystemExit("OpenSees did not converge")
    ops.wipe()  # writes the envelopes
    return [float(word) for file in files for word in file.read_text().splitlines()[2].split()]


def main() -> None:
    job, began = json.load(sys.stdin), time.process_time()
    found = [peaks(job, *record) for record in job["records"]]
    RESULT.write_text(json.dumps({"peaks": found, "seconds": time.process_time() - began}))


main()
