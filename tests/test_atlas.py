"""The atlas carries its models in a cell, so that its notebook runs anywhere."""

import re
from pathlib import Path

BOOK = Path(__file__).parents[1] / "book"


def test_the_page_has_the_models_of_the_folder():
    carried = dict(re.findall(r'"(\w+)": """\n(.*?)"""', (BOOK / "atlas.md").read_text("utf-8"), re.S))
    assert carried
    assert carried == {file.stem: file.read_text("utf-8") for file in (BOOK / "atlas").glob("*.yml")}
