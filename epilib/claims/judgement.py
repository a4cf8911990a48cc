"""How a verdict follows from the checks of a claim."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from epilib.claims.check import STRENGTHS, Check
from epilib.results import Result


def as_text(value: Any) -> Any:
    """A witness for the ledger: floats to nine digits, and all else as text."""
    if isinstance(value, Mapping):
        return {str(key): as_text(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if isinstance(value, list | tuple):
        return [as_text(item) for item in value]
    return float(f"{value:.9g}") if isinstance(value, float) else str(value)


@dataclass(frozen=True, repr=False, eq=False)
class Judgement(Result):
    """The claim `id` of a `paper`: `where` it stands, its `statement`, and any verdict that we `expect`.

    Its checks are `printed`, `corrected`, `instead` and `evidence`; its prose `correction`, `missing`,
    `note`, `caution` and `verify`; its marks `headline`, `minor`, `own` and `inherits`. Building one never
    raises: see `problems`.
    """

    paper: str
    id: str
    where: str
    statement: str
    expect: str | None
    printed: tuple[Check, ...]
    corrected: tuple[Check, ...]
    instead: tuple[Check, ...]
    evidence: tuple[Check, ...]
    correction: str | None
    missing: str | None
    note: str | None
    caution: str | None
    headline: int | None
    minor: bool
    own: bool
    inherits: Mapping[str, str] = field(default_factory=dict)
    verify: str | None = None

    @property
    def failed(self) -> list[Check]:
        """The checks of the printed form that fail, strongest first."""
        failed = [check for check in self.printed if check.passed is False]
        return sorted(failed, key=lambda check: -STRENGTHS.index(check.strength))

    @property
    def verdict(self) -> str | None:
        """One of holds, erratum, refuted and unsettled; None if the checks give no verdict."""
        if any(check.passed is None for check in self.printed):
            return None
        if not self.failed:
            return "holds" if self.printed else "unsettled"
        if not self.corrected:
            return "refuted"
        return "erratum" if all(check.passed for check in self.corrected) else None

    @property
    def strength(self) -> str:
        """That of the weakest check which the verdict needs. Of several failures it needs only the strongest.

        An unsettled claim is not decided at all: its strength is that of its evidence, or else the weakest.
        """
        needed = self.failed[:1]
        if self.verdict != "refuted":
            needed += [check for check in self.printed + self.corrected if check.passed]
        strengths = (c.strength for c in needed or self.printed or self.evidence)
        return min(strengths, key=STRENGTHS.index, default=STRENGTHS[0])

    @property
    def problems(self) -> list[str]:
        """Why the checks do not bear out the expected verdict; empty if they do."""
        problems = []
        for role in ("printed", "corrected", "instead", "evidence"):
            may_fail = role == "printed" and self.expect != "holds"
            for n, check in enumerate(getattr(self, role), 1):
                if check.passed is None:
                    problems.append(f"{role} check {n} is undecided. {check!r}")
                elif not check.passed and not may_fail:
                    problems.append(f"{role} check {n} fails. {check!r}")
        if self.verdict == "refuted" and not any(check.witness for check in self.failed):
            problems.append("a refutation needs a witness, and no failing check has one")
        if self.expect and self.verdict not in (None, self.expect):
            problems.insert(0, f"the text expects '{self.expect}', but the checks give '{self.verdict}'")
        return problems

    @property
    def entry(self) -> dict[str, Any]:
        """The claim's entry in the ledger, ready for JSON. Exact values are strings."""
        witnesses = [check.witness for check in self.failed or self.printed if check.witness]
        witness = as_text(witnesses[0]) if witnesses else None
        names = ("paper", "id", "where", "statement", "verdict", "strength")
        optional = {
            name: getattr(self, name) for name in ("correction", "missing", "caution", "own", "headline")
        } | {"inherits": dict(self.inherits), "witness": witness}
        present = {name: value for name, value in optional.items() if value}
        return {name: getattr(self, name) for name in names} | present

    def to_dict(self) -> dict[str, Any]:
        """The same as `entry`."""
        return self.entry

    def _text(self) -> str:
        mended = f" Judged after correcting {' and '.join(self.inherits.values())}." if self.inherits else ""
        return f"{self.verdict} ({self.strength}): {self.where}. {self.statement}{mended}"
