"""A small invented graph in the paper's pattern, and the paper's four use cases as queries."""

from pathlib import Path
from typing import NamedTuple

GRAPH = Path(__file__).with_name("grinders.ttl")


class UseCase(NamedTuple):
    name: str
    question: str
    text: str


def use_cases() -> list[UseCase]:
    """R1 to R4. The comment that opens each file is its question."""
    texts = {path.stem: path.read_text("utf-8") for path in sorted(GRAPH.parent.glob("*.rq"))}
    return [
        UseCase(name, text.partition("\n")[0].removeprefix("# "), text)
        for name, text in texts.items()
    ]
