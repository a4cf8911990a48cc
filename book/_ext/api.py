"""The directive {api} MODULE: its public names, from their docstrings."""

import dataclasses
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective


def prose(item: Any) -> str:
    """A docstring as Markdown, in which only `code` and the examples are markup."""
    words, prompt, example = (inspect.getdoc(item) or "").partition(">>> ")
    parts = re.split(r"(`[^`]+`)", words)
    parts[::2] = (re.sub(r"([\\*_$<>\[\]|{}#])", r"\\\1", part) for part in parts[::2])
    return "".join(parts) + (f"\n```pycon\n{prompt}{example}\n```" if prompt else "")


def signature(function: Any) -> str:
    """The parameters, without their annotations."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"]))


def entry(kind: str, head: str, body: str, fence: str = ":::") -> str:
    return f"{fence}{{py:{kind}}} {head}\n\n{body}\n{fence}\n"


def members(cls: type) -> Iterator[str]:
    own = [base for base in reversed(cls.__mro__) if base.__module__.startswith("epilib")]
    for name, member in {name: member for base in own for name, member in vars(base).items()}.items():
        if name.startswith("_") or not member.__doc__:
            continue
        if inspect.isfunction(member):
            yield entry("method", name + signature(member), prose(member))
        elif isinstance(member, property | cached_property):
            yield entry("property", name, prose(member))


def described(name: str, item: Any) -> str:
    if inspect.isclass(item):
        texts = [prose(base) for base in item.__mro__ if base is item or dataclasses.is_dataclass(base)]
        return entry("class", name, "\n\n".join([*texts, *members(item)]), "::::")
    return entry("function", name + signature(item), prose(item)) if callable(item) else ""


class Api(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        module, seen = import_module(self.arguments[0]), self.env.temp_data.setdefault("api", set())
        texts = []
        for name in sorted(module.__all__, key=str.lower):
            if name not in seen and callable(item := getattr(module, name)):
                seen.add(name)
                self.env.note_dependency(inspect.getfile(inspect.unwrap(item)))
                texts.append(described(name, item))
        return self.parse_text_to_nodes("\n".join(texts))


def setup(app: Sphinx) -> None:
    app.add_directive("api", Api)
