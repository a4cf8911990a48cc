"""What the commands share. SymPy is imported only when there is work, so that help comes at once."""

import sys
import threading
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from epilib.errors import ModelError


def add_model(command: ArgumentParser) -> None:
    """The arguments that `read_model` reads."""
    command.add_argument("model", metavar="MODEL", help="a name such as kamalia2025, or a model file")


def add_parameters(command: ArgumentParser, help: str = "set a parameter") -> None:
    """The option -p NAME VALUE."""
    command.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help=f"{help}, to a number such as 0.2, 1e-5 or 1/52",
    )


def read_model(args: Namespace) -> Any:
    """The model that the arguments name. Its warnings are printed now, since a typo may be why all fails."""
    from epilib import load

    model = load(args.model)
    warn(model.warnings)
    return model


def read_values(args: Namespace, model: Any) -> dict[Any, str]:
    """The values of -p, by parameter."""
    names = [model.symbol(name) for name, _ in args.parameters]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ModelError(f"the parameter {twice[0]} is given twice")
    return dict(zip(names, (value for _, value in args.parameters), strict=True))


def warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"epilib: warning: {warning}", file=sys.stderr)


@contextmanager
def progress(label: str) -> Iterator[list[str]]:
    """Count the seconds on a terminal, once the work has taken more than one. Append to change the label."""
    done, labels = threading.Event(), [label]

    def tick() -> None:
        seconds = 0
        while not done.wait(1):
            seconds += 1
            print(f"\r{labels[-1]}: {seconds} s\033[K", end="", file=sys.stderr, flush=True)
        print("\r\033[K" if seconds else "", end="", file=sys.stderr, flush=True)

    clock = threading.Thread(target=tick if sys.stderr.isatty() else None)
    clock.start()
    try:
        yield labels
    finally:
        done.set()
        clock.join()
