"""The rules of the contributing page on what may import what."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import epilib

PACKAGE = Path(epilib.__file__).parent
MODULES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})
LAYERS = [
    ["errors", "abridge"],
    ["files", "spelling", "typeset"],
    ["results", "writing"],
    ["algebra"],
    ["model"],
    ["solvers"],
    ["analysis"],
    ["theorems"],
    ["claims", "session"],
    ["display"],
    ["pages"],
    ["cli"],
]
HEIGHT = {part: k for k, layer in enumerate(LAYERS) for part in layer}
HEIGHT |= dict.fromkeys(epilib.__all__, HEIGHT["theorems"])


def part(path):
    return path.relative_to(PACKAGE).with_suffix("").parts[0]


def imports(path):
    """Every imported name in full, as a list of its components."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
            yield from ([*prefix, *alias.name.split(".")] for alias in node.names)


@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.relative_to(PACKAGE).as_posix())
def test_a_module_imports_public_names_from_below(path):
    for top, *rest in imports(path):
        assert top not in ("flint", "z3") or part(path) == "algebra"
        if top == "epilib" and rest:
            assert rest[0] == part(path) or HEIGHT[rest[0]] < HEIGHT[part(path)], rest
            assert not rest[-1].startswith("_"), rest


def test_no_import_goes_in_a_circle():
    paths = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in MODULES}
    uses = {
        name: {".".join(parts[:end]) for parts in imports(path) for end in (-1, None)} & paths.keys() - {name}
        for name, path in paths.items()
    }
    assert len(list(TopologicalSorter(uses).static_order())) == len(paths)


def test_each_module_of_analysis_is_a_method():
    homes = {getattr(epilib.analysis, name).__module__ for name in epilib.analysis.__all__ if name.islower()}
    assert homes == {f"epilib.analysis.{path.stem}" for path in (PACKAGE / "analysis").glob("[!_]*.py")}


def test_nothing_reads_a_clock():
    assert not [path.name for path in MODULES if any(parts[0] == "time" for parts in imports(path))]
