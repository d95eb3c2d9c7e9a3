"""Where a study comes from: a file, one of the built-in problems, or a dict."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from damp_hpc.errors import InputError, about
from damp_hpc.readers import find_records, read_toml
from damp_hpc.study.from_dict import as_text, as_toml_values
from damp_hpc.study.schema import StudyFile, parse

_FOLDER = Path(__file__).parent / "problems"
BUILT_IN = ("toy", "damp1-a", "damp1-b", "damp1-c", "damp2-a", "damp2-b", "damp2-c", "beam-a", "beam-b")


@dataclass(frozen=True)
class Source:
    """A study's text and its tables, before their keys are read."""

    label: str  # as the user wrote it
    path: Path | None  # None for a dict
    text: str
    tables: StudyFile

    @property
    def folder(self) -> Path:
        """What the study's paths are relative to."""
        return self.path.parent if self.path else Path()

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "study"

    def is_input(self, file: Path) -> bool:
        """Whether this existing file is the study's own, or one that it names."""
        named = [self.path] if self.path else []
        for text in set(_texts(list(vars(self.tables).values()))):
            with suppress(InputError):  # most texts name no file
                named += [path for path, _ in find_records(text, self.folder)]
        return any(other.exists() and file.samefile(other) for other in named)


def _texts(tables: list[Any]) -> Iterator[str]:
    """Every text among the values, also within lists and inner tables."""
    for table in tables:
        if isinstance(table, str):
            yield table
        elif isinstance(table, dict | list):
            yield from _texts(list(table.values()) if isinstance(table, dict) else table)


def built_in(name: str) -> Path:
    """The file of the built-in problem with this name."""
    if name.lower() not in BUILT_IN:
        raise InputError(f"{name}: no such study file, and no such built-in problem ({', '.join(BUILT_IN)})")
    return _FOLDER / f"{name.lower()}.toml"


def read_source(study: str | os.PathLike[str] | Mapping[str, Any]) -> Source:
    """Load a file, a built-in problem or a dict, and check that it has only known tables."""
    if isinstance(study, Mapping):
        with about("the study"):
            data = as_toml_values(study)
            return Source("the study", None, as_text(data), parse(StudyFile, data))
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"a study is a path, the name of a built-in problem or a dict, not {type(study).__name__}")
    label = os.fspath(study)
    exists = os.path.exists(label) and not (os.path.isdir(label) and label in BUILT_IN)
    path = Path(label) if exists else built_in(label)
    text, data = read_toml(path)
    with about(label):
        return Source(label, path, text, parse(StudyFile, data))
