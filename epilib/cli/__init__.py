"""The command line. Each command is a module, with `add` for its arguments and `main` for its work."""

import argparse
import os
import sys
from collections.abc import Sequence

from epilib.cli import analyze, check, export, prove, run, simulate
from epilib.errors import ConvergenceError, ModelError, VerdictError

COMMANDS = [analyze, prove, check, run, simulate, export]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epilib",
        description="Analyse a compartmental epidemic model, or re-execute a chapter of the book.",
        epilog="Exit status: 0 on success, 1 for a failed check, 2 for bad input.",
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for module in COMMANDS:
        command = commands.add_parser(module.__name__.rpartition(".")[2], help=module.__doc__)
        command.set_defaults(main=module.main)
        module.add(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    args, status = _parser().parse_args(argv), 0
    try:
        output, status = args.main(args)
        encoding = sys.stdout.encoding or "utf-8"
        print(output.encode(encoding, "replace").decode(encoding), end="\n" if output else "", flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ModelError, OSError, VerdictError, ConvergenceError) as error:
        print(f"epilib: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, ModelError | OSError) else 1
    except KeyboardInterrupt:
        print("epilib: interrupted", file=sys.stderr)
        return 130
    return status
