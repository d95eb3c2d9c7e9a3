"""The commands and their options."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from damp_hpc._version import __version__
from damp_hpc.errors import InputError
from damp_hpc.settings import ENGINES, METHODS, STOPS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Without abbreviations, a new option can never break a script.
        super().__init__(allow_abbrev=False, **options)
        # So that `--nu0 -1,2` is told of its sign, and not taken for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) < 2**31:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def _coefficients(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers such as 10,2.5") from None


def _start(text: str) -> list[float] | str:
    return "auto" if text.lower() == "auto" else _coefficients(text)


def parser() -> argparse.ArgumentParser:
    main = _Parser(prog="damp-hpc", description="Where should viscous dampers go, and how strong should they be?")
    main.add_argument("--version", action="version", version=f"damp_hpc {__version__}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, *shared: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose)
        if "study" in shared:
            sub.add_argument("study", metavar="STUDY", help="a study file, or the name of a built-in problem")
        if "study" in shared or "set" in shared:
            about = "change one key of the study, such as model.length=120; it may be repeated"
            sub.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=about)
        if "method" in shared:
            sub.add_argument("--method", type=str.lower, choices=METHODS, help="override the study's method")
        if "engine" in shared:
            sub.add_argument("--engine", type=str.lower, choices=ENGINES, help="override the study's engine")
        if "top" in shared:
            sub.add_argument("--top", type=_count, default=10, metavar="N", help="placements to list (default 10)")
        sub.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
        return sub

    sweep = command("sweep", "optimise every placement from every start, into HDF5", "study", "method", "engine", "top")
    search = command("search", "look for the best of any number of placements", "study", "method", "engine", "top")
    for run in (sweep, search):
        run.add_argument("-o", "--output", type=Path, metavar="OUT.h5", help="default: the study's name, with .h5")
        run.add_argument("--workers", type=_count, metavar="N", help="local workers (default: the usable cores)")
        run.add_argument("--overwrite", action="store_true", help="replace the output file instead of resuming it")
        run.add_argument("--dry-run", action="store_true", help="check, and estimate rows, size and core-hours")
    search.add_argument("--rounds", type=_count, metavar="N", help="default: 8, or 4 with over 16 dampers")
    search.add_argument("--seed", type=int, default=0, metavar="N", help="of the random starts (default 0)")

    solve = command("solve", "optimise a study that has one placement", "study", "method", "engine")
    solve.add_argument("--nu0", type=_start, metavar="A,B,...", help="the start: one value, one for each, or auto")
    solve.add_argument("--stop", type=str.lower, choices=STOPS, help="the stopping rule of spg and bbrma")

    evaluate = command("evaluate", "f, its gradient and its Hessian at given coefficients", "study", "engine")
    evaluate.add_argument("--nu", type=_coefficients, required=True, metavar="A,B,...", help="one value, or one each")
    evaluate.add_argument(
        "--spring", type=_coefficients, metavar="A,B,...", help="the same for the tuned devices' springs"
    )
    evaluate.add_argument(
        "--mass", type=_coefficients, metavar="A,B,...", help="the same for masses that are optimised"
    )

    for one in (solve, evaluate):
        one.add_argument("-o", "--report", type=Path, metavar="OUT.html", help="also write the design's HTML report")
        one.add_argument("--csv", "--schedule", type=Path, metavar="OUT.csv", help="also write the dampers' schedule")
        one.add_argument("--workers", type=_count, metavar="N", help="for [vary] (default: the usable cores)")

    modes = command("modes", "list the undamped frequencies", "study")
    modes.add_argument("--count", type=_count, default=10, metavar="N", help="how many (default 10)")

    records = command("records", "show records from files, or a study's as they are scaled or made", "set")
    records.add_argument("files", nargs="+", metavar="FILE", help="files of records, or one study that ends with .toml")
    records.add_argument("--units", metavar="U", help="g, m/s2 or cm/s2, for files that do not say")
    records.add_argument("--step", type=float, metavar="S", help="in seconds, for files that do not say")
    records.add_argument("--periods", type=_coefficients, metavar="A,B,...", help="of the spectrum, in seconds")
    records.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="also write each as two columns")

    report = command("report", "turn a results file, finished or not, into an HTML page", "top")
    report.add_argument("results", type=Path, metavar="RESULTS.h5")
    report.add_argument("-o", "--output", type=Path, metavar="OUT.html", help="default: the file's name, with .html")
    report.add_argument("--csv", type=Path, metavar="OUT.csv", help="also export the finished rows")
    report.add_argument("--schedule", type=Path, metavar="OUT.csv", help="also write the best design's schedule")

    problems = command("problems", "list the built-in problems, or print one as a study file")
    problems.add_argument("name", nargs="?", metavar="NAME")
    return main
