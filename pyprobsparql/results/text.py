"""A result as a table for people."""

import unicodedata
from collections.abc import Mapping

from pyprobsparql.families.registry import datatypes
from pyprobsparql.results.rows import Row, Table
from pyprobsparql.results.terms import Term
from pyprobsparql.vocabulary import XSD


def format_table(result: Table, prefixes: Mapping[str, str]) -> str:
    """Aligned columns, with IRIs shortened by these prefixes and distributions as `9.81 ± 0.04`."""
    if result.kind == "ask":
        return "yes" if result else "no"
    namespaces = sorted(prefixes.items(), key=lambda item: -len(item[1]))
    lines = [list(result.variables)]
    for row, terms in zip(result, result._terms(), strict=True):
        cells = (_cell(term, row, column, namespaces) for column, term in enumerate(terms))
        lines.append([printable(cell) for cell in cells])
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    table = [
        "  ".join(cell + " " * (w - _width(cell)) for cell, w in zip(line, widths, strict=True))
        for line in lines
    ]
    count = f"({len(result):,} {'row' if len(result) == 1 else 'rows'})"
    return "\n".join([*map(str.rstrip, table), count])


def printable(text: str) -> str:
    """The text on one line, with nothing left in it that a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _cell(term: Term | None, row: Row, column: int, namespaces: list[tuple[str, str]]) -> str:
    if term is None:
        return ""
    if term.label == "uri":
        for prefix, namespace in namespaces:
            if term.text.startswith(namespace):
                return f"{prefix}:{term.text.removeprefix(namespace)}"
        return f"<{term.text}>"
    if term.label == "bnode":
        return f"_:{term.text}"
    if term.label in datatypes():
        return str(row[column])
    if term.label == XSD + "double" and isinstance(row[column], float):
        return f"{row[column]:.10g}"
    return term.text


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    spacing = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)
