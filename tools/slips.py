"""Plants single slips in true claims about the test models, and counts what `epilib check` makes of them.

A slip is made in the text, and is dropped if floating point shows that it changes nothing that is claimed.
It is named if the claim is an erratum whose edit, or one given as equally small, mentions what was changed.
A formula in which three names are changed at once should be refuted.
"""

import argparse
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Any

import sympy as sp

import epilib
from epilib.analysis import endemic_polynomial, equilibria, reproduction
from epilib.model.expression import parse
from epilib.typeset import latex

MODELS = Path(__file__).parent.parent / "tests" / "models"
NAMES = [
    "seir",
    "vaccination",
    "treatment",
    "waning",
    "reinfection",
    "cholera",
    "siwr",
    "staged",
    "within_host",
    "malaria",
    "dengue",
]
_NAME = r"\b(?!sqrt|Max)[A-Za-z]\w*"


def true_claims(model: epilib.Model) -> Iterator[tuple[str, str, list[str]]]:
    """The kind of each claim, its entry with {} for each value, and those values."""
    r0, x = reproduction(model), model.infected[-1]
    yield "formula", "r0: {}", [str(r0.formula)]
    yield "number", "r0: {}", [f"{r0.value:#.4g}"]
    for y, formula in list(r0.dfe.items())[:2]:
        if formula.free_symbols:
            yield "formula", f"dfe: {{{{{y}: {{}}}}}}", [str(formula)]
    p = max(r0.elasticities, key=lambda p: (abs(abs(r0.elasticities[p]) - 0.6) < 0.39, p.name))
    yield "number", f"elasticity: {{{{{p}: {{}}}}}}", [f"{r0.elasticities[p]:#.4g}"]
    for point in equilibria(model).endemic[-1:]:
        yield "number", f"endemic: {{{{{x}: {{}}}}}}", [f"{point[x]:#.5g}".rstrip(".")]
    with suppress(epilib.TooHard):
        terms = list(map(str, endemic_polynomial(model, x).coefficients))
        if len("".join(terms)) < 900:
            yield "polynomial", f"polynomial: {{{{{x}: [{', '.join(['{}'] * len(terms))}]}}}}", terms


def in_formula(text: str, names: list[str], random: Random) -> tuple[str, list[str]]:
    """The text with one slip, and words of which a correction must have one."""
    spots = {
        "symbol": _NAME,
        "sign": r" [-+] ",
        "lost term": r" [-+] [\w*]+(?= [-+] |\)|$)",
        "extra term": r"(?= [-+] )",
        "lost factor": rf"(?<![/\w*]){_NAME}\*(?!\*)|(?<!\*)\*{_NAME}(?![\w(]|\*\*)",
        "extra factor": _NAME,
    }
    kind, new = random.choice([kind for kind in spots if re.search(spots[kind], text)]), random.choice(names)
    spot = random.choice(list(re.finditer(spots[kind], text)))
    old = spot[0]
    edits = {"symbol": new, "sign": " + " if "-" in old else " - ", "extra term": f" + {new}"}
    edited = (
        text[: spot.start()] + (edits | {"extra factor": f"({new}*{old})"}).get(kind, "") + text[spot.end() :]
    )
    changed = [new] if "extra" in kind else re.findall(_NAME, old)
    return edited, ["sign"] if kind == "sign" else [latex(sp.Symbol(name)) for name in changed] or [old[3:]]


def in_number(text: str, random: Random) -> tuple[str, list[str]]:
    """The digits with one slip, and the word that names it. The last digit is left to noise."""
    places = [k for k, c in enumerate(text.partition("e")[0]) if c.isdigit() and text[: k + 1].strip("-0.")]
    i, j = random.choice(list(pairwise(places)))
    return random.choice(
        [
            (text[:i] + text[j] + text[i + 1 : j] + text[i] + text[j + 1 :], ["swapped"]),
            (text[:i] + random.choice("123456789") + text[i + 1 :], ["one digit"]),
            (text[1:] if text[0] == "-" else f"-{text}", ["sign"]),
            (f"{10 * float(text):#.{len(places)}g}".rstrip("."), ["decimal point", "power of ten"]),
        ]
    )


def harmless(entry: str, true: list[str], planted: list[str], random: Random) -> bool:
    """Whether the values are as before, or a polynomial is a multiple of what it was, or undefined."""
    try:
        before, after = ([parse(text) for text in texts] for texts in (true, planted))
    except epilib.ModelError:
        return True
    point = {x: random.uniform(0.5, 2) for x in sorted(sp.Tuple(*before, *after).free_symbols, key=str)}
    ratios = [
        complex(a.xreplace(point)) / complex(b.xreplace(point)) for a, b in zip(after, before, strict=True)
    ]
    return all(abs(ratio - (ratios[0] if "polynomial" in entry else 1)) < 1e-12 for ratio in ratios)


def verdict(source: str, entry: str, values: list[str]) -> Any:
    claim = entry.format(*(f'"{value}"' for value in values))
    return epilib.check(epilib.loads(f"{source}\nclaims:\n  - {{{claim}}}\n")).verdicts["claim-1"]


def garbled(text: str, names: list[str], random: Random) -> str:
    """The text with three of its names changed, each to another."""
    for spot in sorted(random.sample(list(re.finditer(_NAME, text)), 3), key=lambda spot: -spot.start()):
        new = random.choice([name for name in names if name != spot[0]])
        text = text[: spot.start()] + new + text[spot.end() :]
    return text


def measure(names: list[str], each: int, seed: int = 0) -> tuple[dict[str, Counter[str]], list[str]]:
    """The counts for each kind of claim, and a line for each outcome that is not the one hoped for."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    lines: list[str] = []
    for name in names:
        source = (MODELS / f"{name}.yml").read_text("utf-8")
        model, random = epilib.loads(source), Random(f"{name} {seed}")
        symbols = [p.name for p in model.parameters]
        for kind, entry, true in true_claims(model):
            counts[kind].update(
                ["true", "true and holds"][: 1 + (verdict(source, entry, true).verdict == "holds")]
            )
            for _ in range(each):
                k = random.randrange(len(true))
                text, words = (
                    in_number(true[k], random) if kind == "number" else in_formula(true[k], symbols, random)
                )
                if harmless(entry, true, planted := [*true[:k], text, *true[k + 1 :]], random):
                    continue
                v = verdict(source, entry, planted)
                edit = f"{(v.correction or '').partition(' So ')[0]} {v.note}"
                named = v.verdict == "erratum" and any(word in edit for word in words)
                counts[kind].update(["planted", "named" if named else v.verdict])
                lines += (
                    [] if named else [f"{name}: {entry.format(*planted)}: {v.verdict}. {edit} {v.caution}"]
                )
            k = max(range(len(true)), key=lambda k: len(true[k]))
            if kind != "number" and len(re.findall(_NAME, true[k])) >= 6:
                text = garbled(true[k], symbols, Random(f"{name} {seed} {entry}"))
                v = verdict(source, entry, planted := [*true[:k], text, *true[k + 1 :]])
                counts["three slips"].update([f"garbled and {v.verdict}"])
                lines += [f"{name}: {entry.format(*planted)}: {v.correction}"] * (v.verdict != "refuted")
    return counts, lines


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=4, help="slips to try in each claim")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    found, others = measure(NAMES, args.each, args.seed)
    print(*others, *(f"{kind}: {dict(count)}" for kind, count in found.items()), sep="\n")
