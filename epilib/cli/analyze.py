"""R0, equilibria, stability and bifurcations of a model"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from epilib.cli.common import add_model, add_parameters, progress, read_model, read_values, warn
from epilib.errors import ModelError


def add(command: ArgumentParser) -> None:
    add_model(command)
    add_parameters(command)
    command.add_argument("--vary", nargs=3, metavar=("NAME", "LO", "HI"), help="find bifurcations in a range")
    command.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the diagram of --vary (png, pdf, svg)"
    )
    form = command.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the results as JSON")
    form.add_argument("--latex", action="store_true", help="print the report as LaTeX")


def main(args: Namespace) -> tuple[str, int]:
    """What to print, and the exit status."""
    from epilib import analyze
    from epilib.display.report import as_latex, as_text

    if args.plot and not args.vary:
        raise ModelError("--plot draws a bifurcation diagram, so it needs --vary NAME LO HI")
    model = read_model(args)
    with progress("Analysing"):
        result = analyze(model.at(read_values(args, model)), vary=args.vary)
        if args.plot and result.bifurcation:
            from epilib.display.saving import save_diagram

            save_diagram(result.bifurcation, args.plot)
        if args.json:
            output = json.dumps(result.to_dict(), indent=2)
        else:
            output = as_latex(result) if args.latex else as_text(result)
    warn([warning for warning in result.warnings if warning not in model.warnings])
    return output, 0
