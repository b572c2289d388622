"""Dates in text: those of ISO 8601, and others by a format."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.+Z-]*)?", re.ASCII)
_MONTH = r"(?i:(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\.?)"
_DATE = re.compile(
    r"\d{4}[-./]\d\d?[-./]\d"
    r"|\d\d?[-./ ]+\d\d?[-./ ]+\d{4}"
    r"|\d\d?(?:/\d\d?/|-\d\d?-|\.\d\d?\.)\d\d(?:\Z| \d\d?:)"
    rf"|\d\d?(?:st|nd|rd|th)?[-./ ]*{_MONTH}[-./, ]*\d\d"
    rf"|{_MONTH}[-./ ]+\d\d?(?:st|nd|rd|th)?[-./, ]+\d\d"
    rf"|\d{{4}}[-./ ]{_MONTH}[-./ ]\d"
)
_LETTERS = {"yyyy": "%Y", "yy": "%y", "mmmm": "%B", "mmm": "%b", "mm": "%m", "m": "%m"}
_LETTERS |= {"dd": "%d", "d": "%d", "hh": "%H", "h": "%H", "ss": "%S"}


def looks_like_date(text: str) -> bool:
    return _DATE.match(text) is not None


def pattern(format: str) -> str:
    """`strptime`'s pattern for one of its own, or for a spreadsheet's such as `DD/MM/YY hh:mm`.

    Raises `ValueError` unless it tells the year, the month and the day.
    """
    given = format
    if "%" not in format:
        format = re.sub("(?i)(?<=h:)mm", "%M", format)
        letters = f"(?i)(?<!%)(?:{'|'.join(_LETTERS)})"
        format = re.sub(letters, lambda match: _LETTERS[match[0].lower()], format)
    sample = datetime(2013, 11, 27, tzinfo=UTC)
    if re.search("%[YyGcx]", format):
        with suppress(ValueError, re.error):
            if datetime.strptime(sample.strftime(format), format).date() == sample.date():
                return format
    raise ValueError(f"{given!r} does not tell day, month and year, as %d/%m/%y or DD/MM/YY do")


def iso(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text) if _ISO.fullmatch(text) else None
    except ValueError:
        return None


@lru_cache(maxsize=1024)  # strptime is slow, and dates repeat
def by_pattern(text: str, pattern: str) -> datetime | None:
    try:
        return datetime.strptime(text, pattern)
    except ValueError:
        return None
