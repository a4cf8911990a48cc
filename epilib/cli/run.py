"""re-execute a chapter at your own parameter values"""

import gc
from argparse import ArgumentParser, Namespace
from pathlib import Path

from epilib.cli.common import add_parameters


def add(command: ArgumentParser) -> None:
    command.add_argument("chapter", metavar="CHAPTER", help="a name such as kamalia2025, or a notebook")
    add_parameters(command)
    command.add_argument(
        "-o",
        dest="output",
        type=Path,
        metavar="OUT",
        help="keep the notebook (.ipynb), or a sweep's (a folder)",
    )
    command.add_argument("--quick", action="store_true", help='execute only what "At your parameters" needs')
    command.add_argument(
        "--sweep", type=Path, metavar="VALUES.csv", help="a quick run for each row of a table, on all cores"
    )
    command.add_argument("--json", action="store_true", help="print a list with the analysis of each set")


def main(args: Namespace) -> tuple[str, int]:
    """What to print, and the exit status."""
    gc.set_threshold(200_000)  # the imports below make many objects, and no garbage
    from epilib.pages.run import run
    from epilib.pages.sweep import sweep

    if args.sweep:
        return sweep(args.chapter, args.sweep, args.parameters, args.output, as_json=args.json)
    return run(args.chapter, args.parameters, args.output, quick=args.quick, as_json=args.json), 0
