"""A verdict as HTML, with just enough inline style to read well without the site's style sheet."""

from collections.abc import Mapping

from epilib.claims.judgement import Judgement
from epilib.claims.markup import QUIET, folded, tag
from epilib.typeset import text

_COLOURS = {"holds": "#00795a", "erratum": "#a36200", "refuted": "#c2410c", "unsettled": "#667085"}
_IN_VIEW = 3  # deciding checks of one kind; more are folded away with the rest


def _paragraph(kind: str, lead: str, prose: str | None) -> str:
    lead = f"<b>{lead}</b> " if lead else ""
    return tag("p", f"verdict-{kind}", lead + text(prose), "margin:.4em 0") if prose else ""


def inherited(paper: str, slips: Mapping[str, str], page: str = "") -> str:
    """The sentence that names the slips corrected before a claim was judged, with links to their claims."""
    links = [tag("a", "", text(name), href=f"{page}#claim-{paper}-{id}") for id, name in slips.items()]
    sentence = f"Judged after correcting {' and '.join(links)}."
    return tag("span", "verdict-inherits", sentence, "display:block;font-size:.9em") if links else ""


def _body(v: Judgement) -> str:
    """The deciding checks and the prose, then the other checks, folded."""
    first = "Stated" if v.own else "Printed"
    deciding, mending = (v.failed or v.printed)[:_IN_VIEW], v.corrected[:_IN_VIEW]
    rest = [c._repr_html_(first) for c in v.printed if c not in deciding]
    rest += [c._repr_html_("Corrected") for c in v.corrected[_IN_VIEW:]]
    rest += [c._repr_html_("Stated") for c in v.instead + v.evidence]
    noun = "checks" if len(rest) > 1 else "check"
    summary = f"{len(rest)} {'more ' if deciding else ''}{noun}"
    return "".join(
        [
            *(c._repr_html_(first) for c in deciding),
            _paragraph("correction", "Correction." if v.corrected else "What is true.", v.correction),
            *(c._repr_html_("Corrected") for c in mending),
            _paragraph("missing", "What is missing.", v.missing),
            _paragraph("note", "", v.note),
            _paragraph("caution", "Caution.", v.caution),
            folded(summary, "".join(rest), "verdict-more") if rest else "",
        ]
    )


def verdict(v: Judgement) -> str:
    """The anchored box of a claim. That of a minor claim opens on a click."""
    name, anchor = v.verdict or "undecided", f"claim-{v.paper}-{v.id}"
    colour = _COLOURS.get(name, "grey")
    strength = f"evidence {v.strength}" * bool(v.evidence) if name == "unsettled" else v.strength
    badge = f"background:{colour};color:#fff;padding:.1em .5em;border-radius:.3em"
    head = [
        tag("span", "verdict-badge", name, badge),
        tag("span", "verdict-where", text(v.where), "font-weight:600"),
        tag("span", "verdict-strength", strength, QUIET),
        tag("a", "verdict-link", "#", href=f"#{anchor}", title="Link to this claim"),
    ]
    statement = text(v.statement) + inherited(v.paper, v.inherits)
    if v.minor:
        top = tag("summary", "verdict-head", " ".join([*head, tag("span", "verdict-statement", statement)]))
    else:
        top = tag("div", "verdict-head", " ".join(head))
        top += tag("p", "verdict-statement", statement, "margin:.4em 0")
    style = f"border-left:4px solid {colour};padding:.4em .8em;margin:.6em 0"
    return tag("details" if v.minor else "div", f"verdict verdict-{name}", top + _body(v), style, id=anchor)
