"""A paper, and the verdicts on its claims as a notebook shows them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from epilib import typeset
from epilib.claims import corrections, rendering
from epilib.claims.check import STRENGTHS, Check
from epilib.claims.judgement import Judgement, as_text
from epilib.errors import ModelError, VerdictError

VERDICTS = ("holds", "erratum", "refuted", "unsettled")
Checks = Check | Sequence[Check]


class Verdict(Judgement):
    """A claim, its checks, and what follows from them. `Paper.claim` makes one, and says more."""

    def _repr_html_(self) -> str:
        return rendering.verdict(self)

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        points = [as_text(point) for check in self.failed for point in _points(check.witness or {})]
        metadata: dict[str, Any] = {"epilib_claim": self.entry, "epilib_points": points}
        if self.verdict in VERDICTS[1:]:
            metadata["epilib_correction"] = corrections.entry(self)
        return {"text/html": self._repr_html_(), "text/plain": repr(self)}, metadata


def _points(witness: Mapping[Any, Any]) -> list[dict[sp.Symbol, sp.Expr]]:
    """The exact points in a witness. Dulac's has two, which share their parameters."""
    if "parameters" in witness:
        return [{**witness["parameters"], **witness[side]} for side in ("positive", "negative")]
    point = {x: v for x, v in witness.items() if isinstance(x, sp.Symbol) and isinstance(v, sp.Expr)}
    return [point] if point else []


def _checks(checks: Checks) -> tuple[Check, ...]:
    result = tuple(checks) if isinstance(checks, Sequence) else (checks,)
    if wrong := [check for check in result if not isinstance(check, Check)]:
        raise ModelError(f"a claim takes checks, such as identity(...) or always(...), not {wrong[0]!r}")
    return result


def _require_complete(v: Verdict) -> None:
    """Refuse a claim whose parts do not fit together, whatever its checks give."""
    rules = {
        "the id takes letters, digits, dots and hyphens": re.fullmatch(r"[\w.-]+", v.id, re.ASCII),
        "say where the claim stands and what it states": v.where and v.statement,
        f"expect is one of {', '.join(VERDICTS)}": v.expect in VERDICTS,
        "give either checks of the printed form, or say what is missing": bool(v.printed) != bool(v.missing),
        "an unsettled claim needs evidence: a check of what can be said": v.printed or v.evidence,
        "corrected and instead need a correction to check": v.correction or not (v.corrected or v.instead),
        "a correction needs checks, under corrected or instead": v.corrected or v.instead or not v.correction,
        "only an erratum has corrected checks": v.expect == "erratum" or not v.corrected,
        "only an erratum or a refuted claim has a correction": v.expect in VERDICTS[1:3] or not v.correction,
        "inherits maps the id of another claim to a name for its slip": isinstance(v.inherits, Mapping)
        and all(isinstance(name, str) and name and id != v.id for id, name in v.inherits.items()),
        "headline is a rank from 1": v.headline is None or (type(v.headline) is int and v.headline > 0),
    }
    if broken := [rule for rule, met in rules.items() if not met]:
        raise ModelError(f"claim {v.id}: {broken[0]}")


class Paper:
    """The claims of the paper `name`. `verdicts` has those made so far, by id.

    >>> from epilib import loads
    >>> from epilib.analysis import reproduction
    >>> from epilib.claims import Paper, identity
    >>> model = loads("{equations: {I: b*I*(1 - I) - (g+m)*I}, infected: I, parameters: {b: 3, g: 1, m: 1}}")
    >>> R0 = reproduction(model).formula
    >>> Paper("example").claim("r0", "Equation 2", "$R_0 = b/g$.", expect="erratum",
    ...     printed=identity("b/g", R0), correction="$R_0 = b/(g + m)$.", corrected=identity("b/(g + m)", R0))
    erratum (proved): Equation 2. $R_0 = b/g$.
    """

    def __init__(self, name: str):
        self.name = name
        self.verdicts: dict[str, Verdict] = {}

    def claim(
        self,
        id: str,
        where: str,
        statement: str,
        *,
        expect: str,
        printed: Checks = (),
        corrected: Checks = (),
        correction: str | None = None,
        instead: Checks = (),
        missing: str | None = None,
        evidence: Checks = (),
        note: str | None = None,
        caution: str | None = None,
        headline: int | None = None,
        minor: bool = False,
        own: bool = False,
        inherits: Mapping[str, str] | None = None,
        verify: str | None = None,
    ) -> Verdict:
        """Compute a claim's verdict, and raise VerdictError unless it is the one that the text expects.

        holds: every `printed` check passes.
        erratum: one fails, and the `corrected` checks of the stated `correction` pass.
        refuted: one fails, and nothing is `corrected`. A `correction` may say what is true `instead`.
        unsettled: there is no `printed` check, and `missing` says why. It needs some `evidence`.

        Checks under `instead` and `evidence` must pass, and no check may be undecided. `headline` ranks the
        findings that matter most, `minor` folds the box away, and `own` marks a result of the book's own.
        A claim that is judged with the slip of another corrected `inherits` it: {"r0": "the formula of R0"}.
        `verify` tells the paper's authors how to see the result for themselves, where the checks cannot.
        """
        groups = _checks(printed), _checks(corrected), _checks(instead), _checks(evidence)
        prose = correction, missing, note, caution
        marks = headline, minor, own, inherits or {}
        verdict = Verdict(self.name, id, where, statement, expect, *groups, *prose, *marks, verify=verify)
        _require_complete(verdict)
        if verdict.problems:
            self.verdicts.pop(id, None)
            self.reject(verdict)
        else:
            self.verdicts[id] = verdict
        return verdict

    def reject(self, verdict: Verdict) -> None:
        """Called with a verdict that has problems. Replace it to record them and carry on."""
        raise VerdictError(f"{self.name}, claim {verdict.id}: " + "\n".join(verdict.problems))

    def summary(self) -> typeset.Table:
        """The number of claims of each verdict and strength, with the book's own results apart."""
        groups = {
            name: [v for v in self.verdicts.values() if v.verdict == name and not v.own] for name in VERDICTS
        }
        if own := [v for v in self.verdicts.values() if v.own]:
            groups["further results"] = own
        strengths, rows = STRENGTHS[::-1], []
        for name, group in groups.items():
            counts = ["" if name == "unsettled" else sum(v.strength == s for v in group) for s in strengths]
            rows.append([name, len(group), *counts])
        return typeset.Table(["Verdict", "Claims", *map(str.capitalize, strengths)], rows)
