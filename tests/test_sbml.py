"""SBML as its specification has it. The models are small enough to be solved by hand."""

import re
from math import acosh, asinh, atan, atanh, cos, cosh, e, exp, log, pi, sinh, tan, tanh

import libsbml
import pytest

from epilib import ModelError, analyze, load, loads
from epilib.analysis import simulate


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def listed(kind, parts):
    return f"<listOf{kind}>{''.join(parts)}</listOf{kind}>" if parts else ""


def tag(name, inside="", /, **attributes):
    text = " ".join(
        f'{key}="{str(v).lower() if isinstance(v, bool) else v}"' for key, v in attributes.items()
    )
    return f"<{name} {text}>{inside}</{name}>"


def species(name, compartment="C", **attributes):
    usual = {"hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False}
    return tag("species", id=name, compartment=compartment, **usual | attributes)


def reaction(name, scheme, law, local="", **attributes):
    """The scheme reads "2 A + B -> n=3 C", where n is the id of a stoichiometry."""

    def side(text):
        for key, count, x in re.findall(r"(?:(\w+)=)?([\d.]*) ?([A-Z]\w*)", text):
            named = {"id": key} if key else {}
            yield tag("speciesReference", species=x, stoichiometry=count or 1, constant=False, **named)

    left, right = (list(side(text)) for text in scheme.split("->"))
    inside = listed("Reactants", left) + listed("Products", right) + tag("kineticLaw", math(law) + local)
    return tag("reaction", inside, id=name, reversible=False, **attributes)


def event(trigger, sets, delay=None, priority=None, early=True, initially=True, persistent=True):
    inside = tag("trigger", math(trigger), initialValue=initially, persistent=persistent)
    inside += "".join(tag(k, math(str(f))) for k, f in [("priority", priority), ("delay", delay)] if f)
    inside += listed(
        "EventAssignments", [tag("eventAssignment", math(f), variable=x) for x, f in sets.items()]
    )
    return tag("event", inside, useValuesFromTriggerTime=early)


def sbml(*parts, sizes=None, values=None, rules=None, starts=None, attributes="", root=""):
    """A file of level 3. A key of `rules` that ends in ' is that of a rate rule, and "0" an algebraic one."""
    parts = [
        *parts,
        *(tag("compartment", id=c, size=size, constant=False) for c, size in (sizes or {"C": 2}).items()),
        *(tag("parameter", id=p, value=value, constant=False) for p, value in (values or {}).items()),
        *(tag("initialAssignment", math(f), symbol=x) for x, f in (starts or {}).items()),
    ]
    kinds = "FunctionDefinition Compartment Species Parameter InitialAssignment Constraint Reaction Event"
    body = "".join(
        listed(kind.removesuffix("s") + "s", [p for p in parts if p.lower().startswith(f"<{kind.lower()} ")])
        for kind in kinds.split()
    )
    laws = [
        tag("algebraicRule", math(f))
        if x == "0"
        else tag("rateRule" if "'" in x else "assignmentRule", math(f), variable=x.strip("'"))
        for x, f in (rules or {}).items()
    ]
    return (
        f'<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2" {root}>'
        f"<model {attributes}>{body}{listed('Rules', laws)}</model></sbml>"
    )


def final(text, names, end=1):
    path = simulate(loads(text), end, points=2)
    return [path[name][-1] for name in names.split()]


A, B = species("A", initialAmount=6), species("B", initialConcentration=1)
DECAY = A, B, reaction("J", "A -> B", "C*k*A")
K = {"k": 1}


def test_amounts_concentrations_and_stoichiometry():
    H = species("H", "V", initialConcentration=2, hasOnlySubstanceUnits=True)
    X = species("X", initialAmount=4, boundaryCondition=True)
    parts = A, species("B", "V", initialAmount=5), H, X, reaction("J", "2 A + X -> 3 B + 0.5 H + A", "X")
    assert final(sbml(*parts, sizes={"C": 2, "V": 5}), "A B H X") == pytest.approx([2, 11 / 5, 11, 2])


def test_conversion_factors():
    parts = A, species("B", initialAmount=0, conversionFactor="h"), reaction("J", "A -> B", "1")
    text = sbml(*parts, values={"m": 3, "h": 5}, attributes='conversionFactor="m"')
    assert final(text, "A B") == pytest.approx([1.5, 2.5])


@pytest.mark.parametrize(
    "parts, rules", [((), {"C'": "2"}), ((), {"C": "2 + 2*time"}), ([event("time > 0.5", {"C": "4"})], {})]
)
def test_a_compartment_that_varies_dilutes(parts, rules):
    X = species("X", initialConcentration=4, constant=True)
    text = sbml(*DECAY, X, *parts, values=K, rules=rules)
    assert final(text, "A B X C") == pytest.approx([1.5 / e, 2 - 1.5 / e, 2, 4])


def test_the_ids_of_reactions_and_stoichiometries():
    parts = A, B, reaction("J", "A -> n=2 B", "3")
    assert final(sbml(*parts, values={"y": 0}, rules={"y": "J*n"}), "B y") == pytest.approx([4, 6])
    assert final(sbml(*parts, rules={"n'": "2"}), "B") == pytest.approx([5.5])
    assert final(sbml(*parts, starts={"n": "A"}), "B") == pytest.approx([5.5])


def test_local_parameters_and_arguments_hide_other_ids():
    local = listed("LocalParameters", [tag("localParameter", id="k", value=3)])
    f = tag("functionDefinition", math("lambda(A, k, A^2*k)"), id="f")
    text = sbml(f, A, B, reaction("J", "-> A", "f(k, 2)", local), reaction("L", "-> B", "k"), values=K)
    assert final(text, "A B") == pytest.approx([12, 1.5])


def test_initial_assignments_use_the_start_and_outputs_need_no_value_there():
    rules = {"y": "A*(time + 1)", "z": "(3 - A)/(B - 1)"}
    text = sbml(
        *DECAY, values={"k": 9, "p": 0, "y": 0, "z": 0}, rules=rules, starts={"k": "p/4", "p": "y + B"}
    )
    assert final(text, "A p z") == pytest.approx([3 / e, 4, 1])


def test_negative_values_rate_of_and_awkward_ids():
    values = {"t": -1, "E": 0, "I": -2, "y": 0, "pi_": 1, "time_": 1}
    rules = {"t'": "I*E", "E'": "t/2", "y": "rateOf(t) + time"}
    text = sbml(values=values, rules=rules).replace("pi_", "pi").replace("time_", "time")
    text = text.replace("<ci> I </ci>", "<apply><times/><ci>I</ci><ci>pi</ci><ci>time</ci></apply>")
    assert final(text, "t y", pi / 2) == pytest.approx([0, 1 + pi / 2], abs=1e-9)
    assert simulate(loads(text).at(I=-8), pi / 2).final["t"] == pytest.approx(1)


@pytest.mark.parametrize(
    "formula, value",
    [
        ("tan(x) + sec(x) + 2*cot(x)", tan(0.5) + 1 / cos(0.5) + 2 / tan(0.5)),
        ("sinh(x) + 2*sech(x) + 3*coth(x)", sinh(0.5) + 2 / cosh(0.5) + 3 / tanh(0.5)),
        ("arcsin(x) + 2*arcsec(1/x) + arccot(x)", pi / 6 + 2 * pi / 3 + atan(2)),
        ("arcsinh(x) + 2*arcsech(x) + 3*arctanh(x)", asinh(0.5) + 2 * acosh(2) + 3 * atanh(0.5)),
        ("log(2, x) + log10(20*x) + ln(x) + root(3, 16*x)", 2 + log(0.5)),
        ("ceil(x) + 10*floor(-x) + factorial(ceil(7*x)) + abs(-x)", 15.5),
        ("rem(-7*x, 2) + 10*quotient(-7*x, 2) + max(x, 0, -1) + min(x)", -10.5),
        ("xor(x > 0, x < 1, true) + 2*(x < 1 || x < 2) + 4*implies(x > 1, false) + 8*!(x == 1)", 15),
        ("lt(0, x, 1) + 2*lt(0, x, 0.1) + 4*and() + 8*or() + times() + plus() + piecewise(16, x, 0)", 22),
        ("(ln(4) == 2*ln(2)) + 2*(ln(4) < 2*ln(2)) + 4*(exp(-3000) > 0)", 5),
        ("avogadro/1e23 + exponentiale + pi", 6.02214179 + e + pi),
    ],
)
def test_mathml(formula, value):
    text = sbml(values={"x": 0, "y": 0, "z": 0}, rules={"x'": "0.5", "y": formula, "z'": "0"})
    assert final(text, "y") == pytest.approx([value])


@pytest.mark.parametrize(
    "events, area",
    [
        ([event("time >= 1", {"k": "2*k"}), event("time > 3", {"k": "k + time"})], 1 + 4 + 5),
        ([event("time > 1", {"k": "time + k"}, delay=2), event("time > 2", {"k": "0"})], 2 + 2),
        ([event("time > 1", {"k": "time + k"}, delay=2, early=False), event("time > 2", {"k": "0"})], 2 + 3),
        ([event("time > 1 && time < 2", {"k": "0"}, delay=2)], 3),
        ([event("time > 1 && time < 2", {"k": "0"}, delay=2, persistent=False)], 4),
        ([event("time == 1 || time > 3", {"k": "3*k"})], 1 + 6 + 9),
        ([event("time >= 0", {"k": "0"})], 4),
        ([event("time >= 0", {"k": "0"}, initially=False)], 0),
        ([event("time > 3", {"k": f}, priority=p, early=False) for f, p in [("5*k", 1), ("k + 1", 2)]], 13),
        ([event("time > 3", {"k": f}, priority=p) for f, p in [("5*k", 1), ("k + 1", 2)]], 8),
        ([event("time > 1", {"k": "2"}), event("k > 1", {"k": "k + 1"}, delay=2)], 1 + 4 + 3),
        ([event("time > k && k < 3", {"k": "k + 1"})], 1 + 2 + 6),
        ([event("k > 0", {"k": "k + 1"}, initially=False)], 8),
        (
            [event("time > 1", {"k": "0"}), event("k > 0", {"k": "9"}, 2, initially=False, persistent=False)],
            1,
        ),
        ([event("time > 2", {"k": "1e6"}), event("time > 2.000001", {"k": "0"})], 3),
    ],
)
def test_events_at_given_times(events, area):
    assert final(sbml(*events, values={"k": 1, "x": 0}, rules={"x'": "k"}), "x", 4) == pytest.approx([area])


SIR = (
    *(species(x, initialConcentration=start) for x, start in [("S", 0.9), ("I", 0.1), ("R", 0)]),
    reaction("infection", "S + I -> 2 I", "C*beta*S*I"),
    reaction("recovery", "I -> R", "C*I/4"),
)


def test_events_follow_the_values_that_are_set():
    events = event("time > T", {"beta": "beta/2"}), event("time > 5", {"beta": "0.1"})
    model = loads(sbml(*SIR, *events, values={"beta": 1, "T": 4}), "I")
    r0 = lambda model, t: analyze(model.at_time(t)).r0.value
    assert [r0(model, t) for t in (4, 4.5, 6)] == pytest.approx([4, 2, 0.4])
    assert [r0(model.at(beta=2).at(T=7), t) for t in (0, 6, 8)] == pytest.approx([8, 0.4, 0.2])
    assert [str(analyze(model.at_time(t)).r0.formula) for t in (0, 6)] == ["4*beta"] * 2


@pytest.mark.parametrize("trigger", ["S < 0.25", "NaN < 1"])
def test_an_event_that_records_is_left_out_with_a_warning(trigger):
    values = {"beta": 1, "peak": 0, "twice": 0}
    model = loads(sbml(*SIR, event(trigger, {"peak": "I"}), values=values, rules={"twice": "2*peak"}), ["I"])
    assert "peak" in model.warnings[0] and "twice" in model.warnings[1]
    assert not model.definitions and "peak" not in model.parameters
    assert analyze(model).r0.value == pytest.approx(4)


@pytest.mark.parametrize("level, rate", [(1, 10), (2, 20), (3, 30)])
def test_a_switch_decides_within_a_case(level, rate):
    rules = {"x'": "piecewise(10, level == 1, piecewise(20, level == 2, 30))"}
    assert final(sbml(values={"x": 0, "level": level}, rules=rules), "x") == pytest.approx([rate])


@pytest.mark.parametrize(
    "start, rate, value",
    [
        (0, "1/(1 + exp(1e4*(x - 5))) + 1/(1 + exp(1e4*(5 - x)))", 1),  # overflows
        (0, "1 + x/(1 + (2/x)^1.5) - x^2.5/(x^1.5 + 2^1.5)", 1),  # divides by 0 at the start
        (1, "-4*sqrt(x)", 0),  # reaches 0, below which it has no value
    ],
)
@pytest.mark.parametrize("name", ["x", "I"])
def test_rates_at_the_edge_of_floating_point(name, start, rate, value):
    text = sbml(values={name: start}, rules={f"{name}'": re.sub(r"\bx\b", name, rate)})
    assert final(text, name) == pytest.approx([value], abs=1e-8)


def test_a_small_state_beside_a_large_one_is_accurate():
    text = sbml(values={"big": 1e14, "p": 1e-9, "q": 0}, rules={"big'": "0", "p'": "-p", "q'": "p - q"})
    assert final(text, "q", 5) == pytest.approx([5e-9 * exp(-5)], rel=1e-7, abs=0)
    assert final(sbml(values={"a": 1, "b": 0}, rules={"a'": "0", "b'": "-5e-11"}), "b") == pytest.approx(
        [-5e-11]
    )


def test_what_has_no_formula_or_value_is_left_out_with_a_warning():
    text = sbml(species("W", constant=True), values={"x": 3, "far": "INF"}, rules={"x'": "1", "0": "x"})
    model = loads(re.sub(r"(?s)(<math[^>]*>).*?</math>", r"\1</math>", text))
    assert not model.states and dict(model.parameters) == {model.symbol("x"): 3}
    assert [re.search("rule for x|algebraic|W, far", w)[0] for w in model.warnings] == [
        "rule for x",
        "algebraic",
        "W, far",
    ]


def test_a_quantity_that_has_no_value_before_its_event_asks_for_one():
    model = loads(sbml(tag("parameter", id="y", constant=False), event("time > 1", {"y": "3"})))
    with pytest.raises(ModelError, match="needs a value for y_0"):
        simulate(model, 2)
    assert simulate(model.at(y=1), 2, points=2)["y"].tolist() == [1, 3]


def test_a_compartment_without_dimensions_may_have_a_size():
    text = sbml(A, reaction("J", "A ->", "A")).replace('size="2"', 'size="2" spatialDimensions="0"')
    assert final(text, "A") == pytest.approx([3 * exp(-0.5)])


def test_faults_in_a_layout_are_passed_over():
    layout = 'xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1" layout:required="false"'
    assert final(LEVEL_2.replace(' level="2"', f' {layout} level="2"'), "A") == pytest.approx([3 / e])


def test_contact_tracing_does_not_hide_the_infected():
    parts = [species(x, initialAmount=n) for x, n in [("S", 90), ("E", 5), ("I", 5), ("Q", 0)]]
    laws = {"S -> E": "S*I", "E -> I": "E", "E -> Q": "E*Q", "I -> Q": "I", "Q ->": "Q"}
    with pytest.raises(ModelError, match=r"suggest --infected E,I,Q$"):
        analyze(loads(sbml(*parts, *(reaction(f"J{k}", *law) for k, law in enumerate(laws.items())))))


def test_the_infected_are_asked_for():
    with pytest.raises(ModelError, match=r"from S, I, R.*suggest --infected I$"):
        analyze(loads(sbml(*SIR, values={"beta": 1})))


def test_a_reaction_that_runs_backwards_infects():
    parts = SIR[0], SIR[1], reaction("J", "I -> S", "C*I*(1 - 3*S)")
    assert analyze(loads(sbml(*parts), "I")).r0.value == pytest.approx(3)


LEVEL_1 = """<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model>
<listOfCompartments><compartment name="C" volume="2"/></listOfCompartments>
<listOfSpecies><species name="A" compartment="C" initialAmount="6"/></listOfSpecies>
<listOfParameters><parameter name="k" value="0"/></listOfParameters>
<listOfRules><parameterRule name="k" formula="log(exp(2))*pow(2, 1)"/></listOfRules>
<listOfReactions><reaction name="J">
<listOfReactants><speciesReference species="A" stoichiometry="3" denominator="2"/></listOfReactants>
<kineticLaw formula="k*A/h"><listOfParameters><parameter name="h" value="3"/></listOfParameters></kineticLaw>
</reaction></listOfReactions></model></sbml>"""
LEVEL_2 = f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
<listOfCompartments><compartment id="C" spatialDimensions="0"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="C" initialAmount="3"/></listOfSpecies>
<listOfReactions><reaction id="J"><listOfReactants><speciesReference species="A">
<stoichiometryMath>{math("2*time")}</stoichiometryMath></speciesReference></listOfReactants>
<kineticLaw>{math("A")}</kineticLaw></reaction></listOfReactions></model></sbml>"""


@pytest.mark.parametrize("text", [LEVEL_1, LEVEL_2], ids=["1", "2"])
def test_the_older_levels(text):
    assert final(text, "A") == pytest.approx([3 * exp(-1)])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_file_in_any_encoding_and_under_any_name(tmp_path, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?>\r\n' + LEVEL_2.replace(
        "<model>", '<model name="Café">'
    )
    (tmp_path / "model.txt").write_bytes(text.encode(encoding))
    assert load(tmp_path / "model.txt").name == "Café"


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
BOMB = [
    tag("functionDefinition", math(f"lambda(x, f{k + 1}(x) + f{k + 1}(x + 1))"), id=f"f{k}")
    for k in range(30)
]
BOMB.append(tag("functionDefinition", math("lambda(x, 1)"), id="f30"))
RULE = sbml(values={"x": 0}, rules={"x'": "x"})


@pytest.mark.parametrize(
    "text, cause",
    [
        (sbml(*DECAY, values=K, rules={"k": "delay(A, 1)"}), "delay equations"),
        (sbml(*DECAY, values=K, rules={"0": "k - A"}), "algebraic rules"),
        (LEVEL_2.replace('id="J"', 'id="J" fast="true"'), "fast reactions"),
        (sbml(*DECAY, event("A < 1", {"k": "0"}), values=K), "triggered by the state A"),
        (sbml(*DECAY, event("time > 1", {"A": "0"}), values=K), "resets the state A"),
        (sbml(*DECAY, event("time > 1", {"k": "A"}), values=K), "sets k by the state A"),
        (sbml(*DECAY, event("time > k", {"k": "k + 1"}), values=K), "keeps firing"),
        (sbml(*DECAY, event("sin(time) > 0", {"k": "0"}), values=K), "not linear in time"),
        (sbml(*DECAY, *(event("time > 1", {"k": f}) for f in "23"), values=K), "left to chance"),
        (sbml(*DECAY, event("NaN < 1", {"k": "0"}), values=K), "has infinity or NaN"),
        (sbml(*DECAY, values=K, root=COMP), "package comp"),
        (sbml(*DECAY, values={"k": "INF"}), "infinite"),
        (sbml(*DECAY), "'k' is not defined"),
        (sbml(*DECAY, values=K, rules={"k": "J"}), "circular"),
        (sbml(*DECAY, values={"k": 1, "A": 1}), "given twice"),
        (re.sub("(?s)<kineticLaw>.*</kineticLaw>", "", LEVEL_2), "no kinetic law"),
        (LEVEL_2.replace("listOfSpecies", "listOfKinds"), "not valid SBML"),
        (LEVEL_2[:-20], "not well-formed"),
        ('<!DOCTYPE sbml [<!ENTITY x SYSTEM "other.txt">]>' + LEVEL_2, "DOCTYPE"),
        (RULE.replace("<ci> x </ci>", "<apply><sin/>" * 300 + "<ci>x</ci>" + "</apply>" * 300), "too deeply"),
        (RULE.replace("<ci> x </ci>", "<apply><plus/>" + "<ci>x</ci>" * 3000 + "</apply>"), "too large"),
        (sbml(values={"x": 0}, rules={"x'": "9^9^9^9"}), "too large"),
        (sbml(*BOMB, values={"x": 0}, rules={"x'": "f0(x)"}), "too large"),
        (
            sbml(values={f"x{k}": 0 for k in range(501)}, rules={f"x{k}'": "1" for k in range(501)}),
            "too many",
        ),
        (LEVEL_2 + " " * 5_000_000, "too large"),
        ('<model xmlns="http://www.cellml.org/cellml/1.1#"/>', "this is CellML"),
        ("# SIR\npar b=1\ns'=-b*s*i\ni'=b*s*i-i\ndone\n", "an XPPAUT file"),
        ("model sir()\n  J0: S -> I; b*S*I\nend\n", "an Antimony model"),
        ("function dy = sir(t, y)\n  dy = -y;\nend\n", "a MATLAB program"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_what_is_refused_by_name(text, cause):
    with pytest.raises(ModelError, match=cause):
        loads(text)
