"""Reads the engine's rows, and judges whether an answer allows them."""

from collections.abc import Iterable, Sequence

from rdflib import URIRef
from rdflib.term import Identifier
from scipy.optimize import linear_sum_assignment

from pyprobsparql import Result
from scripts.differential import terms
from scripts.differential.algebra import Answer
from scripts.differential.terms import EX, UQ, Row, Term

_LITERALS = {
    str(term): term for each in (*terms.DISTRIBUTIONS.values(), [terms.ILL_FORMED]) for term in each
}
_READERS = {"integer": int, "decimal": float, "double": float, "boolean": "true".__eq__}


def read(result: Result) -> list[Row]:
    cells = ({name: row.term(name) for name in result.variables} for row in result)
    return [{name: _term(node) for name, node in row.items() if node is not None} for row in cells]


def _term(node: Identifier) -> Term:
    text = str(node)
    if isinstance(node, URIRef):
        return terms.iri(text.removeprefix(EX))
    datatype = str(node.datatype or "#string")
    kind = datatype.rpartition("#")[2]
    if datatype.startswith(UQ):
        spelling = terms.distribution_text(kind, text)
        return _LITERALS.get(spelling) or terms.spelt(kind, text, spelling)
    if kind in _READERS:
        return terms.spelt(kind, _READERS[kind](text), text)
    return terms.spelt(kind, text, f'"{text}"')


def allows(answer: Answer, rows: Sequence[Row]) -> bool:
    """Whether each row can be paired with one of the answer's own that may stand in its place."""
    if len(rows) != len(answer.window):
        return False
    if not rows:
        return True
    misfits = [
        [not (place in each.places and _fits(row, each.row)) for each in answer.rows]
        for place, row in zip(answer.window, rows, strict=True)
    ]
    return not any(misfits[i][j] for i, j in zip(*linear_sum_assignment(misfits), strict=True))


def _fits(row: Row, expected: Row) -> bool:
    return row.keys() == expected.keys() and all(
        terms.alike(row[name], term) and (not term.exact or row[name].spellings <= term.spellings)
        for name, term in expected.items()
    )


def contrast(answer: Answer, rows: Sequence[Row]) -> str:
    ordered = sorted(answer.rows, key=lambda each: each.places.start)
    share = "" if len(answer.window) == len(ordered) else f" from place {answer.window.start} of"
    expected = _table(each.row for each in ordered)
    return f"expected {len(answer.window)} rows{share}:{expected}\ngot {len(rows)}:{_table(rows)}"


def _table(rows: Iterable[Row]) -> str:
    def cell(name: str, term: Term) -> str:
        return f"?{name}={term if term.exact else term.value}"

    return "".join(
        f"\n  ({' '.join(cell(name, row[name]) for name in sorted(row))})" for row in rows
    )
