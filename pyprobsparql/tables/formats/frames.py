"""pandas data frames and Parquet files, whose columns have titles and types of their own."""

import datetime
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from pyprobsparql import extras
from pyprobsparql.tables.cells import Cell, Fault, Row, Table, moment_cell, text_cell
from pyprobsparql.tables.formats.archive import expecting
from pyprobsparql.tables.formats.spool import Allowance, Spool, SpooledRows, size_of
from pyprobsparql.tables.header import Header

_BATCH = 1024


def read(frame: Any, titles: Sequence[str]) -> Table:
    """The table of a frame's columns, and of those levels of its index that have a name."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    series = [(name, frame.index.get_level_values(name)) for name in levels] + list(frame.items())
    columns = _Columns("the data frame", [title for title, _ in series], titles, len(frame))

    def rows() -> Iterator[Row]:
        named = (series[column][1] for column in columns.named)
        present = (_present(each.array, each.isna()) for each in named)
        return columns.rows(zip(*present, strict=True))

    return columns.table(rows, lambda number: f"index {frame.index[number - 1]}")


def read_parquet(content: Spool, name: str, titles: Sequence[str], allowance: Allowance) -> Table:
    """The table of a Parquet file, which is read in batches."""
    parquet = extras.require("pyarrow.parquet", "parquet")
    with expecting(name, "a Parquet file"):
        file = parquet.ParquetFile(content.open())
        facts, names = file.metadata, file.schema_arrow.names
        groups = map(facts.row_group, range(facts.num_row_groups))
        allowance.check(sum(group.total_byte_size for group in groups))
        allowance.check(facts.num_rows * facts.num_columns)
    columns = _Columns(name, names, titles, facts.num_rows)

    def records() -> Iterator[Iterable[object]]:
        with expecting(name, "a Parquet file"):
            for batch in file.iter_batches(_BATCH, use_threads=False):
                yield from zip(*(_values(batch[i]) for i in columns.named), strict=True)

    return columns.table(
        lambda: allowance.metered(columns.rows(records()), size_of), "row {}".format
    )


class _Columns:
    """Only the columns that are named are read, or all if none is."""

    def __init__(self, name: str, own: Sequence[object], titles: Sequence[str], count: int) -> None:
        self._name = name
        self._top = Row(0, {i: text_cell(str(title)) or "" for i, title in enumerate(own)})
        header = Header(self._top)
        named = {column for title in titles for column in header.listed(title, name)}
        self.named = sorted(named or self._top.cells)
        self._count, self._done = max(count, 1), 0

    def table(self, make: Callable[[], Iterator[Row]], row_name: Callable[[int], str]) -> Table:
        rows = SpooledRows(make, lambda: self._done / self._count)
        return Table(self._name, self._top, rows, ".", row_name, progress=rows.progress)

    def rows(self, records: Iterable[Iterable[object]]) -> Iterator[Row]:
        for number, values in enumerate(records, 1):
            self._done = number
            given = zip(self.named, values, strict=True)
            found = ((column, _cell(value)) for column, value in given if value is not None)
            if cells := {column: cell for column, cell in found if cell is not None}:
                yield Row(number, cells)


def _present(values: Iterable[object], absent: Iterable[bool]) -> Iterator[object]:
    return (None if gap else value for value, gap in zip(values, absent, strict=True))


def _values(column: Any) -> Iterable[object]:
    """NumPy's floats keep their width, so that a single's 9.81 is not 9.8100004196167."""
    kind = str(column.type)
    if kind in ("halffloat", "float", "double"):
        floats = column.to_numpy(zero_copy_only=False)
        return _present(floats, np.isnan(floats))
    if kind.startswith("timestamp[ns"):  # Python's own type ends at microseconds
        arrow = extras.require("pyarrow", "parquet")
        column = column.cast(arrow.timestamp("us", column.type.tz), safe=False)
    values: list[object] = column.to_pylist()
    return values


def _cell(value: object) -> Cell | None:
    if isinstance(value, str | bool | np.bool_):
        return text_cell(str(value))
    if isinstance(value, datetime.date | datetime.time):
        return moment_cell(value)
    if isinstance(value, numbers.Integral | float | np.floating | Decimal):
        number = Decimal(str(value))
        return number if number.is_finite() else Fault(f"{value} is not a finite number")
    return Fault(f"a {type(value).__name__} is not a number, a text or a date")
