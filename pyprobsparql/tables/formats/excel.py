"""What a number means in Excel, which keeps dates and percentages as numbers with a format."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial

from pyprobsparql import extras
from pyprobsparql.tables.cells import Cell, Fault, Percent, moment_cell
from pyprobsparql.tables.formats.workbook import DURATION

Reading = Callable[[int | float], Cell]

_LITERAL_TEXT = re.compile(r'"[^"]*"|[\\_*].')
_EAST_ASIAN_DATES = {*range(27, 37), *range(50, 59)}


def reading(id: int, format: str | None, from_1904: bool) -> Reading:
    """How to read the numbers of a format. One that is built in may have only its `id`."""
    formats = extras.require("openpyxl", "excel").styles.numbers
    format = (format or formats.BUILTIN_FORMATS.get(id, "y" * (id in _EAST_ASIAN_DATES)))[:255]
    if formats.is_timedelta_format(format):
        return lambda _: DURATION
    if formats.is_date_format(format):
        return partial(_moment, from_1904)
    if "%" in _LITERAL_TEXT.sub("", format):
        return percent
    return partial(_padded, len(format)) if re.fullmatch("00+", format) else number


def number(value: int | float) -> Decimal | Fault:
    """The shortest decimal that gives the stored double, which is what was typed."""
    if isinstance(value, float) and not math.isfinite(value):
        return Fault("the number is out of a double's range")
    return Decimal(repr(value))


def percent(value: int | float) -> Cell:
    cell = number(value)
    return cell if isinstance(cell, Fault) else Percent(cell.scaleb(2))


def _padded(digits: int, value: int | float) -> Cell:
    """An id, shown as 007."""
    return f"{value:0{digits}}" if isinstance(value, int) else number(value)


def _moment(from_1904: bool, value: int | float) -> Cell:
    dates = extras.require("openpyxl.utils.datetime", "excel")
    try:
        return moment_cell(
            dates.from_excel(value, dates.MAC_EPOCH if from_1904 else dates.WINDOWS_EPOCH)
        )
    except (OverflowError, ValueError):
        return Fault(f"{value} is formatted as a date, but is none: format it as a number")
