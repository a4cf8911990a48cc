"""An SBML file as libsbml's model. It is first scanned for what libsbml should not be given."""

import re
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

import libsbml

from epilib.errors import ModelError
from epilib.model.document import MAX_XML_BYTES, decoded
from epilib.model.sbml.writer import NAMESPACE
from epilib.model.sniffing import READ
from epilib.spelling import quoted

MAX_DEPTH = 200
MAX_MATHML = 100_000  # elements
MAX_ARGUMENTS = 2000  # libsbml nests those of a sum, and recurses

_OTHERS = {"model": "CellML", "COPASI": "a COPASI file", "sedML": "SED-ML", "html": "a web page"}
_OTHERS |= {"xmile": "XMILE", "vcml": "VCML"}
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_DECORATIVE = {"layout", "render", "groups"}  # packages that have no bearing on the mathematics
_OF_DECORATION = re.compile(f"[Pp]ackage '?({'|'.join(_DECORATIVE)})")  # in a message of the core
# Faults of metaids, of order, and empty lists.
_HARMLESS = {10307, 10308, 10309, 10311, 20202, 20203, 21102, 21103, 21122, 21123}


class _Scan:
    """One pass of expat, which stops at a document type and so never expands or fetches an entity."""

    def __init__(self, text: str):
        self.open: list[list[Any]] = []  # the name of each open element, and the number of its children
        self.mathml = 0
        self.packages: set[str] = set()
        self.ours: list[tuple[str, dict[str, str]]] = []
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartDoctypeDeclHandler = self.doctype
        parser.StartElementHandler = self.start
        parser.EndElementHandler = lambda name: self.open.pop()
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            raise ModelError(f"this is not well-formed XML: {error}") from None

    def doctype(self, name: str, *_: Any) -> None:
        self.root(name.lower())
        raise ModelError("a DOCTYPE is refused, since it may define entities, and SBML has no use for one")

    def root(self, tag: str) -> None:
        if tag != "sbml":
            raise ModelError(f"this is {_OTHERS.get(tag, f'XML with the root {quoted(tag)}')}, but {READ}")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        space, _, tag = name.rpartition(" ")
        if not self.open:
            self.root(tag)
        else:
            self.open[-1][1] += self.open[-1][0] == "apply"
            if self.open[-1][1] > MAX_ARGUMENTS:
                raise ModelError(f"a formula is too large (limit: {MAX_ARGUMENTS} arguments)")
        self.open.append([tag, 0])
        self.mathml += space.endswith("MathML")
        if len(self.open) > MAX_DEPTH or len(attributes.get("formula", "")) > 5 * MAX_ARGUMENTS:
            raise ModelError(f"the file is nested too deeply (limit: {MAX_DEPTH} levels)")
        if self.mathml > MAX_MATHML:
            raise ModelError(f"the formulas are too large (limit: {MAX_MATHML} elements in all)")
        if space == NAMESPACE:
            self.ours.append((tag, attributes))
        used = [
            key
            for key, value in attributes.items()
            if not key.endswith(" required") or value in ("true", "1")
        ]
        if not any(outer in ("annotation", "notes") for outer, _ in self.open[:6]):
            self.packages |= {match[1] for key in (space, *used) if (match := _PACKAGE.match(key))}


def _is_harmless(error: Any) -> bool:
    """Whether a fault that libsbml finds is one of notes, annotations, ontology terms, units or form."""
    number = error.getErrorId()
    if error.getSeverity() < libsbml.LIBSBML_SEV_ERROR or error.getPackage() in _DECORATIVE:
        return True
    if number in (10102, 10103) and _OF_DECORATION.search(error.getMessage()):
        return True
    return number // 100 in (104, 105, 107, 108, 204, 994) or number in _HARMLESS


def opened(data: bytes, warn: Callable[[str], None]) -> tuple[Any, list[tuple[str, dict[str, str]]]]:
    """libsbml's document, and the tag and attributes of each annotation that `export` wrote."""
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", decoded(data, MAX_XML_BYTES)[0].lstrip("\ufeff"))
    scan = _Scan(text)
    if refused := sorted(scan.packages - _DECORATIVE):
        raise ModelError(f"the SBML package {', '.join(refused)} is not supported; only the core is")
    for package in sorted(scan.packages):
        warn(f"the package {package} is left out: it has no bearing on the equations")
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + text)
    for error in map(document.getError, range(document.getNumErrors())):
        if not _is_harmless(error):
            detail = " ".join(error.getMessage().strip().splitlines()[-1].split())[:300]
            raise ModelError(
                f"this is not valid SBML, on line {error.getLine()}: {error.getShortMessage()}. {detail}"
            )
    if document.getModel() is None:
        raise ModelError("the file has no model")
    return document, scan.ours
