"""Numbers as people write them, with either decimal mark and with groups of digits."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from pyprobsparql.tables.cells import Cell, Moment, Percent, Row, Table, shown
from pyprobsparql.tables.recipe import Layout

_ABSENT = {"na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
_SPACES = " '\u2009\u2019"
_OTHER = {".": ",", ",": "."}


def _grammar(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{_OTHER[mark]}{_SPACES}])\d{{3}}(?:(?P=gap)\d{{3}})*+"
    return re.compile(
        rf"(?P<sign>[-+\u2212\u2013]?)(?=[{mark}]?\d)(?P<whole>{grouped}|\d*+)"
        rf"(?:[{mark}](?P<part>\d*+))?(?:[eE](?P<power>[-+]?\d{{1,4}}))?"
        rf"(?P<percent>[{_SPACES}]?%)?",
        re.ASCII,
    )


_GRAMMARS = {mark: _grammar(mark) for mark in ".,"}
_PLAIN = {mark: re.compile(rf"-?[0-9]{{1,30}}(?:[{mark}][0-9]{{1,30}})?") for mark in ".,"}


def is_absent(cell: Cell | None) -> bool:
    """Whether a cell among numbers is empty, or says so as R, pandas and people do."""
    return cell is None or (isinstance(cell, str) and cell.lower() in _ABSENT)


def is_numeral(cell: Cell) -> bool:
    """Whether a cell is a number with one decimal mark or the other."""
    return isinstance(cell, Decimal | Percent) or bool(isinstance(cell, str) and _readings(cell))


def _readings(text: str) -> dict[str, re.Match[str]]:
    return {mark: m for mark, grammar in _GRAMMARS.items() if (m := grammar.fullmatch(text))}


class Numerals:
    """Reads the numbers of some columns, which share a decimal mark.

    `1,234` is 1.234 where another number shows that the mark is a comma. It is 1234 only where
    another shows that commas group digits, as `1,234.5` does: a wrong guess is a factor of 1,000.
    """

    def __init__(
        self, table: Table, columns: Iterable[int], layout: Layout, likely: str | None
    ) -> None:
        self._table = table
        self._percent = layout.percent
        self._grouped = self._given = layout.decimal is not None
        self.mark = layout.decimal or self._evident_mark(set(columns)) or likely

    def read(self, row: Row, column: int, percent: str | None = None) -> Decimal | None:
        """A cell's number, or None if it is empty. `percent` stands in for the layout's."""
        cell = self._table.cell(row, column)
        if self.mark and isinstance(cell, str) and _PLAIN[self.mark].fullmatch(cell):
            return Decimal(cell.replace(",", "."))  # nearly every cell, at a fifth of the cost
        if cell is None or is_absent(cell):
            return None
        if isinstance(cell, Moment):
            reason = f"{cell} is a date or a time: format the cell as a number and check its value"
            raise self._table.error(row, column, reason)
        number = self._parse(cell, row, column) if isinstance(cell, str) else cell
        if isinstance(number, Percent):
            fraction, meaning = number.shown.scaleb(-2), percent or self._percent
            if meaning is None:
                raise self._table.error(
                    row,
                    column,
                    f"{shown(cell)} could be {float(fraction):g} or {float(number.shown):g}: "
                    "give --percent fraction or --percent number",
                )
            number = fraction if meaning == "fraction" else number.shown
        assert isinstance(number, Decimal)
        if math.isinf(float(number)) or (number and not float(number)):
            raise self._table.error(row, column, f"{shown(cell)} is out of a double's range")
        return number

    def _evident_mark(self, columns: set[int]) -> str | None:
        """The mark of the numbers that can be read in only one way."""
        witnesses: dict[str, tuple[Row, int]] = {}
        for row in self._table.rows:
            for column, cell in row.cells.items():
                if column in columns and isinstance(cell, str):
                    readings = _readings(cell)
                    if len(readings) == 1:
                        ((mark, match),) = readings.items()
                        witnesses.setdefault(mark, (row, column))
                        self._grouped |= match["gap"] == _OTHER[mark]
        if len(witnesses) > 1:
            (first, there), (row, column) = witnesses.values()
            raise self._table.error(
                row,
                column,
                f"{shown(row.cells[column])} has another decimal mark than "
                f"{shown(first.cells[there])} in {self._table.place(first, there)}: write them "
                "alike, with the mark that --decimal names",
            )
        return next(iter(witnesses), None)

    def _parse(self, text: str, row: Row, column: int) -> Decimal | Percent:
        mark = self.mark or "."
        match = _GRAMMARS[mark].fullmatch(text)
        if match is None:
            other = self._given and _readings(text)
            reason = f"is not a number{f' with --decimal {mark!r}' if other else ''}"
            raise self._table.error(row, column, f"{shown(text)} {reason}")
        if self.mark is None or (match["gap"] == _OTHER[mark] and not self._grouped):
            values = {each: _value(found) for each, found in _readings(text).items()}
            if len(set(values.values())) > 1:
                choices = (f"{shown(x)[1:-1]} (--decimal {each!r})" for each, x in values.items())
                reason = f"{shown(text)} is ambiguous: it could be {' or '.join(choices)}"
                raise self._table.error(row, column, reason)
        return _value(match)


def _value(match: re.Match[str]) -> Decimal | Percent:
    sign = "" if match["sign"] in "+" else "-"
    whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
    number = Decimal(f"{sign}{whole}.{match['part'] or ''}e{match['power'] or 0}")
    return Percent(number) if match["percent"] else number
