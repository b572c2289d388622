"""A workbook's table, whatever its format: which sheet has it, and what merged cells hold."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from pyprobsparql.errors import DataError
from pyprobsparql.tables.cells import Cell, Fault, Row, Table, shown
from pyprobsparql.tables.formats import finding
from pyprobsparql.tables.formats.spool import Allowance, SpooledRows, size_of
from pyprobsparql.tables.layout import Layout

UNCALCULATED = Fault(
    "the formula's value was not saved: open the workbook in a spreadsheet program and save it"
)
DURATION = Fault("the cell is formatted as a duration: format it as a number")


class Merge(NamedTuple):
    """A cell that reaches down to the row `last`. Across columns it stays one value."""

    first: int
    last: int
    column: int


class Sheet(NamedTuple):
    name: str
    visible: bool
    rows: Callable[[], Iterator[Row]]
    merges: Callable[[], Iterable[Merge]]
    progress: Callable[[], float]


def error_cell(text: str) -> Fault:
    return Fault(f"{shown(text)} is a spreadsheet's error: mend the cell or empty it")


def read(
    sheets: list[Sheet], name: str, titles: Sequence[str], layout: Layout, allowance: Allowance
) -> Table:
    """The table under the row that has these titles, in the one sheet that has such a row."""
    matches = {}
    for each in _candidates(sheets, name, layout.sheet):
        top = allowance.metered(each.rows(), size_of)
        if found := finding.search(top, titles, layout.header_row):
            matches[each] = found
    if not matches:
        raise finding.nothing_found(name, layout.header_row)
    complete = [each for each, found in matches.items() if not found.missing]
    if not finding.names_a_title(titles):
        complete = [each for each in complete if matches[each].figures()] or complete[:1]
    listed = ", ".join(shown(each.name) for each in complete)
    if len(complete) > 1 and titles:
        raise DataError(
            f"{name}: the sheets {listed} all have these columns: pick one with --sheet"
        )
    if complete:
        sheet = max(complete, key=lambda each: matches[each].figures())
    else:
        sheet = min(matches, key=lambda each: matches[each].distance())
    name, match = f"{name}, sheet {shown(sheet.name)}", matches[sheet]
    if match.missing:
        raise match.error(name, "--header-row or --sheet")
    rows = SpooledRows(
        lambda: allowance.metered(_below(sheet, match.row.number), size_of), sheet.progress
    )
    table = match.table(name, rows)
    table.progress, table.sheet = rows.progress, sheet.name
    table.sheets = tuple(each.name for each in sheets if each.visible)
    if len(complete) > 1:
        table.notes.append(f"the sheets {listed} all have numbers: pick another with --sheet")
    return table


def _candidates(sheets: list[Sheet], name: str, wanted: str | int | None) -> list[Sheet]:
    """The sheet of this name or number from 1, or else all that are visible."""
    if wanted is None:
        return [sheet for sheet in sheets if sheet.visible]
    known = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    if isinstance(wanted, str):
        known |= {sheet.name.strip().casefold(): sheet for sheet in sheets}
    if (key := str(wanted).strip().casefold()) not in known:
        listed = ", ".join(shown(sheet.name) for sheet in sheets)
        raise DataError(f"{name}: there is no --sheet {wanted!r}, only {listed}")
    return [known[key]]


def _below(sheet: Sheet, header: int) -> Iterator[Row]:
    """The rows under the header, each with the values of the merged cells that reach into it."""
    merges = (merge for merge in sheet.merges() if header < merge.first < merge.last)
    coming = sorted(merges, reverse=True)
    reaching: dict[int, tuple[int, Cell]] = {}
    for row in sheet.rows():
        if row.number <= header:
            continue
        if reaching:
            reaching = {i: each for i, each in reaching.items() if each[0] >= row.number}
            merged = {column: cell for column, (_, cell) in reaching.items()}
            row = row._replace(cells=dict(sorted({**row.cells, **merged}.items())))
        while coming and coming[-1].first <= row.number:
            first, last, column = coming.pop()
            if first == row.number and column in row.cells:
                reaching[column] = last, row.cells[column]
        yield row
