"""A chapter's "At your parameters" for every row of a table."""

import json
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from epilib.errors import ModelError
from epilib.files import atomic
from epilib.pages.run import Chapter, analysis_of
from epilib.pages.sheet import Row, read_rows
from epilib.typeset import Table

_FINDINGS = ["R0", "equilibria", "stable", "direction", "folds", "Hopf points"]
_UNFINISHED = {"error": "interrupted before this row was finished"}


def _as_text(rows: list[Row], results: list[dict[str, Any]]) -> str:
    """A line for each row. An error takes the place of its results."""
    lines, errors, notes = [], [], []
    for k, (row, result) in enumerate(zip(rows, results, strict=True), 1):
        lines.append([k, *map(_printable, row.values.values()), *_findings(result)])
        errors.append(f"  error: {_printable(result['error'])}" if "error" in result else "")
        notes += [f"row {k}: warning: {warning}" for warning in result.get("warnings", [])]
    head, *body = str(Table(["row", *rows[0].values, *_FINDINGS], lines)).splitlines()
    return "\n".join([head, *map(str.__add__, body, errors), *notes])


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


def _findings(result: dict[str, Any]) -> list[Any]:
    if "error" in result:
        return [""] * len(_FINDINGS)
    points, diagram, r0 = result["equilibria"], result.get("bifurcation", {}), result["r0"]["value"]
    return [
        "undefined" if r0 is None else r0,
        len(points) if result["complete"] else f"at least {len(points)}",
        sum(point["stable"] for point in points),
        diagram.get("direction") or "none",
        *(diagram.get(key, "") for key in ("folds", "hopfs")),
    ]


def sweep(
    name: str, table: Path, fixed: list[tuple[str, str]], folder: Path | None, *, as_json: bool
) -> tuple[str, int]:
    """Run a chapter quickly at each row and the `fixed` values, and keep the notebooks in a folder if given.

    It returns what to print, and the exit status. What is wrong with all rows raises ModelError. A failure or
    an interrupt leaves an error in a row's place.
    """
    chapter = Chapter(name, quick=True)
    from epilib.pages.kernels import execute_all

    rows = read_rows(table, chapter.defaults, chapter.texts)
    chapter.parsed(fixed)
    if both := [name for name, _ in fixed if name in rows[0].values]:
        raise ModelError(f"the parameter {both[0]} is given twice: by -p and in {table}")
    paths = _paths(folder, chapter.page.stem, len(rows)) if folder else []
    results, notebooks = [_UNFINISHED] * len(rows), dict[int, Any]()

    def done(k: int, failure: str) -> None:
        try:
            if failure:
                raise ModelError(failure)
            result = analysis_of(notebooks[k])
            if paths:
                with atomic(paths[k]) as draft:
                    chapter.write(notebooks[k], draft)
        except (ModelError, OSError) as error:
            result = {"error": f"line {rows[k].line}: {error}"}
        results[k] = result
        if k in notebooks:
            notebooks[k].cells.clear()  # a long sweep would fill the memory with figures
        _progress(len(rows) - results.count(_UNFINISHED), len(rows))

    with _interruptible():
        _progress(0, len(rows))
        for k, row in enumerate(rows):
            try:
                if row.fault:
                    raise ModelError(row.fault)
                notebooks[k] = chapter.at([*fixed, *row.values.items()])
            except ModelError as error:
                done(k, str(error))
        execute_all(notebooks, chapter.page.parent, done)
    status = 130 if _UNFINISHED in results else int(any("error" in result for result in results))
    return json.dumps(results, indent=2) if as_json else _as_text(rows, results), status


def _paths(folder: Path, stem: str, count: int) -> list[Path]:
    folder = folder.expanduser()
    if folder.suffix == ".ipynb":
        raise ModelError(
            f"cannot write {folder}: a sweep keeps a notebook for each row, so -o names a folder"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ModelError(f"cannot make the folder {folder}: {error.strerror}") from None
    return [folder / f"{stem}-{k:0{len(str(count))}}.ipynb" for k in range(1, count + 1)]


def _progress(finished: int, count: int) -> None:
    """One line that is rewritten on a terminal, and a line each time in a log."""
    end = "\r" if sys.stderr.isatty() and finished < count else "\n"
    print(f"{finished} of {count} rows", end=end, file=sys.stderr, flush=True)


@contextmanager
def _interruptible() -> Iterator[None]:
    """End the block, and not the program, on Ctrl+C or on a request to terminate."""
    if threading.current_thread() is not threading.main_thread():  # which alone receives signals
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        yield
    except KeyboardInterrupt:
        print("\nepilib: interrupted", file=sys.stderr)
    finally:
        signal.signal(signal.SIGTERM, before)
