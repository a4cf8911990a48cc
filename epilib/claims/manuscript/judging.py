"""From the claims of a file to their verdicts."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import starmap
from typing import NamedTuple

import sympy as sp

from epilib.claims.corrections import equation, power
from epilib.claims.manuscript import dependence, endemic, points, polynomials, reproduction, states, theorems
from epilib.claims.manuscript.case import Case, Record, Undecided
from epilib.claims.manuscript.digits import Digits, rounded
from epilib.claims.manuscript.formulas import Finding, sentences, shown
from epilib.claims.manuscript.reading import KINDS, R0, Claim, Formula, Part, Printed, Reader
from epilib.claims.manuscript.slips import Scope
from epilib.claims.verdicts import Paper
from epilib.errors import ConvergenceError, ModelError, TooHard
from epilib.model import Model, expression, load
from epilib.typeset import Verbatim, latex


class _Kind(NamedTuple):
    """How a `formula` and some `numbers` of one kind are judged, and how they are put in words."""

    formula: Callable[[Case, sp.Symbol, Formula], Finding]
    numbers: Callable[[Case, Part], Finding]
    lead: str
    name: Callable[[sp.Symbol], str] = latex


_KINDS = {
    "r0": _Kind(reproduction.r0_formula, reproduction.r0_number, ""),
    "dfe": _Kind(states.dfe_formula, states.dfe_numbers, "At the disease-free state, ", states.rest_name),
    "endemic": _Kind(
        endemic.endemic_formula, states.endemic_numbers, "At an endemic state, ", states.star_name
    ),
    "elasticity": _Kind(
        dependence.elasticity_formula,
        dependence.elasticity_numbers,
        "The elasticity of $R_0$ is ",
        dependence.elasticity_name,
    ),
    "threshold": _Kind(
        dependence.threshold_formula, dependence.threshold_value, "$R_0 = 1$ at ", dependence.threshold_name
    ),
    "fold": _Kind(partial(points.point_formula, "fold"), points.point_numbers, "There is a fold at "),
    "hopf": _Kind(partial(points.point_formula, "hopf"), points.point_numbers, "There is a Hopf point at "),
}
_VARYING = ("threshold", "fold", "hopf")


def _pieces(part: Part) -> Iterator[Part]:
    """Each formula of a part by itself, and its numbers together."""
    if part.kind in ("polynomial", "theorem"):
        yield part
        return
    if part.kind == "endemic" and any(isinstance(f, Formula) for f in part.printed.values()):
        zeros = {x: Formula.of(sp.S.Zero) for x, value in part.printed.items() if value == Digits(("0",))}
        part = replace(part, printed={**part.printed, **zeros})  # among formulas, 0 is one too
    yield from (replace(part, printed={x: f}) for x, f in part.printed.items() if isinstance(f, Formula))
    if numbers := {x: digits for x, digits in part.printed.items() if isinstance(digits, Digits)}:
        yield replace(part, printed=numbers)


def _turn(part: Part) -> tuple[bool, int]:
    """Formulas are judged before the numbers that may follow from them, and R0 before what uses it."""
    return isinstance(next(iter(part.printed.values())), Digits | None), KINDS.index(part.kind)


def _judge(case: Case, part: Part, claims: Sequence[Claim]) -> Finding:
    kind, (x, value) = part.kind, next(iter(part.printed.items()))
    if kind == "theorem":
        return theorems.theorem(case, x, claims)
    if kind == "polynomial":
        return polynomials.polynomial(case, x, value)
    if isinstance(value, Formula):
        if expression.names(value.text) or value.expr == 0:
            return _KINDS[kind].formula(case, x, value)
        digits = Digits((rounded(value.expr, "1" * 12),))  # of a number such as 1/2
        return replace(_judge(case, replace(part, printed={x: digits}), claims), note="")
    unmet = list(case.unmet([R0, *part.printed] if kind in _VARYING else []))
    if not unmet or (kind == "r0" and all(h.has(R0) for h in unmet)):  # then that is part of a wrong number
        finding = _KINDS[kind].numbers(case, part)
        if finding.fails and kind not in _VARYING and not case.unset:
            return replace(finding, verify=f"`{case.command}` gives the model's values.")
        if finding.fails or finding.inherits or not unmet:
            return finding
    raise Undecided(f"Its values do not meet its hypothesis ${latex(unmet[0])}$.")


def _fairly(case: Case, part: Part, claims: Sequence[Claim]) -> Finding:
    """The finding on a part. A formula may take a constant N in the rates to be the population, if it is."""
    try:
        finding = _judge(case, part, claims)
    except Undecided as cause:
        return Finding(missing=cause.args[0])
    except (TooHard, ConvergenceError):
        return Finding(missing="The computation that it needs is beyond our means.")
    except (ModelError, ZeroDivisionError) as error:
        if part.kind == "theorem":  # a mistake in its hypotheses
            raise
        return Finding(missing=Verbatim(f"We cannot compute it: {error}."))
    if finding.fails and not _turn(part)[0] and (same := case.population) is not None:
        records = [r for r in case.records if case.claim.id not in r.slip]
        other = Case(case.model, replace(case.claim, given=(*case.claim.given, same)), records)
        if (second := _fairly(other, part, claims)).printed and not second.fails:
            case.records[:] = records
            caution = f"This takes ${latex(same)}$, as it is at the values of the model file."
            return replace(second, caution=sentences(second.caution, caution))
    return finding


def _as_proposed(case: Case, part: Part, claims: Sequence[Claim], finding: Finding) -> Finding:
    """A refutation as an erratum, if the part holds with the abbreviations under `corrected`."""
    claim, proposal = case.claim, case.claim.corrected
    if not proposal or not finding.fails or finding.corrected:
        return finding
    others = [r for r in case.records if claim.id not in r.slip]
    other = Case(case.model, replace(claim, abbreviations={**claim.abbreviations, **proposal}), others)
    mended = _fairly(other, part, claims)
    if not mended.printed or not all(check.passed for check in mended.printed):
        return finding.adding(note="The correction that the model file proposes is not shown to mend it.")
    changes = {x: (claim.abbreviations[x], formula) for x, formula in proposal.items()}
    case.records[:] = [replace(r, mended=changes) if claim.id in r.slip else r for r in case.records]
    return replace(
        finding,
        corrected=mended.printed,
        instead=(),
        correction=f"Take {' and '.join(shown(latex(x), f.expr) for x, f in proposal.items())}.",
        note="The model file proposes this correction. That it mends the claim is checked; that it is small "
        "is the judgement of whoever wrote the file.",
    ).adding(caution=mended.caution)


def _findings(reader: Reader, claims: Sequence[Claim]) -> list[list[Finding]]:
    """Those on the parts of each claim."""
    records, tasks = list[Record](), []
    for claim in claims:
        with reader.at(claim.node):
            (case := Case(reader.model, claim, records)).require_possible()
        tasks += [(case, piece) for part in claim.parts for piece in _pieces(part)]
    found = {}
    for k, (case, part) in sorted(enumerate(tasks), key=lambda task: _turn(task[1][1])):
        with reader.at(part.node):
            found[k] = _as_proposed(case, part, claims, _fairly(case, part, claims))
    return [[found[k] for k, (case, _) in enumerate(tasks) if case.claim is claim] for claim in claims]


def _statement(part: Part) -> str:
    """A part in words, with what is printed."""
    x, first = next(iter(part.printed.items()))
    if part.kind == "theorem":
        return theorems.statement(x)
    if part.kind == "polynomial":
        powers = list(reversed(range(len(first))))
        total = " + ".join(f"P_{{{k}}}" + f" {latex(x**k)}" * bool(k) for k in powers)
        terms = ", ".join(f"$P_{{{k}}} = {_typed(c)}$" for k, c in zip(powers, first, strict=True))
        return f"At an endemic state ${total} = 0$, with {terms}."
    *_, lead, name = _KINDS[part.kind]
    return lead + ", ".join(f"${name(x)} = {_typed(value)}$" for x, value in part.printed.items()) + "."


def _typed(value: Printed) -> str:
    if isinstance(value, Formula):
        return latex(value.expr)
    return power(value.forms[-1].replace(".", "{,}") if value.forms[1:] else value.forms[0])


def _setting(claim: Claim) -> str:
    """The values and hypotheses of a claim, and the abbreviations that it uses, in words."""
    conditions = [f"${h}$" for h in (*starmap(equation, claim.at.items()), *map(latex, claim.given))]
    values = sp.flatten([list(part.printed.values()) for part in claim.parts])
    formulas = [x.expr for x in values if isinstance(x, Formula)]
    used = Scope(claim.abbreviations, {}).used([*formulas, *claim.given])
    names = ", ".join(f"${latex(x)} = {latex(claim.abbreviations[x].expr)}$" for x in used)
    return sentences(
        f"This is for {', '.join(conditions)}." * bool(conditions),
        f"It assumes that {theorems.PASSES}." * claim.hurwitz,
        f"Here {names}." * bool(names),
    )


def _claim(paper: Paper, claim: Claim, findings: list[Finding]) -> None:
    """Hand the findings to `Paper.claim`. A part that fails decides, and else one that is open."""

    def checks(role: str) -> list:
        return [check for finding in findings for check in getattr(finding, role)]

    def prose(role: str) -> str | None:
        return sentences(*(getattr(finding, role) for finding in findings)) or None

    failing = [finding for finding in findings if finding.fails]
    small, open_ = all(finding.corrected for finding in failing), prose("missing")
    unsettled = bool(open_) and not failing
    paper.claim(
        claim.id,
        claim.where,
        " ".join([*map(_statement, claim.parts), _setting(claim)]).strip(),
        printed=[] if unsettled else checks("printed"),
        corrected=checks("corrected") if small else [],
        instead=checks("instead") + ([] if small else checks("corrected")),
        evidence=checks("evidence") + (checks("printed") if unsettled else []),
        correction=prose("correction"),
        missing=open_ if unsettled else None,
        note=sentences(prose("note") or "", f"Part of it is unsettled. {open_}" * bool(open_ and failing))
        or None,
        caution=prose("caution"),
        verify=prose("verify"),
        inherits={
            id: name for finding in findings for id, name in finding.inherits.items() if id != claim.id
        },
    )


def check(model: Model | str | os.PathLike[str]) -> Paper:
    """The verdicts on the `claims` of a model file, given as a model, a path or a bundled name.

    >>> import epilib
    >>> paper = epilib.check(epilib.loads('''
    ... equations: {I: b*I*(1 - I) - (g + m)*I}
    ... infected: I
    ... parameters: {b: 3, g: 1, m: 0.2}
    ... claims:
    ...   - {where: Equation 2, r0: b/g}
    ...   - {where: Table 1, r0: 2.50, endemic: {I: 0.6}}
    ... '''))
    >>> [(v.verdict, v.correction) for v in paper.verdicts.values()][1]
    ('holds', None)
    >>> print(paper.verdicts["equation-2"].correction)
    The denominator lacks the term $m$ beside $g$. So $R_0 = \\frac{b}{g + m}$.
    """
    model = model if isinstance(model, Model) else load(model)
    paper = Paper(model.name or "manuscript", model)
    try:
        claims = (reader := Reader(model)).claims()
        for claim, findings in zip(claims, _findings(reader, claims), strict=True):
            _claim(paper, claim, findings)
    except ModelError as error:
        raise ModelError(str(error)) from None
    return paper
