"""A paper, and the verdicts on its claims as a notebook shows them."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from epilib import typeset
from epilib.claims import corrections, rendering, report
from epilib.claims.check import STRENGTHS, Check
from epilib.claims.judgement import Judgement, as_text
from epilib.errors import ModelError, VerdictError
from epilib.model import Model
from epilib.results import screenful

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
        f"expect is one of {', '.join(VERDICTS)}": v.expect in (None, *VERDICTS),
        "give either checks of the printed form, or say what is missing": bool(v.printed) != bool(v.missing),
        "an unsettled claim needs evidence: a check of what can be said": v.printed
        or v.evidence
        or not v.expect,
        "corrected and instead need a correction to check": v.correction or not (v.corrected or v.instead),
        "a correction needs checks, under corrected or instead": v.corrected or v.instead or not v.correction,
        "only an erratum has corrected checks": v.expect in (None, "erratum") or not v.corrected,
        "only an erratum or a refuted claim has a correction": v.expect in (None, *VERDICTS[1:3])
        or not v.correction,
        "inherits maps the id of another claim to a name for its slip": isinstance(v.inherits, Mapping)
        and all(isinstance(name, str) and name and id != v.id for id, name in v.inherits.items()),
        "headline is a rank from 1": v.headline is None or (type(v.headline) is int and v.headline > 0),
    }
    if broken := [rule for rule, met in rules.items() if not met]:
        raise ModelError(f"claim {v.id}: {broken[0]}")


def _without_undecided(v: Verdict) -> Verdict:
    """The verdict from the checks that are decided. If none of them fails, it is unsettled."""
    decided = tuple(check for check in v.printed if check.passed is not None)
    if v.failed:
        return replace(v, printed=decided)
    missing = " ".join(f"This could not be decided: {c.label}." for c in v.printed if c.passed is None)
    mend: dict[str, Any] = {"corrected": (), "instead": (), "correction": None}
    return replace(v, printed=(), evidence=decided + v.evidence, missing=missing, **mend)


@dataclass(eq=False, repr=False)
class Paper:
    """The claims of the paper `name`, and its `model` if given. `verdicts` has those made so far, by id.

    >>> from epilib import loads
    >>> from epilib.analysis import reproduction
    >>> from epilib.claims import Paper, identity
    >>> model = loads("{equations: {I: b*I*(1 - I) - (g+m)*I}, infected: I, parameters: {b: 3, g: 1, m: 1}}")
    >>> R0 = reproduction(model).formula
    >>> Paper("example").claim("r0", "Equation 2", "$R_0 = b/g$.", printed=identity("b/g", R0),
    ...     correction="$R_0 = b/(g + m)$.", corrected=identity("b/(g + m)", R0))
    erratum (proved): Equation 2. $R_0 = b/g$.
    """

    name: str
    model: Model | None = None
    verdicts: dict[str, Verdict] = field(default_factory=dict, init=False)

    def claim(
        self,
        id: str,
        where: str,
        statement: str,
        *,
        expect: str | None = None,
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
        """Compute a claim's verdict. If the text `expect`s one, raise VerdictError unless it is that.

        holds: every `printed` check passes.
        erratum: one fails, and the `corrected` checks of the stated `correction` pass.
        refuted: one fails, and nothing is `corrected`. A `correction` may say what is true `instead`.
        unsettled: there is no `printed` check, and `missing` says why. If expected, it needs `evidence`.

        Checks under `instead` and `evidence` must pass. A check may be undecided only if nothing is expected:
        the claim is then unsettled, unless another check fails. `headline` ranks the findings that matter
        most, `minor` folds the box away, and `own` marks a result of the book's own.
        A claim that is judged with the slip of another corrected `inherits` it: {"r0": "the formula of R0"}.
        `verify` tells the paper's authors how to see the result for themselves, where the checks cannot.
        """
        groups = _checks(printed), _checks(corrected), _checks(instead), _checks(evidence)
        prose = correction, missing, note, caution
        marks = headline, minor, own, inherits or {}
        verdict = Verdict(self.name, id, where, statement, expect, *groups, *prose, *marks, verify=verify)
        if not expect and any(check.passed is None for check in verdict.printed):
            verdict = _without_undecided(verdict)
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

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report for the authors, as one file whose name ends in .html, .md or .tex."""
        report.save(path, self.name, self.model, list(self.verdicts.values()))

    def to_dict(self) -> dict[str, Any]:
        """The `name`, and under "claims" the entries that `epilib check --json` prints."""
        return {
            "name": self.name,
            "claims": [v.entry | ({"note": v.note} if v.note else {}) for v in self.verdicts.values()],
        }

    def __repr__(self) -> str:
        return screenful(report.as_text(self.name, list(self.verdicts.values())))

    def _repr_html_(self) -> str:
        return "".join(verdict._repr_html_() for verdict in self.verdicts.values())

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
