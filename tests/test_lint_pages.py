"""The lint of the pages: a claim's cell sets nothing that another cell reads."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("jupytext")
TOOL = Path(__file__).parent.parent / "tools/lint_pages.py"
leaks = runpy.run_path(str(TOOL))["leaks"]
CLAIM = "\npaper.claim()"


@pytest.fixture
def page(tmp_path):
    def write(*cells):
        path = tmp_path / "page.md"
        fences = [f"```{{code-cell}} ipython3\n:tags: [hide-input]\n{cell}\n```\n" for cell in cells]
        path.write_text("\nSome prose.\n\n".join(["# Title\n", *fences]), "utf-8")
        return path

    return write


@pytest.mark.parametrize(
    "cells",
    [
        ["x = 1" + CLAIM, "print(x)"],
        ["[y, *x] = 1, 2" + CLAIM, "y = 0", "x" + CLAIM],
        ["def x(): pass" + CLAIM, "x()"],
        ["import math as x" + CLAIM, "x.pi"],
        ["for x in range(3): pass" + CLAIM, "x"],
        ["with open(name) as x: pass" + CLAIM, "x"],
        ["paper.claim(x := 1)", "x"],
        ["x = paper.claim()", "x"],
        ["x = 0", "x = 1" + CLAIM, "x"],
        ["x = 1" + CLAIM, "x = x + 1"],
        ["x = 1" + CLAIM, "x += 1"],
        ["x = 1" + CLAIM, "if y: x = 2\nx"],
        ["x = 1" + CLAIM, "[x for x in x]"],
        ["x = 1" + CLAIM, "[x for x in y]\nx"],
        ["x = 1" + CLAIM, "f'{x}'"],
        ["x = 1" + CLAIM, "def f(): return x"],
        ["x = 1" + CLAIM, "def f(x=x): return x"],
        ["x = 1" + CLAIM, "f = lambda y: x + y"],
        ["def f(): return x\ndef g(): return f()", "x = 1" + CLAIM, "g()"],
        ["f = lambda: x", "x = 1" + CLAIM, "f()"],
        ["def judge(): paper.claim()", "x = 1\njudge()", "x"],
        ["x = {}", "x['a'][0] = 1" + CLAIM, "x"],
        ["x = []", "x.append(1)" + CLAIM, "x"],
        ["x = {}", "x |= {1: 2}" + CLAIM, "x"],
    ],
    ids=repr,
)
def test_a_name_that_leaves_a_claims_cell_is_reported(page, cells):
    [message] = leaks(page(*cells))
    assert "`x`" in message


@pytest.mark.parametrize(
    "cells",
    [
        ["x = 1", "x" + CLAIM, "x" + CLAIM],
        ["x = 1\nx" + CLAIM, "x = 2\nx" + CLAIM],
        ["x = 1" + CLAIM, "x = 2", "x"],
        ["x = 1" + CLAIM, "for x in y: print(x)"],
        ["x = 1" + CLAIM, "if y: x = 2\nelse: x = 3\nx"],
        ["x = 1" + CLAIM, "def f(x): return x\nf(x=2).x"],
        ["x = 1" + CLAIM, "def f(): return x\nx = 2\nf()"],
        ["x = 1" + CLAIM, "def f():\n    x = 2\n    return lambda: x\nf()"],
        ["x = 1" + CLAIM, "[x for x in y], {x: 1 for x in y}, lambda x: x"],
        ["x = 0", "[x for x in y]\ndef f(): x = 1" + CLAIM, "x"],
        ["def judge(): paper.claim()", "judge()", "judge()"],
        ["x = [1]", "y = x.copy()\ny.append(x[0])" + CLAIM, "x"],
        ["x = 1  # paper.claim()", "%time x", "x"],
    ],
    ids=repr,
)
def test_shared_and_local_names_pass(page, cells):
    assert leaks(page(*cells)) == []


def test_the_command_fails_and_names_page_lines_and_name(page):
    pytest.importorskip("ruff")
    path = page("paper = object()", "\nrate = 1" + CLAIM, "print(0)\nprint(rate)")
    lines = path.read_text("utf-8").splitlines()
    bound, read = lines.index("rate = 1") + 1, lines.index("print(rate)") + 1
    done = subprocess.run([sys.executable, TOOL, path], capture_output=True, text=True)
    assert done.returncode == 1
    assert f"{path}:{bound}: a claim's cell sets `rate`, which line {read} reads" in done.stdout
