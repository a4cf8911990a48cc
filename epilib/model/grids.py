"""A vector or matrix of known size, read from a file as a spreadsheet saves it."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path

from epilib.errors import ModelError
from epilib.model.admissible import amount
from epilib.model.cells import Lines, decimal_mark, decoded, plain_number, split
from epilib.model.document import MAX_BYTES
from epilib.spelling import label, lettered, quoted

Labels = Sequence[str]
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,\s'’]*([eE][-+−]?\d+)?\s*(%|/\d+)?")


def read_grid(path: Path, name: str, ranges: Sequence[Labels]) -> dict[tuple[str, ...], str]:
    """The number, as text, for each label of one range, or for each row and column of two.

    Titles, a header row and a header column may be there or not. Headers that are the labels give the order.
    """
    try:
        if len(ranges) > 2:
            raise ModelError("a file holds a table with one index or two")
        if not path.is_file():
            raise ModelError("there is no such file")
        with path.open("rb") as file:
            if len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
                raise ModelError(f"the file is too large (limit: {MAX_BYTES} bytes)")
        return dict(zip(product(*ranges), _numbers(decoded(data), name, ranges), strict=True))
    except OSError as error:
        raise ModelError(f"cannot read {path.name}: {error.strerror}") from None
    except (ModelError, csv.Error, UnicodeError) as error:
        raise ModelError(f"{path.name}: {error}") from None


def _count(row: Sequence[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in row)


def _numbers(text: str, name: str, ranges: Sequence[Labels]) -> list[str]:
    """The numbers row by row, between whichever delimiter gives a table of the right size."""
    tables = {delimiter: split(text, delimiter) for delimiter in "\t;, "}
    parted = [d for d, lines in tables.items() if any(row[1:] and _count(row) for _, row in lines)]
    delimiters = parted[:1] or ["\t"]
    if delimiters[0] in ", " and not any(row[1:] and _count(row) < len(row) for _, row in tables[","]):
        delimiters.append("\t")  # 1,5 and 1 500 may be single numbers
    readings, errors = set(), []
    for delimiter in delimiters:
        try:
            cells = _cells(tables[delimiter], name, ranges)
            mark = decimal_mark(cells, delimiter)
            readings.add(tuple(_number(line, cell, mark) for line, cell in cells))
        except ModelError as error:
            errors.append(error)
    if len(readings) > 1:
        raise ModelError("it is unclear whether there are two columns or one: give each column a header")
    if not readings:
        raise errors[0]
    return list(readings.pop())


def _number(line: int, cell: str, mark: str) -> str:
    try:
        text = plain_number(cell, mark)
        if not _NUMBER.fullmatch(cell):
            raise ModelError(f"{quoted(cell)} is not a number")
        amount(quoted(cell), text)
    except ModelError as error:
        raise ModelError(f"line {line}: {error}") from None
    return text


def _cells(lines: Lines, name: str, ranges: Sequence[Labels]) -> list[tuple[int, str]]:
    """The cells of the table, each with its line. A vector is a row, a column, or the column of its name."""
    down, across = (*ranges, [name])[:2]
    with suppress(ModelError):
        return _matrix(lines, down, across)
    if named := _named(lines, down, across):
        return _matrix(named, down, across)
    with suppress(ModelError):
        if len(ranges) == 1:
            return _matrix(lines, across, down)
    return _matrix(lines, down, across)  # for its error


def _named(lines: Lines, down: Labels, across: Labels) -> Lines:
    """Of a wider table, the columns that a header names, after any column of the rows' labels."""
    for k, (_, header) in enumerate(lines[:-1]):
        names, rows = [_plain(cell).casefold() for cell in header], [row for _, row in lines[k + 1 :]]
        if len(header) == len(rows[0]) and all(names.count(word.casefold()) == 1 for word in across):
            if "".join(across).isdecimal():  # these may be values
                break
            wanted = [names.index(word.casefold()) for word in across]
            columns = {
                j: {_plain(cell).casefold() for row in rows for cell in row[j : j + 1]}
                for j in range(len(names))
            }
            sides = [
                j for j, cells in columns.items() if j not in wanted and cells >= {*map(str.casefold, down)}
            ]
            if down == across and not sides and wanted != sorted(wanted):  # the rows may share that order
                break
            words = [j for j, cell in enumerate(rows[0]) if j not in wanted and not _count([cell])]
            kept = [*(sides or words)[:1], *wanted]
            return [(line, [cell for j in kept for cell in row[j : j + 1]]) for line, row in lines[k:]]
    return []


def _matrix(lines: Lines, down: Labels, across: Labels) -> list[tuple[int, str]]:
    n, m = len(down), len(across)
    numeric = [k for k, (_, row) in enumerate(lines) if 2 * _count(row) > m - (m > 2)]
    if not numeric:
        raise ModelError(f"no row has {m} numbers" if m > 1 else "there are no numbers")
    body, above = lines[numeric[0] : numeric[-1] + 1], lines[numeric[0] - 1][1] if numeric[0] else []
    for line, row in lines[numeric[-1] + 1 :]:  # a note may follow, but no further row
        body += [(line, row)] if _count(row) else []
    if len(body) == n + 1 and _is_header([cell for cell in body[0][1] if cell][-m:], across):
        above, body = body[0][1], body[1:]
    filled = [
        j for j in range(max(len(row) for _, row in body)) if any(any(row[j : j + 1]) for _, row in body)
    ]
    columns = [[row[j] if j < len(row) else "" for _, row in body] for j in filled]
    side = columns.pop(0) if len(columns) > m and _is_header(columns[0], down) else []
    if (len(body), len(columns)) != (n, m):
        raise ModelError(
            f"the table must have {n} by {m} numbers, but lines {body[0][0]} to {body[-1][0]} have "
            f"{len(body)} by {len(columns)}"
        )
    top = [cell for cell in above if cell][-m:]
    rows, order = _order(side, down), _order(top, across)
    if side != top and sorted(side) == sorted(top) and [side[i] for i in rows] != [top[j] for j in order]:
        raise ModelError("the rows and the columns have the same headers in different orders")
    named_rows, named_columns = (_are_labels(header, down) for header in (side, top))
    if down == across and rows != order and named_rows != named_columns:
        raise ModelError("only the rows or the columns have labels, and not in the index's order: label both")
    return [(body[i][0], columns[j][i]) for i in rows for j in order]


def _plain(cell: str) -> str:
    with suppress(ModelError):
        return label(lettered(cell))
    return cell


def _are_labels(cells: Sequence[str], labels: Labels) -> bool:
    return sorted(_plain(cell).casefold() for cell in cells) == sorted(map(str.casefold, labels))


def _is_header(cells: Sequence[str], labels: Labels) -> bool:
    """Whether the cells name rows or columns: by words, by the labels, or by counting up from 0 or 1."""
    if 2 * _count(cells) <= len(cells) - (len(cells) > 2) and not all(_count([c]) or not c for c in cells):
        return True
    if sorted(map(_plain, cells)) == sorted(labels):
        return True
    numbers = [int(digits) for cell in cells if (digits := cell.rstrip("+")).isdecimal()]
    rising = len(numbers) == len(cells) > 1 and numbers == sorted(set(numbers))
    return rising and (numbers[0] == 0 or numbers[-1] == len(numbers))


def _order(header: Sequence[str], labels: Labels) -> list[int]:
    """Where each label stands. Under headers of another kind, the order is that of the file."""
    for fold in (str, str.casefold):
        names, wanted = [fold(_plain(cell)) for cell in header], list(map(fold, labels))
        if sorted(names) == sorted(wanted) and len(set(names)) == len(names):
            return list(map(names.index, wanted))
    if len(names) == len(wanted) and not "".join(wanted).isdecimal():
        for k, word in enumerate(names):
            if word in wanted and wanted[k] != word:
                raise ModelError(f"{quoted(header[k])} is out of its place, and not all headers are labels")
    return list(range(len(labels)))
