"""Columns that are carried over as they are. All the cells of one get the same datatype."""

import datetime
import re
from decimal import Decimal

from pyprobsparql.results.terms import Term, to_term
from pyprobsparql.tables.cells import Cell, Row, Table, shown, text_of
from pyprobsparql.tables.numerals import Numerals, is_absent, is_numeral
from pyprobsparql.tables.recipe import Layout
from pyprobsparql.vocabulary import XSD

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.+Z-]*)?", re.ASCII)
_DATE = re.compile(r"\d{4}[-./]\d\d?[-./]\d|\d\d?[-./ ]+(?:\d\d?|[A-Za-z]{3})[-./ ]\d{4}")
_CODE = re.compile(r"0\d+")  # such as a postcode, whose zero matters


def terms(table: Table, column: int, layout: Layout, likely_mark: str | None) -> dict[int, Term]:
    """A column's terms by row number: numbers, booleans or ISO dates if all are, or else text."""
    filled = [(row, cell) for row in table.rows if (cell := table.cell(row, column)) is not None]
    present = [(row, cell) for row, cell in filled if not is_absent(cell)]
    words = [(row, cell) for row, cell in present if not _is_number(cell)]
    typed: list[Term] | None
    if not words:
        numerals = Numerals(table, [column], layout, likely_mark)
        typed = _numbers([numerals.read(row, column) or Decimal() for row, _ in present])
    else:
        texts = [text_of(cell) for _, cell in present]
        typed = _booleans(texts) or _dates(texts)
    if typed:
        return {row.number: term for (row, _), term in zip(present, typed, strict=True)}
    if 2 * len(words) < len(present):
        _note(table, column, *words[0], "is not a number")
    elif words and all(_DATE.match(text_of(cell)) for _, cell in words):
        odd = (word for word in words if not _dates([text_of(word[1])]))
        _note(table, column, *next(odd, words[0]), "is not a date in the form 2024-03-14")
    return {row.number: to_term(text_of(cell)) for row, cell in filled}


def _note(table: Table, column: int, row: Row, cell: Cell, fault: str) -> None:
    place = table.place(row, column)
    table.notes.append(f"{place}: {shown(cell)} {fault}, so the whole column is text")


def _is_number(cell: Cell) -> bool:
    return is_numeral(cell) and not (isinstance(cell, str) and _CODE.fullmatch(cell))


def _numbers(numbers: list[Decimal]) -> list[Term]:
    # A serial number keeps all its digits, but 6.02e23 is no count.
    whole = all(x == int(x) and x.adjusted() < max(16, len(x.as_tuple().digits)) for x in numbers)
    return [to_term(int(x) if whole else float(x)) for x in numbers]


def _booleans(texts: list[str]) -> list[Term] | None:
    if any(text.lower() not in ("true", "false") for text in texts):
        return None
    return [to_term(text.lower() == "true") for text in texts]


def _dates(texts: list[str]) -> list[Term] | None:
    if not all(map(_ISO.fullmatch, texts)):
        return None
    try:
        moments = list(map(datetime.datetime.fromisoformat, texts))
    except ValueError:
        return None
    if all(moment.time() == datetime.time() and not moment.tzinfo for moment in moments):
        return [Term(XSD + "date", moment.date().isoformat()) for moment in moments]
    return [Term(XSD + "dateTime", moment.isoformat()) for moment in moments]
