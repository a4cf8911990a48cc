"""The outcome of one check."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from epilib import typeset
from epilib.analysis.equilibria import Equilibria
from epilib.claims.markup import MARKS, QUIET, findings, tag
from epilib.errors import ModelError
from epilib.results import Result

STRENGTHS = ("sampled", "computed", "proved")  # weakest first


@dataclass(frozen=True)
class Relation:
    """The exact values of the two sides of a condition, and the sign that holds between them."""

    left: Any
    sign: str
    right: Any

    def __str__(self) -> str:
        return f"{float(self.left):.6g} {self.sign} {float(self.right):.6g}"


@dataclass(frozen=True, repr=False, eq=False)
class Check(Result):
    """`passed` is True, False, or None for undecided. Make one with `identity`, `always` and the like.

    `strength` is "proved", "computed" or "sampled", and `label` says what was checked. `sides` are titled
    values to show next to each other, `details` titled values to show below them, and `witness` the point or
    the values that decide the check. `mismatches` has the name and the two values of each entry at which a
    comparison fails. `own` is set by `ours`, and `equilibria` by `showing`.
    """

    passed: bool | None
    strength: str
    label: str
    sides: Mapping[str, Any]
    details: Mapping[str, Any]
    witness: Mapping[Any, Any] | None = None
    own: bool = False
    mismatches: tuple[tuple[Any, Any, Any], ...] = ()
    equilibria: Equilibria | None = None

    def ours(self) -> "Check":
        """The same check as a step of our own, so that its first side is not headed "Printed"."""
        return replace(self, own=True)

    def showing(self, equilibria: Equilibria) -> "Check":
        """The same check with the equilibria at its witness, which a page of corrections lists."""
        if not isinstance(equilibria, Equilibria) or not equilibria:
            raise ModelError("a check shows the result of equilibria(model), with at least one state")
        if self.details.get("At") != dict(equilibria[0].model.parameters):
            raise ModelError("the equilibria are not at the parameter values of this check")
        return replace(self, equilibria=equilibria)

    def __bool__(self) -> bool:
        raise TypeError("a check has three outcomes: hand it to Paper.claim, or look at .passed")

    @property
    def outcome(self) -> str:
        """`passed` in a word: passed, failed or undecided."""
        return {True: "passed", False: "failed", None: "undecided"}[self.passed]

    def _text(self) -> str:
        head = f"{self.label}: {self.outcome}"
        if self.passed is not None:
            head += f" ({self.strength})"
        lines = [
            f"{title}: {typeset.plain(value)}" for title, value in {**self.sides, **self.details}.items()
        ]
        return "\n".join([head, *(line.removeprefix(": ") for line in lines)]).replace("\n", "\n  ")

    def _repr_html_(self, printed: str = "Printed") -> str:
        """`printed` is the title of the first side, which in a correction is not what was printed."""
        printed = "Stated" if self.own and printed == "Printed" else printed
        status = {True: self.strength, False: f"false: {self.strength}", None: "undecided"}[self.passed]
        strength = tag("span", "check-strength", f"({status})", QUIET)
        label = tag(
            "div", "check-label", f"<b>{MARKS[self.passed]}</b> {typeset.text(self.label)} {strength}"
        )
        body = findings(self.sides, self.details, self.passed, printed)
        return tag("div", f"check check-{self.outcome}", label + body, "margin:.5em 0")
