"""The command line: `epilib analyze` and `epilib run`."""

import argparse
import gc
import json
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from epilib.errors import ConvergenceError, ModelError, VerdictError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epilib",
        description="Analyse a compartmental epidemic model, or re-execute a chapter of the book.",
        epilog="Exit status: 0 on success, 1 for a failed check, 2 for bad input.",
    )
    commands = parser.add_subparsers(dest="command", required=True)
    analyze = commands.add_parser("analyze", help="R0, equilibria, stability and bifurcations of a model")
    analyze.add_argument("model", metavar="MODEL", help="a name such as kamalia2025, or a model file")
    run = commands.add_parser("run", help="re-execute a chapter at your own parameter values")
    run.add_argument("chapter", metavar="CHAPTER", help="a name such as kamalia2025, or a notebook")
    for command in (analyze, run):
        command.add_argument(
            "-p",
            dest="parameters",
            nargs=2,
            action="append",
            default=[],
            metavar=("NAME", "VALUE"),
            help="set a parameter, to a number such as 0.2, 1e-5 or 1/52",
        )
    run.add_argument(
        "-o",
        dest="output",
        type=Path,
        metavar="OUT",
        help="keep the notebook (.ipynb), or a sweep's (a folder)",
    )
    run.add_argument("--quick", action="store_true", help='execute only what "At your parameters" needs')
    run.add_argument(
        "--sweep", type=Path, metavar="VALUES.csv", help="a quick run for each row of a table, on all cores"
    )
    run.add_argument("--json", action="store_true", help="print a list with the analysis of each set")
    analyze.add_argument("--vary", nargs=3, metavar=("NAME", "LO", "HI"), help="find bifurcations in a range")
    analyze.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the diagram of --vary (png, pdf, svg)"
    )
    form = analyze.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the results as JSON")
    form.add_argument("--latex", action="store_true", help="print the report as LaTeX")
    return parser


@contextmanager
def _progress(label: str) -> Iterator[None]:
    """Count the seconds on a terminal, once the work has taken more than one."""
    done = threading.Event()

    def tick() -> None:
        seconds = 0
        while not done.wait(1):
            seconds += 1
            print(f"\r{label}: {seconds} s", end="", file=sys.stderr, flush=True)
        print("\r\033[K" if seconds else "", end="", file=sys.stderr, flush=True)

    clock = threading.Thread(target=tick if sys.stderr.isatty() else None)
    clock.start()
    try:
        yield
    finally:
        done.set()
        clock.join()


def _analyze(args: argparse.Namespace) -> str:
    from epilib import analyze, load
    from epilib.display.report import as_latex, as_text, save_diagram

    if args.plot and not args.vary:
        raise ModelError("--plot draws a bifurcation diagram, so it needs --vary NAME LO HI")
    model = load(args.model)
    _warn(model.warnings)  # now, since a typo may be why the analysis fails
    names = [model.symbol(name) for name, _ in args.parameters]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ModelError(f"the parameter {twice[0]} is given twice")
    with _progress("Analysing"):
        result = analyze(model.at(dict(args.parameters)), vary=args.vary)
        if args.plot and result.bifurcation:
            save_diagram(result.bifurcation, args.plot)
        if args.json:
            output = json.dumps(result.to_dict(), indent=2)
        else:
            output = as_latex(result) if args.latex else as_text(result)
    _warn([warning for warning in result.warnings if warning not in model.warnings])
    return output


def _warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"epilib: warning: {warning}", file=sys.stderr)


def _run(args: argparse.Namespace) -> tuple[str, int]:
    """What to print, and the exit status."""
    gc.set_threshold(200_000)  # the imports below make many objects, and no garbage
    from epilib.pages.run import run
    from epilib.pages.sweep import sweep

    parameters = [tuple(pair) for pair in args.parameters]
    if not args.sweep:
        return run(args.chapter, parameters, args.output, quick=args.quick, as_json=args.json), 0
    result = sweep(args.chapter, args.sweep, parameters, args.output)
    return result.as_json() if args.json else result.as_text(), result.status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    args, status = _parser().parse_args(argv), 0
    try:
        output, status = (_analyze(args), 0) if args.command == "analyze" else _run(args)
        encoding = sys.stdout.encoding or "utf-8"
        print(output.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ModelError, OSError, VerdictError, ConvergenceError) as error:
        print(f"epilib: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ModelError | OSError) else 1
    except KeyboardInterrupt:
        print("epilib: interrupted", file=sys.stderr)
        return 130
    return status
