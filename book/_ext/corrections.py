"""The directive {corrections} PART PAPER, which shows one part of a page for the paper's authors."""

from sphinx.application import Sphinx

from epilib import load
from epilib.claims.corrections import system, values
from epilib.claims.report import groups, tally
from epilib.typeset import text

from .findings import Ledger, Views, tag
from .ledger import Claim, entries


class Parts(Views):
    """The HTML of each part, for one paper."""

    def __init__(self, app: Sphinx, page: str) -> None:
        super().__init__(app, page)
        self.written = entries(app.env)

    def judged(self, paper: str, verdict: str) -> list[Claim]:
        return [claim for claim in self.printed if (claim["paper"], claim["verdict"]) == (paper, verdict)]

    def opening(self, paper: str) -> str:
        """The paper's reference, and how much of it holds."""
        chapter = self.link(f"book/papers/{paper}.html", "We re-derived this paper")
        claims = [claim for claim in self.printed if claim["paper"] == paper]
        return f"<p>{self.book.reference(paper)}</p><p>{chapter} from its model, and {tally(claims)}</p>"

    def holding(self, paper: str) -> str:
        """The places of the statements that hold."""
        places = {claim["where"]: claim["url"] for claim in self.judged(paper, "holds")}
        links = " · ".join(self.link(url, text(where)) for where, url in places.items())
        return f"<p>The statements that hold, as printed or once a slip is corrected, are in: {links}.</p>"

    def model(self, paper: str) -> str:
        """The equations that were checked."""
        return tag("div", "corrections-model", system(load(paper)))

    def values(self, paper: str) -> str:
        """The values of the bundled model, from which a command starts."""
        return tag("div", "corrections-model", values(load(paper).parameters))

    def entries(self, paper: str) -> str:
        """Every claim that does not hold, by verdict, with the number that Findings counts."""
        claims = [claim for claim in self.printed if claim["paper"] == paper]
        return groups(
            claims, lambda claim: self.link(claim["url"], "In our chapter") + self.written[paper, claim["id"]]
        )


class Corrections(Ledger):
    required_arguments = 2
    views = Parts
    names = ("opening", "holding", "model", "values", "entries")


def setup(app: Sphinx) -> None:
    app.add_directive("corrections", Corrections)
    app.add_css_file("corrections.css")
