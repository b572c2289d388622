"""Excel workbooks, read through openpyxl."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import repeat
from typing import Any

from pyprobsparql import extras
from pyprobsparql.errors import DataError, TooLargeError
from pyprobsparql.tables import header
from pyprobsparql.tables.cells import (
    Cell,
    Fault,
    Percent,
    Row,
    Table,
    expansion_limit,
    moment_cell,
    shown,
    text_cell,
)
from pyprobsparql.tables.layout import Layout

_MOST_ROWS = 2**20  # as in Excel
_FORMULA = re.compile(rb"<(?:\w{1,20}:)?f[\s>/]")
_STALE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_LITERAL_TEXT = re.compile(r'"[^"]*"|[\\_*].')
_UNCALCULATED = Fault(
    "the formula's value was not saved: open the workbook in a spreadsheet program and save it"
)


def read(content: bytes, name: str, titles: Sequence[str], layout: Layout) -> Table:
    """The table under the row that has these titles, in the one sheet that has such a row."""
    openpyxl = extras.require("openpyxl", "excel")
    try:
        with warnings.catch_warnings(action="ignore"):  # of features that only a writer would lose
            return _Workbook(openpyxl, content, name).table(titles, layout)
    except DataError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise DataError(
            f"{name}: this is not an xlsx workbook, or it is damaged ({error!s:.100}): "
            "save it as xlsx or CSV"
        ) from None


class _Workbook:
    def __init__(self, openpyxl: Any, content: bytes, name: str) -> None:
        self._name = name
        self._allowance = expansion_limit(len(content))
        has_formulas = self._stale = False
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self._spend(sum(member.file_size for member in archive.infolist()))
            for member in archive.infolist():
                with archive.open(member) as file:
                    part = file.read(member.file_size)
                if member.filename.endswith(".xml") and b"<!ENTITY" in part:
                    raise DataError(f"{name}: a workbook may not declare XML entities")
                has_formulas |= bool(_FORMULA.search(part))
                self._stale |= bool(_STALE.search(part))

        def load(data_only: bool) -> Any:
            file = io.BytesIO(content)
            return openpyxl.load_workbook(file, True, data_only=data_only, keep_links=False)

        # openpyxl gives either the values or the formulas.
        self._values = load(data_only=True)
        self._formulas = load(data_only=False) if has_formulas else None

    def table(self, titles: Sequence[str], layout: Layout) -> Table:
        matches = {}
        for sheet in self._sheets(layout.sheet):
            if match := header.search(self._rows(sheet), titles, layout.header_row):
                matches[sheet] = match
        if not matches:
            raise header.nothing_found(self._name, layout.header_row)
        complete = [sheet for sheet, match in matches.items() if not match.missing]
        if len(complete) > 1:
            raise DataError(
                f"{self._name}: the sheets {', '.join(map(shown, complete))} all have these "
                "columns: pick one with --sheet"
            )
        sheet = min(matches, key=lambda each: matches[each].distance())
        name, top = f"{self._name}, sheet {shown(sheet)}", matches[sheet].header.row
        if not complete:
            raise matches[sheet].error(name, "--header-row or --sheet")
        return Table(name, top, [row for row in self._rows(sheet) if row.number > top.number])

    def _sheets(self, wanted: str | int | None) -> list[str]:
        """The sheet of this name or number from 1, or else all that are visible."""
        sheets = self._values.worksheets
        if wanted is None:
            return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        known = {str(number): sheet.title for number, sheet in enumerate(sheets, 1)}
        if isinstance(wanted, str):
            known |= {sheet.title.strip().casefold(): sheet.title for sheet in sheets}
        if (key := str(wanted).strip().casefold()) not in known:
            listed = ", ".join(shown(sheet.title) for sheet in sheets)
            raise DataError(f"{self._name}: there is no --sheet {wanted!r}, only {listed}")
        return [known[key]]

    def _rows(self, title: str) -> Iterator[Row]:
        formulas = _stored_rows(self._formulas[title]) if self._formulas else repeat(())
        both = zip(_stored_rows(self._values[title]), formulas, strict=False)
        for number, (values, written) in enumerate(both, 1):
            if number > _MOST_ROWS:
                raise DataError(f"{self._name}: the sheet has more rows than a workbook can hold")
            cells: dict[int, Cell] = {}
            size = len(values)
            for column, stored in enumerate(values):
                if written and written[column].data_type == "f" and self._lacks_value(stored):
                    cells[column] = _UNCALCULATED
                elif stored.value is not None and (cell := _cell(stored)) is not None:
                    cells[column] = cell
                    size += len(str(stored.value))  # any number of cells can share one string
            self._spend(size)
            if cells:
                yield Row(number, cells)

    def _lacks_value(self, formula: Any) -> bool:
        """Programs that cannot calculate save nothing, or save 0 and ask for a recalculation."""
        if formula.value is None:
            return bool(formula.data_type != "str")
        return self._stale and formula.value == 0

    def _spend(self, size: int) -> None:
        self._allowance -= size
        if self._allowance < 0:
            raise TooLargeError(
                f"{self._name}: the workbook expands to over 100 times its size: save it as CSV"
            )


def _stored_rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    rows: Iterator[Any] = sheet.iter_rows()
    return rows


def _cell(stored: Any) -> Cell | None:
    value = stored.value
    if stored.data_type == "e":
        return Fault(f"{shown(str(value))} is a spreadsheet's error: mend the cell or empty it")
    if isinstance(value, datetime.date | datetime.time):
        return moment_cell(value)
    if isinstance(value, datetime.timedelta):
        return Fault("the cell is formatted as a duration: format it as a number")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return text_cell(str(value))
    number, format = Decimal(repr(value)), stored.number_format[:255]
    if not number.is_finite():
        return Fault("the number is out of a double's range")
    if "%" in _LITERAL_TEXT.sub("", format):
        return Percent(number.scaleb(2))
    if isinstance(value, int) and re.fullmatch("00+", format):  # an id, shown as 007
        return f"{value:0{len(format)}}"
    return number
