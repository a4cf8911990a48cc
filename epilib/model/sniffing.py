"""Which format a file is in."""

import re
from pathlib import Path

# Each format that is not read, with the endings of its files and a line that gives it away.
_FOREIGN = {
    "an XPPAUT file": (".ode", r"^(par|param|init|aux) +\w+ *=|^done\s*$|^@ *\w+ *="),
    "an Antimony model": (
        ".ant .antimony",
        r"^model +\*?\w+ *(\(.*\))?\s*$|^(\w+ *:)?[\w $+]*[-=]>[\w $+]*;.*\w",
    ),
    "a MATLAB program": (".m .mlx .mat .sbproj", r"^function +.*=.*\(|\bode(45|15s|23s?)\("),
    "an R program": (".r .rmd", r"<- *function *\(|^library\("),
    "a Python program": (".py .ipynb", r"^(import \w+|from [\w.]+ import |def \w+\()|\"nbformat\""),
    "a Julia program": (".jl", r"^using [A-Z]\w+"),
    "a Stan program": (".stan", r"^(transformed )?(data|parameters|functions) *\{"),
    "a Berkeley Madonna model": (".mmd", r"^(STARTTIME|STOPTIME) *=|^d/dt *\("),
    "a BioNetGen model": (".bngl", r"^begin (model|parameters)"),
    "a Vensim model": (".mdl", r"= *INTEG *\("),
    "a Mathematica or Maple document": (".nb .wl .mw", r"^Notebook\[|NDSolve\["),
    "LaTeX": (".tex", r"\\(begin|frac|documentclass)\b"),
    "a table": (".csv .tsv .xls .xlsx", r"\A\w+([,\t]\w+)+\r?\n[-\d.]"),
    "an archive, which must be unpacked": (
        ".omex .zip .gz .bz2 .sedx",
        r"\A\x1f\x8b|(?s:\APK\x03.*manifest\.xml)",
    ),
}
READ = "epilib reads SBML and its own model files in YAML"


def is_xml(data: bytes) -> bool:
    """Whether the file starts with a tag, in any encoding."""
    return data.lstrip(b"\x00\xef\xbb\xbf\xfe\xff \t\r\n").startswith(b"<")


def foreign(data: bytes, source: str) -> str | None:
    """What a file that failed to read seems to be, if that is another format."""
    suffix, text = Path(source).suffix.lower(), data[:20_000].decode("latin-1")
    if re.search(r"(?im)^\W{0,4}(flows|equations)\W? *:", text):
        return None
    lines = "\n".join(line[:300] for line in text.split("\n"))
    by_name = (kind for kind, (endings, _) in _FOREIGN.items() if suffix in endings.split())
    by_text = (kind for kind, (_, sign) in _FOREIGN.items() if re.search(sign, lines, re.MULTILINE))
    return next(by_name, None) or next(by_text, None)
