"""From a file's name to its bytes, and from bytes to text."""

import codecs
import difflib
import gzip
import io
import os
import re
from pathlib import Path

from damp_hpc.errors import InputError
from damp_hpc.readers.limits import check_bytes
from damp_hpc.readers.messages import at_line, damaged, decoding

# The little-endian mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 for each byte that is not UTF-8: a file that was edited on two systems has both.
_CODE_PAGE = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV or .xlsx",
    b"\xd0\xcf\x11\xe0": "an Office file of the old kind. Save the sheet as CSV or .xlsx",
    b"\xfd7zXZ": "packed with xz. Unpack it, or pack it with gzip",
    b"BZh91AY": "packed with bzip2. Unpack it, or pack it with gzip",
    b"{\\rtf": "rich text. Save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
}


def split_reference(reference: str, folder: Path) -> tuple[Path, str | None]:
    """The file that "model.mat:K" or "K.mtx" means, relative to `folder`, and the name inside it."""
    if "\0" in reference:
        raise InputError(f"{reference!r} cannot be the name of a file. Remove its zero character.")
    file, _, name = reference.rpartition(":")
    readings: list[tuple[str, str | None]] = [(reference, None)]
    # What follows a drive's colon is a path, not a name.
    if file and not re.search(r"[/\\]", name):
        readings.append((file, name.strip() or None))
    for text, inside in readings:
        for spelling in (text, text.strip().replace("\\", "/")):
            path = folder / os.path.expanduser(spelling)
            if os.path.isfile(path):
                return path, inside
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Name a file in it.")
    raise InputError(f"{path}: there is no such file. {_similar(path) or 'Paths are relative to the study file.'}")


def _similar(path: Path) -> str | None:
    try:
        names = {name.lower(): name for name in os.listdir(path.parent)}
    except OSError:
        return None
    close = difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.8)
    return f"Did you mean {names[close[0]]!r}?" if close else None


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder, a pipe or a device. Name an ordinary file.")
        check_bytes(path.stat().st_size, path)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name and permissions.") from error
    if not data.startswith(b"\x1f\x8b"):
        return data
    with decoding(path, "gzip"), gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        # A first pass only counts, so that a small file cannot fill the memory before it is refused.
        while stream.read(2**22):
            check_bytes(stream.tell(), path)
        stream.seek(0)
        return stream.read()


def read_text(path: Path) -> str:
    """A text file in any usual encoding, gzipped or not, with "\\n" for every kind of line break."""
    return decode(read_bytes(path), path)


def decode(data: bytes, source: object) -> str:
    """The text of a file's bytes, with "\\n" for every kind of line break. Binary data are refused."""
    for start, advice in _OTHER_FILES.items():
        if data.startswith(start):
            raise InputError(f"{source} is {advice}.")
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise damaged(source, f"byte {error.start} is not valid {encoding.upper()}") from error
        # Numbers are the same in every code page, so a wrong guess can only garble a title or a file's name.
        text = data.decode(errors="surrogateescape").translate(_CODE_PAGE)
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{at_line(source, line)}: binary data where text should be. The file is damaged, or in a format that "
            "is not read: export it again as text (a matrix also as Matrix Market, or from MATLAB with save -v7)."
        )
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = data[:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return encoding
    return None
