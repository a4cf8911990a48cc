"""The directive {ledger}, which shows one view: totals, counts, headlines or claims."""

from collections import Counter
from html import escape
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.docutils import SphinxDirective

from epilib.claims.rendering import inherited
from epilib.pages import Book
from epilib.typeset import Table, text

from .ledger import Claim, claims, papers

VERDICTS = {"holds": "hold", "erratum": "errata", "refuted": "refuted", "unsettled": "unsettled"}


class Html(str):
    """Markup that a Table takes as it is."""

    def _repr_html_(self) -> str:
        return self


def tag(name: str, classes: str, *content: str) -> Html:
    return Html(f'<{name} class="{classes}">{" ".join(content)}</{name}>')


def badge(kind: str) -> Html:
    return tag("span", f"verdict-badge verdict-{kind}", kind.replace("own", "our own"))


def kind(claim: Claim) -> str:
    """The verdict on a paper's claim. The book's own results are a kind apart."""
    return "own" if claim.get("own") else claim["verdict"]


def menu(name: str, options: dict[str, str]) -> str:
    """A menu, and the style rule by which it filters the list after it, with no script."""
    items = "".join(
        f'<option value="{key}">{label}</option>' for key, label in ({"": "all"} | options).items()
    )
    rule = '.claim-filter:has([name="{0}"] [value="{1}"]:checked) + ol > :not([data-{0}="{1}"])'
    style = ", ".join(rule.format(name, key) for key in options) + " { display: none }"
    return f'<label>{name.title()} <select name="{name}">{items}</select></label><style>{style}</style>'


class Views:
    """The HTML of each view, with links that start from one page."""

    def __init__(self, app: Sphinx, page: str) -> None:
        self.builder, self.page, self.book = app.builder, page, Book(Path(app.srcdir))
        self.papers, self.all = papers(app.env), claims(app.env)
        self.printed = [claim for claim in self.all if not claim.get("own")]

    def totals(self) -> str:
        """The verdicts on all papers, as a row of large numbers."""
        counts = Counter(map(kind, self.printed))
        tiles = [tag("li", f"total verdict-{v}", f"<b>{counts[v]}</b>", word) for v, word in VERDICTS.items()]
        return tag("ul", "totals", tag("li", "total", f"<b>{counts.total()}</b> claims checked"), *tiles)

    def counts(self) -> str:
        """A table of the verdicts on each paper, and one line on their strength."""

        def row(paper: str) -> list[object]:
            counts = Counter(kind(claim) for claim in self.all if paper in (claim["paper"], ""))
            title = self.link(f"book/papers/{paper}.html", self.name(paper)) if paper else "All"
            return [title, counts.total() - counts["own"], *(counts[key] for key in [*VERDICTS, "own"])]

        header = ["Paper", Html("<span>claims</span>"), *map(badge, [*VERDICTS, "own"])]
        table = Table(header, list(map(row, [*self.papers, ""])))._repr_html_()
        strengths = Counter(claim["strength"] for claim in self.printed if claim["verdict"] != "unsettled")
        line = ", ".join(f"{strengths[word]} {word}" for word in ("proved", "computed", "sampled"))
        return tag("div", "counts", table) + f"<p>The settled verdicts by strength: {line}.</p>"

    def headlines(self) -> str:
        """The results that matter most, by rank."""
        chosen = sorted((c for c in self.all if "headline" in c), key=lambda claim: claim["headline"])
        return tag("ol", "claims headlines", *map(self.item, chosen))

    def claims(self) -> str:
        """Every entry, under menus that filter them."""
        menus = menu("paper", {claim["paper"]: self.name(claim["paper"]) for claim in self.all})
        menus += menu("verdict", {v: v for v in VERDICTS} | {"own": "our own results"})
        form = tag("form", "claim-filter", menus, "<output></output>")
        return form + tag("ol", "claims", *map(self.item, self.all))

    def item(self, claim: Claim) -> str:
        paper, verdict = claim["paper"], kind(claim)
        badges = map(badge, dict.fromkeys([verdict, claim["verdict"]]))
        place = self.link(claim["url"], f"{self.name(paper)}, {text(claim['where'])}")
        strength = tag("span", "verdict-strength", "" if verdict == "unsettled" else claim["strength"])
        head = tag("div", "verdict-head", *badges, tag("span", "verdict-where", place), strength)
        body = head + tag("p", "verdict-statement", self.words(claim))
        return f'<li class="verdict-{verdict}" data-paper="{paper}" data-verdict="{verdict}">{body}</li>'

    def words(self, claim: Claim) -> str:
        """The statement, then what the entry adds to it."""
        titles = {"correction": "Correction" if claim["verdict"] == "erratum" else "What is true"}
        titles |= {"missing": "What is missing", "caution": "Caution"}
        extra = [f" <span><i>{titles[key]}:</i> {text(claim[key])}</span>" for key in titles if key in claim]
        chapter = self.builder.get_relative_uri(self.page, claim["url"].partition(".html")[0])
        slips = inherited(claim["paper"], claim.get("inherits", {}), chapter)
        return text(claim["statement"]) + slips + "".join(extra)

    def name(self, paper: str) -> str:
        return escape(" ".join(self.book.cited(paper)) if paper in self.book.works else paper.capitalize())

    def link(self, url: str, label: str) -> Html:
        page, _, anchor = url.partition(".html")
        return Html(f'<a href="{self.builder.get_relative_uri(self.page, page)}{anchor}">{label}</a>')


class view(nodes.General, nodes.Element):
    """Stands for a view until every page has been read."""


class Ledger(SphinxDirective):
    required_arguments = 1
    views: type[Views] = Views
    names: tuple[str, ...] = ("totals", "counts", "headlines", "claims")

    def run(self) -> list[nodes.Node]:
        if self.arguments[0] not in self.names:
            raise self.error(f"the ledger has no view {self.arguments[0]!r}")
        self.env.metadata[self.env.docname]["ledger"] = True
        return [view(views=self.views, arguments=self.arguments)]


def showing(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """The pages with a view, which every build writes again."""
    return [name for name in env.found_docs if env.metadata[name].get("ledger")]


def render(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for node in list(doctree.findall(view)):
        name, *arguments = node["arguments"]
        node.replace_self(nodes.raw("", getattr(node["views"](app, page), name)(*arguments), format="html"))


def setup(app: Sphinx) -> None:
    app.add_directive("ledger", Ledger)
    app.connect("env-updated", showing)
    app.connect("doctree-resolved", render)
    for module in ("corrections", "printing"):
        app.setup_extension(f"{__package__}.{module}")
