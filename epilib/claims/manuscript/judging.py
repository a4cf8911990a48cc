"""From the claims of a file to their verdicts."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from epilib.claims.corrections import equation
from epilib.claims.manuscript import dependence, endemic, points, polynomials, reproduction, states, theorems
from epilib.claims.manuscript.case import Case, Record, Undecided
from epilib.claims.manuscript.digits import Digits, as_latex, rounded
from epilib.claims.manuscript.formulas import Finding, sentences
from epilib.claims.manuscript.reading import KINDS, Claim, Formula, Part, Printed, Reader
from epilib.claims.manuscript.slips import Scope
from epilib.claims.verdicts import Paper
from epilib.errors import ConvergenceError, ModelError, TooHard
from epilib.model import Model, load
from epilib.typeset import Verbatim, latex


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
    if isinstance(value, Formula) and value.expr.is_number and value.expr != 0:  # such as 1/2
        digits = Digits((rounded(value.expr, "1" * 12),))
        return replace(_judge(case, replace(part, printed={x: digits}), claims), note="")
    if kind in ("fold", "hopf"):
        numbers = isinstance(value, Digits)
        return (
            points.point_numbers(case, kind, part.printed)
            if numbers
            else points.point_formula(case, kind, x, value)
        )
    if isinstance(value, Formula):
        if kind == "r0":
            return reproduction.r0_formula(case, value)
        return {
            "dfe": states.dfe_formula,
            "endemic": endemic.endemic_formula,
            "elasticity": dependence.elasticity_formula,
            "threshold": dependence.threshold_formula,
        }[kind](case, x, value)
    if kind == "r0":
        return reproduction.r0_number(case, value)
    if kind == "threshold":
        return dependence.threshold_value(case, x, value)
    return {
        "dfe": states.dfe_numbers,
        "endemic": states.endemic_numbers,
        "elasticity": dependence.elasticity_numbers,
    }[kind](case, part.printed)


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
    if (
        finding.fails
        and _turn(part)[0]
        and part.kind in ("r0", "dfe", "endemic", "elasticity")
        and not case.unset
    ):
        return replace(finding, verify=f"`{case.command}` gives the model's values.")
    return finding


def _findings(reader: Reader, claims: Sequence[Claim]) -> list[list[Finding]]:
    """Those on the parts of each claim."""
    records, tasks = list[Record](), []
    for claim in claims:
        with reader.at(claim.node):
            case = Case(reader.model, claim, records)
        tasks += [(case, piece) for part in claim.parts for piece in _pieces(part)]
    found = {}
    for k, (case, part) in sorted(enumerate(tasks), key=lambda task: _turn(task[1][1])):
        with reader.at(part.node):
            found[k] = _fairly(case, part, claims)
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
    lead, name = {
        "r0": ("", latex),
        "dfe": ("At the disease-free state, ", lambda x: states.state_name(x, "0")),
        "endemic": ("At an endemic state, ", lambda x: states.state_name(x, "*")),
        "elasticity": ("The elasticity of $R_0$ is ", dependence.elasticity_name),
        "threshold": ("$R_0 = 1$ at ", dependence.threshold_name),
        "fold": ("There is a fold at ", latex),
        "hopf": ("There is a Hopf point at ", latex),
    }[part.kind]
    return lead + ", ".join(f"${name(x)} = {_typed(value)}$" for x, value in part.printed.items()) + "."


def _typed(value: Printed) -> str:
    if isinstance(value, Formula):
        return latex(value.expr)
    return as_latex(value.forms[-1].replace(".", "{,}") if value.forms[1:] else value.forms[0])


def _setting(claim: Claim) -> str:
    """The values and hypotheses of a claim, and the abbreviations that it uses, in words."""

    conditions = [f"${equation(p, value)}$" for p, value in claim.at.items()] + [
        f"${latex(h)}$" for h in claim.given
    ]
    values = [
        x
        for part in claim.parts
        for value in part.printed.values()
        for x in (value if isinstance(value, list) else [value])
    ]
    used = Scope(claim.abbreviations, {}).used(
        [*(x.expr for x in values if isinstance(x, Formula)), *claim.given]
    )
    names = ", ".join(f"${latex(x)} = {latex(claim.abbreviations[x].expr)}$" for x in used)
    return sentences(
        f"This is for {', '.join(conditions)}." * bool(conditions), f"Here {names}." * bool(names)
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
        sentences(*map(_statement, claim.parts), _setting(claim)),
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
