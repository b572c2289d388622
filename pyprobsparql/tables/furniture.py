"""The rows that hold no part: repeats of the header, units, comments, footers and remarks."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from pyprobsparql.tables import notation, scales
from pyprobsparql.tables.cells import Row, Table, shown

# The others are also names, as `Max` and `SD` are, so they count only in company or at the end.
_CENTRAL = r"(?:grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|median|mittelwert|moyenne"
_SPREAD = (
    r"st(?:d|andard)?\.? ?(?:dev(?:iation)?|err(?:or)?|abw(?:eichung)?)(?:\.[ps])?|"
    r"std|s\.?d|stabw|variance|varianz|[ée]cart.type"
)
_EXTREME = r"min(?:imum)?|max(?:imum)?|range|spannweite|count|anzahl"
_SUMMARY = re.compile(
    rf"(?:overall )?(?:(?P<central>{_CENTRAL})|(?P<spread>{_SPREAD})|{_EXTREME})\.?"
    r"(?: value)?(?: ?[(\[].{0,30}[)\]])? ?:?",
    re.IGNORECASE,
)
COMMENT = "a comment"
_SIGNS = ("#", "//")
_UNITS_LABEL = re.compile(r"(?i:[\[(]?(?:units?|einheit(?:en)?|unités?|uom|-+)?[\])]?:?)")
_HEADING = re.compile(r"(?i:(?:foot)?notes?|remarks?|comments?|legend|sources?|bemerkung(?:en)?)")
_LONGEST_FOOTER = 1000
_NAMED = 10
_KEEP = "--text with the id's column takes every id for a part's"


def is_summary(text: str) -> bool:
    """Whether a row's label is that of a statistic, such as `Mean` or `Std Dev`."""
    return _SUMMARY.fullmatch(text.replace("_", " ")) is not None


class Furniture:
    """Iterates over the other rows, as often as wanted.

    A row that only may be furniture, such as a part called `Max` or `#7`, is among them: see
    `suspicion`. With `literal`, every id is a part's. `unitless` if no flag gives a unit.
    """

    def __init__(
        self,
        table: Table,
        ids: Sequence[int],
        measured: Sequence[int],
        literal: bool,
        unitless: bool,
    ) -> None:
        self._table = table
        self._ids = ids
        self._measured = measured
        self._literal = literal
        self._advice = "; name a unit with --unit" if unitless else ""
        self._first = min(table.header.cells)
        self._summaries: set[int] = set()
        self.units: Row | None = None

    def __iter__(self) -> Iterator[Row]:
        tail: deque[Row] = deque()
        last = None
        for row in self._body():
            if self._is_remark(row) or self._statistic(row):
                tail.append(row)
                if len(tail) > _LONGEST_FOOTER:
                    yield tail.popleft()
                    last = None  # so many are no footer
            else:
                if tail:
                    self._mark(tail, ends_table=False)
                    yield from tail
                    tail.clear()
                yield (last := row)
        rows = list(tail)
        end = self._footer(rows, last) if last else len(rows)
        self._mark(rows, ends_table=True)
        yield from rows[:end]
        if end < len(rows):
            self._note(rows[end], f"left out {self.listed(rows[end:])} as remarks or a footer")

    def suspicion(self, row: Row) -> str | None:
        """What a row may be if it is no part."""
        if self._literal:
            return None
        first = row.cells.get(self._first)
        if isinstance(first, str) and first.startswith(_SIGNS):
            return COMMENT
        return "a summary of other rows" if row.number in self._summaries else None

    def listed(self, rows: Sequence[Row], count: int = 0) -> str:
        """The labels of the first few of `count` rows."""
        more = max(count, len(rows)) - _NAMED
        labels = ", ".join(shown(self._label(row)) for row in rows[:_NAMED])
        return f"{labels} and {more:,} more" if more > 0 else labels

    def _body(self) -> Iterator[Row]:
        above, comments = [self._table.header.cells], list[Row]()
        started, commented = False, 0
        for row in self._table.rows:
            if row.cells in above:
                continue
            if len(row.cells) == 1 and self._is_remark(row) and self.suspicion(row) == COMMENT:
                comments += [row] * (commented < _NAMED)
                commented += 1
            elif not started and self._is_units(row):
                above.append(row.cells)
                if self.units is None or any(map(scales.unit_in, row.cells.values())):
                    self.units = row
                self._note(row, f"left out as a row of units{self._advice}")
            else:
                started = True
                yield row
        if comments:
            self._note(comments[0], f"left out {self.listed(comments, commented)} as comments")

    def _is_units(self, row: Row) -> bool:
        ids = [row.cells[column] for column in self._ids if column in row.cells]
        words = [cell for cell in row.cells.values() if not notation.is_absent(cell)]
        if self._ids and not ids:
            return all(notation.kind_of(cell) == "text" for cell in words)
        if not all(_UNITS_LABEL.fullmatch(str(cell)) for cell in ids):
            return False
        over = [row.cells[column] for column in self._measured if row.cells.get(column) in words]
        is_worded = all(notation.kind_of(cell) == "text" for cell in over)
        return is_worded and any(map(scales.unit_in, over))

    def _mark(self, run: Iterable[Row], ends_table: bool) -> None:
        found = {row.number: match for row in run if (match := self._statistic(row))}
        labels = {match[0] for match in found.values()}
        if ends_table or len(labels) > 1 or any(match["central"] for match in found.values()):
            self._summaries.update(found)

    def _footer(self, tail: list[Row], last: Row) -> int:
        """Where it starts: after an empty row, or with several statistics and not only limits."""
        found = [match for row in tail if (match := self._statistic(row))]
        is_block = len({match[0] for match in found}) > 1
        is_block &= any(match["central"] or match["spread"] for match in found)
        for start, (before, row) in enumerate(pairwise([last, *tail])):
            apart = self._table.row_name is None and row.number > before.number + 1
            if apart or (is_block and self._statistic(row)):
                return start
        return len(tail)

    def _is_remark(self, row: Row) -> bool:
        """A lone phrase in the first column, or a field of a form such as `Inspector: Ada`."""
        if len(row.cells) > 2 or not isinstance(first := row.cells.get(self._first), str):
            return False
        if len(row.cells) == 1:
            is_phrase = len(first.split()) > 2 or _HEADING.fullmatch(first) is not None
            return is_phrase or first.startswith(("# ", "//")) or ": " in f"{first} "
        return first.endswith(":") and not self._literal

    def _statistic(self, row: Row) -> re.Match[str] | None:
        label = row.cells.get(self._ids[0]) if self._ids else None
        label = label if isinstance(label, str) else self._label(row)
        if self._literal or label[-1:].isdigit():  # as most ids are, at a fifth of the cost
            return None
        return _SUMMARY.fullmatch(label.replace("_", " "))

    def _label(self, row: Row) -> str:
        column = self._ids[0] if self._ids and self._ids[0] in row.cells else min(row.cells)
        first = row.cells.get(self._first)
        commented = isinstance(first, str) and first.startswith(_SIGNS)
        return str(first if commented else row.cells[column])

    def _note(self, row: Row, text: str) -> None:
        if (note := f"{self._table.place(row)}: {text}") not in self._table.notes:
            self._table.notes.append(note)


class Suspects:
    """The rows that may be furniture, where few are: a table's ids can all be `#1`, `#2`, ..."""

    def __init__(self, table: Table, furniture: Furniture) -> None:
        self._table = table
        self._furniture = furniture
        self._rows = 0
        self._counts: dict[str, int] = {}
        self._fates: dict[tuple[str, bool], tuple[list[Row], int]] = {}

    def look(self, row: Row) -> None:
        self._rows += 1
        if suspicion := self._furniture.suspicion(row):
            self._counts[suspicion] = self._counts.get(suspicion, 0) + 1

    def __contains__(self, row: Row) -> bool:
        suspicion = self._furniture.suspicion(row) if self._counts else None
        return suspicion is not None and self._counts[suspicion] < self._rows

    def are_few(self, row: Row) -> bool:
        """Whether at most half of the rows are like this one."""
        return 2 * self._counts[self._furniture.suspicion(row) or ""] <= self._rows

    def record(self, row: Row, kept: bool) -> None:
        key = (self._furniture.suspicion(row) or "", kept)
        rows, count = self._fates.get(key, ([], 0))
        self._fates[key] = ([*rows, row][:_NAMED], count + 1)

    def notes(self) -> Iterator[str]:
        for (suspicion, kept), (rows, count) in self._fates.items():
            start, listed = self._table.place(rows[0]), self._furniture.listed(rows, count)
            if kept:
                yield (
                    f"{start}: imported {listed} like any part, but each may be {suspicion}: "
                    f"--skip-faulty leaves out such rows, and {_KEEP}"
                )
            else:
                yield f"{start}: left out {listed} as {suspicion}; {_KEEP}"
