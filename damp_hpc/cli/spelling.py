"""Symbols in plain letters, for output whose encoding lacks them, as a pipe or a file does on Windows."""

import codecs
import unicodedata
from typing import TextIO

# The name of an error handler for `str.encode` and for text streams.
SPELLED_OUT = "damp_hpc.spelled-out"

_SYMBOLS = {
    "−": "-", "–": "-", "—": "-", "─": "-", "…": "...", "·": "*", "×": "x", "√": "sqrt", "∞": "inf", "≤": "<=",
    "≥": ">=", "≈": "~", "±": "+/-", "→": "->", "²": "^2", "³": "^3", "ᵀ": "^T", "‖": "||",
}  # fmt: skip


def _spelled(char: str) -> str:
    if char in _SYMBOLS:
        return _SYMBOLS[char]
    if (name := unicodedata.name(char, "")).startswith("GREEK"):
        return name.split()[-1].lower() if char.islower() else name.split()[-1].title()
    return char.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(SPELLED_OUT, _spell_out)


def encodable(text: str, stream: TextIO) -> str:
    """The text as this stream will write it, so that its length can be measured."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELLED_OUT).decode(encoding)
