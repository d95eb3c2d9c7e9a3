"""Recognise a record file's format by its content, and call the reader for it."""

import re
from dataclasses import replace
from pathlib import Path

from damp_hpc.errors import InputError
from damp_hpc.readers.files import decode, read_bytes
from damp_hpc.readers.formats import is_binary
from damp_hpc.readers.lists.content import read_content
from damp_hpc.readers.numpy_files import NPY_MAGIC
from damp_hpc.readers.records import csmip, esm, knet, peer, table
from damp_hpc.readers.records.channels import from_array
from damp_hpc.readers.records.header import title_unit
from damp_hpc.readers.records.samples import MAX_POINTS, Samples
from damp_hpc.readers.records.units import not_acceleration
from damp_hpc.readers.text.number_lines import plain
from damp_hpc.readers.workbook import is_workbook

MAX_TEXT = 200_000_000
# How far into a text a header is looked for.
_HEAD = 20_000
# East Asian keyboards type brackets, letters and digits in a wide form.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}

_READERS = (
    (csmip.SIGNATURE, csmip.read),
    (knet.SIGNATURE, knet.read),
    (esm.SIGNATURE, esm.read),
    (peer.SIGNATURE, peer.read),
)
# Formats that are known by their first line, and not read.
_OTHER_FORMATS = {
    r".*\(Format v\d+\.\d+ with +\d+ text lines\)": "the COSMOS format",
    r"\d (?:(?:UN)?CORRECTED ACCELEROGRAM|VELOCITY|DISPLACEMENT|RESPONSE SPECTRA|UNKNOWN)\s*\n": "the SMC format",
    r"UNCORRECTED ACCELEROGRAM": "CSMIP's volume 1 format, of uncorrected data",
    r"RESPONSE AND FOURIER AMPLITUDE SPECTRA": "CSMIP's volume 3 format, of spectra",
}
_OTHER_QUANTITIES = {".vt2": "velocity", ".vel": "velocity", ".dt2": "displacement", ".dis": "displacement"}


def read_file(path: Path, part: str | None) -> Samples:
    """The record in a file. `part` is a channel, a variable or a sheet, or one of the last two and ":channel"."""
    if quantity := _OTHER_QUANTITIES.get(suffix := Path(path.name.lower().removesuffix(".gz")).suffix):
        raise not_acceleration(quantity, f"its name ends with {suffix.upper()}", path)
    data = read_bytes(path)
    if is_workbook(data) or is_binary(data) or data.startswith(NPY_MAGIC):
        return _read_binary(path, part)
    if len(data) > MAX_TEXT:
        raise InputError(
            f"{path} is too large: the limit for a record is {MAX_POINTS:,} points, in {MAX_TEXT // 10**6} MB of text."
        )
    text = plain(decode(data, path)).translate(_FULL_WIDTH)
    head = text[:_HEAD]
    for start, name in _OTHER_FORMATS.items():
        if re.match(start, head.lstrip(), re.IGNORECASE):
            raise InputError(
                f"{path} is in {name}, which is not read. Download the record as PEER AT2 or CSMIP V2, or save it as "
                "two columns: the time and the acceleration."
            )
    reader = next((reader for signature, reader in _READERS if signature.search(head)), table.read)
    return reader(text, part, path)


def _read_binary(path: Path, part: str | None) -> Samples:
    """A workbook, a MAT-file or a NumPy file."""
    name, _, channel = (part or "").partition(":")
    if name.isdecimal() and not channel:
        name, channel = "", name
    content = read_content(path, name or None)
    source = f"{path}:{name}" if name else path
    if isinstance(content, str):
        return table.read(content, channel or None, source)
    return replace(from_array(content, channel or None, source), unit=title_unit(name, source))
