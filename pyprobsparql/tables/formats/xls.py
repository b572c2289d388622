"""Excel's old binary workbooks, read through xlrd. A sheet has at most 65,536 rows."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from pyprobsparql import extras
from pyprobsparql.errors import DataError
from pyprobsparql.tables.cells import Cell, Row, text_cell
from pyprobsparql.tables.formats import excel
from pyprobsparql.tables.formats.archive import expecting
from pyprobsparql.tables.formats.spool import Spool
from pyprobsparql.tables.formats.workbook import Merge, Sheet, error_cell

_KIND = "an old .xls workbook"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")  # the stream of an xlsx with a password


def sheets(content: Spool, name: str) -> list[Sheet]:
    """The worksheets in their order."""
    xlrd, data = extras.require("xlrd", "excel"), content.open().read()
    with expecting(name, _KIND):
        try:
            book = xlrd.open_workbook(
                file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        except xlrd.XLRDError as error:
            if _ENCRYPTED in data or "encrypted" in str(error):
                raise DataError(f"{name}: the workbook has a password: save it without") from None
            raise
        formats = {id: each.format_str for id, each in book.format_map.items()}
        ids = [style.format_key for style in book.xf_list]
        by_id = {id: excel.reading(id, formats.get(id), bool(book.datemode)) for id in set(ids)}
        readings = dict(enumerate(map(by_id.__getitem__, ids)))
        return [_Reader(xlrd, each, readings).sheet(name) for each in book.sheets()]


class _Reader:
    def __init__(self, xlrd: Any, stored: Any, readings: dict[int, excel.Reading]) -> None:
        self._xlrd = xlrd
        self._stored = stored
        self._readings = readings
        self._progress = 0.0

    def sheet(self, name: str) -> Sheet:
        stored = self._stored
        merges = [Merge(top + 1, end, left) for top, end, left, _ in stored.merged_cells]
        rows = partial(self._rows, name)
        return Sheet(stored.name, not stored.visibility, rows, merges.copy, lambda: self._progress)

    def _rows(self, name: str) -> Iterator[Row]:
        with expecting(name, _KIND):
            for number, stored in enumerate(self._stored.get_rows(), 1):
                self._progress = number / self._stored.nrows
                found = enumerate(map(self._cell, stored))
                if cells := {column: cell for column, cell in found if cell is not None}:
                    yield Row(number, cells)

    def _cell(self, stored: Any) -> Cell | None:
        xlrd, kind, value = self._xlrd, stored.ctype, stored.value
        if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            whole = float(value).is_integer() and abs(value) < 2**53
            return self._readings.get(stored.xf_index, excel.number)(int(value) if whole else value)
        if kind == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(value, "#N/A"))
        return str(bool(value)) if kind == xlrd.XL_CELL_BOOLEAN else text_cell(value)
