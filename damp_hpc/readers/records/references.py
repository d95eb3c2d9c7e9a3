"""From a record's name in a study, which may be a pattern and may pick a channel, to files."""

import glob
import os
import re
from contextlib import suppress
from pathlib import Path

from damp_hpc.errors import InputError
from damp_hpc.readers.files import split_reference


def find_records(reference: str, folder: Path) -> list[tuple[Path, str | None]]:
    """The files that "a.AT2", "*.V2:3" or "a.mat:acc:2" means, relative to `folder`, each with the name inside it.

    The matches of a pattern are sorted by name. A file that has the very name is never taken for a pattern.
    """
    try:
        return [_one_file(reference, folder)]
    except InputError:
        if "\0" in reference or not re.search(r"[*?\[]", reference):
            raise
    # What follows a drive's colon is a path, not a name.
    named = re.fullmatch(r"(.+?):([^/\\*?]+)", reference)
    pattern, part = (named[1], named[2].strip()) if named else (reference, None)
    names = glob.glob(os.path.expanduser(pattern.strip().replace("\\", "/")), root_dir=folder)
    paths = [folder / name for name in sorted(name.replace(os.sep, "/") for name in names)]
    if not (files := [(path, part) for path in paths if path.is_file()]):
        raise InputError(f"no file matches {folder / pattern}. Paths are relative to the study file.")
    return files


def _one_file(reference: str, folder: Path) -> tuple[Path, str | None]:
    if found := re.fullmatch(r"(.+:[^:/\\]+):([^:/\\]+)", reference):
        with suppress(InputError):  # the first colon may be part of the file's name
            path, name = split_reference(found[1], folder)
            return path, f"{name}:{found[2]}" if name else found[2]
    return split_reference(reference, folder)
