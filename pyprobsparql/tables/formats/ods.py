"""OpenDocument spreadsheets, in which each cell states what kind of value it has."""

import datetime
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, groupby
from xml.etree.ElementTree import Element

from pyprobsparql.errors import DataError
from pyprobsparql.tables.cells import Cell, Row, moment_cell, text_cell
from pyprobsparql.tables.formats import excel
from pyprobsparql.tables.formats.archive import Archive, attributes, local
from pyprobsparql.tables.formats.spool import Allowance, SpooledRows, size_of
from pyprobsparql.tables.formats.workbook import DURATION, UNCALCULATED, Merge, Sheet, error_cell

CONTENT = "content.xml"
_MANIFEST = "META-INF/manifest.xml"
_MOST_COLUMNS = 2**14  # as in LibreOffice
_LONGEST_SPACE = 100
_TIME = re.compile(r"PT([01]?\d|2[0-3])H([0-5]?\d)M([0-5]?\d)(\.\d+)?S")
_ERROR = re.compile(r"Err:\d{3}")


def sheets(archive: Archive, allowance: Allowance) -> list[Sheet]:
    """The sheets in their order. One part holds them all, so all are read here."""
    with archive.expecting():
        if _MANIFEST in archive and any(archive.elements(_MANIFEST, ("encryption-data",))):
            raise DataError(f"{archive.name}: the workbook has a password: save it without")
        return _Workbook(archive, allowance).sheets()


class _Workbook:
    def __init__(self, archive: Archive, allowance: Allowance) -> None:
        self._archive = archive
        self._allowance = allowance
        self._size = 0
        self._hidden_styles: set[str | None] = set()

    def sheets(self) -> list[Sheet]:
        tables = groupby(self._stored_rows(), key=lambda each: each[0])
        return [self._sheet(table, (row for _, row in rows)) for table, rows in tables]

    def _stored_rows(self) -> Iterator[tuple[Element, Element]]:
        """Each row, after its table. The styles come before them."""
        for element, ancestors in self._archive.elements(CONTENT, ("style", "table-row")):
            if local(element.tag) == "table-row":
                yield next(each for each in ancestors if local(each.tag) == "table"), element
            elif any(attributes(each).get("display") == "false" for each in element):
                self._hidden_styles.add(attributes(element)["name"])

    def _sheet(self, table: Element, stored: Iterator[Element]) -> Sheet:
        merges: list[Merge] = []
        rows = SpooledRows(lambda: self._rows(stored, merges), self._archive.progress)
        for _ in rows:
            pass
        given = attributes(table)
        visible = given.get("style-name") not in self._hidden_styles
        return Sheet(given.get("name", ""), visible, rows.__iter__, merges.copy, rows.progress)

    def _rows(self, stored: Iterator[Element], merges: list[Merge]) -> Iterator[Row]:
        number = 1
        for element in stored:
            row = Row(number, dict(_cells(element, number, merges)))
            repeats = _count(attributes(element), "number-rows-repeated")
            if row.cells:
                self._size += repeats * size_of(row)
                self._allowance.check(self._size)
                yield from (Row(each, row.cells) for each in range(number, number + repeats))
            number += repeats


def _cells(row: Element, number: int, merges: list[Merge]) -> Iterator[tuple[int, Cell]]:
    column = 0
    for stored in row:
        given = attributes(stored)
        columns = range(column, column + _count(given, "number-columns-repeated"))
        column = columns.stop
        if (cell := _cell(stored, given)) is not None:
            if column > _MOST_COLUMNS:
                raise ValueError(f"row {number} has more columns than a sheet can hold")
            if (height := _count(given, "number-rows-spanned")) > 1:
                merges.append(Merge(number, number + height - 1, columns.start))
            yield from ((each, cell) for each in columns)


def _count(given: dict[str, str], name: str) -> int:
    return max(1, int(given.get(name, 1)))


def _cell(stored: Element, given: dict[str, str]) -> Cell | None:
    kind = given.get("value-type")
    text = "\n".join("".join(_texts(each)) for each in stored if local(each.tag) == "p")
    if "formula" in given:
        if _ERROR.fullmatch(text) or (text.startswith("#") and not given.get("string-value")):
            return error_cell(text)
        if kind is None and not len(stored):
            return UNCALCULATED
    if kind in ("float", "currency", "percentage"):
        if re.fullmatch("0[0-9]+", text) and Decimal(text) == Decimal(given["value"]):
            return text  # an id, shown as 007
        return (excel.percent if kind == "percentage" else excel.number)(float(given["value"]))
    if kind == "date":
        return moment_cell(datetime.datetime.fromisoformat(given["date-value"]))
    if kind == "time":
        if not (time := _TIME.fullmatch(given["time-value"])):
            return DURATION
        clock = ":".join(part.zfill(2) for part in time.groups()[:3]) + (time[4] or "")
        return moment_cell(datetime.time.fromisoformat(clock))
    if kind == "boolean":
        return str(given["boolean-value"].lower() in ("true", "1"))
    return text_cell(given.get("string-value") or text)


def _texts(element: Element) -> Iterator[str]:
    """A paragraph's text, in which runs of spaces, tabs and line ends are elements."""
    name = local(element.tag)
    if name == "s":
        yield " " * min(_count(attributes(element), "c"), _LONGEST_SPACE)
    elif name != "annotation":
        yield {"tab": "\t", "line-break": "\n"}.get(name, element.text or "")
        yield from chain.from_iterable((*_texts(child), child.tail or "") for child in element)
