"""Reading a model, in whichever format its file has."""

import os
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from epilib.errors import ModelError
from epilib.model import sections
from epilib.model.document import MAX_XML_BYTES
from epilib.model.model import Model
from epilib.model.sniffing import READ, foreign, is_xml
from epilib.spelling import suggestion

BUNDLED = {file.stem: file for file in Path(__file__).with_name("files").glob("*.yml")}


def load(name_or_path: str | os.PathLike[str], infected: str | Iterable[Any] | None = None) -> Model:
    """Read a model file in YAML or SBML, or the bundled model of that name.

    `infected` names the infected states, as a list or as "E, I", in place of those that the file names.

    >>> from epilib import load
    >>> load("kamalia2025").states
    (x2, x3)
    """
    path = Path(name_or_path)
    if name_or_path in BUNDLED and not path.is_file():
        path = BUNDLED[path.name]
    try:
        with path.expanduser().open("rb") as file:
            data = file.read(MAX_XML_BYTES + 1)
    except FileNotFoundError:
        hint = suggestion(path.stem, BUNDLED) or f"; the bundled models are {', '.join(sorted(BUNDLED))}"
        raise ModelError(f"{name_or_path}: there is no such file or bundled model{hint}") from None
    except (OSError, ValueError, RuntimeError) as error:
        cause = "it is a folder" if isinstance(error, IsADirectoryError) else error
        raise ModelError(f"{path}: cannot read a model file: {cause}") from None
    return _read(data, str(path), infected)


def loads(text: str, infected: str | Iterable[Any] | None = None) -> Model:
    """Read the text of a model file, as `load` does.

    >>> from epilib import loads
    >>> loads('''
    ... equations: {I: beta*I*(1 - I) - gamma*I}
    ... infected: I
    ... parameters: {beta: 0.3, gamma: 1/7}
    ... ''').new_infections
    mappingproxy({I: I*beta*(1 - I)})
    """
    return _read(text.encode(errors="replace"), "", infected)


def _read(data: bytes, source: str, infected: str | Iterable[Any] | None) -> Model:
    names = infected if infected is None or isinstance(infected, str) else ",".join(map(str, infected))
    place = f"{source}: " if source else ""
    if is_xml(data):
        if not find_spec("libsbml"):
            raise ModelError(f"{place}reading SBML needs the extra 'sbml': pip install python-libsbml")
        from epilib.model.sbml.reader import read

        return read(data, source, names)
    try:
        return sections.read(data, source, names)
    except ModelError:
        if kind := foreign(data, source):
            raise ModelError(f"{place}this seems to be {kind}, but {READ}") from None
        raise
