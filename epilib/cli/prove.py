"""prove or refute the eight standard theorems, for all parameter values"""

import json
from argparse import ArgumentParser, Namespace

from epilib.cli.common import add_model, add_parameters, progress, read_model, read_values


def add(command: ArgumentParser) -> None:
    add_model(command)
    add_parameters(command, "fix a parameter")
    form = command.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the results as JSON")
    form.add_argument("--latex", action="store_true", help="print the proofs as LaTeX")


def main(args: Namespace) -> tuple[str, int]:
    """What to print, and the exit status."""
    from epilib import prove

    model = read_model(args)
    with progress("Proving") as labels:
        result = prove(model, read_values(args, model), progress=lambda id: labels.append(f"Proving {id}"))
    if args.json:
        return json.dumps(result.to_dict(), indent=2), 0
    return result.as_latex() if args.latex else result.as_text(), 0
