"""Writing a model in the format that a file's name asks for."""

import os
from pathlib import Path

from epilib.errors import ModelError
from epilib.files import atomic
from epilib.model.model import Model
from epilib.model.reader import loads
from epilib.model.sbml.writer import sbml_file
from epilib.model.settling import origin
from epilib.model.writer import model_file
from epilib.model.xpp import xpp_file


def _yaml_file(model: Model) -> str:
    text = model_file(model)
    try:
        loads(text)
    except ModelError as error:  # SBML allows more, such as a negative start
        raise ModelError(
            f"this model does not fit a file in YAML, which would be refused at {error}"
        ) from None
    return text


_WRITERS = {".xml": sbml_file, ".sbml": sbml_file, ".ode": xpp_file, ".yml": _yaml_file, ".yaml": _yaml_file}


def export(model: Model, path: str | os.PathLike[str]) -> None:
    """Write the model as SBML, for XPPAUT or as a model file, if the path ends in .xml, .ode or .yml.

    `load` reads the first and the last back with the same analysis.

    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from epilib import export, load
    >>> with TemporaryDirectory() as folder:
    ...     export(load("yuliana2021"), Path(folder, "svi.yml"))
    ...     load(Path(folder, "svi.yml")).infected
    (I,)
    """
    if not (write := _WRITERS.get(Path(path).suffix.lower())):
        raise ModelError(f"cannot tell the format of {path}: end it in .xml (SBML), .ode (XPPAUT) or .yml")
    if (source := origin(model)) and source.given.keys() <= source.names:
        model = source.whole()  # with the cases that do not apply at its values too
    with atomic(path) as draft:
        draft.write_text(write(model), "utf-8")
