"""From rows to parts: the things that were measured."""

import re
from itertools import chain

from pyprobsparql.errors import DataError
from pyprobsparql.tables import plain
from pyprobsparql.tables.cells import Cell, Moment, Row, Table, shown, text_of
from pyprobsparql.tables.gauges import Gauge, Part, agreed, columns_of
from pyprobsparql.tables.header import Header
from pyprobsparql.tables.numerals import Numerals, is_numeral
from pyprobsparql.tables.recipe import Layout, Recipe

_SUMMARY = re.compile(r"(?i:(?:grand |sub)?totals?|sum|average|mean|summe|gesamt|mittelwert):?")


def read(table: Table, recipe: Recipe, layout: Layout) -> list[Part]:
    """The parts in the order of their first rows. What is left out goes to `table.notes`."""
    header = Header(table.header)
    id_column = header.column(recipe.id, table.name)
    _drop_furniture(table, id_column)
    parts = _group(table, id_column, recipe)
    measured = {each: columns_of(each, header, table.name) for each in recipe.quantities}
    numerals = Numerals(table, chain(*measured.values()), layout, table.decimal)
    for quantity, columns in measured.items():
        Gauge(table, numerals, quantity, columns).measure(parts)
    for property, title in recipe.plain.items():
        column = header.column(title, table.name)
        terms = plain.terms(table, column, layout, numerals.mark)
        for part in parts:
            found = ((row, terms.get(row.number)) for row in part.rows)
            if (term := agreed(table, column, found)) is not None:
                part.values[property] = term
    return parts


def _drop_furniture(table: Table, id_column: int) -> None:
    """Take out repeats of the header, a row of units under it, and remarks under the table."""
    rows = table.rows = [row for row in table.rows if row.cells != table.header.cells]
    if rows and id_column not in rows[0].cells and all(map(_is_word, rows[0].cells.values())):
        table.notes.append(
            f"{table.place(rows.pop(0))}: left out as a row of units, since it has no id and no "
            "number; name a unit with --unit"
        )
    if table.row_name is None:
        # A remark is a lone phrase in the first column, in a block that an empty row sets apart.
        first, end = min(table.header.cells), len(rows)
        while end > 1 and set(rows[end - 1].cells) == {first} and _is_phrase(rows[end - 1], first):
            end -= 1
        if end < len(rows) and rows[end].number > rows[end - 1].number + 1:
            remark = f"{table.place(rows[end])}: left out {shown(rows[end].cells[first])}"
            table.notes.append(f"{remark} and what follows, as remarks under the table")
            del rows[end:]
    if not rows:
        raise DataError(f"{table.name}: there are no rows under the header")
    last = rows[-1].cells.get(id_column)
    if isinstance(last, str) and _SUMMARY.fullmatch(last):
        table.notes.append(
            f"{table.place(rows[-1])}: {shown(last)} is imported as a part; "
            "if it sums up the others, delete the row"
        )


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_numeral(cell)


def _is_phrase(row: Row, column: int) -> bool:
    return len(text_of(row.cells[column]).split()) > 2


def _group(table: Table, column: int, recipe: Recipe) -> list[Part]:
    pooling = any(quantity.pools_rows() for quantity in recipe.quantities)
    # A spreadsheet turns an id such as 1-2 into a date.
    dated = all(isinstance(row.cells.get(column), Moment | None) for row in table.rows)
    parts: dict[str, Part] = {}
    for row in table.rows:
        cell = table.cell(row, column)
        if cell is None:
            raise table.error(row, column, "the id is empty: fill it in, or delete the row")
        id = text_of(cell)
        if isinstance(cell, Moment) and not dated:
            reason = f"the id is the date or time {cell}, unlike the others: format it as text"
            raise table.error(row, column, reason)
        part = parts.setdefault(id, Part(id, []))
        if part.rows and not pooling:
            raise table.error(
                row,
                column,
                f"the id {shown(id)} is also in {table.place(part.rows[0])}: give each row its "
                "own id, or pool repeated readings with --histogram or --mixture",
            )
        part.rows.append(row)
    return list(parts.values())
