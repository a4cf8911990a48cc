"""A table of parameter sets, read as a spreadsheet saves it."""

import codecs
import csv
import io
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from epilib.errors import ModelError
from epilib.spelling import quoted, spelled, suggestion

_Lines = list[tuple[int, list[str]]]
_NUMBER = re.compile(r"(?<![\w.,])[\d.,]*\d[\d.,]*")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # a decimal, or thousands
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{4}-\d\d")


@dataclass(frozen=True)
class Row:
    """A set of values, as text with decimal points. `fault` says why it cannot be used."""

    line: int
    values: dict[str, str]
    fault: str = ""


def read_rows(path: Path, known: Collection[str], texts: Collection[str] = ()) -> list[Row]:
    """The rows under the header, which names `known` parameters. Those in `texts` are not numbers."""
    try:
        text = _decoded(path.expanduser().read_bytes())
        delimiter, (_, header), *lines = _from_header(text, known)
        names = [_name(cell) for cell in header]
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise ModelError(f"the header names {twice[0]} twice")
        if not lines:
            raise ModelError("there is no row of values under the header")
        numeric = [name for name in names if name and name not in texts]
        cells = [(n, x) for n, row in lines for name, x in zip(names, row, strict=False) if name in numeric]
        mark = _decimal_mark(cells, delimiter)
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from None
    except (ModelError, csv.Error, UnicodeError) as error:
        raise ModelError(f"{path}: {error}") from None
    return [_row(line, row, names, numeric, mark) for line, row in lines]


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data:
        raise ModelError("this is a workbook, or other data that is not text: save the sheet as CSV in UTF-8")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _name(cell: str) -> str:
    with suppress(ModelError):
        return spelled(cell)
    return cell


def _split(text: str, delimiter: str) -> _Lines:
    """The rows that are neither empty nor comments, with their line numbers."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    return [(line, row) for line, row in rows if any(row) and not re.match(r"#(?![#A-Z/0]+[!?]?$)", row[0])]


def _from_header(text: str, known: Collection[str]) -> tuple:
    """The delimiter, then the rows from the header on. The header is the row that best names parameters."""

    def fit(row: list[str]) -> tuple[int, float, float]:
        names = [_name(cell) for cell in row if cell]
        exact = sum(name in known for name in names)
        near = sum(name.lower() in map(str.lower, known) or bool(suggestion(name, known)) for name in names)
        return exact, near / len(names), len(row)

    tables = {delimiter: _split(text, delimiter) for delimiter in "\t;,"}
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


def _decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> str:
    """The table's decimal mark. A number such as 0,2 settles it, and one such as 1,200 does not."""
    sure, unsure = dict[str, str](), dict[str, str]()
    for line, cell in cells:
        for number in [] if _DATE.match(cell) else _NUMBER.findall(cell):
            marks, place = re.findall("[.,]", number), f"{quoted(cell)} in line {line}"
            if marks and marks.count(marks[-1]) == 1:
                (unsure if _EITHER.fullmatch(number) else sure).setdefault(marks[-1], place)
    if len(sure) == 2:
        raise ModelError(f"{sure['.']} has a decimal point, but {sure[',']} a decimal comma: use one of them")
    mark = next(iter(sure), "," if delimiter == ";" else ".")
    if doubtful := unsure.get("." if mark == "," else ","):
        raise ModelError(
            f"{doubtful} may be a decimal or have a thousands separator: "
            "remove the separator, or give the decimal a fourth place"
        )
    return mark


def _plain(cell: str, mark: str) -> str:
    """A number with a decimal point, and no separators of thousands or percent sign."""
    if not cell:
        raise ModelError("the value is missing")
    if _DATE.match(cell) and not re.fullmatch(r"\d{1,3}(\.\d{3}){2,}(,\d+)?", cell):
        raise ModelError(f"{quoted(cell)} looks like a date: format the column as numbers or as text")
    separators = r"\s'’" + ("." if mark == "," else ",")
    if grouped := re.fullmatch(rf"([1-9]\d{{0,2}}(?:[{separators}]\d{{3}})+)([{mark}]\d*)?", cell):
        cell = re.sub(r"\D", "", grouped[1]) + (grouped[2] or "")
    cell = cell.replace(mark, ".")
    return f"{cell[:-1].strip()}/100" if cell.endswith("%") else cell


def _row(line: int, cells: list[str], names: list[str], numeric: list[str], mark: str) -> Row:
    padded = cells + [""] * (len(names) - len(cells))
    values = {name: cell for name, cell in zip(names, padded, strict=False) if name}
    if stray := [cell for k, cell in enumerate(cells) if cell and not any(names[k : k + 1])]:
        cause = "if commas separate the columns, a decimal needs a point"
        return Row(line, values, f"{quoted(stray[0])} stands under no parameter's name; {cause}")
    for name in numeric:
        try:
            values[name] = _plain(values[name], mark)
        except ModelError as error:
            return Row(line, values, f"{name}: {error}")
    return Row(line, values)
