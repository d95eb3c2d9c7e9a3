"""Studies with `[vary]`, and each of their points as a study alone, made without the code under test."""

import copy
import itertools

import numpy as np
from kills import SweepTrial
from support import beam, read_rows, study_text


def chain(**tables):
    """Six storeys, with two dampers among them."""
    return {
        "model": {"kind": "chain", "masses": [1.0, 1.1, 1.2, 1.3, 1.4, 1.5], "stiffness": [100.0] * 6 + [0.0]},
        "internal": {"kind": "critical", "alpha": 0.02},
        "objective": {"modes": 3},
        "damper": [{"at": {"start": 1, "stop": 6}, "count": 2}],
    } | tables


def alone(study):
    """The values and the study of each point, the last axis running fastest."""
    for row in itertools.product(*study["vary"].values()):
        own, values = copy.deepcopy({name: table for name, table in study.items() if name != "vary"}), {}
        for keys, value in zip(study["vary"], row, strict=True):
            values |= dict(zip(keys.split(", "), value if ", " in keys else [value], strict=True))
        for key, value in values.items():
            *path, last = key.split(".")
            table = own
            for part in path:
                table = table[int(part) - 1] if isinstance(table, list) else table.setdefault(part, {})
            table[last] = value
        yield values, own


def assert_same_rows(rows, reference, which=slice(None)):
    """Rows are equal but for the rounding that depends on how they were shared out."""
    for name in ("positions", "partners", "status", "candidates"):
        np.testing.assert_array_equal(rows[name][which], reference[name])
    np.testing.assert_allclose(rows["f"][which], reference["f"], rtol=1e-9)
    np.testing.assert_allclose(rows["utilisation"][which], reference["utilisation"], rtol=1e-9)
    np.testing.assert_allclose(rows["nu"][which], reference["nu"], rtol=1e-5, atol=1e-6)


# Two axes, and points of 10 and of 9,880 rows: one worker finishes the first kind, and several share the second.
MIXED_STUDY = study_text(beam(122), ["at = 2\ncount = 3"]) + (
    '[vary]\n"internal.alpha" = [0.2, 0.3]\n'
    '"damper.1.at" = [[2, 20, 50, 70, 90], { start = 42, stop = 120, step = 2 }, [4, 30, 60, 80, 110]]\n'
)


class PointsTrial(SweepTrial):
    """A parameter study to disturb. A stored row may still be waiting for its point's further starts."""

    def check_stored(self, output):
        rows, reference = read_rows(output), self.reference
        done = rows["status"] > 0
        np.testing.assert_array_equal(rows["point"], reference["point"])
        np.testing.assert_array_equal(rows["candidates"][done], reference["candidates"][done])
        assert (rows["f"][done] >= reference["f"][done] * (1 - 1e-9)).all()
        assert (~np.isclose(rows["f"][done], reference["f"][done], rtol=1e-9, atol=0)).sum() <= 20 * len(
            set(rows["point"])
        )

    def check_resumed(self, output, summary, stored):
        assert summary["done"] == self.rows()
        assert_same_rows(read_rows(output), self.reference)


class PointsSearchTrial(SweepTrial):
    def words(self):
        return ["search", self.study, "--rounds", 3]

    def check_stored(self, output):
        rows = read_rows(output)
        known = {
            (point, own.tobytes())
            for point, own in zip(self.reference["point"], self.reference["candidates"], strict=True)
        }
        done = rows["status"] > 0
        assert {
            (point, own.tobytes()) for point, own in zip(rows["point"][done], rows["candidates"][done], strict=True)
        } <= known

    def check_resumed(self, output, summary, stored):
        for name, values in read_rows(output).items():
            np.testing.assert_array_equal(values, self.reference[name])
