"""pandas data frames."""

import datetime
import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from pyprobsparql.tables.cells import Cell, Fault, Row, Table, moment_cell, text_cell
from pyprobsparql.tables.header import Header

_NAME = "the data frame"


def read(frame: Any, titles: Sequence[str]) -> Table:
    """The table of a frame's columns, and of those levels of its index that have a name."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    series = [(name, frame.index.get_level_values(name)) for name in levels] + list(frame.items())
    top = Row(0, {i: text_cell(str(title)) or "" for i, (title, _) in enumerate(series)})
    header = Header(top)
    cells: list[dict[int, Cell]] = [{} for _ in range(len(frame))]
    for column in {each for title in titles for each in header.span(title, _NAME)} or top.cells:
        values = series[column][1]
        for row, value, absent in zip(cells, values.array, values.isna(), strict=True):
            if not absent and (cell := _cell(value)) is not None:
                row[column] = cell
    rows = [Row(number, row) for number, row in enumerate(cells) if row]
    return Table(_NAME, top, rows, ".", lambda number: f"index {frame.index[number]}")


def _cell(value: object) -> Cell | None:
    if isinstance(value, str | bool | np.bool_):
        return text_cell(str(value))
    if isinstance(value, datetime.date | datetime.time):
        return moment_cell(value)
    if isinstance(value, numbers.Integral | float | np.floating | Decimal):
        number = Decimal(str(value))
        return number if number.is_finite() else Fault(f"{value} is not a finite number")
    return Fault(f"a {type(value).__name__} is not a number, a text or a date")
