"""A table of parameter sets, read as a spreadsheet saves it."""

import csv
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from epilib.errors import ModelError
from epilib.model.cells import decimal_mark, decoded, plain_number, split
from epilib.spelling import quoted, spelled, suggestion


@dataclass(frozen=True)
class Row:
    """A set of values, as text with decimal points. `fault` says why it cannot be used."""

    line: int
    values: dict[str, str]
    fault: str = ""


def read_rows(path: Path, known: Collection[str], texts: Collection[str] = ()) -> list[Row]:
    """The rows under the header, which names `known` parameters. Those in `texts` are not numbers."""
    try:
        text = decoded(path.expanduser().read_bytes())
        delimiter, (_, header), *lines = _from_header(text, known)
        names = [_name(cell) for cell in header]
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise ModelError(f"the header names {twice[0]} twice")
        if not lines:
            raise ModelError("there is no row of values under the header")
        numeric = [name for name in names if name and name not in texts]
        cells = [(n, x) for n, row in lines for name, x in zip(names, row, strict=False) if name in numeric]
        mark = decimal_mark(cells, delimiter)
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from None
    except (ModelError, csv.Error, UnicodeError) as error:
        raise ModelError(f"{path}: {error}") from None
    return [_row(line, row, names, numeric, mark) for line, row in lines]


def _name(cell: str) -> str:
    with suppress(ModelError):
        return spelled(cell)
    return cell


def _from_header(text: str, known: Collection[str]) -> tuple:
    """The delimiter, then the rows from the header on. The header is the row that best names parameters."""

    def fit(row: list[str]) -> tuple[int, float, float]:
        names = [_name(cell) for cell in row if cell]
        exact = sum(name in known for name in names)
        near = sum(name.lower() in map(str.lower, known) or bool(suggestion(name, known)) for name in names)
        return exact, near / len(names), len(row)

    tables = {delimiter: split(text, delimiter) for delimiter in "\t;,"}
    places = [(delimiter, k) for delimiter, lines in tables.items() for k in range(min(len(lines), 50))]
    if not places:
        raise ModelError("the file is empty")
    scores = {(delimiter, k): fit(tables[delimiter][k][1]) for delimiter, k in places}
    delimiter, k = max(places, key=scores.__getitem__)
    line, header = tables[delimiter][k]
    if not scores[delimiter, k][1]:
        raise ModelError(
            f"no row names parameters between commas, semicolons or tabs; the chapter has {', '.join(known)}"
        )
    for name in map(_name, header):
        if name and name not in known:
            hint = suggestion(name, known) or f"; it has {', '.join(known)}"
            raise ModelError(f"line {line}: the chapter has no parameter {quoted(name)}{hint}")
    return delimiter, *tables[delimiter][k:]


def _row(line: int, cells: list[str], names: list[str], numeric: list[str], mark: str) -> Row:
    padded = cells + [""] * (len(names) - len(cells))
    values = {name: cell for name, cell in zip(names, padded, strict=False) if name}
    if stray := [cell for k, cell in enumerate(cells) if cell and not any(names[k : k + 1])]:
        cause = "if commas separate the columns, a decimal needs a point"
        return Row(line, values, f"{quoted(stray[0])} stands under no parameter's name; {cause}")
    for name in numeric:
        try:
            values[name] = plain_number(values[name], mark)
        except ModelError as error:
            return Row(line, values, f"{name}: {error}")
    return Row(line, values)
