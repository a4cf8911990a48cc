"""Indexed model files against the same models typed out, and their tables as spreadsheets save them."""

import json
import re

import pytest
import sympy as sp
import yaml

from epilib import ModelError, load, loads
from epilib.cli import main

AGES = """
index:
  i, j: 1..3
define:
  N[i]: S[i] + I[i]
  f[i]: beta*sum(j, C[i,j]*I[j]/N[j])
flows:
  -> S[1]: b
  S[i] -> I[i]: f[i]*S[i]
  I[i] -> S[i]: g[i]*I[i]
  S[i] -> S[i+1]: a*S[i]
  S[i] ->: mu*S[i]
  I[i] ->: mu*I[i]
infected: [I]
parameters:
  b: 1
  a: 0.01
  mu: 0.01
  beta: 0.05
  g[i]: [0.1, 0.2, 0.3]
  C[i,j]: [[7, 2.5, 1], [3, 6, 0.25], [1.5, 2, 4]]
"""
MATRIX = "[[7, 2.5, 1], [3, 6, 0.25], [1.5, 2, 4]]"
NAMED = AGES.replace("1..3", "[young, adult, old]").replace("S[1]", "S[young]")


def content(model):
    return dict(model.equations), model.infected, dict(model.parameters), model.warnings


def test_indices_mean_what_is_typed_out():
    model = loads(AGES)
    S1, S2, S3, I1, I2, I3, beta, a, mu, g2 = sp.symbols("S_1 S_2 S_3 I_1 I_2 I_3 beta a mu g_2")
    force = beta * (3 * I1 / (S1 + I1) + 6 * I2 / (S2 + I2) + I3 / (S3 + I3) / 4)
    assert (model.states, model.infected, model.warnings) == ((S1, I1, S2, I2, S3, I3), (I1, I2, I3), ())
    assert sp.cancel(model.value(model.equations[S2] - (a * S1 - (force + a + mu) * S2 + g2 * I2))) == 0
    assert model.equations[S3].coeff(a) == S2
    assert yaml.safe_load(AGES)["infected"] == ["I"]


SUM = "sum(j, C[i,j]*I[j]/N[j])"
DEFINE = AGES[AGES.index("define") : AGES.index("flows")]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("\n  i, j: 1..3", new) for new in (" {i, j: 3}", " {i: 1:3, j: i}", " {i: [1, 2, 3], j: 1-3}")),
        *((SUM, new) for new in ("sum(C[i][j]*I[j]/N[j], j)", "sum_j(C[i, j]*I[j]/N[j])")),
        *((SUM, new) for new in ("sum(C[i,j]*I[j]/N[j])", "Sum(C[i,j]*I[j]/[N[j]] for j)")),
        (DEFINE, "define: {N[i]: S[i] + I[i], f[i]: β·sum(j, C[i, j]*I[j]/N[j])}\n"),
        (DEFINE, "define: {N[i]: S[i] + I[i], f[i]: beta*sum(C[i, j]*I[j]/N[j], j)}\n"),
        *(("[I]", new) for new in ("[I[i]]", "I[i]", "[I[1], I[2], I_3]")),
        *(("[0.1, 0.2, 0.3]", new) for new in ("i/10", "0.1, 0.2, 0.3", "{2: 0.2, 1: 0.1, 3: 0.3}")),
        ("[0.1, 0.2, 0.3]", "0.1\n  g[3]: 0.3\n  g_2: 1/5"),
        ("C[i,j]: [[", "C: [["),
        (MATRIX, "\n    - [7, 2.5, 1]\n    - 3, 6, 1/4\n    - 1.5 2 4"),
        (MATRIX, "|\n    7 2.5 1\n    3 6 0.25\n    1.5 2 4"),
        ("S[i] -> S[i+1]: a*S[i]", "S[i - 1] → S[i]: a*S[i − 1]"),
    ],
)
def test_other_ways_to_type_it(old, new):
    assert old in AGES
    assert content(loads(AGES.replace(old, new))) == content(loads(AGES))


def test_two_indices_movement_and_special_cases():
    model = loads("""
index: {a: [0-19, 20+], p, q: [town, farm]}
flows:
  S[a,p] -> I[a,p]: beta*S[a,p]*total
  I[a,p] -> I[a,q]: m[p,q]*I[a,p]
define: {total: sum(I[a,p])}
infected: I
parameters: {beta: 1, m[p,q]: [[0, 2], [3, 0]]}
assume: [m[town,farm] < 5, S[a,p] <= 100]
initial: {S: 10, I: 0, I[20+, farm]: 1}
""")
    rate = model.value(model.equations["I[0-19, town]"]).subs(model.symbol("S_0to19_town"), 0)
    assert rate == model.value("3*I[0-19,farm] - 2*I[0-19,town]")
    assert (len(model.states), len(model.assume), sum(model.initial.values()), model.warnings) == (
        8,
        5,
        41,
        (),
    )


def test_equations_give_an_end_its_own_entry():
    text = "index: {k: 3}\nequations:\n  dI[k]/dt: I[k-1] - I[k]\n%s\ninfected: I\nparameters: {b: 2}"
    model = loads(text % "  dI[1]/dt: b*(1 - I[1])*sum(I[k]) - I[1]")
    assert [str(f) for f in model.equations.values()][1:] == ["I_1 - I_2", "I_2 - I_3"]
    with pytest.raises(ModelError, match=r"line 3: there is no 'I\[k-1\]' for k = 1"):
        loads(text % "")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("i, j: 1..3", "i: 1..3", "line 6: the sum runs over 'j', which is not declared"),
        ("1..3", "1..999999999", "line 3: an index has from 1 to 500 labels"),
        ("1..3", "[a, b, a]", "line 3: the label a is given twice"),
        ("1..3", "[i, b, c]", "i is both an index and a label"),
        ("S[1]", "S[4]", "line 8: in 'S[4]', '4' is neither an index nor a label"),
        ("g[i]*I[i]", "g[j]*I[i]", "line 10: j is not fixed in 'g[j]'"),
        ("g[i]*I[i]", "h[i]*I[i]", "line 10: 'h_1' is not defined"),
        ("S[i] ->: mu*S[i]", "S ->: mu*S", "line 12: S has indices elsewhere: write S[i]"),
        ("sum(j,", "sum(i,", "line 6: i is already fixed here"),
        ("N[j])", "N[j]", "line 6: cannot read"),
        ("beta*sum", "beta sum", "line 6: "),
        ("  b: 1", "  j: 1", "line 16: j is an index, so it cannot name anything else"),
        ("0.2, 0.3]", "0.2]", "line 20: i has 3 labels, but the number of values is 2"),
        ("0.2, 0.3]", "0.2, -1]", "line 20: g_3 must not be negative"),
        (MATRIX, "\n    - [7, 2.5, 1]\n    - [3, 6]\n    - [1, 2, 4]", "line 23: j has 3 labels"),
        (MATRIX, "c.csv", "line 21: a model that is given as text has no folder"),
        ("  b: 1", "  b: 1\n  g[j]: 1", "g_1 is given twice"),
    ],
)
def test_an_error_has_its_line_and_cause(old, new, message):
    with pytest.raises(ModelError, match=re.escape(message)):
        loads(AGES.replace(old, new))


@pytest.mark.parametrize(
    ("flow", "message"),
    [("S[i] -> I[i]: S[i]*I[i]", "too many states"), ("S -> I: sum(j, sum(k, sum(i, S*I)))", "too large")],
)
def test_the_limits_hold(flow, message):
    with pytest.raises(ModelError, match=message):
        loads(f"index: {{i, j, k: 500}}\nflows:\n  {flow}\ninfected: I")


def test_square_brackets_still_group():
    model = loads("equations:\n  I: sum*[1 - I]*[I] - index*I\ninfected: [I]\nparameters: {sum: 2, index: 1}")
    assert model.value(model.equations["I"]).expand() == model.value("I - 2*I^2")


@pytest.mark.parametrize("infected", ["I", "I[i]", "I[1], I[2], I_3"])
def test_the_infected_may_be_given_as_a_family(infected):
    assert content(loads(re.sub(r"infected:.*", "", AGES), infected)) == content(loads(AGES))
    with pytest.raises(ModelError, match=r"^'J' is not a state"):
        loads(AGES, infected + ", J")


def test_the_command_line_takes_indexed_names(tmp_path, capsys):
    (path := tmp_path / "ages.yml").write_text(
        AGES.replace("1..3", "2").replace(", 0.3]", "]").replace(MATRIX, "1")
    )
    main(
        [
            "analyze",
            str(path),
            "-p",
            "C[1,2]",
            "0",
            "-p",
            "C_2_2",
            "0",
            "--vary",
            "g[1]",
            "0.01",
            "1",
            "--json",
        ]
    )
    assert json.loads(capsys.readouterr().out)["bifurcation"]["threshold"] == pytest.approx(0.04)


def with_table(folder, data, text=NAMED, old=MATRIX):
    (folder / "c.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    (folder / "m.yml").write_text(text.replace(old, "c.csv"))
    return load(folder / "m.yml")


PLAIN = "7,2.5,1\n3,6,0.25\n1.5,2,4\n"


@pytest.mark.parametrize(
    "data",
    [
        PLAIN,
        "\ufeff" + PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace(",", "  "),
        "V1,V2,V3\n" + PLAIN,
        "old,young,note,adult,age\n0.25,3,guess,6,adult\n1,7,,2.5,young\n4,1.5,,2,old",
        "0,1,2\n" + PLAIN,
        "Contacts per day, 2024\n\n" + PLAIN + "\nSource: invented",
        ",0,20,65\n0,7,2.5,1\n20,3,6,0.25\n65,1.5,2,4",
        ',,,,\n,"0-19","20-64","65+"\n"0-19",7,"2,5",1,\n"20-64",3,6,"0,25",\n"65+","1,5",2,4,',
        "age;Old;Young;Adult\nadult;25%;3;6\nyoung;1;7;2,5\nold;4;1,5;2",
    ],
)
def test_a_matrix_however_it_was_saved(tmp_path, data):
    assert content(with_table(tmp_path, data)) == content(loads(NAMED))


@pytest.mark.parametrize(
    "data",
    ["0.1,0.2,0.3", "0,1\n0,2\n0,3", "g\n.1\n.2\n.3", "age,size,g\nold,9,0.3\nyoung,8,0.1\nadult,7,0.2"],
)
def test_a_vector_however_it_was_saved(tmp_path, data):
    assert content(with_table(tmp_path, data, old="[0.1, 0.2, 0.3]")) == content(loads(NAMED))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("7,2,1,5\n3,6,1,5\n1,2,4,5\n5,5,5,5", "must have 3 by 3 numbers, but lines 1 to 4 have 4 by 4"),
        (PLAIN + "11.5,10.5,5.25", "have 4 by 3"),
        (PLAIN.replace("6", ""), "line 2: the value is missing"),
        (PLAIN.replace("6", "NA"), "line 2: 'NA' is not a number"),
        (PLAIN.replace("6", "-6"), "line 2: '-6' must not be negative"),
        ("old,young,adlut\n" + PLAIN, "'old' is out of its place"),
        (",a,b,c\nb,7,2,1\na,3,6,1\nc,1,2,4", "different orders"),
        ("old,young,adult\n4,1.5,2\n1,7,2.5\n0.25,3,6", "label both"),
        ("old,4,1.5,2\nyoung,1,7,2.5\nadult,0.25,3,6", "label both"),
        ("1.200;2;3\n1;2;3\n1;2;3", "may be a decimal or have a thousands separator"),
        (b"PK\x03\x04\0\0", "this is a workbook"),
        ("", "no row has 3 numbers"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, data, message):
    with pytest.raises(ModelError, match=f"line 21: c.csv: .*{re.escape(message)}"):
        with_table(tmp_path, data)


def test_only_files_beside_or_below_the_model_are_read(tmp_path):
    (below := tmp_path / "model" / "data").mkdir(parents=True)
    for folder in tmp_path, below:
        (folder / "c.csv").write_text(PLAIN)
    (below / "link.csv").symlink_to(tmp_path / "c.csv")

    def read(name):
        (below.parent / "m.yml").write_text(AGES.replace(MATRIX, name))
        return load(below.parent / "m.yml")

    assert content(read("data/c.csv")) == content(loads(AGES))
    for name in "../c.csv", str(tmp_path / "c.csv"), "data/link.csv":
        with pytest.raises(ModelError, match="must lie beside the model file"):
            read(name)


def test_a_flow_from_the_uninfected_is_all_new_however_many_terms_it_has():
    model = loads("""
        index: {i, j: 80}
        define: {L: "sum(j, j*I[j])/sum(j, j*(S[j] + I[j]))"}
        flows: [S[i] -> I[i]: beta*i*S[i]*L, I[i] -> S[i]: g*I[i]]
        infected: [I]
        parameters: {beta: 0.03, g: 0.14}
    """)
    assert set(model.new_infections.values()) == {f.rate for f in model.flows if f.target in model.infected}
