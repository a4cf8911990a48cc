"""Cells and numbers in a text file, as a spreadsheet saves them."""

import codecs
import csv
import io
import re

from epilib.errors import ModelError
from epilib.spelling import quoted

Lines = list[tuple[int, list[str]]]
_NUMBER = re.compile(r"(?<![\w.,])[\d.,]*\d[\d.,]*")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # a decimal, or thousands
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|\d{4}-\d\d")


def decoded(data: bytes) -> str:
    """The text, in UTF-8, UTF-16 or Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data:
        raise ModelError("this is a workbook, or other data that is not text: save the sheet as CSV in UTF-8")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def split(text: str, delimiter: str) -> Lines:
    """The rows that are neither empty nor comments, with their line numbers."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    return [(line, row) for line, row in rows if any(row) and not re.match(r"#(?![#A-Z/0]+[!?]?$)", row[0])]


def decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> str:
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


def plain_number(cell: str, mark: str) -> str:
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
