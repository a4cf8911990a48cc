"""verdicts on the claims in a model file, and a report on them"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from epilib.cli.common import add_model, progress, read_model


def add(command: ArgumentParser) -> None:
    add_model(command)
    command.add_argument("--json", action="store_true", help="print one entry for each claim, as JSON")
    command.add_argument("--report", type=Path, metavar="FILE", help="write a report (html, md, tex)")


def main(args: Namespace) -> tuple[str, int]:
    """What to print, and the exit status: 1 if a claim is an erratum or refuted."""
    from epilib import check
    from epilib.claims import report

    if args.report:
        report.require_writable(args.report)
    model = read_model(args)
    with progress("Checking"):
        paper = check(model)
        if args.report:
            paper.save(args.report)
    verdicts = list(paper.verdicts.values())
    status = int(any(v.failed for v in verdicts))
    if args.json:
        return json.dumps(paper.to_dict()["claims"], indent=2), status
    return report.as_text(paper.name, verdicts), status
