import json
import re
from pathlib import Path

import pytest
import sympy as sp
import yaml

import epilib.model
from epilib.errors import ModelError
from epilib.model import Flow, load, loads

DATA = Path(__file__).parent / "data"
BUNDLED = sorted((Path(epilib.model.__file__).parent / "files").glob("*.yml"))
R = sp.Rational
S, E, I = sp.symbols("S E I")

CLEAN = """\
name: Modèle SIS
flows:
  -> S: mu
  S -> I: beta*S*I
  I -> S: gamma*I
  S ->: mu*S
  I ->: mu*I
infected: [I]
parameters:
  beta: 0.5
  gamma: 0.1
  mu: 1/50
assume: [gamma <= 1]
initial: {S: 0.9, I: 0.1}
"""


def content(m):
    return m.name, m.states, m.field, m.infected, m.new_infections, m.parameters, m.assume, m.initial


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def test_a_stored_file_of_flows():
    m = load(DATA / "format-1-flows.yml")
    Lambda, beta, k, r, K, mu, d = sp.symbols("Lambda beta k r K mu d")
    incidence, recovery = beta * S * I / (S + E + I), r * I * sp.exp(-I / K)
    assert m.name == "SEIS: every key of format 1"
    assert list(m.equations.items()) == [
        (S, Lambda - incidence + recovery - mu * S),
        (E, incidence - k * E - mu * E),
        (I, k * E - recovery - mu * I - d * I**2),
    ]
    assert m.flows[0] == Flow(None, S, Lambda) and m.flows[-1] == Flow(I, None, mu * I + d * I**2)
    assert m.infected == (E, I) and m.new_infections == {E: incidence, I: 0}
    assert list(m.parameters) == [Lambda, beta, k, r, K, mu, d]
    assert list(m.parameters.values()) == [
        10,
        R(1, 2),
        R(1, 7),
        sp.log(2) / 5,
        1000,
        R(1, 25550),
        R(1, 40000),
    ]
    assert m.assume == (sp.Lt(0, k), k <= 1, I <= K)
    assert m.initial == {S: K - 1, E: 0, I: 1} and m.warnings == ()


def test_a_stored_file_of_equations():
    m = load(DATA / "format-1-equations.yml")
    beta, gamma, c = sp.symbols("beta gamma c")
    assert m.equations == {S: -beta * S * I**2, I: beta * S * I**2 - sp.Min(gamma * I, c)}
    assert m.new_infections == {I: beta * S * I**2}
    assert m.parameters == {beta: R(3, 10), gamma: R(1, 10), c: 10}
    assert (m.name, m.flows, m.assume, m.initial) == ("format-1-equations", (), (), {})


@pytest.mark.parametrize("path", BUNDLED, ids=lambda path: path.stem)
def test_bundled_models_survive_other_writers(path):
    model, data = load(path.stem), yaml.safe_load(path.read_text())
    assert model.warnings == ()
    for text in json.dumps(data), json.dumps(data, indent="\t"), yaml.dump(data, sort_keys=False, width=30):
        assert content(loads(text)) == content(model)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_ways_of_saving(tmp_path, encoding, newline):
    text = CLEAN.replace("mu*", "µ×").replace("\n", newline)
    (tmp_path / "model.txt").write_bytes(text.encode(encoding))
    model = load(tmp_path / "model.txt")
    assert content(model) == content(loads(CLEAN)) and bool(model.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "old, new",
    [
        ("  ", "\t"),
        ("  gamma", "\tgamma"),
        (": ", ":\t"),
        (": ", ":"),
        (": ", " : "),
        ("  ", "\u00a0\u00a0"),
        ("\n", '  # note: a = 1, it\'s "so"\n\n'),
        ("S -> I", "S->I"),
        ("->", "→"),
        ("beta*S*I", "β·S×I"),
        ("beta*S*I", "“beta*S*I”"),
        ("beta*S*I", "2*beta*S*I\n    - beta*S*I"),
        ("beta*S*I", "|\n    beta*S\n    *I"),
        ("gamma*I", "- gamma*I + 2*gamma*I"),
        ("  I -> S: gamma*I", "  I -> S: gamma*I/4\n  I->S: 3*gamma*I/4"),
        ("beta: 0.5", "β = .5"),
        ("0.5", "5e-1"),
        ("0.5", "'0.5'"),
        ("{S: 0.9, I: 0.1}", "{I:0.1,S(0)=0.9}"),
        ("[I]", "I"),
        ("[gamma <= 1]", "γ ≤ 1"),
        ("[gamma <= 1]", "\n- gamma<=1"),
        ("parameters", "Parameters"),
        ("flows", "FLOWS"),
        ("è", "e\u0300"),
        ("name:", "```yaml\nname:"),
        ("name:", "---\nformat: 1\nname:"),
    ],
)
def test_ways_of_typing(old, new):
    assert content(loads(changed(old, new))) == content(loads(CLEAN))


def test_the_examples_of_the_reference_page():
    page = (Path(__file__).parents[1] / "book/reference/model-files.md").read_text(encoding="utf-8")
    flows, equations, *others = map(loads, re.findall(r"(?s)```yaml\n(.*?)```", page))
    assert any(model.time for model in others)
    assert flows.field == equations.field and flows.new_infections == equations.new_infections
    assert flows.warnings == equations.warnings == ()


def test_flows_as_a_list():
    assert content(loads(re.sub(r"(?m)^  (?=.*->)", "  - ", CLEAN))) == content(loads(CLEAN))


@pytest.mark.parametrize(
    "name", ["SIS: it's a model, R0=2", "<b>$x$</b> & co", "[draft] *new*", "no", "1:30"]
)
def test_a_name_is_free_text(name):
    assert loads(changed("Modèle SIS", name)).name == name


@pytest.mark.parametrize("name", ["on", "no", "null", "y", "lambda", "pi", "E", "t"])
def test_yaml_never_changes_a_name(name):
    assert loads(CLEAN.replace("gamma", name)).parameters[sp.Symbol(name)] == R(1, 10)


@pytest.mark.parametrize(
    "old, new, line, cause",
    [
        ("beta*S*I", "beta S I", 4, r"\* is missing"),
        ("beta*S*I", "beat*S*I", 4, "'beat' is not defined; did you mean 'beta'"),
        ("beta*S*I", "βS*I", 4, r"did you mean 'beta\*S'"),
        ("beta*S*I", "beta*s*I", 4, "did you mean 'S'"),
        ("beta*S*I", "beta*S*I*cos(pi*t)", 4, "define it as acos"),
        ("beta*S*I", "beta*S*I#/2", 4, "comment needs a space"),
        ("beta*S*I", "*beta", 4, r"cannot start with \*"),
        ("beta*S*I", "!!python/name:len", 4, "tags are not read"),
        ("beta*S*I", "", 4, "has no value"),
        ("beta*S*I", "beta*S*I/(10*gamma - 1)", 4, "division by zero.*gamma = 0.1"),
        ("beta*S*I", "sqrt(gamma - 1)*S*I", 4, "not real"),
        ("beta*S*I", "S*I^(1e9*beta)", 4, "exponent is too large"),
        ("S -> I", "S to I", 4, "not a flow"),
        ("S -> I", "S -> I -> R", 4, "not a flow"),
        ("S -> I", "S + I -> I", 4, "not a name"),
        ("[I]", "[i]", 8, "not a state; did you mean 'I'"),
        ("[I]", "[I, I]", 8, "twice"),
        ("0.5", "0,5", 10, "decimals with a point"),
        ("0.5", "1:30", 10, "unexpected ':'"),
        ("0.5", "-0.5", 10, "must not be negative"),
        ("0.5", ".inf", 10, "cannot read"),
        ("0.5", "1e400", 10, "out of range"),
        ("0.5", "yes", 10, "is a number"),
        ("0.5", "[1, 2]", 10, "expected a name or formula"),
        ("0.5", "", 10, "has no value"),
        ("0.5", "5*I", 10, "put it under 'define'"),
        ("0.5", "9**9**9", 10, "limit"),
        ("  mu: 1/50", "  β: 1", 12, "beta is given twice, first on line 10"),
        ("  mu: 1/50", "  S: 1", 12, "both a state and a parameter"),
        ("  mu: 1/50", "     mu: 1", 12, "indentation"),
        ("parameters", "paramters", 9, "unknown key 'paramters'; did you mean 'parameters'"),
        ("gamma <= 1", "gamma > 1", 13, "gamma > 1 fails for gamma = 0.1"),
        ("gamma <= 1", "S + I < 1", 13, "fails for S = 0.9, I = 0.1"),
        ("gamma <= 1", "gamma <= 1,5", 13, "decimals with a point"),
        ("[gamma <= 1]", "\n  - gamma < 1\n    - mu < 1", 14, "runs on"),
        ("S: 0.9", "S: 0,9", 14, "decimals with a point"),
        ("S: 0.9", "S: 1,000", 14, "between thousands"),
        ("S: 0.9", "S: min(1, mu)", 14, "needs quotes"),
        ("S: 0.9", "S: 1 - I", 14, "but not states"),
        ("S: 0.9", "S: mu - 1", 14, "must not be negative"),
        ("S: 0.9", "R: 0.9", 14, "not a state"),
        ("name:", "format: 2\nlater: 1\nname:", 1, "reads format 1, not '2'"),
        ("name:", "define: {a: b, b: 2*a}\nname:", 1, "circular: a uses b uses a"),
        ("name:", "define: {mu: 1}\nname:", 1, "both a parameter and a defined name"),
        ("name:", "new infections: {S: mu}\nname:", 1, "not an infected state"),
        ("name:", "Infected: I\nname:", 9, "infected is given twice"),
    ],
)
def test_errors_give_file_line_and_cause(tmp_path, old, new, line, cause):
    (tmp_path / "m.yml").write_text(changed(old, new), encoding="utf-8")
    with pytest.raises(ModelError, match=rf"m\.yml, line {line}: .*{cause}"):
        load(tmp_path / "m.yml")


@pytest.mark.parametrize(
    "old, new, warning",
    [
        ("  mu: 1/50", "  mu: 1/50\n  nu: 1", "line 13: the parameter nu is not used"),
        ("S: 0.9, ", "", "line 14: 'initial' leaves out S: taken as 0"),
        ("mu*S", "-mu*S", "line 6: this rate is negative"),
        ("gamma*I", "gamma", "line 5: this rate does not depend on I"),
    ],
)
def test_warnings(old, new, warning):
    (given,) = loads(changed(old, new)).warnings
    assert given.startswith(warning)


DOUBLING = "".join(f"  d{k + 1}: d{k}*(1 + S) + d{k}\n" for k in range(99))
ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(99))


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "empty"),
        ("# nothing\n", "empty"),
        ("just words", "key: value"),
        (CLEAN + "equations: {S: 1}", "not both"),
        (CLEAN + "---\n" + CLEAN, "another document"),
        (CLEAN + "#" * 200_000, "too large"),
        (CLEAN + "define:\n  d0: S\n" + DOUBLING, "too large"),
        (ALIASES, "aliases"),
        ("flows: " + "[" * 500, "too deeply"),
        ("flows:\n" + "".join(f"  -> x{k}: 1\n" for k in range(501)), "too many states"),
    ],
    ids=lambda text: text[-20:],
)
def test_what_is_not_a_model(text, cause):
    with pytest.raises(ModelError, match=cause):
        loads(text)


def test_what_is_not_a_model_file(tmp_path):
    (tmp_path / "model.docx").write_bytes(b"PK\x03\x04\x14\x00\xff\x81")
    cases = {
        tmp_path: "folder",
        tmp_path / "model.docx": "not a text file",
        "kamalia2024": "mean 'kamalia2025'",
    }
    for path, cause in cases.items():
        with pytest.raises(ModelError, match=cause):
            load(path)


def test_two_hundred_stages():
    chain = "".join(f"  I{k} -> I{k + 1}: g*I{k}\n" for k in range(200))
    stages = [f"I{k}" for k in range(200)]
    m = loads(
        f"define: {{J: {' + '.join(stages)}}}\nflows:\n  S -> I0: b*S*J/(S + J)\n{chain}"
        f"infected: {stages}\nparameters: {{b: 1, g: 2}}"
    )
    assert len(m.states) == 202 and m.new_infections[m.symbol("I0")] == m.flows[0].rate


def test_damaged_files_never_crash():
    for k in range(0, len(CLEAN), 3):
        for insert in "", ":{[,'\"-#\n\x7f"[k % 10]:
            try:
                assert loads(CLEAN[:k] + insert + CLEAN[k + 1 :]).states
            except ModelError as error:
                assert str(error)
