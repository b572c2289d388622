"""Finding columns in a header, by their titles or their positions."""

import csv
import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import islice

from pyprobsparql.errors import DataError
from pyprobsparql.tables.cells import Fault, Row, letters, shown, text_of

POSITION = re.compile(r" *#([1-9][0-9]{0,5}) *")


def _loosely(title: str) -> str:
    # NumPy and many instruments write the header as a comment.
    return re.sub(r"[\s_]+|^#(?=\s*[^\W\d])", "", unicodedata.normalize("NFKC", title).casefold())


# From strict to loose, so that `d` and `D` can be different columns.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    lambda title: " ".join(unicodedata.normalize("NFC", title).split()),
    _loosely,
)


class Header:
    """A row read as titles."""

    def __init__(self, row: Row) -> None:
        self.row = row
        self._width = max(row.width or 0, 1 + max(row.cells, default=-1))
        self._titles = {i: text_of(c) for i, c in row.cells.items() if not isinstance(c, Fault)}
        self._columns: list[dict[str, list[int]]] = [defaultdict(list) for _ in _SPELLINGS]
        for spell, columns in zip(_SPELLINGS, self._columns, strict=True):
            for column, title in self._titles.items():
                columns[spell(title)].append(column)

    def has(self, title: str) -> bool:
        """Whether a column has this title. A position does not count."""
        return bool(self._titled(title))

    def missing(self, titles: Iterable[str]) -> list[str]:
        """Those of these titles, or of the titles in a list or a range, that are not here."""
        ends = (
            end for title in titles for each in self._members(title) for end in self._ends(each)
        )
        return [end for end in ends if not self._matches(end)]

    def listed(self, title: str, name: str) -> list[int]:
        """The columns of a title, or else of a list `A,B` of titles and ranges."""
        return [column for each in self._members(title) for column in self.span(each, name)]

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
                f"{title!r}: name one by its position, '#{found[0] + 1}' or '#{found[1] + 1}'"
            )
        return found[0]

    def lack(self, title: str, name: str, remedy: str = "") -> DataError:
        """The error for a title that is not here."""
        if POSITION.fullmatch(title):
            return DataError(f"{name}: there is no column {title!r}, only {self._width}{remedy}")
        titles = {_loosely(each)[:60]: each for each in islice(self._titles.values(), 1000)}
        close = difflib.get_close_matches(_loosely(title)[:60], titles, 1)
        guess = f" (is it {shown(titles[close[0]])}?)" if close else ""
        listed = ", ".join(map(shown, islice(self._titles.values(), 30)))
        more = ", ..." if len(self._titles) > 30 else ""
        return DataError(
            f"{name}: there is no column {title!r}{guess} among {listed}{more}{remedy}"
        )

    def _members(self, title: str) -> list[str]:
        if "," not in title or self._matches(title):
            return [title]
        members = next(csv.reader([" ".join(title.splitlines())], skipinitialspace=True))
        return members if any(self._matches(self._ends(each)[0]) for each in members) else [title]

    def _ends(self, title: str) -> list[str]:
        return [title] if self._matches(title) else title.split("..", 1)

    def _matches(self, title: str) -> list[int]:
        if found := self._titled(title):
            return found
        position = POSITION.fullmatch(title)
        return [int(position[1]) - 1] if position and int(position[1]) <= self._width else []

    def _titled(self, title: str) -> list[int]:
        found = (c.get(spell(title)) for spell, c in zip(_SPELLINGS, self._columns, strict=True))
        return next(filter(None, found), [])
