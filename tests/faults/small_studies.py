"""The small studies in `inputs/`, with some of their files changed."""

import tomllib
from pathlib import Path

from support import strict_json

INPUTS = Path(__file__).parent / "inputs"


def text_of(name):
    return (INPUTS / name).read_text(encoding="utf-8")


def tables_of(name):
    return tomllib.loads(text_of(f"{name}/study.toml"))


def changed(folder, name, files=None):
    """Copy a study into `folder`, with this content for some of its `files`. Returns the study's path."""
    contents = {path.name: path.read_bytes() for path in (INPUTS / name).iterdir()} | (files or {})
    for file, content in contents.items():
        (folder / file).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "study.toml"


def solved(cli, study):
    """The JSON of `solve`, and its messages."""
    status, out, err = cli("solve", study, "--json")
    assert status == 0, err
    return strict_json(out), err


def refusal(cli, study):
    status, out, err = cli("solve", study)
    assert (status, out, err.count("error:")) == (2, "", 1), err
    return err.partition("error:")[2]
