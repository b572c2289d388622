"""The formats in which a column's dates can be read."""

from pyprobsparql.tables import dates
from pyprobsparql.tables.suggesting.profiles import Profile

_DAYS = [
    order.replace(" ", sign).replace("Y", year)
    for order in ("%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
    for sign in "/.- "
    for year in "Yy"
] + ["%Y/%m/%d", "%Y.%m.%d", "%b %d, %Y", "%B %d, %Y", "%d. %B %Y"]
_DATE_FORMATS = [day + time for time in ("", " %H:%M", " %H:%M:%S", " %I:%M %p") for day in _DAYS]


def fitting(column: Profile) -> list[str]:
    """One format for each different reading, with the day first before the month first."""
    texts = [cell for cell in column.distinct[:400] if isinstance(cell, str)]
    texts = [text for text in texts if dates.looks_like_date(text) and not dates.iso(text)]
    readings: dict[tuple[object, ...], str] = {}
    for format in _DATE_FORMATS:
        if texts and all(dates.by_pattern(text, format) for text in texts):
            readings.setdefault(tuple(dates.by_pattern(text, format) for text in texts), format)
    return list(readings.values())
