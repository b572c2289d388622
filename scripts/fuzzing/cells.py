"""The cells of a table. An input is one cell's text, which is tried in every role."""

import csv
import io
import warnings
import zlib
from typing import Any

import rdflib

from pyprobsparql.errors import DataError
from pyprobsparql.tables import dates, notation, scales
from pyprobsparql.tables.importing import import_table

_RECIPES: list[dict[str, Any]] = [
    {"normal": {"x": "cell"}, "zero": "exact"},
    {"normal": {"x": "cell"}, "percent": "relative", "decimal": ",", "coverage": 2},
    {"normal": {"x": ("cell", "one")}, "unit_column": "unit", "unit": "°C", "percent": "number"},
    {"normal": {"x": ("one", "cell")}, "percent": "relative", "skip_faulty": True},
    {"normal": {"x": ("one", "two")}, "coverage": "cell"},
    {"normal": {"x": ("one", "two")}, "unit_column": "cell"},
    {"normal": {"x": ("one", "two")}, "by": "cell", "id": "cell,one"},
    {"asymmetric": {"x": ("one", "cell", "two")}, "zero": "exact"},
    {"uniform": {"x": ("cell", "two")}},
    {"mean_of": {"x": ("cell", "one", "two")}},
    {"columns": ["cell"]},
    {"columns": ["cell"], "date_format": {"cell": "%d/%m/%y"}},
]

SEEDS = [
    text.encode()
    for text in (
        *("9.81 ± 0.04", "9,81+/-2%", "6.674 30(15)e-11", "(1.23 ± 0.04) × 10⁻⁵", "±0.04", "k=2"),
        *("1.054 571 817... e-34", "(exact)", "1.234,5", "12.3(1.2)", "3/5/24", "2024-03-05", "mm"),
    )
]
WORDS = [
    *b"( ) . , % e E + - +/- ... (exact) x10^ 0 9 999 1e308 1e-320 e9999 ' / [ ] k= #".split(),
    *(word.encode() for word in [" ", "±", "\u2212", "\u2009", "⁻", "²", "٣", "…", "µ", "\n"]),
]


def check(data: bytes) -> None:
    """The parsers raise nothing, an import only a `DataError`, and what it gives is Turtle."""
    text = data.decode(errors="replace")
    for parse in (notation.kind_of, dates.looks_like_date, scales.unit_in, scales.unit_in_title):
        parse(text)
    table = io.StringIO()
    csv.writer(table).writerows([("one", "two", "cell", "unit"), (1, 2, text, "°F")])
    file, recipe = io.BytesIO(table.getvalue().encode()), _RECIPES[zlib.crc32(data) % len(_RECIPES)]
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            turtle = import_table(file, delimiter=",", **recipe)
    except DataError:
        return
    for value in rdflib.Graph().parse(data=turtle, format="turtle").objects():
        assert not getattr(value, "ill_typed", False), value
