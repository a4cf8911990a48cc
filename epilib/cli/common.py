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
    command.add_argument(
        "model", metavar="MODEL", help="a name such as kamalia2025, or a file in YAML or SBML"
    )
    command.add_argument("--infected", metavar="A,B,C", help="the infected states, which SBML does not name")
    command.add_argument("--at-time", metavar="T", help="freeze rates that depend on time")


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


def add_initial(command: ArgumentParser) -> None:
    """The option --initial STATE VALUE, which `read_start` reads."""
    command.add_argument(
        "--initial",
        nargs=2,
        action="append",
        default=[],
        metavar=("STATE", "VALUE"),
        help="set the starting value of a state",
    )


def read_model(args: Namespace, *, analysed: bool = True) -> Any:
    """The model that the arguments name. Its warnings are printed now, since a typo may be why all fails.

    A -p that decides between cases, as the time of a step does, is applied here and taken from `args`.
    """
    from epilib import load
    from epilib.model.model import require_analysable
    from epilib.spelling import spelled

    def frozen(model: Any) -> Any:
        return model if args.at_time is None else model.at_time(args.at_time)

    read = load(args.model, args.infected)
    model, given = frozen(read), getattr(args, "parameters", [])
    free = {p.name for p in (*model.states, *model.parameters, *model.unset)}
    if early := [(name, value) for name, value in given if spelled(name).strip() not in free]:
        args.parameters = [pair for pair in given if tuple(pair) not in early]
    try:
        model = frozen(read.at(_once(early))) if early else model
    finally:
        warn(model.warnings)
    if analysed:
        require_analysable(model)
    return model


def read_start(args: Namespace, model: Any) -> Any:
    """The model with the values of -p and --initial."""
    model = model.at(read_values(args, model))
    if not args.initial:
        return model
    given = _once([(model.symbol(name), value) for name, value in args.initial], "state")
    if not model.initial and (missing := [x.name for x in model.states if x not in given]):
        warn([f"--initial leaves out {', '.join(missing)}: taken as 0"])
    return model.starting(given)


def _once(pairs: Sequence[tuple[Any, str]], kind: str = "parameter") -> dict[Any, str]:
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ModelError(f"the {kind} {twice[0]} is given twice")
    return dict(pairs)


def read_values(args: Namespace, model: Any) -> dict[Any, str]:
    """The values of -p, by parameter."""
    return _once([(model.symbol(name), value) for name, value in args.parameters])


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
