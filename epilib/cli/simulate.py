"""the course of a model in time, as CSV and as a figure"""

import csv
import io
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from epilib.cli.common import add_initial, add_model, add_parameters, progress, read_model, read_start, warn
from epilib.errors import ModelError

MOST_VALUES = 20_000_000


def add(command: ArgumentParser) -> None:
    add_model(command)
    command.add_argument("--until", required=True, metavar="T", help="the last time; the first is 0")
    command.add_argument("--points", default="201", metavar="N", help="so many even times (default: 201)")
    add_parameters(command)
    add_initial(command)
    command.add_argument(
        "-o", dest="output", type=Path, metavar="OUT.csv", help="write here, not to the screen"
    )
    command.add_argument("--plot", type=Path, metavar="FILE", help="draw the states (png, pdf, svg)")


def _as_csv(path: Any) -> str:
    import numpy as np

    columns, text = path._columns(), io.StringIO()
    if undefined := [str(name) for name, values in columns.items() if not np.isfinite(values).all()]:
        warn([f"at some times there is no finite value for {', '.join(undefined)}"])
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([f"{x + 0:.12g}" for x in row] for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def main(args: Namespace) -> tuple[str, int]:
    """What to print, and the exit status."""
    from epilib.analysis.simulation import simulate
    from epilib.files import atomic
    from epilib.model.inputs import whole

    model = read_start(args, read_model(args, analysed=False))
    if model.states and not model.initial:
        raise ModelError("the model has no start: give 'initial' in its file, or --initial STATE VALUE")
    points = whole(args.points, "--points", 2)
    if points * (1 + len(model.states) + len(model.definitions)) > MOST_VALUES:
        raise ModelError(f"there are too many points (limit: {MOST_VALUES} numbers in the table)")
    with ExitStack() as stack, progress("Simulating"):
        draft = args.output and stack.enter_context(atomic(args.output))
        text = _as_csv(simulate(model, args.until, points=points))
        if args.plot:
            from epilib.display.saving import save_course

            save_course(simulate(model, args.until), args.plot)
        if draft:
            draft.write_text(text, "utf-8")
    return "" if draft else text.removesuffix("\n"), 0
