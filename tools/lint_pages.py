"""Lint the code cells of the given pages, or of every page.

They must pass `ruff check`. And a cell that calls `.claim`, itself or through a function, must neither
bind nor change anything that another cell reads, so that a claim can be edited or deleted by itself.
"""

import ast
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from symtable import SymbolTable, symtable

import jupytext
from IPython.core.inputtransformer2 import TransformerManager
from jupytext.myst import myst_to_notebook

MUTATORS = {"add", "append", "clear", "extend", "insert", "pop", "remove", "setdefault", "sort", "update"}


def cells(text: str) -> Iterator[ast.Module]:
    """The code cells of a page, numbered by the page's lines."""
    lines, notebook = text.split("\n"), myst_to_notebook(text, add_source_map=True)
    for cell, start in zip(notebook.cells, notebook.metadata.source_map, strict=True):
        if cell.cell_type == "code" and (source := cell.source.strip()):
            first = source.partition("\n")[0].strip()
            offset = next(k for k in range(start, len(lines)) if lines[k].strip() == first)
            yield ast.increment_lineno(ast.parse(TransformerManager().transform_cell(source)), offset)


def globals_read(node: ast.AST) -> set[str]:
    """The global names that a function, class or comprehension reads. Its own variables are not such."""

    def within(scope: SymbolTable) -> set[str]:
        names = {s.get_name() for s in scope.get_symbols() if s.is_global() and s.is_referenced()}
        return names.union(*map(within, scope.get_children()))

    return within(symtable(ast.unparse(node), "cell", "exec"))


class Reader(ast.NodeVisitor):
    """Follows the global names through a page's cells, in the order in which Python meets them."""

    def __init__(self) -> None:
        self.cell, self.is_claim = ast.Module([], []), False
        self.claimers: set[str] = set()  # the page's functions that make a claim
        self.owners: dict[str, tuple[ast.Module, int]] = {}  # the claim's cell and line that last set a name
        self.needs: dict[str, set[str]] = {}  # the globals that a function reads when it is called
        self.leaks: dict[tuple[int, str], int] = {}  # (line that sets, name): first line elsewhere that reads

    def claims(self, node: ast.AST) -> bool:
        callees = [ast.unparse(call.func) for call in ast.walk(node) if isinstance(call, ast.Call)]
        return any(callee.endswith(".claim") or callee in self.claimers for callee in callees)

    def read(self, names: set[str], line: int) -> None:
        while indirect := {other for name in names for other in self.needs.get(name, ())} - names:
            names = names | indirect
        for name in names & self.owners.keys():
            cell, bound = self.owners[name]
            if cell is not self.cell:
                self.leaks.setdefault((bound, name), line)

    def bind(self, name: str, line: int) -> None:
        self.owners.pop(name, None)
        self.needs.pop(name, None)
        if self.is_claim:
            self.owners[name] = self.cell, line

    def change(self, container: ast.expr) -> None:
        while isinstance(container, ast.Attribute | ast.Subscript):
            container = container.value
        if self.is_claim and isinstance(container, ast.Name):
            self.owners[container.id] = self.cell, container.lineno

    def follow(self, *nodes: ast.AST) -> None:
        for node in nodes:
            self.visit(node)

    def visit(self, node: ast.AST) -> None:
        match node:
            case ast.Module():
                definitions = [part for part in node.body if isinstance(part, ast.FunctionDef)]
                self.claimers |= {function.name for function in definitions if self.claims(function)}
                self.cell = node
                self.is_claim = any(self.claims(part) for part in node.body if part not in definitions)
                self.follow(*node.body)
                for function in definitions:  # even if nothing calls it
                    self.read(globals_read(function), function.lineno)
            case ast.Name(ctx=ast.Store()):
                self.bind(node.id, node.lineno)
            case ast.Name():
                self.read({node.id}, node.lineno)
            case ast.alias():
                self.bind(node.asname or node.name.partition(".")[0], node.lineno)
            case ast.FunctionDef() | ast.ClassDef():
                self.bind(node.name, node.lineno)
                self.needs[node.name] = globals_read(node)
            case ast.Lambda() | ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
                self.read(globals_read(node), node.lineno)
            case ast.Assign():
                self.follow(node.value, *node.targets)
                functions = [part for part in ast.walk(node.value) if isinstance(part, ast.Lambda)]
                for target in node.targets:
                    if isinstance(target, ast.Name):
                        self.needs[target.id] = set().union(*map(globals_read, functions))
            case ast.AugAssign(target=ast.Name(id=name)):
                self.read({name}, node.lineno)
                self.follow(node.value, node.target)
            case ast.NamedExpr() | ast.AnnAssign() if node.value:
                self.follow(node.value, node.target)
            case ast.For():
                self.follow(node.iter, node.target, *node.body, *node.orelse)
            case ast.If():  # a name that only one branch binds may keep its old value
                self.follow(node.test)
                before = dict(self.owners)
                self.follow(*node.body)
                after, self.owners = self.owners, before
                self.follow(*node.orelse)
                self.owners |= after
            case ast.Subscript(ctx=ast.Store() | ast.Del()) | ast.Attribute(ctx=ast.Store() | ast.Del()):
                self.generic_visit(node)
                self.change(node)
            case ast.Call(func=ast.Attribute(attr=method)) if method in MUTATORS:
                self.generic_visit(node)
                self.change(node.func)
            case _:
                self.generic_visit(node)


def leaks(page: Path) -> list[str]:
    """A message for each name that a claim's cell sets and another cell reads."""
    reader = Reader()
    reader.follow(*cells(page.read_text("utf-8")))
    return [
        f"{page}:{bound}: a claim's cell sets `{name}`, which line {line} reads"
        for (bound, name), line in sorted(reader.leaks.items())
    ]


def passes(page: Path) -> bool:
    notebook = jupytext.writes(jupytext.read(page, fmt="md:myst"), "ipynb")
    command = [sys.executable, "-m", "ruff", "check", "-q", "--stdin-filename", f"{page}.ipynb"]
    if subprocess.run(command, input=notebook, encoding="utf-8").returncode:
        return False
    if messages := leaks(page):
        print(*messages, "Define what cells share in a cell that makes no claim.", sep="\n")
    return not messages


if __name__ == "__main__":
    pages = list(map(Path, sys.argv[1:])) or sorted(Path("book").rglob("*.md"))
    failed = [page for page in pages if "{code-cell}" in page.read_text("utf-8") and not passes(page)]
    sys.exit(bool(failed))
