"""How each version of a MAT-file begins."""

import re
import struct


def is_hdf5(data: bytes) -> bool:
    """Version 7.3. The HDF5 data begin after MATLAB's 512-byte header, or at once if another program wrote them."""
    return any(data.startswith(b"\x89HDF\r\n\x1a\n", offset) for offset in (512, 0))


def is_classic(data: bytes) -> bool:
    """What MATLAB writes with -v4, -v6 and -v7."""
    return data[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or any(_is_version_4(data, order) for order in "<>")


def _is_version_4(data: bytes, order: str) -> bool:
    """There is no signature, only the first variable's header: type, rows, columns, complex flag and name."""
    if len(data) < 22:
        return False
    kind, _, _, imaginary, length = struct.unpack_from(f"{order}5I", data)
    named = re.fullmatch(rb"\w+\0", data[20 : 20 + min(length, 256)])
    return bool(re.fullmatch("[01]0[0-5][0-2]", f"{kind:04}") and imaginary <= 1 and named)
