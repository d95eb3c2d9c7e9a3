"""Numbers as Fortran programs print them."""

import re

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.readers.messages import at_line, damaged, quoted

_BARE_EXPONENT = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))([-+]\d+)")


def real(field: str, source: object, line: int) -> float:
    """A real number, whose exponent may have a D, or no letter at all as in 1.5+3."""
    try:
        return float(field.replace("D", "E"))
    except ValueError:
        text = field.strip().upper().replace("D", "E").replace("E ", "E+")
        bare = _BARE_EXPONENT.fullmatch(text)
        try:
            return float(f"{bare[1]}E{bare[2]}" if bare else text)
        except ValueError:
            raise _not_a("number", field, source, line) from None


def reals(cells: list[str], source: object, lines: list[int]) -> Floats:
    """`real` for many fields at once, which is several times faster where exponents have no letter."""
    text = re.sub(r"\+(?<=[\d.]\+)", "E+", "\n".join(cells).replace("D", "E"))
    try:
        return np.array(re.sub(r"-(?<=[\d.]-)", "E-", text).split("\n"), dtype=float)
    except ValueError:
        return np.array([real(cell, source, line) for cell, line in zip(cells, lines, strict=True)])


def integer(field: str, source: object, line: int) -> int:
    try:
        value = int(field)
    except ValueError:
        raise _not_a("whole number", field, source, line) from None
    if abs(value) > 2**53:
        raise damaged(at_line(source, line), f"{quoted(field)} is too large")
    return value


def fields(line: str, width: int) -> list[str]:
    """The fields of a line of fixed-width numbers, which may touch."""
    return [line[start : start + width] for start in range(0, len(line), width)]


def _not_a(kind: str, field: str, source: object, line: int) -> InputError:
    return damaged(
        at_line(source, line), f"{quoted(field) if field.strip() else 'a blank'} stands where a {kind} should"
    )
