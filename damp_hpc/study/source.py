"""Where a study comes from: a file, one of the built-in problems, or a dict."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from damp_hpc.errors import InputError, about
from damp_hpc.readers import find_records, read_toml
from damp_hpc.study.axes import Grid, read_grid, value_text
from damp_hpc.study.from_dict import as_text, as_toml_values
from damp_hpc.study.keys import as_value_of, replaced, resolve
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
    grid: Grid = field(default_factory=Grid)  # the axes of [vary]

    @property
    def folder(self) -> Path:
        """What the study's paths are relative to."""
        return self.path.parent if self.path else Path()

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "study"

    def at(self, point: int) -> "Source":
        """One point of its grid, as a study of its own."""
        return replace(self, tables=replaced(self.tables, self.grid.changes(point)), grid=Grid())

    def changed(self, key: str, value: Any) -> "Source":
        """With one key set to this value. If the key was an axis, it is one no longer."""
        with about(f"--set {key}"):
            path = resolve(self.tables, key)
            value, grid = as_value_of(self.tables, path, value), self.grid.without(key, path)
        shown = "an array" if hasattr(value, "shape") else value_text(value)
        text = f"{self.text.rstrip()}\n# Set for this run: {key} = {' '.join(shown.splitlines())}\n"
        return replace(self, text=text, tables=replaced(self.tables, {path: value}), grid=grid)

    def fixed_for(self, command: str, *depends_on: str) -> "Source":
        """The first point, for a command that shows one study. An axis with a part that it `depends_on` is refused."""
        for axis in self.grid.axes:
            for key, path in zip(axis.keys, axis.paths, strict=True):
                if path[0] != "scenario" and set(path) & set(depends_on):
                    raise InputError(
                        f"{self.label}: `{command}` does not work with [vary] over {key}. Fix it with --set {key}=VALUE"
                    )
        return self.at(0) if self.grid.axes else self

    def inputs(self) -> list[Path]:
        """The study's own file, and those that it names at any point."""
        named = [self.path] if self.path else []
        given = [own for name, own in vars(self.tables).items() if name != "vary"]
        for text in dict.fromkeys(_texts([given, [axis.rows for axis in self.grid.axes]])):
            with suppress(InputError):  # most texts name no file
                named += [path for path, _ in find_records(text, self.folder)]
        return named

    def is_input(self, file: Path) -> bool:
        """Whether this existing file is one of its `inputs`."""
        return any(other.exists() and file.samefile(other) for other in self.inputs())


def _texts(value: Any) -> Iterator[str]:
    """All text in nested tables and lists."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def built_in(name: str) -> Path:
    """The file of the built-in problem with this name."""
    if name.lower() not in BUILT_IN:
        raise InputError(f"{name}: no such study file, and no such built-in problem ({', '.join(BUILT_IN)})")
    return _FOLDER / f"{name.lower()}.toml"


def read_source(study: str | os.PathLike[str] | Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Source:
    """Load a file, a built-in problem or a dict, check that it has only known tables, and set the keys in `changes`."""
    source = _as_given(study)
    with about(source.label):
        source = replace(source, grid=read_grid(source.tables))
        for key, value in (changes or {}).items():
            source = source.changed(key, value)
    return source


def _as_given(study: str | os.PathLike[str] | Mapping[str, Any]) -> Source:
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
