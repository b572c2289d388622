"""From a file or a data frame to rows of cells under a header."""

import io
from collections.abc import Sequence
from os import PathLike, fspath

from pyprobsparql import textfiles
from pyprobsparql.errors import DataError
from pyprobsparql.tables import delimited, frames, workbook
from pyprobsparql.tables.cells import Table, expansion_limit
from pyprobsparql.tables.layout import Layout, RecipeError

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def read(source: object, titles: Sequence[str], layout: Layout, name: str = "the table") -> Table:
    """The table of a path, a binary file or a data frame, under the row that has these titles.

    With no titles, the header is told by its looks. `name` stands for a binary file in messages.
    """
    if isinstance(source, str | PathLike):
        with textfiles.open_file(source) as file:
            return _read_file(file.read(), fspath(source), titles, layout)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        if (layout.sheet, layout.header_row, layout.encoding, layout.delimiter) != (None,) * 4:
            raise RecipeError("a data frame has no sheet, header_row, encoding or delimiter")
        return frames.read(source, titles)
    if hasattr(source, "read") and isinstance(content := source.read(), bytes):
        return _read_file(content, name, titles, layout)
    raise TypeError(
        f"a table is a path, a binary file or a data frame, not {type(source).__name__}"
    )


def _read_file(content: bytes, name: str, titles: Sequence[str], layout: Layout) -> Table:
    """The content tells the format: instruments give text the extension .xls."""
    if content.startswith(_ZIP):
        return workbook.read(content, name, titles, layout)
    if content.startswith(_COMPOUND_FILE):
        raise DataError(
            f"{name}: this is an old .xls workbook, or has a password: save it as plain xlsx or CSV"
        )
    unpacked = bytearray()
    for chunk in textfiles.unpack(io.BytesIO(content), name):
        unpacked += chunk
        if len(unpacked) > expansion_limit(len(content)):
            raise DataError(f"{name}: the data, uncompressed, is past the size limit")
    return delimited.read(bytes(unpacked), name, titles, layout)
