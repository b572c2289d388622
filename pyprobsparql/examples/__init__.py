"""A small invented graph in the paper's pattern, with the paper's use cases and a formula."""

from pathlib import Path
from typing import NamedTuple

GRAPH = Path(__file__).with_name("grinders.ttl")


class UseCase(NamedTuple):
    name: str
    question: str
    text: str


def use_cases() -> list[UseCase]:
    """The paper's, R1 to R4."""
    return _read("R*.rq")


def demonstrations() -> list[UseCase]:
    """The use cases, and then the formula F1."""
    return use_cases() + _read("F*.rq")


def _read(pattern: str) -> list[UseCase]:
    """The comment that opens each file is its question."""
    texts = {path.stem: path.read_text("utf-8") for path in sorted(GRAPH.parent.glob(pattern))}
    return [
        UseCase(name, text.partition("\n")[0].removeprefix("# "), text)
        for name, text in texts.items()
    ]
