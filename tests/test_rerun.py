"""Quick runs, sweeps, and notebooks whose cells are run again."""

import asyncio
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import pytest

from epilib.cli import main
from epilib.errors import ModelError
from epilib.pages.quick import shortened, skippable, tagged
from epilib.pages.run import Chapter, analysis_of, execute, recorded

ROOT = Path(__file__).parent.parent
PAGES = [page for page in sorted(ROOT.glob("book/**/*.md")) if "```{code-cell}" in page.read_text("utf-8")]
PAGE = """# SIS

```{code-cell}
import os, time
import epilib
from epilib.session import entered
model = epilib.loads("{equations: {I: b*I*(1 - I) - g*I}, infected: [I], parameters: {b: 3, g: 1}}")
b, g = model.symbols("b g")
```

```{code-cell}
print("claim", b.name)
```

```{code-cell}
:tags: [needed]
reach = 10
```

## At your parameters

```{code-cell}
:tags: [parameters]
b = 3
g = 1
```

```{code-cell}
assert "yours" not in globals()
if b == 13:
    os._exit(1)
if b == 99:
    open("started", "w").close(), time.sleep(100)
1 / (b - 7)
yours = model.at(entered(model.parameters, globals()))
epilib.analyze(yours, vary=(b, 0, reach))
```

## Exercises

```{code-cell}
print("exercise")
```
"""


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sis.md").write_text(PAGE)
    return "sis.md"


def printed(notebook):
    return "".join(out.get("text", "") for cell in notebook.cells for out in cell.get("outputs", []))


def test_quick_gives_the_same_json_from_fewer_cells(page, capsys):
    results = []
    for flags, text in ([], "claim b\nexercise\n"), (["--quick"], ""):
        assert main(["run", page, "-p", "b", "4", "--json", "-o", "out.ipynb", *flags]) == 0
        results.append(json.loads(capsys.readouterr().out))
        assert printed(nbformat.read("out.ipynb", 4)) == text
    assert results[0] == results[1]
    assert [result["r0"]["value"] for result in results[0]] == [4]


@pytest.mark.parametrize(
    ("values", "text", "r0"),
    [({}, "claim b\nexercise\n", 3), ({"b": 4}, "claim b\nexercise\n", 4), ({"b": 4, "quick": True}, "", 4)],
)
def test_a_downloaded_notebook_takes_quick_from_papermill(page, values, text, r0):
    notebook = skippable(Chapter(page).notebook)
    nbformat.validate(notebook)
    notebook = execute(notebook, Path.cwd(), values)
    assert (printed(notebook), analysis_of(notebook)["r0"]["value"]) == (text, r0)


def test_the_sites_notebooks_take_quick(site):
    notebook = nbformat.read(site / "notebooks" / "kamalia2025.ipynb", 4)
    assert "quick = False" in notebook.cells[tagged(notebook, "parameters")[0]].source


def test_a_sweep_loses_no_row_to_a_failure(page, capsys):
    Path("values.csv").write_text("b\n0,5\nfast\n7\n13\n13\n4\n5\n")
    assert main(["run", page, "--sweep", "values.csv", "-p", "g", "2", "--json", "-o", "kept"]) == 1
    out, err = capsys.readouterr()
    results = json.loads(out)
    assert [results[k]["r0"]["value"] for k in (0, 5, 6)] == [0.25, 2, 2.5]
    for k, cause in (1, "line 3: b: 'fast'"), (2, "ZeroDivisionError"), (3, "kernel stopped"):
        assert cause in results[k]["error"]
    assert "7 of 7 rows" in err
    assert sorted(path.name for path in Path("kept").iterdir()) == [f"sis-{k}.ipynb" for k in (1, 6, 7)]
    assert analysis_of(nbformat.read("kept/sis-6.ipynb", 4)) == results[5]


def test_a_sweep_prints_a_table(page, capsys):
    Path("values.csv").write_text("b,g\n3,2\n")
    assert main(["run", page, "--sweep", "values.csv"]) == 0
    assert capsys.readouterr().out.splitlines()[1].split()[:7] == ["1", "3", "2", "1.5", "2", "1", "forward"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("sis.md --sweep none.csv", "cannot read none.csv"),
        ("sis.md --sweep values.csv -p b 1", "given twice"),
        ("sis.md --sweep values.csv -p G 1", "did you mean 'g'"),
        ("sis.md --sweep values.csv -o out.ipynb", "names a folder"),
        ("sis.md --sweep values.csv -o values.csv", "cannot make the folder"),
        ("stability --quick", "only be run in full"),
        ("stability --json", "no analysis"),
    ],
)
def test_bad_input_is_named(page, capsys, arguments, cause):
    Path("values.csv").write_text("b\n3\n")
    assert main(["run", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err


def test_a_sweep_works_inside_an_event_loop(page, capsys):
    async def as_in_a_notebook():
        return main(["run", page, "--sweep", "values.csv", "--json"])

    Path("values.csv").write_text("b\n2\n")
    with ThreadPoolExecutor(1) as pool:  # the browser's tests may have a loop in this thread
        assert pool.submit(asyncio.run, as_in_a_notebook()).result() == 0
    assert json.loads(capsys.readouterr().out)[0]["r0"]["value"] == 2


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_sweep_prints_the_finished_rows(page, stop):
    Path("values.csv").write_text("b\n2\n99\n")
    script = (
        "import signal, sys, epilib.cli\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.exit(epilib.cli.main())"
    )
    command = [sys.executable, "-c", script, "run", page, "--sweep", "values.csv", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert "1 of 2 rows\n" in process.stderr
        while process.poll() is None and not Path("started").exists():
            time.sleep(0.1)
        process.send_signal(stop)
        out, err = process.communicate(timeout=60)
    first, second = json.loads(out)
    assert (first["r0"]["value"], process.returncode, err.strip()) == (2, 130, "epilib: interrupted")
    assert "interrupted" in second["error"]


def test_a_mistake_in_a_model_shows_one_line():
    from IPython.core.interactiveshell import InteractiveShell

    shell, shown = InteractiveShell(), []
    shell._showtraceback = lambda kind, error, lines: shown.extend(lines)
    error = shell.run_cell("import epilib; epilib.load('kamalia2025').at(b11=1)").error_in_exec
    assert isinstance(error, ModelError)
    assert shown == [f"ModelError: {error}"]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_every_cell_runs_twice_and_quick_agrees(path):
    notebook = Chapter(str(path)).notebook
    short = shortened(notebook) if tagged(notebook, "parameters") else None
    section = short.cells[tagged(short, "parameters")[0] :] if short else []
    cells = [cell for cell in notebook.cells for _ in range(2)] + section
    notebook.cells = [nbformat.v4.new_code_cell(c.source) for c in cells if c.cell_type == "code"]
    notebook = execute(notebook, path.parent)
    if short:
        notebook.cells = [cell for cell in notebook.cells if cell.source in {c.source for c in section}]
        assert recorded(notebook, "epilib_analysis") == [analysis_of(execute(short, path.parent))] * 3
