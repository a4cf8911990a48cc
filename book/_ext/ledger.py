"""Collects the verdicts from the pages' outputs, labels each, and writes claims.json."""

import json
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import sympy as sp
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from epilib.algebra.signs import certify
from epilib.model import exact, load
from epilib.model.reader import BUNDLED
from epilib.pages.run import recorded
from epilib.typeset import plain

from .execution import PageError, notebooks

Claim = dict[str, Any]


def papers(env: BuildEnvironment) -> list[str]:
    """The names of the papers' chapters, in the book's order."""
    order = env.collect_relations()
    return [Path(name).name for name in order if Path(name).parent.name == "papers"]


def claims(env: BuildEnvironment) -> list[Claim]:
    return env.domaindata["ledger"]["claims"]


def entries(env: BuildEnvironment) -> dict[tuple[str, str], str]:
    """The HTML in which a claim that does not hold is put to its authors, by paper and id."""
    return env.domaindata["ledger"]["entries"]


def inadmissible(claim: Claim, points: list[dict[str, str]]) -> Iterator[str]:
    """The witnesses against a paper that break its model's `assume`, whatever the other values are."""
    if claim.get("own") or not points or claim["paper"] not in BUNDLED:
        return
    for point, condition in product(points, load(BUNDLED[claim["paper"]]).assume):
        rest = condition.xreplace({sp.Symbol(name): exact(value) for name, value in point.items()})
        if rest == sp.false or (rest.free_symbols and certify(~rest, nonnegative=rest.free_symbols).holds):
            yield (
                f"{claim['paper']}, claim {claim['id']}: the witness {plain(point)} breaks the paper's "
                f"hypothesis {condition}. Give the check its `model`, or make this a result of our own"
            )


def orphaned(claim: Claim, found: dict[str, Claim]) -> Iterator[str]:
    """What a claim inherits that is not a failed claim of its paper."""
    for id in claim.get("inherits", ()):
        if found.get(f"claim-{claim['paper']}-{id}", {}).get("verdict") not in ("erratum", "refuted"):
            yield f"{claim['paper']}, claim {claim['id']}: it inherits from {id}, which is no slip"


def collect(app: Sphinx, env: BuildEnvironment) -> None:
    """The ledger has the verdicts on the papers, and the book's own results. Others are demonstrations."""
    labels: Any = env.get_domain("std")
    names, found, faults = papers(env), dict[str, Claim](), list[str]()
    written = dict[tuple[str, str], str]()
    for page, notebook in notebooks(env).items():
        witnesses: list[Any] = recorded(notebook, "epilib_points")
        letters: Iterator[Any] = iter(recorded(notebook, "epilib_correction"))
        for claim, points in zip(recorded(notebook, "epilib_claim"), witnesses, strict=True):
            anchor = f"claim-{claim['paper']}-{claim['id']}"
            if anchor in found:
                raise PageError(f"{page}: the claim {anchor} is already at {found[anchor]['url']}")
            found[anchor] = {**claim, "url": f"{page}.html#{anchor}"}
            labels.note_hyperlink_target(anchor.lower(), page, anchor, claim["where"])
            faults += inadmissible(claim, points)
            if claim["verdict"] != "holds":
                written[claim["paper"], claim["id"]] = next(letters)
    faults += [fault for claim in found.values() for fault in orphaned(claim, found)]
    if faults:
        raise PageError("\n".join(faults))
    kept = [claim for claim in found.values() if claim["paper"] in names or claim.get("own")]
    kept.sort(key=lambda claim: [*names, claim["paper"]].index(claim["paper"]))
    env.domaindata["ledger"] = {"claims": kept, "entries": written}


def write(app: Sphinx, error: Exception | None) -> None:
    if not error and app.builder.name == "html":
        text = json.dumps(claims(app.env), indent=1, ensure_ascii=False)
        Path(app.outdir, "claims.json").write_text(text + "\n", "utf-8")


def setup(app: Sphinx) -> None:
    app.connect("env-updated", collect, priority=400)
    app.connect("build-finished", write)
