"""The values of an indexed parameter or state, listed in a model file or in a file beside it."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from yaml import MappingNode, Node, ScalarNode

from epilib.errors import ModelError
from epilib.model.document import Document, scalar
from epilib.model.grids import Labels, read_grid
from epilib.spelling import label, lettered, quoted

Axes = Sequence[tuple[str, Labels]]  # each index, with its labels
_FILE = re.compile(r"(?i).*\.(csv|tsv|txt|xlsx?|ods)")


def is_table(node: Node) -> bool:
    """Whether the value is a list, a mapping, the name of a file, or numbers with commas or in lines."""
    if not isinstance(node, ScalarNode):
        return True
    text = node.value.strip()
    return bool(
        _FILE.fullmatch(text) or ("(" not in text and re.search(r",\s[^][]*(\[|$)|;|\d\n *\.?\d", text))
    )


def table(document: Document, name: str, node: Node, axes: Axes) -> dict[tuple[str, ...], Node]:
    """The value for each combination of labels."""
    if not axes:
        raise ModelError(f"{name} has a table of values, so it needs indices, as in {name}[i, j]")
    if isinstance(node, ScalarNode) and _FILE.fullmatch(file := node.value.strip()):
        cells = read_grid(_beside(document.source, file), name, [labels for _, labels in axes])
        return {labels: scalar(cell, node) for labels, cell in cells.items()}
    return dict(_cells(document, node, axes))


def _cells(document: Document, node: Node, axes: Axes) -> Iterator[tuple[tuple[str, ...], Node]]:
    if not axes:
        yield (), node
        return
    (index, labels), *inner = axes
    with document.at(node):
        if isinstance(node, MappingNode):
            named = document.entries(node, lambda key: label(lettered(key)))
            if odd := sorted(named.keys() ^ set(labels)):
                raise ModelError(f"{odd[0]} is " + ("missing" if odd[0] in labels else "not a label"))
            rows = [named[word][1] for word in labels]
        elif isinstance(node, ScalarNode):
            gap = "\n" if inner else r",\s+|;" if re.search(r",\s|;", node.value) else r"\s+"
            rows = [scalar(text, node) for text in re.split(gap, node.value.strip())]
        else:
            rows = node.value
        if len(rows) != len(labels):
            kind = "rows" if inner else "values"
            raise ModelError(f"{index} has {len(labels)} labels, but the number of {kind} is {len(rows)}")
    for word, row in zip(labels, rows, strict=True):
        yield from (((word, *rest), cell) for rest, cell in _cells(document, row, inner))


def _beside(source: str, name: str) -> Path:
    """The file of this name, which must lie in the folder of the model or below it."""
    if not source:
        raise ModelError(f"a model that is given as text has no folder in which to find {quoted(name)}")
    folder = Path(source).expanduser().absolute().parent
    try:
        if (path := folder / name.replace("\\", "/")).resolve().is_relative_to(folder.resolve()):
            return path
    except (OSError, RuntimeError, ValueError) as error:
        raise ModelError(f"cannot read {quoted(name)}: {error}") from None
    raise ModelError(f"{quoted(name)} must lie beside the model file, or in a folder below it")
