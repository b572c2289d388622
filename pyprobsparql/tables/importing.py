"""A table in, Turtle out."""

from __future__ import annotations

import io
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from pyprobsparql import textfiles
from pyprobsparql.errors import DataError
from pyprobsparql.tables import delimited, frames, parts, turtle, workbook
from pyprobsparql.tables.cells import Table, expansion_limit
from pyprobsparql.tables.names import BASE
from pyprobsparql.tables.recipe import Columns, Each, Layout, Recipe, RecipeError, recipe

if TYPE_CHECKING:
    import pandas

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


class Imported(NamedTuple):
    """`notes` says what was skipped or assumed."""

    turtle: str
    parts: int
    measurements: int
    notes: list[str]


def import_table(
    table: str | PathLike[str] | BinaryIO | pandas.DataFrame,
    *,
    id: str,
    normal: Columns = None,
    histogram: Columns = None,
    mixture: Columns = None,
    dirichlet: Columns = None,
    bins: Each[int] = None,
    components: Each[int] = None,
    concentration: Each[float | str] = None,
    unit: Each[str] = None,
    property: Each[str] = None,
    domain: Each[str] = None,
    columns: str | Sequence[str] | Mapping[str, str] = (),
    class_: str | None = None,
    base: str = BASE,
    sheet: str | int | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    percent: str | None = None,
) -> str:
    """The Turtle for a data frame, or for a CSV, TSV or xlsx file, of measurements.

    Each keyword is the flag of that name in `probsparql import`. What is skipped or assumed, such
    as a measurement with an empty cell, is told in a `UserWarning`.

    >>> turtle = import_table("gears.xlsx", id="gear", normal={"length": ("mean", "sd")}, unit="mm")
    >>> store.load(data=turtle)

    Args:
        id: the column that names each part.
        normal: for each measurement's name, the columns of its mean and standard deviation.
        histogram, mixture: for each name, the columns of repeated readings. The rows of one id
            are pooled. `bins` and `components` set their sizes.
        dirichlet: for each name, the columns of counts, or of shares with a `concentration`.
        unit, property, domain: an IRI or a name, for all measurements or in a dict for each.
        columns: those to carry over as plain values, or a dict of them by property.
        class_: the class of the parts.
        base: what their IRIs begin with.
        sheet, header_row, encoding, delimiter, decimal, percent: settle an ambiguous file.

    Raises:
        DataError: a cell is wrong or ambiguous. The message names it, and the remedy.
        ValueError: the options do not fit together.
    """
    wanted = recipe(
        id=id,
        normal=normal,
        histogram=histogram,
        mixture=mixture,
        dirichlet=dirichlet,
        bins=bins,
        components=components,
        concentration=concentration,
        unit=unit,
        property=property,
        domain=domain,
        columns=columns,
        class_=class_,
        base=base,
    )
    layout = Layout(sheet, header_row, encoding, delimiter, decimal, percent)
    imported = convert(table, wanted, layout)
    for note in imported.notes:
        warnings.warn(note, stacklevel=2)
    return imported.turtle


def convert(source: object, recipe: Recipe, layout: Layout) -> Imported:
    """Read a whole table and write it as Turtle."""
    table = _read(source, list(recipe.columns()), layout)
    found = parts.read(table, recipe, layout)
    measurements = sum(len(part.measurements) for part in found)
    notes = [f"{table.name}: {note}" for note in table.notes]
    return Imported(turtle.write(found, recipe), len(found), measurements, notes)


def _read(source: object, titles: list[str], layout: Layout) -> Table:
    if isinstance(source, str | PathLike):
        with textfiles.open_file(source) as file:
            return _read_file(file.read(), fspath(source), titles, layout)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        if layout != Layout(decimal=layout.decimal, percent=layout.percent):
            raise RecipeError("a data frame has no sheet, header_row, encoding or delimiter")
        return frames.read(source, titles)
    if hasattr(source, "read") and isinstance(content := source.read(), bytes):
        return _read_file(content, "the table", titles, layout)
    raise TypeError(
        f"a table is a path, a binary file or a data frame, not {type(source).__name__}"
    )


def _read_file(content: bytes, name: str, titles: list[str], layout: Layout) -> Table:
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
