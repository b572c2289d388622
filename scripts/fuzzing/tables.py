"""Table import. An input is a file, or the XML of sheets, which is put into a sound workbook."""

import io
import warnings
import zipfile
import zlib
from contextlib import suppress
from typing import Any

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import rdflib
import xlwt

from pyprobsparql.errors import DataError
from pyprobsparql.tables.importing import import_table
from pyprobsparql.tables.layout import Layout
from pyprobsparql.tables.reading import read

_SHEET = "xl/worksheets/sheet1.xml"
_ROWS = [["id", "a", "b", "note"], ["g 1", 9.8, 0.1, "x"], ["é", 12, 3, True], ["g3", None, 1, 7]]
_RECIPES: list[dict[str, Any]] = [
    {"normal": {"length": ("a", "b")}, "columns": ["note"]},
    {"histogram": {"length": ("a", "b")}},
    {"mixture": {"length": ("a", "b")}, "components": 1},
    {"dirichlet": {"shares": ("a", "b")}},
    {"dirichlet": {"shares": ("a", "b")}, "concentration": 10, "decimal": ","},
    {"normal": {"length": ("#2", "#3")}, "id": "#1"},
    {"normal": {"length": ("#2", "#3")}, "id": "#1", "header_row": 0, "skip_faulty": True},
]


def _workbook() -> bytes:
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in _ROWS:
        book.active.append(row)
    book.active.merge_cells("B3:B4")
    book.save(file)
    return file.getvalue()


def _old_workbook() -> bytes:
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("gears")
    for number, row in enumerate(_ROWS):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    book.save(file)
    return file.getvalue()


def _parquet() -> bytes:
    columns = {"id": ["g1", "g2"], "a": [9.8, None], "b": [1, 3], "note": [True, False]}
    pq.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def _open_document() -> bytes:
    def cell(value: object) -> str:
        kind = f'value-type="float" value="{value}"' if type(value) in (int, float) else ""
        spans = 'number-columns-repeated="1" number-rows-spanned="1"'
        return f"<table-cell {kind} {spans}><p>{value}<s/></p></table-cell>"

    rows = (f'<table-row number-rows-repeated="1">{"".join(map(cell, row))}' for row in _ROWS)
    return f"<document><table>{'</table-row>'.join(rows)}</table-row></table></document>".encode()


with zipfile.ZipFile(io.BytesIO(_workbook())) as _archive:
    _MEMBERS = {name: _archive.read(name) for name in _archive.namelist()}

SEEDS = [
    b'id,a,b,note\ng1,9.8,0.1,"x, ""y"""\ng2,12,3,2024-01-05\ng3,,1,7\n',
    b"sep=;\r\nGears\r\n\r\n ID ;A;B;Note\r\n;mm;mm;\r\ng\xe9;1.234,5;0,1;\r\ng2;25%;75%;true\r\n",
    "id\ta\tb\tnote\ng1\t9.8\t0.1\t−3\n".encode("utf-16"),
    _MEMBERS[_SHEET],
    _workbook(),
    _old_workbook(),
    _parquet(),
    _open_document(),
    b"Gears\n\n id     a      b    note\n---------\ng 1  9.81 2   0.1 e-3  x\ng2   12       3\n",
    b"# by day\n# id a b note\ng1 9.8 0.1 x\ng2 -12.5  3.5 y\n",
    b"id,Length,,\n,a,b,note\ng1,9.8,0.1\n",
]
WORDS = [
    *b', ; | " \' % . - + e id a b note NaN inf n/a #N/A = < > \\ / <v> </c> t="s" t="d"'.split(),
    *(word.encode() for word in ["\n", "\r", "\t", "\x00", "\xa0", "\ufeff", "²", "٣", "±", "😀"]),
    *(b"\xff", b"\x1f\x8b", b" "),
]


def check(data: bytes) -> None:
    """Only a `DataError` comes out, and what is imported is Turtle."""
    recipe = _RECIPES[zlib.crc32(data) % len(_RECIPES)]
    file = data
    if data.startswith(b"<worksheet"):
        file = _zipped(_MEMBERS | {_SHEET: data})
    elif data.startswith(b"<document"):
        file = _zipped({"content.xml": data})
    with suppress(DataError):  # with no titles to go by
        list(read(io.BytesIO(file), [], Layout()).rows)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            turtle = import_table(io.BytesIO(file), **{"id": "id", **recipe})
    except DataError:
        return
    for value in rdflib.Graph().parse(data=turtle, format="turtle").objects():
        assert not getattr(value, "ill_typed", False), value


def _zipped(members: dict[str, bytes]) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()
