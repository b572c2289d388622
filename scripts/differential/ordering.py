"""The order of ORDER BY (SPARQL 1.1, 15.1), which is partial, and the places that it allows."""

from collections.abc import Sequence
from dataclasses import dataclass

from scripts.differential.terms import CLOSE, NUMERIC, Row, Term

Keys = tuple[Term | None, ...]


@dataclass(frozen=True)
class Placed:
    """A row, and the positions at which a sequence may have it."""

    row: Row
    places: range


def compare(a: Term | None, b: Term | None) -> int | None:
    """Negative, zero or positive; None where the standard leaves the order to the engine."""
    if a is None or b is None:
        return (a is not None) - (b is not None)
    if a == b and len(a.spellings) == 1:
        return 0
    if (a.kind == "iri") != (b.kind == "iri"):
        return -1 if a.kind == "iri" else 1
    if a.kind in NUMERIC and b.kind in NUMERIC:
        # An engine may tell 1 from 1.0 before it looks at the next key.
        if abs(a.value - b.value) < CLOSE:
            return None
    elif a.kind != b.kind or a.kind not in ("iri", "string", "boolean"):
        return None
    return -1 if a.value < b.value else 1


def place(rows: Sequence[tuple[Row, list[Keys]]], descending: Sequence[bool]) -> list[Placed]:
    """Each row comes with the keys of all that DISTINCT merged into it, and the least counts."""

    def precedes(first: Keys, second: Keys) -> bool:
        for a, b, reverse in zip(first, second, descending, strict=True):
            order = compare(a, b)
            if order != 0:
                return order is not None and (order > 0) == reverse
        return False

    starts, stops = [0] * len(rows), [len(rows)] * len(rows)
    for i, (_, ours) in enumerate(rows if descending else ()):
        for j, (_, theirs) in enumerate(rows):
            if any(all(precedes(one, other) for other in theirs) for one in ours):
                stops[i] -= 1
                starts[j] += 1
    return [Placed(row, range(starts[i], stops[i])) for i, (row, _) in enumerate(rows)]
