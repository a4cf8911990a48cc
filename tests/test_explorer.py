"""The explorer in real Chromium, against epilib's exact algebra and its own integrator."""

import json
import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from epilib.analysis.bifurcation import bifurcation
from epilib.analysis.equilibria import equilibria
from epilib.analysis.reproduction import reproduction
from epilib.analysis.simulation import simulate
from epilib.display import explorer
from epilib.errors import ModelError
from epilib.model import exact, load, loads
from epilib.model.reader import BUNDLED
from epilib.model.writer import model_file

SEIRS = loads("""
flows: {S -> E: lambda*S*I, E -> I: var*E, I -> R: x*I, R -> S: p*R}
infected: [E, I]
parameters: {lambda: 0.001, var: 0.2, x: 0.25, p: 0.02}
initial: {S: 990, E: 0, I: 10, R: 0}
""")  # a conserved total, two infected states, and names that mean something in the script

# The model, the range of the diagram, other sliders, the end time, and values to type in turn.
CASES = {
    "kamalia2025": (
        load("kamalia2025").at(b1=0.2, a=12.617),
        ("b1", 0, 1),
        {"a": (0, 50), "b2": (0, 5)},
        60,
        [{"b1": 0.6, "b2": 1}, {"a": 0}],
    ),
    "fatahillah2024": (
        load("fatahillah2024"),
        ("b", 0.3, 2.5),
        {"a1": (0, 60), "a2": (0, 60), "xi": (0, 2)},
        300,
        [{"b": 1.3}, {"a1": 0, "xi": 0}, {"a2": 0, "xi": 1}],
    ),
    "kelatlhegile2016": (
        load("kelatlhegile2016"),
        ("beta", 0, 0.02),
        {"rho": (0, 1)},
        50,
        [{"beta": 1e-6}, {"rho": 0}],
    ),
    "yuliana2021": (
        load("yuliana2021"),
        ("beta", 0, 1),
        {"sigma": (0, 1)},
        100,
        [{"beta": 0.25}, {"sigma": 0}],
    ),
    "anggriani2023": (
        load("anggriani2023"),
        ("alpha1", 0.2, 3),
        {"m": (0, 2)},
        2000,
        [{"alpha1": 2, "m": 1}, {"m": 0.6}],
    ),
    "seirs": (SEIRS, ("lambda", 0, 0.002), {"x": (0.1, 1)}, 300, [{"x": 0.5}, {"lambda": 0.0002}]),
    "altered": (
        load("kamalia2025").substitute({"b2": "xi*b1"}, xi="log(9)").without("c1 <= 1").at(b1=0.2, a="88/7"),
        ("b1", 0, 1),
        {"a": (0, 50)},
        60,
        [{"b1": 0.31}],
    ),
}
PAGES = ["methods/backward", *(f"papers/{name}" for name in sorted(BUNDLED))]


@cache
def html(name):
    model, vary, sliders, end, _ = CASES[name]
    return explorer(model, vary, sliders, end=end).html


@pytest.fixture
def visit(browser):
    """Open an address, and fail on any script error or request to the network."""
    problems, contexts = [], []

    def opened(address, **options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: message.type != "error" or problems.append(message.text))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
        page.goto(address)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert not problems


@pytest.fixture
def show(visit, tmp_path):
    """Open explorers as a saved page."""

    def opened(*names, **options):
        file = tmp_path / "page.html"
        file.write_text('<!doctype html><meta charset="utf-8">' + "".join(map(html, names)), "utf-8")
        return visit(file.as_uri(), **options)

    return opened


@pytest.fixture(params=PAGES)
def address(request, site):
    """That of a page of the book with an explorer."""
    return (site / "book" / f"{request.param}.html").as_uri()


def result(page, k=0):
    """What the explorer has drawn, once it is in view and at rest."""
    root = page.locator(".explorer").nth(k).element_handle()
    script = """root => {
        const { top, bottom } = root.getBoundingClientRect();
        if (top > innerHeight || bottom < 0) root.scrollIntoView({ behavior: "instant" });
        return "result" in root && !root.ariaBusy && JSON.stringify(root.result);
    }"""
    return json.loads(page.wait_for_function(script, arg=root).json_value())


def status(page):
    result(page)
    return page.locator(".explorer-status").first.inner_text()


def setting(page):
    """All that a reader sees of the setting and its result."""
    result(page)
    inputs = page.locator(".explorer input").evaluate_all("all => all.map((e) => [e.value, e.checked])")
    return inputs, page.locator(".explorer-live").inner_text()


def assert_the_command_agrees(page):
    live, command = result(page), page.locator(".explorer-command").inner_text()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = command.replace(" --vary", " --json --vary", 1)
    done = subprocess.run(command, shell=True, capture_output=True, env=os.environ | {"PATH": path})
    assert done.returncode == 0, done.stderr
    report, shown = json.loads(done.stdout), page.locator(".explorer-numbers").inner_text()
    assert live["r0"] == pytest.approx(report["r0"]["value"], rel=1e-12)
    for found, e in zip(live["found"], report["equilibria"], strict=True):
        assert found["x"] == pytest.approx(list(e["state"].values()), rel=1e-8)
    folds = [point["value"] for point in live["points"] if point["kind"] == "fold"]
    assert folds == pytest.approx(report["bifurcation"]["folds"], rel=1e-6)
    numbers = [float(text) for text in re.findall(r"= (\d[\d.e-]*)", shown)]
    for value in [*folds, *(value for e in live["found"] for value in e["x"])]:
        assert pytest.approx(value, rel=1e-5) in numbers


def enter(page, name, value):
    result(page)
    page.get_by_label(f"{name}, as a number", exact=True).first.fill(str(value))


@pytest.mark.parametrize("name", CASES)
def test_numbers_agree_with_epilib(show, name):
    model, vary, _, end, changes = CASES[name]
    page = show(name)
    for change in [{}, *changes]:
        for parameter, value in change.items():
            enter(page, parameter, value)
        model, live = model.at(change), result(page)
        assert live["r0"] == pytest.approx(reproduction(model).value, rel=1e-12)

        certain = equilibria(model)
        assert [e["stable"] for e in live["found"]] == [e.stable for e in certain]
        for found, e in zip(live["found"], certain, strict=True):
            assert found["x"] == pytest.approx(list(e.state.values()), rel=1e-8)

        diagram = bifurcation(model, *vary, points=2)
        for kind, values in {
            "fold": diagram.folds,
            "hopf": diagram.hopfs,
            "branch": diagram.thresholds,
        }.items():
            assert [p["value"] for p in live["points"] if p["kind"] == kind] == pytest.approx(
                list(values), rel=1e-6
            )

        course = live["course"]
        run = simulate(model, end, course[0]["x"], points=2)
        assert course[-1]["t"] == end
        assert np.min([step["x"] for step in course]) >= 0
        for step in (course[len(course) // 2], course[-1]):
            assert step["x"] == pytest.approx(list(run.at(step["t"]).values()), rel=2e-3, abs=0)


def test_by_keyboard_r0_falls_below_one_and_the_disease_stays(show):
    page = show("fatahillah2024", "yuliana2021")
    other = result(page, 1)
    result(page)
    page.get_by_role("button", name="Start from the final state").first.press("Enter")
    page.get_by_role("slider", name="b", exact=True).focus()
    for _ in range(4):
        page.keyboard.press("PageDown")
    live = result(page)
    assert live["r0"] < 1
    assert live["course"][-1]["x"] == pytest.approx(live["found"][2]["x"], rel=0.01)
    assert "2 endemic equilibria, 1 stable" in status(page)
    page.get_by_role("slider", name="starting value of i", exact=True).press("Home")
    assert result(page)["course"][-1]["x"][1] < 1e-9
    assert result(page, 1) == other
    page.get_by_role("button", name="Reset").first.press("Enter")
    assert result(page)["r0"] == pytest.approx(1.5, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("xi", 1.5, "xi <= 1"),
        ("starting value of i", 1.1, "i + v <= 1"),
        ("a1", -1, "negative"),
        ("b", "", "number"),
    ],
)
def test_values_against_the_assumptions_are_flagged_and_not_drawn(show, name, value, reason):
    page = show("fatahillah2024")
    enter(page, name, value)
    assert result(page) is None
    assert reason in page.get_by_role("status").inner_text()
    assert not page.locator("svg").first.is_visible()


def test_the_start_keeps_a_conserved_total_and_no_infection_stays_none(show):
    page = show("seirs")
    enter(page, "starting value of E", 200)
    for outbreak in ("large", "small"):
        assert sum(result(page)[outbreak]["course"][-1]["x"]) == pytest.approx(1000, rel=1e-4)
    enter(page, "starting value of E", 1000)
    assert result(page)["course"][0]["x"] == [0, 1000, 0, 0]
    enter(page, "starting value of E", 1001)
    assert "must keep the total" in status(page)
    enter(page, "starting value of E", 0)
    assert result(page)["course"][0]["x"] == [990, 0, 10, 0]
    page = show("yuliana2021")
    enter(page, "starting value of I", 0)
    live = result(page)
    assert live["course"][-1]["x"] == pytest.approx(live["found"][0]["x"], rel=1e-4, abs=0)
    assert "The large outbreak has no cases" in status(page)


def test_it_fits_a_phone_and_has_a_picture_for_print_and_without_scripts(show):
    page = show("fatahillah2024", viewport={"width": 320, "height": 640})
    result(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert not page.locator("img").is_visible()
    page.emulate_media(media="print")
    for still in (page, show("fatahillah2024", java_script_enabled=False)):
        assert still.get_by_alt_text("R0 = 1.5").is_visible()
        assert "1/3744" in still.locator(".explorer-still").inner_text()
        assert not still.locator(".explorer-live").is_visible()


@pytest.mark.parametrize("sliders", [{"sigma": (1, 0)}, {"sigm": (0, 1)}])
def test_bad_sliders_are_refused(sliders):
    with pytest.raises(ModelError):
        explorer(load("yuliana2021"), ("beta", 0, 1), sliders)


@pytest.mark.parametrize("name", ["seirs", "altered"])
def test_the_command_writes_out_a_model_that_is_not_bundled(show, name):
    page = show(name)
    for parameter, value in CASES[name][-1][0].items():
        enter(page, parameter, value)
    assert_the_command_agrees(page)


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).with_name("models").glob("*.yml")), ids=lambda f: f.stem
)
def test_a_model_that_is_written_out_reads_back_the_same(file):
    model = load(file)
    copy = loads(model_file(model))
    assert (copy.states, copy.infected, copy.assume) == (model.states, model.infected, model.assume)
    assert (copy.parameters, copy.initial) == (model.parameters, model.initial)
    point = {x: exact(k + 2) / 101 for k, x in enumerate(model.states)}
    for x, f in model.equations.items():
        assert float(model.value(copy.equations[x] - f).subs(point)) == pytest.approx(0, abs=1e-20)
    for x, f in model.new_infections.items():
        assert float(model.value(copy.new_infections[x] - f).subs(point)) == pytest.approx(0, abs=1e-20)


def test_one_strain_alone_is_said_to_stay_and_not_to_be_drawn(visit, tmp_path):
    model = loads("""
    equations: {I: b*I*(1 - I - J) - I - s*I*J, J: c*J*(1 - I - J) - J + s*I*J}
    infected: [I, J]
    new_infections: {I: b*I*(1 - I - J), J: c*J*(1 - I - J)}
    parameters: {b: 4, c: 0.1, s: 0.5}
    """)
    file = tmp_path / "strains.html"
    file.write_text(explorer(model, ("b", 2, 5)).html, "ascii")
    page = visit(file.as_uri())
    assert status(page).count("stays, and settles at 0.75") == 2
    assert page.get_by_text("only some infected states").is_visible()
    assert "only some infected states" not in html("seirs")


def test_a_deep_trough_is_not_called_the_end(show):
    page = show("anggriani2023")
    enter(page, "alpha1", 2)
    enter(page, "m", 1)
    live = result(page)
    assert live["r0"] > 1 and min(step["x"][1] for step in live["course"]) < 1e-80
    assert status(page).count("comes in waves") == 2


def test_in_the_book_a_small_outbreak_dies_and_a_large_one_stays_just_below_one(visit, address):
    page = visit(address)
    assert result(page)["r0"] > 1
    slider = page.locator(".explorer input[type=range]").first
    while result(page)["r0"] >= 1:
        slider.press("ArrowLeft")
    for _ in range(8):
        live = result(page)
        assert "The large outbreak stays" in status(page) and "The small one dies out" in status(page)
        assert [e["stable"] for e in live["found"]] == [True, False, True]
        slider.press("ArrowLeft")
    page.get_by_role("slider", name="starting value of").press("Home")
    assert "The large outbreak dies out" in status(page)  # so its size decides, and not the rest of its start
    assert_the_command_agrees(page)


def test_in_the_book_every_slider_works_to_both_ends_and_reset_undoes_all(visit, address):
    page = visit(address)
    opening, end = setting(page), result(page)["course"][-1]["t"]
    sliders = page.locator(".explorer input[type=range]").all()
    for key in ("Home", "End"):
        for group in [*([slider] for slider in sliders), sliders]:
            for slider in group:
                slider.press(key)
            live = result(page)
            assert live, status(page)
            for outbreak in (live["large"], live["small"]):
                assert outbreak["course"][-1]["t"] == end and len(outbreak["course"]) < 20_000
                assert outbreak["fate"] != "unknown"
            assert not re.search(r"e-[1-9]\d|NaN", page.locator(".explorer-live").inner_text())
            page.locator(".explorer-reset").press("Enter")
    for control in page.locator(".explorer-log, .explorer-continue").all():
        result(page)
        control.press("Space")
    assert setting(page) != opening
    page.locator(".explorer-reset").press("Enter")
    assert setting(page) == opening


def test_in_the_book_a_link_lands_on_the_explorer_and_restores_its_setting(visit, address):
    page = visit(address)
    page.wait_for_function("document.querySelector('.explorer-running')")
    assert page.locator(".explorer").evaluate("root => !('result' in root) && !root.ariaBusy")
    opening, starts = setting(page), page.locator(".explorer-starts").inner_text()
    page.locator(".explorer-continue").press("Enter")
    result(page)
    assert page.locator(".explorer-starts").inner_text() != starts
    for control in page.locator(".explorer input[type=range]").all():
        control.press("PageDown")
    page.locator(".explorer-log").first.press("Space")
    sent = setting(page)

    other = visit(page.locator(".explorer-link").get_attribute("href"))
    other.wait_for_function("document.querySelector('.explorer').result")  # so it came into view unaided
    other.wait_for_function("Math.abs(document.querySelector('.explorer').getBoundingClientRect().top) < 200")
    assert setting(other) == sent
    assert result(other)["course"] == result(page)["course"]
    other.locator(".explorer-reset").press("Enter")
    other.reload()
    assert setting(other) == opening


def test_in_the_book_the_panels_stay_in_view_of_every_slider_on_a_phone(visit, address):
    page = visit(address, viewport={"width": 390, "height": 660})
    result(page)
    script = """slider => {
        slider.scrollIntoView({ block: "end", behavior: "instant" });
        scrollBy({ top: 60, behavior: "instant" });
        return [slider, ...document.querySelectorAll(".explorer-panels svg")].every((element) => {
            const { x, y, width, height } = element.getBoundingClientRect();
            const seen = (down) => element.contains(document.elementFromPoint(x + width / 2, y + down));
            return seen(2) && seen(height - 2);
        });
    }"""
    for slider in page.locator(".explorer input[type=range]").all():
        page.wait_for_function(script, arg=slider.element_handle())
