"""Excel's xlsx workbooks (ECMA-376), strict or transitional.

The XML is streamed here: openpyxl's stream knows no merged cells, reads no strict workbook and
fails on styles that have no bearing on a value.
"""

import datetime
import posixpath
import re
from collections.abc import Iterator
from functools import lru_cache, partial
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from pyprobsparql import extras
from pyprobsparql.errors import DataError
from pyprobsparql.tables.cells import Cell, Row, moment_cell, text_cell
from pyprobsparql.tables.formats import excel
from pyprobsparql.tables.formats.archive import Archive, attributes, local
from pyprobsparql.tables.formats.workbook import UNCALCULATED, Merge, Sheet, error_cell

_MOST_ROWS = 2**20  # as in Excel
_TRUE = ("1", "true")
_MERGE = re.compile(
    rb"""mergeCell\s[^<>]{0,100}?ref=["']\$?([A-Z]{1,3})\$?(\d{1,7}):\$?[A-Z]{1,3}\$?(\d{1,7})["']"""
)
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


def sheets(archive: Archive) -> list[Sheet]:
    """The worksheets in their order."""
    with archive.expecting():
        return _Workbook(archive).sheets


class _Workbook:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        if "xl/workbook.bin" in archive:
            raise DataError(f"{archive.name}: xlsb is not read: save it as xlsx or CSV")
        if "_rels/.rels" not in archive:
            raise DataError(f"{archive.name}: this zip archive is not a workbook: unpack it first")
        extras.require("openpyxl", "excel")
        main = dict(self._related("").values())["officeDocument"]
        related = self._related(main)
        self._from_1904 = self._stale = False
        self.sheets: list[Sheet] = []
        for element, _ in archive.elements(main, ("sheet", "workbookPr", "calcPr")):
            given = attributes(element)
            self._from_1904 |= given.get("date1904") in _TRUE
            self._stale |= given.get("fullCalcOnLoad") in _TRUE
            kind, path = related.get(given.get("id", ""), ("", ""))
            if kind == "worksheet":
                visible = given.get("state", "visible") == "visible"
                rows, merges = partial(self._rows, path), partial(self._merges, path)
                self.sheets.append(Sheet(given["name"], visible, rows, merges, archive.progress))
                del related[given["id"]]  # a part is one sheet, however often it is listed
        parts = {kind: path for kind, path in related.values() if path in archive}
        strings = (
            archive.elements(parts["sharedStrings"], ("si",)) if "sharedStrings" in parts else ()
        )
        self._strings = [text_cell(_text(element)) for element, _ in strings]
        self._readings = self._styles(parts["styles"]) if "styles" in parts else {}

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by the reference's id."""
        folder, file = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{file}.rels")
        by_path = {}
        for element, _ in self._archive.elements(listing, ("Relationship",)):
            given = element.attrib
            path = posixpath.normpath(posixpath.join("/", folder, unquote(given["Target"])))
            by_path[path.lstrip("/").lower()] = given["Id"], given["Type"].rpartition("/")[2]
        return {id: (kind, path) for path, (id, kind) in by_path.items()}

    def _styles(self, path: str) -> dict[str, excel.Reading]:
        formats, ids = {}, []
        for element, ancestors in self._archive.elements(path, ("numFmt", "xf")):
            id, within = int(element.get("numFmtId", 0)), local(ancestors[-1].tag)
            if within == "numFmts":
                formats[id] = element.get("formatCode")
            elif within == "cellXfs":
                ids.append(id)
        readings = {id: excel.reading(id, formats.get(id), self._from_1904) for id in set(ids)}
        return {str(style): readings[id] for style, id in enumerate(ids)}

    def _merges(self, path: str) -> set[Merge]:
        """They follow the rows, and a search of the bytes gets there far sooner than a parser."""
        found, tail = set(), b""
        with self._archive.expecting():
            for chunk in self._archive.chunks(path):
                for column, first, last in _MERGE.findall(tail + chunk):
                    found.add(Merge(int(first), int(last), _column(column.decode())))
                tail = chunk[-200:]
        return found

    def _rows(self, path: str) -> Iterator[Row]:
        number = 0
        with self._archive.expecting():
            for row, _ in self._archive.elements(path, ("row",)):
                before, number = number, int(float(row.get("r") or number + 1))
                if not before < number <= _MOST_ROWS:
                    raise ValueError(f"row {number} follows row {before}")
                cells: dict[int, Cell] = {}
                column = -1
                for stored in row:
                    place = stored.get("r")
                    column = _column(place.rstrip("0123456789")) if place else column + 1
                    if len(stored) and (cell := self._cell(stored)) is not None:
                        cells[column] = cell
                if cells:
                    yield Row(number, cells)

    def _cell(self, stored: Element) -> Cell | None:
        kind, text, formula = stored.get("t", "n"), None, False
        for child in stored:
            name = local(child.tag)
            if name == "is":
                return text_cell(_text(child))
            formula |= name == "f"
            text = child.text if name == "v" else text
        # Programs that cannot calculate save nothing, or save 0 and ask for a recalculation.
        if not text:
            return UNCALCULATED if formula and kind != "str" else None
        if kind == "n":
            value = int(text) if text.lstrip("-").isdigit() else float(text)
            if formula and self._stale and not value:
                return UNCALCULATED
            return self._readings.get(stored.get("s", "0"), excel.number)(value)
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return str(text in _TRUE)
        if kind == "d":
            form = datetime.datetime if "-" in text[:5] else datetime.time
            return moment_cell(form.fromisoformat(text.removesuffix("Z")))
        return error_cell(text) if kind == "e" else text_cell(_unescaped(text))


def _text(element: Element) -> str:
    """A string's runs, without the phonetic guides among them."""
    runs = (child for child in element if local(child.tag) in ("t", "r"))
    texts = (each.text or "" for run in runs for each in run.iter() if local(each.tag) == "t")
    return _unescaped("".join(texts))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


@lru_cache(1024)
def _column(letters: str) -> int:
    dollarless = letters.replace("$", "")
    column: int = extras.require("openpyxl.utils", "excel").column_index_from_string(dollarless)
    return column - 1
