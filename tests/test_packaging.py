import re
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from epilib.pages import Book

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_every_dependency_has_a_pin_that_it_allows():
    pins = dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.M))
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_conda_installs_what_make_does():
    python, pip, rest = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    others = ("lab", "sbml")  # the students' extra, and one that `book` includes
    extras = ",".join(name for name in PROJECT["optional-dependencies"] if name not in others)
    assert (python, pip) == ("python" + PROJECT["requires-python"].lstrip(">"), "pip")
    assert rest == {"pip": ["-c constraints.txt", f"-e .[{extras}]"]}
    assert f'-c constraints.txt -e ".[{extras}]"' in (ROOT / "Makefile").read_text()


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]


def test_every_page_is_in_the_contents_and_no_two_notebooks_share_a_name():
    pages = set(ROOT.glob("book/**/*.md"))
    assert pages == set(Book(ROOT).pages)
    names = [page.stem for page in pages if "```{code-cell}" in page.read_text("utf-8")]
    assert len(names) == len(set(names))
