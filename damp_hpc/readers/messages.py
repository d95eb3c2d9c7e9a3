"""The messages that several readers share."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from damp_hpc.errors import InputError


def at_line(source: object, line: int) -> str:
    return f"{source}, line {line}"


def quoted(text: str) -> str:
    """A piece of a file, short and printable enough for a message."""
    text = re.sub(r"(?<=\d)_(?=\d{3})", " ", text.strip())  # how `plain` keeps a space that groups thousands
    return repr(text if len(text) <= 40 else text[:40] + "…")


def listed(names: Sequence[str]) -> str:
    shown = ", ".join(name if name.isprintable() else quoted(name) for name in names[:40])
    return (shown or "nothing") + (", …" if len(names) > 40 else "")


def skipping(left_out: Sequence[str]) -> str:
    """The end of a note on what was read, which lists the parts of the file that were not."""
    return f" (skipping {'; '.join(left_out)})" if left_out else ""


def damaged(source: object, cause: str) -> InputError:
    return InputError(f"{source}: {cause}. The file is cut off or damaged: export or copy it again.")


def not_real(source: object) -> InputError:
    return InputError(f"{source}: the values are complex, and only real ones can be used. Export the real part.")


@contextmanager
def decoding(source: object, what: str) -> Iterator[None]:
    """Report a failure to unpack binary data as damage: the libraries raise a dozen unrelated types for it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise damaged(source, f"it cannot be read as {what} ({detail})") from error


def choose(names: Sequence[str], name: str | None, source: object) -> str:
    """Which of a file's matrices `name` means. Letter case counts only where it tells two apart."""
    if name is None:
        if len(names) == 1:
            return names[0]
        example = f' Name one after a colon, as in "{source}:{names[0]}".' if names else ""
        raise InputError(f"{source} holds {listed(names)}.{example}")
    found = [other for other in names if other == name] or [other for other in names if other.lower() == name.lower()]
    if not found:
        raise InputError(f"{source} has no {name!r}. It holds {listed(names)}.")
    if len(found) > 1:
        raise InputError(f"{source} holds {listed(found)}. Write the name in the same letter case as the one you mean.")
    return found[0]


def choose_position(names: Sequence[str], name: str | None, source: object) -> int:
    """`choose` where names may repeat: "KAA(2)" is the second matrix called KAA. Returns its position in `names`."""
    numbered = re.fullmatch(r"(.+?)\s*[({](\d{1,9})[)}]", name or "")
    chosen = choose(list(dict.fromkeys(names)), numbered[1] if numbered else name, source)
    positions = [k for k, other in enumerate(names) if other == chosen]
    which = int(numbered[2]) if numbered else int(len(positions) == 1)
    if not 1 <= which <= len(positions):
        count = f"{len(positions)} matrices" if len(positions) > 1 else "one matrix"
        raise InputError(
            f'{source} holds {count} named {chosen!r}. Choose by its order in the file, as in "{source}:{chosen}(1)".'
        )
    return positions[which - 1]


def check_ending(text: str, source: object) -> None:
    """Notice a file that stops inside its last number, where the numbers before it all have one printed form."""
    tail = text[-600:]
    last = re.search(r"[-+]?[\d.]+(?:[eEdD][-+]?\d*)?\Z", tail)
    if last is None or re.search(r"[eEdD][-+]\d\d", last[0]):
        return
    forms = [(len(digits), len(power)) for digits, power in re.findall(r"\.(\d+)([eEdD][-+]\d\d)?", tail)]
    before = forms[-4:-1] if re.search(r"\.\d", last[0]) else forms[-3:]
    if len(set(before)) == 1 and len(before) > 1 and before[0][0] >= 4 and before[0][1]:
        line = text.count("\n") + 1
        raise InputError(
            f"{at_line(source, line)}: the file seems cut off inside its last number, {quoted(last[0])}. "
            "Copy it again or, if it is complete, end it with a line break."
        )
