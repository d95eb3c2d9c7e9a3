"""What the tests of the readers share."""

import io

import numpy as np
import openpyxl
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from damp_hpc.readers import read_system

CHAIN = np.array([[4.5, -1.25, 0, 0], [-1.25, 3, -2, 0], [0, -2, 7.75, -0.5], [0, 0, -0.5, 125]])


def seeded(examples):
    """Each example overwrites the same file, so one temporary folder serves them all."""
    return settings(
        max_examples=examples, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )


@st.composite
def matrices(draw):
    """Symmetric, with a full diagonal, in numbers of four digits that every format holds exactly."""
    n = draw(st.integers(2, 9))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    lower = np.tril(random.integers(-999, 999, (n, n)) * (random.random((n, n)) < draw(st.floats(0, 1))), -1)
    return (lower + lower.T + np.diag(random.integers(0, 999, n) * 2 + 1)) / 2


def put(folder, content, name="file"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(folder, content, name=None, **options):
    """The dense matrix that a file holds."""
    put(folder, content)
    reference = f"file:{name}" if name else "file"
    return read_system(folder, reference, reference, **options).stiffness.toarray()


def workbook(rows=None, **sheets):
    """An .xlsx file with these rows on its only sheet, or with a sheet for each keyword."""
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, content in (sheets or {"Data": rows}).items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(list(row))
    book.save(stream)
    return stream.getvalue()
