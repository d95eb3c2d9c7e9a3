"""The study that a command names, with the keys that `--set` changes."""

from argparse import Namespace
from typing import Any

from damp_hpc.study.keys import parse_setting
from damp_hpc.study.study import Study, load_study


def changes(arguments: Namespace) -> dict[str, Any]:
    return dict(map(parse_setting, arguments.set))


def study_from(arguments: Namespace) -> Study:
    return load_study(arguments.study, changes(arguments))
