"""The time that `prove` takes, against 10 s for up to four states and 60 s for up to nine."""

from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.clock import cost
from benchmarks.report import Line, goal, seconds
from epilib import load, prove
from epilib.model.reader import BUNDLED

ROOT = Path(__file__).parent.parent
LARGER = [ROOT / f"tests/models/{name}.yml" for name in ("dengue", "seven_states", "malaria", "covid")]


def proofs(path: str) -> Callable[[], str]:
    model = load(path)
    return lambda: "".join(theorem.status[0] for theorem in prove(model).values())


def run() -> Iterator[Line]:
    for path in [*sorted(BUNDLED.values()), *sorted(ROOT.glob("book/atlas/*.yml")), *LARGER]:
        ours, n = cost(proofs, str(path), runs=1), len(load(path).states)
        limit = 10 if n <= 4 else 60
        title = f"prove {path.stem}, {n} states ({ours.result})"
        yield goal(title, seconds(ours.seconds), f"{limit} s", ours.seconds <= limit)
