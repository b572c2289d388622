"""CSV and TSV, as spreadsheets and instruments save them."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice

from pyprobsparql.errors import DataError
from pyprobsparql.tables.cells import Cell, Fault, Row, Rows, Table, text_cell
from pyprobsparql.tables.formats import aligned, finding
from pyprobsparql.tables.formats.spool import Spool
from pyprobsparql.tables.formats.text import Text
from pyprobsparql.tables.layout import Layout

_DELIMITERS = ",;\t|"
_ALIGNED = ""
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
# A comma between digits may be a decimal mark, and one before a space may be prose.
_SURELY_DELIMITED = re.compile(r"[;\t|]|(?<!\d),(?! )|,(?![\d ])")


def read(content: Spool, name: str, titles: Sequence[str], layout: Layout) -> Table:
    """The table under the row that has these titles. The delimiter is the one that reveals them."""
    if layout.sheet is not None:
        raise DataError(f"{name}: this is text, not a workbook, so it has no --sheet")
    text = Text(content, name, layout.encoding)
    hint = _EXCEL_HINT.match(next(text.lines(), ""))

    def lines() -> Iterator[str]:
        return chain(["\n"], islice(text.lines(), 1, None)) if hint else text.lines()

    given = layout.delimiter or (hint[1] if hint else None)
    delimiter, match = _find_header(lines, name, given, titles, layout.header_row)

    def rows() -> Iterator[Row]:
        below = (row for row in _rows(lines, name, delimiter) if row.number > match.row.number)
        return _checked(below, match, delimiter)

    table = match.table(name, Rows(rows))
    table.notes[:0] = text.notes
    table.decimal = None if delimiter == ";" else "."
    table.delimiter, table.progress = delimiter or " ", text.progress
    return table


def _find_header(
    lines: Callable[[], Iterator[str]],
    name: str,
    given: str | None,
    titles: Sequence[str],
    number: int | None,
) -> tuple[str, finding.Match]:
    delimiters = [given] if given else list(_DELIMITERS)
    top = [line for line in islice(lines(), finding.SEARCHED_ROWS) if line.strip()]
    if not given and 2 * sum(bool(_SURELY_DELIMITED.search(line)) for line in top) < len(top):
        delimiters.append(_ALIGNED)
    matches = {}
    for delimiter in delimiters:
        with suppress(DataError):  # quotes make no sense with the wrong delimiter
            rows = _rows(lines, name, delimiter, strict=False)
            if match := finding.search(rows, titles, number):
                matches[delimiter] = match
    if not matches:
        for _ in _rows(lines, name, delimiters[0]):  # a fault of the text explains more
            pass
        raise finding.nothing_found(name, number)
    if finding.names_a_title(titles):
        delimiter = min(matches, key=lambda each: matches[each].distance())
    else:
        delimiter = max(matches, key=lambda each: _plausibility(matches[each], each))
    if matches[delimiter].missing:
        raise matches[delimiter].error(name, "--header-row or --delimiter")
    return delimiter, matches[delimiter]


def _plausibility(match: finding.Match, delimiter: str) -> tuple[int, bool, int]:
    """The right delimiter frees numbers, leaves no other behind, and splits the header as well."""
    rows = match.below or [match.row]
    texts = (cell for row in rows for cell in row.cells.values() if isinstance(cell, str))
    left = sum(bool(re.search(r"\t|\d;|;\d", text)) for text in texts)
    fitting = sum(row.width == match.row.width for row in rows) * 2 >= len(rows)
    return (match.figures() - left) * fitting, fitting, len(match.row.cells) * bool(delimiter)


def _rows(
    lines: Callable[[], Iterator[str]], name: str, delimiter: str, strict: bool = True
) -> Iterator[Row]:
    split = partial(csv.reader, delimiter=delimiter, skipinitialspace=True, strict=strict)
    records = split(lines()) if delimiter else aligned.records(lines)
    number = 0
    try:
        for number, fields in enumerate(records, 1):
            cells: dict[int, Cell] = {}
            for column, field in enumerate(fields):
                if (cell := text_cell(field) if isinstance(field, str) else field) is not None:
                    cells[column] = cell
            if cells and not all(map(_is_rule, cells.values())):
                yield Row(number, cells, len(fields))
    except csv.Error as error:
        raise DataError(
            f"{name}, row {number + 1}: a quotation mark is not closed, or text follows it "
            f'({error}); inside quotes, write " as ""'
        ) from None


def _is_rule(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(aligned.RULE.fullmatch(cell))


def _checked(rows: Iterable[Row], match: finding.Match, delimiter: str) -> Iterator[Row]:
    """A row with too many cells may have them under the wrong titles, so none of them is used."""
    width, titled = match.row.width or 0, 1 + max(match.row.cells)
    # Some programs end every row but the header with a delimiter.
    widths = Counter(row.width for row in match.below if len(row.cells) > 1)
    usual = min(widths, key=lambda each: (-widths[each], each), default=None)
    remedy = f"put quotes around a cell that holds {delimiter!r}"
    for row in rows:
        padded = max(row.cells) < (titled if row.width == usual else 1)
        if (row.width or 0) <= width or padded:
            yield row
            continue
        fault = Fault(
            f"it has {row.width} cells where the {'header' if match.row.number else 'table'} has "
            f"{width}: give it as many, and {remedy if delimiter else 'align them'}",
            of_row=True,
        )
        cells: dict[int, Cell] = dict.fromkeys(range(width), fault)
        if width > 1 and str(row.cells.get(0)).startswith("#"):
            cells[0] = row.cells[0]  # which shows that the row is a comment
        yield row._replace(cells=cells)
