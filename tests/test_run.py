import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest

import epilib.pages.run
from epilib.errors import ModelError, VerdictError
from epilib.pages.run import run

SAMPLE = str(Path(__file__).parent / "data" / "sample.md")
SIS = "{equations: {I: b*I*(1 - I) - g*I}, infected: [I], parameters: {b: 3, g: 1}}"


def chapter(folder, *cells):
    path = folder / "chapter.md"
    path.write_text("".join(f"```{{code-cell}}\n{cell}\n```\n\n" for cell in cells))
    return str(path)


@pytest.fixture
def no_kernel(monkeypatch):
    monkeypatch.setattr(epilib.pages.run, "execute", lambda *_, **__: pytest.fail("a kernel started"))


def test_overrides_reach_the_page_and_the_output_is_plain(tmp_path, monkeypatch):
    foreign = tmp_path / "kernels" / "python3"  # a user's kernel of the usual name must not be used
    foreign.mkdir(parents=True)
    (foreign / "kernel.json").write_text(
        json.dumps({"argv": ["false"], "display_name": "", "language": "python"})
    )
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    summary = run(SAMPLE, [("b1", "0.25"), ("m", "1/52"), ("T", "1e3")], tmp_path / "out.ipynb")
    assert summary.splitlines()[:2] == ["R0 = 0.25", "1 equilibrium:"]
    assert summary.splitlines()[3].split() == [f"{1 / 52:.6g}", "1000", "stable"]
    assert summary.endswith("3 claims, at the paper's own values: 1 holds, 1 erratum, 1 refuted, 0 unsettled")
    notebook = nbformat.read(tmp_path / "out.ipynb", 4)
    nbformat.validate(notebook)
    assert any("A third is 0.333" in cell.source for cell in notebook.cells)
    assert any(
        "image/png" in out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])
    )


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ([("B1", "1")], "did you mean 'b1'"),
        ([("zzz", "1")], "it has b1, c1, m, T"),
        ([("b1", "fast")], "b1: .*not a finite number"),
        ([("T", "nan")], "T: .*not a finite number"),
        ([("b1", "-1")], "negative"),
        ([("c1", "3/2")], "c1 <= 1"),
        ([("b1", "1"), ("b1", "2")], "given twice"),
    ],
)
def test_bad_parameters_are_refused_before_a_kernel_starts(no_kernel, parameters, message):
    with pytest.raises(ModelError, match=message):
        run(SAMPLE, parameters, None)


@pytest.mark.parametrize("name", ["missing/out.ipynb", "notes.md"])
def test_a_bad_output_is_refused_before_a_kernel_starts(no_kernel, tmp_path, name):
    with pytest.raises(ModelError, match="cannot write"):
        run(SAMPLE, [], tmp_path / name)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [("a.yml", SIS, "neither"), ("a.md", "# Prose", "no code cell"), ("a.ipynb", "{", "cannot read")],
)
def test_what_is_not_a_chapter_is_refused(no_kernel, tmp_path, name, text, message):
    with pytest.raises(ModelError, match="no such file or chapter"):
        run(str(tmp_path / name), [], None)
    (tmp_path / name).write_text(text)
    with pytest.raises(ModelError, match=message):
        run(str(tmp_path / name), [], None)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "papermill", None)
    with pytest.raises(
        ModelError, match=r'"Start here".*pip install "epilib-[\d.]+-py3-none-any.whl\[book\]"'
    ):
        run(SAMPLE, [], None)


def test_a_model_path_is_relative_to_the_users_folder(tmp_path, monkeypatch):
    cells = (
        ':tags: [parameters]\npath = "kamalia2025"',
        "from epilib.model import load\nprint(load(path).states)",
    )
    page = chapter(tmp_path, *cells)
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    with pytest.raises(ModelError, match="no such file"):
        run(page, [("path", "sis.yml")], None)
    Path("sis.yml").write_text(SIS)
    run(page, [("path", "sis.yml")], Path("out.ipynb"))
    assert nbformat.read("out.ipynb", 4).cells[-1].outputs[0].text == "(I,)\n"


@pytest.mark.parametrize(
    ("cell", "message"), [("1 / 0", "ZeroDivisionError"), ("import os; os._exit(1)", "kernel stopped")]
)
def test_a_failed_run_keeps_the_old_output(tmp_path, cell, message):
    output = tmp_path / "out.ipynb"
    output.write_text("good")
    with pytest.raises(VerdictError, match=message):
        run(chapter(tmp_path, cell), [], output)
    assert output.read_text() == "good"


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_an_interrupted_run_keeps_the_old_output(tmp_path):
    page = chapter(tmp_path, "import time; open('started', 'w').close(); time.sleep(100)")
    output = tmp_path / "out.ipynb"
    output.write_text("good")
    script = (
        "import pathlib, signal, sys, epilib.pages.run\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "try: epilib.pages.run.run(sys.argv[1], [], pathlib.Path(sys.argv[2]))\n"
        "except KeyboardInterrupt: sys.exit(130)"
    )
    with subprocess.Popen([sys.executable, "-c", script, page, output], stderr=subprocess.PIPE) as process:
        while process.poll() is None and not (tmp_path / "started").exists():
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 130)
    assert output.read_text() == "good"
    assert {path.name for path in tmp_path.iterdir()} == {"chapter.md", "out.ipynb", "started"}


def test_the_summary_copes_without_a_disease_free_state():
    analysis = epilib.analyze(epilib.load("anggriani2023").at(mu=0)).to_dict()
    output = nbformat.v4.new_output("display_data", metadata={"epilib_analysis": analysis})
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=[output])])
    lines = epilib.pages.run._summary(notebook, set()).splitlines()
    assert lines[:2] == ["R0 is not defined", "1 equilibrium:"]
    assert lines[3].split()[:2] == ["270", "11.5"]
