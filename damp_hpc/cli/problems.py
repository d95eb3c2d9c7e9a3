"""The `problems` command: list the built-in problems, or print one."""

from argparse import Namespace

from damp_hpc.cli.output import print_fields, print_json
from damp_hpc.study.source import BUILT_IN, built_in


def run(arguments: Namespace) -> int:
    if arguments.name is not None:
        text = built_in(arguments.name).read_text(encoding="utf-8")
        if arguments.json:
            print_json({"name": arguments.name, "study": text})
        else:
            print(text, end="")
        return 0
    # A built-in study's first line says what it is.
    titles = {name: built_in(name).read_text(encoding="utf-8").splitlines()[0].removeprefix("# ") for name in BUILT_IN}
    if arguments.json:
        print_json({"problems": titles})
    else:
        print_fields(titles)
    return 0
