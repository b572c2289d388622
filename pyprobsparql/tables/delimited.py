"""CSV and TSV, as spreadsheets and instruments save them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from pyprobsparql import textfiles
from pyprobsparql.errors import DataError
from pyprobsparql.tables import header
from pyprobsparql.tables.cells import Row, Table, shown, text_cell
from pyprobsparql.tables.layout import Layout

_DELIMITERS = ",;\t|"
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
# What Windows-1252 makes of other encodings, and Western text does not have: a run of accented
# letters, a capital or a sign inside a word, or UTF-8's own pairs.
_GARBLED = re.compile(
    r"[À-ÖØ-öø-ÿ]{4}|[a-z][À-ÖÙ-ÞŠŒŽŸ]|[ÂÃ][\xa0-\xbf]|\ufffd|[\u0192\u02c6\u02dc\u2021\xa4\xac]"
    r"|[A-Za-z][\u201a\u201e\u201d\u2020\u2030\u2039\u203a\u2122\xa1-\xac\xaf\xb3\xb6\xb8-\xbf]++"
    r"[a-z]"
)


def read(content: bytes, name: str, titles: Sequence[str], layout: Layout) -> Table:
    """The table under the row that has these titles. The delimiter is the one that reveals them."""
    if layout.sheet is not None:
        raise DataError(f"{name}: this is text, not a workbook, so it has no --sheet")
    text, notes = _decode(content, name, layout.encoding)
    if "\0" in text:
        raise DataError(f"{name}: this is not a CSV, TSV or xlsx table, or it needs --encoding")
    hint = _EXCEL_HINT.match(text)
    if hint:
        text = text[hint.end() :]
    delimiters = layout.delimiter or (hint[1] if hint else _DELIMITERS)
    delimiter, top = _find_header(text, name, delimiters, titles, layout.header_row)
    rows = [row for row in _rows(text, name, delimiter) if row.number > top.number]
    table = Table(name, top, rows, None if delimiter == ";" else ".", notes=notes)
    _check_widths(table, delimiter)
    return table


def _decode(content: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    if encoding is not None:
        try:
            return content.decode(encoding).removeprefix("\ufeff"), []
        except UnicodeError as error:
            raise DataError(f"{name}: --encoding {encoding} does not fit: {error}") from None
    try:
        return "".join(textfiles.decode(iter([content]), name)), []
    except DataError as error:
        if content.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")) or 0 in content:
            raise DataError(f"{error}, or give --encoding") from None
    text = content.decode("cp1252", "replace")
    if garbled := _GARBLED.search(text):
        raise DataError(
            f"{name}, {_context(text, garbled.start())}: the text is neither UTF-8 nor "
            "Windows-1252: save it as UTF-8, or give --encoding, such as cp1250 or mac-roman"
        )
    first = next(i for i, character in enumerate(text) if not character.isascii())
    note = f"{_context(text, first)}: read as Windows-1252; if that looks wrong, give --encoding"
    return text, [note]


def _context(text: str, index: int) -> str:
    before = re.split(r"[,;\t\r\n]", text[max(0, index - 20) : index])[-1]
    after = re.split(r"[,;\t\r\n]", text[index : index + 20])[0]
    line = 1 + (text.count("\n", 0, index) or text.count("\r", 0, index))
    return f"line {line}, {shown(before + after)}"


def _find_header(
    text: str, name: str, delimiters: str, titles: Sequence[str], number: int | None
) -> tuple[str, Row]:
    matches = {}
    for delimiter in delimiters:
        with suppress(DataError):  # quotes make no sense with the wrong delimiter
            rows = _rows(text, name, delimiter, strict=False)
            if match := header.search(rows, titles, number):
                matches[delimiter] = match
    if not matches:
        list(_rows(text, name, delimiters[0]))  # a fault of the text explains more
        raise header.nothing_found(name, number)
    delimiter = min(matches, key=lambda each: matches[each].distance())
    if matches[delimiter].missing:
        raise matches[delimiter].error(name, "--header-row or --delimiter")
    return delimiter, matches[delimiter].header.row


def _rows(text: str, name: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    lines = io.StringIO(text.rstrip("\x1a"), newline="")  # DOS ends a file with Ctrl-Z
    number = 0
    try:
        records = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
        for number, fields in enumerate(records, 1):
            found = enumerate(map(text_cell, fields))
            if cells := {column: cell for column, cell in found if cell is not None}:
                yield Row(number, cells, len(fields))
    except csv.Error as error:
        raise DataError(
            f"{name}, row {number + 1}: a quotation mark is not closed, or text follows it "
            f'({error}); inside quotes, write " as ""'
        ) from None


def _check_widths(table: Table, delimiter: str) -> None:
    """A row of another width may have its cells under the wrong titles."""
    titled = 1 + max(table.header.cells)
    # Some programs end every row but the header with a delimiter, or the header alone.
    usual = next((row.width for row in table.rows), None)
    regular = all(row.width == usual and max(row.cells) < titled for row in table.rows)
    if regular and (usual or 0) >= titled:
        return
    for row in table.rows:
        if row.width != table.header.width and set(row.cells) != {0}:
            raise table.error(
                row,
                None,
                f"it has {row.width} cells where the header has {table.header.width}: give it "
                f"as many, and put quotes around a cell that holds {delimiter!r}",
            )
