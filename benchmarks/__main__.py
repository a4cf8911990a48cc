"""Run the parts of the benchmark. A disagreement is a failure; a missed target of speed is only reported."""

import sys

from benchmarks import auto, book, pages, referees, speed, theorems

PARTS = {
    "referees": referees.run,
    "speed": speed.run,
    "sizes": speed.sizes,
    "solve": speed.solve,
    "theorems": theorems.run,
    "book": book.run,
    "pages": pages.run,
}


def main(names: list[str]) -> int | str:
    if not PARTS.keys() >= set(names):
        return f"The parts of the benchmark are: {', '.join(PARTS)}."
    if {"referees", "speed"} & set(names) and not auto.installed():
        return auto.MISSING
    failures = 0
    for name in names:
        print(f"\n== {name}", flush=True)
        for line in PARTS[name]():
            print(line, flush=True)
            failures += line.binding and not line.met
    return f"\n{failures} of the checks failed." if failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(PARTS)))
