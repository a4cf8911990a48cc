"""Claims of the standard theorems, which `prove` decides."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from epilib.abridge import length
from epilib.algebra.signs import certify
from epilib.analysis.equilibria import equilibria
from epilib.claims.manuscript.case import Case, Undecided, slips_of
from epilib.claims.manuscript.formulas import Finding
from epilib.claims.manuscript.reading import R0, Claim
from epilib.claims.statements import certified
from epilib.errors import ModelError
from epilib.theorems import Theorem, prove
from epilib.theorems.results import STATEMENTS
from epilib.typeset import Table, Verbatim, latex

_LONGEST = 60  # symbols in a condition that a note prints
_SIDES = {"forward": "<", "dfe-global": "<", "unique": ">", "endemic-local": ">", "endemic-global": ">"}
_BY_HURWITZ = Theorem("endemic-local", "proved", "the Routh-Hurwitz criterion")
PASSES = "the endemic state passes the Routh–Hurwitz test"


def statement(id: str) -> str:
    """A theorem as prose with formulas."""
    return STATEMENTS[id].replace("R0", "$R_0").replace(" 1", " 1$")


def _says_it_already(id: str, h: sp.Basic) -> bool:
    """Whether a hypothesis is the theorem's own, R0 < 1 or R0 > 1."""
    return h.is_Relational and any(
        h.rel_op[0] in "<>" and (h.lts, h.gts) == sides and f"R0 {sign} 1" in STATEMENTS[id]
        for sign, sides in (("<", (R0, 1)), (">", (1, R0)))
    )


def _proved(case: Case, id: str, more: Sequence[sp.Basic] = ()) -> tuple[Theorem, list[sp.Basic]]:
    """The theorem under the claim's inequalities on parameters, and the hypotheses of another sort."""
    typed = [h for h in (*case.given, *more) if not _says_it_already(id, h)]
    read = {h: case.read(h) for h in typed}
    usable = {
        h: f
        for h, f in read.items()
        if f.is_Relational and f.rel_op[0] in "<>" and not f.has(*case.model.states)
    }
    fixed = {p: case.valued.parameters[p] for p, f in case.rules.items() if f.is_number or f.has(p)}
    tied = [sp.Eq(p, f, evaluate=False) for p, f in case.rules.items() if p not in fixed]
    for h, f in usable.items():
        if not f.free_symbols and not f.doit():
            raise ModelError(f"the hypothesis {h} is against the values of this claim")
    given = [*tied, *(f for f in usable.values() if f.free_symbols)]
    return prove(case.model, fixed, given=given, only=[id])[id], [h for h in typed if h not in usable]


def _is_empty(case: Case, id: str, more: Sequence[sp.Basic] = ()) -> bool:
    """Whether the claim's hypotheses provably keep R0 from the side of 1 on which the theorem could fail."""
    if id not in _SIDES or not (case.given or case.rules or more):
        return False
    with suppress(Undecided, ModelError):
        if (r0 := case.r0.formula) is not None:
            given = [*case.admissible.assume, *map(case.read, more)]
            beyond = (sp.Ge if _SIDES[id] == "<" else sp.Le)(r0, 1, evaluate=False)
            return certify(beyond, given, nonnegative=case.model.states).holds is True
    return False


def _used_elsewhere(case: Case, id: str, claims: Sequence[Claim]) -> Iterator[list[sp.Basic]]:
    """The inequalities between parameters that the manuscript assumes for its other results."""
    for claim in claims:
        if not any(id in part.printed for part in claim.parts):
            plain = [h for h in claim.given if h.free_symbols <= set(case.names) and h not in case.given]
            if inequalities := [h for h in plain if h.is_Relational and h.rel_op[0] in "<>"]:
                yield inequalities


def _remedies(theorem: Theorem) -> str:
    """What is true in place of a refuted theorem."""
    short = theorem.condition is not None and length(theorem.condition) <= _LONGEST
    sets = "; or if ".join(f"${' = '.join(map(latex, zeros))} = 0$" for zeros in theorem.removed_by or ())
    conditions = [" and ".join(f"${latex(h)}$" for h in sp.And.make_args(theorem.condition))] if short else []
    conditions += [sets] * bool(sets)
    return f"It holds if {'; or if '.join(conditions)}." * bool(conditions)


def _to_the_point(theorem: Theorem) -> Theorem:
    """The theorem without the eigenvalues at its witness, unless it is about them."""
    if theorem.id not in ("forward", "dfe-global", "unique"):
        return theorem
    proof = [
        Table(step.header[:-1], [row[:-1] for row in step.rows])
        if isinstance(step, Table) and "eigenvalues" in step.header[-1:]
        else step
        for step in theorem.proof
    ]
    return replace(theorem, proof=tuple(proof))


def _mends(case: Case, id: str, claims: Sequence[Claim]) -> Iterator[tuple[str, Theorem]]:
    """The hypotheses that the manuscript uses elsewhere and that make a theorem true, with the proof."""
    for more in _used_elsewhere(case, id, claims):
        with suppress(ModelError):  # they may contradict this claim's own
            if (mended := _proved(case, id, more)[0]).status == "proved" and not _is_empty(case, id, more):
                yield _listed(more), mended
    if id == _BY_HURWITZ.id and any(claim.hurwitz for claim in claims):
        yield f"that {PASSES}", _BY_HURWITZ


def _listed(conditions: Sequence[sp.Basic]) -> str:
    return ", ".join(f"${latex(h)}$" for h in conditions)


def theorem(case: Case, id: str, claims: Sequence[Claim]) -> Finding:
    """A refuted theorem is an erratum if a hypothesis that the manuscript uses elsewhere mends it."""
    (found, unused), caution = _proved(case, id), ""
    slips = slips_of(case.known("r0", R0)) if "R0" in STATEMENTS[id] else {}
    if case.claim.hurwitz and id == _BY_HURWITZ.id and found.status != "proved":
        caution = "This rests on the hypothesis alone, and not on the printed coefficients of the test."
        caution += " There are values at which the test fails." * (found.status == "refuted")
        found = _BY_HURWITZ
    check = certified(_to_the_point(found), label="The statement is true for all admissible values")
    if found.status == "proved":
        if _is_empty(case, id):
            raise Undecided(f"The theorem is about $R_0 {_SIDES[id]} 1$, which these hypotheses rule out.")
        edge = any(_says_it_already(id, h) and "=" in h.rel_op for h in case.given)
        finding = Finding([check], note=Verbatim(f"Method: {found.method}."), caution=caution, inherits=slips)
        return finding.adding(caution="The proof leaves out the case $R_0 = 1$." * edge)
    if found.status == "undecided":
        raise Undecided(Verbatim(f"We could neither prove nor refute it: {found.reason}."))
    if unused:
        raise Undecided(f"Without {_listed(unused)} it is false, and we can use no hypothesis of that sort.")
    with suppress(ModelError):
        check = check.showing(equilibria(case.model.at(found.witness)))
    passes = check.equilibria and any(point.stable for point in check.equilibria.endemic)
    if case.claim.hurwitz and (id == "no-hopf" or not passes):
        raise Undecided(f"Our witness against it does not meet the hypothesis that {PASSES}.")
    for hypothesis, mended in _mends(case, id, claims):
        correction = f"It needs the hypothesis {hypothesis}, which the manuscript uses elsewhere."
        corrected = certified(mended, label=f"It holds with the hypothesis {hypothesis}")
        return Finding([check], [corrected], correction=correction, inherits=slips)
    return Finding([check], note=_remedies(found), inherits=slips)
