"""Finding the header, and the columns in it. The header is the row that has the columns named."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from pyprobsparql.errors import DataError
from pyprobsparql.tables.cells import Fault, Row, letters, shown, text_of

_SEARCHED_ROWS = 200


def _loosely(title: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", title).casefold())


# From strict to loose, so that `d` and `D` can be different columns.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    lambda title: " ".join(unicodedata.normalize("NFC", title).split()),
    _loosely,
)


class Header:
    """A row read as titles."""

    def __init__(self, row: Row) -> None:
        self.row = row
        self._titles = {i: text_of(c) for i, c in row.cells.items() if not isinstance(c, Fault)}
        self._columns: list[dict[str, list[int]]] = [defaultdict(list) for _ in _SPELLINGS]
        for spell, columns in zip(_SPELLINGS, self._columns, strict=True):
            for column, title in self._titles.items():
                columns[spell(title)].append(column)

    def missing(self, titles: Iterable[str]) -> list[str]:
        """Those of these titles, or of the ends of a range, that are not here."""
        return [end for title in titles for end in self._ends(title) if not self._matches(end)]

    def span(self, title: str, name: str) -> range:
        """The column of a title, or the columns of a range `FIRST..LAST`."""
        first, *last = (self.column(end, name) for end in self._ends(title))
        return range(min(first, *last), max(first, *last) + 1) if last else range(first, first + 1)

    def column(self, title: str, name: str) -> int:
        """The one column of this title. `name` stands for the table in an error."""
        found = self._matches(title)
        if not found:
            raise self.lack(title, name)
        if len(found) > 1:
            raise DataError(
                f"{name}: columns {letters(found[0])} and {letters(found[1])} are both called "
                f"{title!r}: rename one"
            )
        return found[0]

    def lack(self, title: str, name: str, remedy: str = "") -> DataError:
        """The error for a title that is not here."""
        titles = {_loosely(each)[:60]: each for each in islice(self._titles.values(), 1000)}
        close = difflib.get_close_matches(_loosely(title)[:60], titles, 1)
        guess = f" (is it {shown(titles[close[0]])}?)" if close else ""
        listed = ", ".join(map(shown, islice(self._titles.values(), 30)))
        more = ", ..." if len(self._titles) > 30 else ""
        return DataError(
            f"{name}: there is no column {title!r}{guess} among {listed}{more}{remedy}"
        )

    def _ends(self, title: str) -> list[str]:
        return [title] if self._matches(title) else title.split("..", 1)

    def _matches(self, title: str) -> list[int]:
        found = (c.get(spell(title)) for spell, c in zip(_SPELLINGS, self._columns, strict=True))
        position = re.fullmatch(r"#([1-9][0-9]{0,5})", title.strip())
        return next(filter(None, found), [int(position[1]) - 1] if position else [])


class Match(NamedTuple):
    """The row that is most like the header, and the titles that it lacks."""

    header: Header
    missing: list[str]

    def distance(self) -> tuple[int, int]:
        return len(self.missing), -len(self.header.row.cells)

    def error(self, name: str, flags: str) -> DataError:
        remedy = f". If row {self.header.row.number} is not the header, give {flags}"
        return self.header.lack(self.missing[0], name, remedy)


def search(rows: Iterable[Row], titles: Sequence[str], number: int | None) -> Match | None:
    """The first row that has all the titles, or else the closest. `rows` is read no further."""
    if number is None:
        candidates = islice(rows, _SEARCHED_ROWS)
    else:
        candidates = islice((row for row in rows if row.number >= number), 1)
    best = None
    for row in candidates:
        if number not in (None, row.number):
            break
        header = Header(row)
        match = Match(header, header.missing(titles))
        if not match.missing:
            return match
        best = min(best or match, match, key=Match.distance)
    return best


def nothing_found(name: str, number: int | None) -> DataError:
    """The error for a search that saw no row."""
    return DataError(f"{name}: " + (f"row {number} is empty" if number else "the table is empty"))
