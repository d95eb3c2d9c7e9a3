"""Finding a study: a file, or one of the built-in problems."""

import os
from dataclasses import dataclass
from pathlib import Path

from damp_hpc.errors import InputError, about
from damp_hpc.readers import read_toml
from damp_hpc.study.schema import StudyFile, parse

_FOLDER = Path(__file__).parent / "problems"
BUILT_IN = ("toy", "damp1-a", "damp1-b", "damp1-c", "damp2-a", "damp2-b", "damp2-c", "beam-a", "beam-b")


@dataclass(frozen=True)
class Source:
    label: str  # as the user wrote it
    path: Path
    text: str
    tables: StudyFile


def built_in(name: str) -> Path:
    if name.lower() not in BUILT_IN:
        raise InputError(f"{name}: no such study file, and no such built-in problem ({', '.join(BUILT_IN)})")
    return _FOLDER / f"{name.lower()}.toml"


def read_source(study: str | os.PathLike[str]) -> Source:
    label = os.fspath(study)
    exists = os.path.exists(label) and not (os.path.isdir(label) and label in BUILT_IN)
    path = Path(label) if exists else built_in(label)
    text, data = read_toml(path)
    with about(label):
        return Source(label, path, text, parse(StudyFile, data))
