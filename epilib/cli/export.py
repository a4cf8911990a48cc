"""write a model as SBML, for XPPAUT or as YAML"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from epilib.cli.common import add_initial, add_model, add_parameters, read_model, read_start


def add(command: ArgumentParser) -> None:
    add_model(command)
    add_parameters(command)
    add_initial(command)
    command.add_argument(
        "-o", dest="output", required=True, type=Path, metavar="OUT", help="a file in .xml, .ode or .yml"
    )


def main(args: Namespace) -> tuple[str, int]:
    """What to print, and the exit status."""
    from epilib import export

    export(read_start(args, read_model(args, analysed=False)), args.output)
    return "", 0
