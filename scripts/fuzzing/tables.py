"""Table import. An input is a file, or the XML of a sheet, which is put into a sound workbook."""

import io
import warnings
import zipfile
import zlib
from typing import Any

import openpyxl
import rdflib

from pyprobsparql.errors import DataError
from pyprobsparql.tables.importing import import_table

_SHEET = "xl/worksheets/sheet1.xml"
_ROWS = [["id", "a", "b", "note"], ["g 1", 9.8, 0.1, "x"], ["é", 12, 3, True], ["g3", None, 1, 7]]
_RECIPES: list[dict[str, Any]] = [
    {"normal": {"length": ("a", "b")}, "columns": ["note"]},
    {"histogram": {"length": ("a", "b")}},
    {"mixture": {"length": ("a", "b")}, "components": 1},
    {"dirichlet": {"shares": ("a", "b")}},
    {"dirichlet": {"shares": ("a", "b")}, "concentration": 10, "decimal": ","},
]


def _workbook() -> bytes:
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in _ROWS:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


with zipfile.ZipFile(io.BytesIO(_workbook())) as _archive:
    _MEMBERS = {name: _archive.read(name) for name in _archive.namelist()}

SEEDS = [
    b'id,a,b,note\ng1,9.8,0.1,"x, ""y"""\ng2,12,3,2024-01-05\ng3,,1,7\n',
    b"sep=;\r\nGears\r\n\r\n ID ;A;B;Note\r\n;mm;mm;\r\ng\xe9;1.234,5;0,1;\r\ng2;25%;75%;true\r\n",
    "id\ta\tb\tnote\ng1\t9.8\t0.1\t−3\n".encode("utf-16"),
    _MEMBERS[_SHEET],
    _workbook(),
]
WORDS = [
    *b', ; | " \' % . - + e id a b note NaN inf n/a #N/A = < > \\ / <v> </c> t="s" t="d"'.split(),
    *(word.encode() for word in ["\n", "\r", "\t", "\x00", "\xa0", "\ufeff", "²", "٣", "±", "😀"]),
    *(b"\xff", b"\x1f\x8b", b" "),
]


def check(data: bytes) -> None:
    """Only a `DataError` comes out, and what is imported is Turtle."""
    recipe = _RECIPES[zlib.crc32(data) % len(_RECIPES)]
    file = _in_workbook(data) if data.startswith(b"<worksheet") else data
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            turtle = import_table(io.BytesIO(file), id="id", **recipe)
    except DataError:
        return
    for value in rdflib.Graph().parse(data=turtle, format="turtle").objects():
        assert not getattr(value, "ill_typed", False), value


def _in_workbook(sheet: bytes) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in (_MEMBERS | {_SHEET: sheet}).items():
            archive.writestr(name, content)
    return file.getvalue()
