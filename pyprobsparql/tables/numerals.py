"""The numbers of columns that share a decimal mark."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from pyprobsparql.errors import DataError
from pyprobsparql.tables import notation
from pyprobsparql.tables.cells import Moment, Percent, Row, Table, shown
from pyprobsparql.tables.faults import RowError, cell_of
from pyprobsparql.tables.layout import Layout
from pyprobsparql.tables.notation import Number, Written

_PLAIN = {mark: re.compile(rf"-?[0-9]{{1,30}}(?:[{mark}][0-9]{{1,30}})?") for mark in ".,"}
_DEBIT = re.compile(r"\([\d.,]++\)|[\d.,]++-")  # as accountants write it; or an error, or a range
_NOT_A_NUMBER = "a cell that is not a number"


class Numerals:
    """Looks at every row, settles on a mark, and then reads cells.

    `1,234` is 1.234 where another number shows that the mark is a comma. It is 1234 only where
    another shows that commas group digits, as `1,234.5` does: a wrong guess is a factor of 1,000.
    """

    def __init__(self, table: Table, columns: Iterable[int], layout: Layout) -> None:
        self._table = table
        self._columns = sorted(set(columns))
        self.percent = layout.percent
        self.has_shares = False
        self._grouped = self._given = layout.decimal is not None
        self.mark = layout.decimal
        # The first cell that reads with only this mark, that reads two ways, and that is whole.
        self._witnesses: dict[str, tuple[Row, int]] = {}
        self._doubtful: tuple[Row, int] | None = None
        self._whole: tuple[Row, int] | None = None

    def look(self, row: Row) -> None:
        if self._given:
            return
        for column in self._columns:
            cell = row.cells.get(column)
            if not isinstance(cell, str) or (self.mark and _PLAIN[self.mark].fullmatch(cell)):
                continue
            if cell.removeprefix("-").isdigit():
                self._whole = self._whole or (row, column)
            elif len(found := notation.readings(cell)) == 1:
                ((self.mark, written),) = found.items()
                self._witnesses.setdefault(self.mark, (row, column))
                self._grouped |= written.grouped
            elif found and found[","].grouped:
                self._doubtful = self._doubtful or (row, column)

    def settle(self, likely: str | None) -> None:
        """Take the mark of the numbers that read in only one way, or else the likely one."""
        table = self._table
        if len(self._witnesses) > 1:
            (first, there), (row, column) = self._witnesses.values()
            raise table.error(
                row,
                column,
                f"{shown(row.cells[column])} has another decimal mark than "
                f"{shown(first.cells[there])} in {table.place(first, there)}: write them "
                "alike, with the mark that --decimal names",
            )
        # Between commas, or in a data frame, a point is a decimal point.
        unsure = self.mark is None and likely == "." and table.delimiter not in (",", None)
        if unsure and self._doubtful and self._whole:
            (row, column), (other, there) = self._doubtful, self._whole
            table.notes.append(
                f"{table.place(row, column)}: {shown(row.cells[column])} is ambiguous beside "
                f"{shown(other.cells[there])}, and is read with a decimal point: give --decimal , "
                "if the point groups thousands, or else --decimal ."
            )
        self.mark = self.mark or likely

    def read(self, row: Row, column: int, percent: str | None = None) -> Decimal | None:
        """A cell's number, or None if it is empty. `percent` stands in for the layout's."""
        cell = row.cells.get(column)
        if self.mark and isinstance(cell, str) and _PLAIN[self.mark].fullmatch(cell):
            return Decimal(cell.replace(",", "."))  # nearly every cell, at a fifth of the cost
        if (written := self._written(row, column)) is None:
            return None
        if written.value is None or written.deviation is not None:
            remedy = "A value with its uncertainty is read by --normal NAME=COLUMN"
            raise self._fault(row, column, "is not a number", remedy if written.value else "")
        return self._resolved(written.value, row, column, percent or self.percent)

    def coverage(self, row: Row, column: int) -> Decimal | None:
        """As `read`, for a cell that may also say `k=2` or `2 sigma`."""
        bare = notation.bare_coverage(str(row.cells.get(column, "")))
        return self.read(Row(row.number, {column: bare}) if bare else row, column)

    def deviation(
        self, row: Row, column: int, value: Decimal | None, is_share: bool
    ) -> Decimal | None:
        """As `read`, for a cell that may also say `±0.04`, `(exact)` or `2%` of this value."""
        cell = row.cells.get(column)
        if (
            not is_share
            and isinstance(cell, str)
            and self.mark
            and _PLAIN[self.mark].fullmatch(cell)
        ):
            return Decimal(cell.replace(",", "."))
        if (written := self._written(row, column)) is None:
            return None
        if written.value is not None and written.deviation is not None:
            raise self._fault(row, column, "is not a deviation alone")
        number = written.deviation if written.value is None else written.value
        assert number is not None
        if is_share and isinstance(number, Decimal):
            number = Percent(number)
        return self._spread(number, value, row, column)

    def uncertain(self, row: Row, column: int) -> list[Decimal | None]:
        """The value and the deviation in one cell."""
        if (written := self._written(row, column)) is None:
            return [None, None]
        if written.value is None or written.deviation is None:
            raise self._fault(
                row,
                column,
                "is not a value with its uncertainty, such as 9.81 ± 0.04 or 9.81(4)",
                "Name the deviation's column too, as in --normal NAME=MEAN,SD",
                "a value without its uncertainty",
            )
        if written.loose_power:
            reason = "is ambiguous, since the power of ten may belong to both numbers"
            remedy = "Write it as (1.23 ± 0.04)e-5 or as 1.23e0 ± 0.04e-5"
            raise self._fault(row, column, reason, remedy, "an ambiguous power of ten")
        lone = isinstance(written.deviation, Percent) and not isinstance(written.value, Percent)
        if lone and self.percent == "fraction":
            reason = "is ambiguous, since % may belong to both numbers"
            remedy = "Write it as (12 ± 2)%, or give --percent relative for 2% of the value"
            raise self._fault(row, column, reason, remedy, "an ambiguous percentage")
        value = self._resolved(written.value, row, column, self.percent)
        return [value, self._spread(written.deviation, value, row, column)]

    def _spread(
        self, number: Number, value: Decimal | None, row: Row, column: int
    ) -> Decimal | None:
        if isinstance(number, Percent) and self.percent == "relative":
            self.has_shares = True
            if value is None:
                return None
            number = abs(value) * self._resolved(number, row, column, "fraction")
        elif isinstance(number, Percent) and self.percent is None:
            more = ", or --percent relative if it is a share of the value"
            raise self._two_percents(number, row, column, more)
        return self._resolved(number, row, column, self.percent)

    def _resolved(self, number: Number, row: Row, column: int, percent: str | None) -> Decimal:
        if isinstance(number, Percent):
            if percent not in ("fraction", "number"):
                raise self._two_percents(number, row, column)
            number = number.shown.scaleb(-2) if percent == "fraction" else number.shown
        if math.isinf(double := float(number)) or (number and not double):
            reason = "is out of a double's range"
            raise self._fault(row, column, reason, kind="a number out of range")
        return number

    def _written(self, row: Row, column: int) -> Written | None:
        cell = cell_of(row, column)
        if cell is None or notation.is_absent(cell):
            return None
        if isinstance(cell, Moment):
            remedy = "Format the cell as a number and check its value"
            raise self._fault(row, column, "is a date or a time", remedy, "a date among numbers")
        if not isinstance(cell, str):
            assert isinstance(cell, Number)
            return Written(cell)
        written = notation.reading(cell, self.mark or ".")
        if written is None:
            other = f" with --decimal {self.mark!r}" * bool(self._given and notation.readings(cell))
            remedy = "If it is negative, put a minus before it" * bool(_DEBIT.fullmatch(cell))
            raise self._fault(row, column, f"is not a number{other}", remedy)
        if self.mark is None or (written.grouped and not self._grouped):
            found = notation.readings(cell)
            if len({each[:2] for each in found.values()}) > 1:
                choices = (f"{_spelled(x)} (--decimal {mark!r})" for mark, x in found.items())
                reason = f"{shown(cell)} is ambiguous: it could be {' or '.join(choices)}"
                raise self._table.error(row, column, reason)
        return written

    def _two_percents(self, number: Percent, row: Row, column: int, more: str = "") -> DataError:
        return self._table.error(
            row,
            column,
            f"{shown(number)} could be {float(number.shown) / 100:g} or {float(number.shown):g}: "
            f"give --percent fraction or --percent number{more}",
        )

    def _fault(
        self, row: Row, column: int, reason: str, remedy: str = "", kind: str = _NOT_A_NUMBER
    ) -> RowError:
        return RowError(row.number, column, kind, f"{shown(row.cells[column])} {reason}", remedy)


def _spelled(written: Written) -> str:
    return " ± ".join(shown(number)[1:-1] for number in written[:2] if number is not None)
