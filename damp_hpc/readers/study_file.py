"""TOML, with messages for the mistakes that Windows paths and word processors bring into it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from damp_hpc.errors import InputError
from damp_hpc.readers.files import read_text
from damp_hpc.readers.messages import at_line, quoted

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"""|\Z)|\'\'\'.*?(?:\'\'\'|\Z)|"(?P<basic>(?:\\[^\n]|[^"\\\n])*)"?|'[^'\n]*'?|#[^\n]*''',
    re.DOTALL,
)
_SOUND_ESCAPE = re.compile(r'\\(?:[\\"]|u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5})')
_CAUSES = (
    (r"[“”„‘’‚«»]", 'it has typographic quotes. Type straight ones (")'),
    (r"[\u2212\u2013\u2014]", "it has a typographic dash. Type a plain minus sign (-)"),
    (r"=\s*[-+]?\d+,\d", "it has a comma in a number. Write 0.5 with a point, 1000 with no comma, a list as [1, 2]"),
    (r"\d\s*;\s*[-+\d]", "it has semicolons between numbers. Write a list as [1.5, 2.5]"),
    (r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))", "a number needs a digit on both sides of its point, as in 0.5 or 2.0"),
    (r"[\d.][dD][-+]?\d", "it has a Fortran exponent. Write 1.5e3 with an e"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "true and false are written in lower case"),
    (r"=\s*(?!true|false)[A-Za-z]", 'text needs quotes, as in kind = "beam"'),
)


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """The text of a study file, and its content."""
    text = _plain_spaces(read_text(path))
    _refuse_windows_paths(text, path)
    try:
        return text, tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _explained(str(error), text, path) from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: a list is nested too deeply or a number is too long. Shorten it.") from error


def _plain_spaces(text: str) -> str:
    """Text pasted from a web page or a PDF has no-break and zero-width spaces. Outside strings they mean a space."""
    odd_space = r"|(?P<space>[\u00a0\u2000-\u200b\u202f\u3000\ufeff])"
    return re.sub(
        _STRING_OR_COMMENT.pattern + odd_space, lambda found: " " if found["space"] else found[0], text, flags=re.DOTALL
    )


def _refuse_windows_paths(text: str, path: Path) -> None:
    """No value in a study holds a tab or a line break, so such an escape is a path's backslash, valid TOML or not."""
    for found in _STRING_OR_COMMENT.finditer(text):
        value = found["basic"]
        if value and "\\" in _SOUND_ESCAPE.sub("", value):
            line = text.count("\n", 0, found.start()) + 1
            forward = re.sub(r"\\+", "/", value)
            raise InputError(
                f"{at_line(path, line)}: between double quotes TOML takes the backslashes of a Windows path for "
                f"escapes. Write forward slashes, \"{forward}\", or single quotes, '{value}'."
            )


def _explained(message: str, text: str, path: Path) -> InputError:
    lines = text.rstrip("\n").split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[number - 1]
    reason = message[: place.start()] if place else message
    code = _STRING_OR_COMMENT.sub('""', line)
    fallback = f"{reason[:1].lower()}{reason[1:]}. Mend that line"
    if re.match("Cannot (overwrite|declare)", reason):
        fallback = "this key or table is given twice. Remove one; a table that repeats is written [[damper]]"
    cause = next((cause for pattern, cause in _CAUSES if re.search(pattern, code)), fallback)
    return InputError(f"{at_line(path, number)}: {quoted(line)} is not valid TOML: {cause}.")
