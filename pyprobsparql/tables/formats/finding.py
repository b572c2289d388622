"""Which row is the header: the one that has the columns named, or else the one that looks it."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

from pyprobsparql.errors import DataError
from pyprobsparql.tables.cells import Cell, Fault, Row, Table, text_of
from pyprobsparql.tables.header import POSITION, Header

SEARCHED_ROWS = 200
_JUDGED_ROWS = 20
# Any way to write a measurement or a date. The cell's reader decides whether it is one.
_FIGURE = re.compile(r"(?=\D*\d)[-+\u2212±<>≤≥~(.,\d](?: ?[-+\u2212±()/.,:'%…×^eE\d])*+")
_NOTHING = re.compile(r"(?i:n/?a|n\.a\.|nan|null|none|\(?exact\)?|[-\u2013\u2014?]+)")


def is_figure(cell: Cell) -> bool:
    """Whether a cell looks like a number of some kind, and not like a title."""
    return bool(_FIGURE.fullmatch(cell)) if isinstance(cell, str) else not isinstance(cell, Fault)


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and not is_figure(cell) and not _NOTHING.fullmatch(cell)


@dataclass
class Match:
    """The row that is most like the header, the titles that it lacks, and the rows after it."""

    row: Row
    missing: list[str]
    below: list[Row]
    groups: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def distance(self) -> tuple[int, int]:
        return len(self.missing), -len(self.row.cells)

    def figures(self) -> int:
        """How many of the cells below look like numbers."""
        return sum(is_figure(cell) for row in self.below for cell in row.cells.values())

    def error(self, name: str, flags: str) -> DataError:
        remedy = f". If row {self.row.number} is not the header, give {flags}"
        if not self.row.number:
            remedy = ". Without a header, the columns are '#1', '#2' and so on"
        return Header(self.row).lack(self.missing[0], name, remedy)

    def table(self, name: str, rows: Iterable[Row]) -> Table:
        return Table(name, self.row, rows, notes=list(self.notes), groups=self.groups)


def names_a_title(titles: Sequence[str]) -> bool:
    """Whether any column is named by more than its position."""
    members = (member for title in titles for member in re.split(r",|\.\.", title))
    return not all(map(POSITION.fullmatch, members))


def search(rows: Iterable[Row], titles: Sequence[str], number: int | None) -> Match | None:
    """The header among the first rows, or row `number` if that is given. 0 stands for none."""
    start = (number or 0) - 1
    sample = list(islice((row for row in rows if row.number >= start), SEARCHED_ROWS))
    if not sample:
        return None
    if number == 0:
        return _headless(sample, titles)
    if number is not None:
        index = next((i for i, row in enumerate(sample) if row.number == number), None)
        return None if index is None else _match(sample, index, titles)
    if names_a_title(titles) or any(Header(row).has(each) for row in sample for each in titles):
        return _by_titles(sample, titles)
    index = _by_looks(sample)
    if index is None:
        match = _headless(sample, titles)
        match.notes.append(
            f"no row looks like a header, so row {sample[0].number} is read as data: "
            "give --header-row 0 if that is right, or else the header's row"
        )
        return match
    match = _match(sample, index, titles)
    so_far = (cell for row in sample[: index + 1] for cell in row.cells.values())
    if titles and (any(map(is_figure, so_far)) or not match.figures()):
        match.notes.append(
            f"row {match.row.number} is taken as the header: if it is not, give --header-row"
        )
    return match


def nothing_found(name: str, number: int | None) -> DataError:
    """The error for a search that saw no row."""
    return DataError(f"{name}: " + (f"row {number} is empty" if number else "the table is empty"))


def _by_titles(sample: list[Row], titles: Sequence[str]) -> Match:
    """The first row that has all the titles, alone or else with the row above; or the closest."""
    width = max(map(_width, sample))
    positions = [each for each in titles if not names_a_title([each])]
    written = [each for each in titles if each not in positions] or positions

    def distance(row: Row) -> tuple[int, int]:
        header = Header(row._replace(width=width))
        lacking = len(header.missing(written))
        if written is positions and not any(map(header.has, written)):
            lacking += 1
        return lacking, -len(row.cells) if lacking else 0

    distances = []
    for row in sample:
        distances.append(distance(row))
        if distances[-1] == (0, 0):
            break
    index = distances.index(min(distances))
    if distances[index] != (0, 0):
        stacked = (i for i in range(len(sample)) if distance(_stacked(sample, i)) == (0, 0))
        index = next(stacked, index)
    elif positions and _by_looks(sample) == index + 1:
        # Positions name the columns of the lower of two header rows.
        index += distance(_stacked(sample, index + 1)) == (0, 0)
    return _match(sample, index, titles)


def _by_looks(sample: list[Row]) -> int | None:
    """The row with the most words above columns of numbers, before the numbers get going."""
    usual = Counter(len(row.cells) for row in reversed(sample)).most_common(1)[0][0]
    figures = [{i for i, cell in row.cells.items() if is_figure(cell)} for row in sample]
    words = [{i for i, cell in row.cells.items() if _is_word(cell)} for row in sample]
    typical = Counter(map(frozenset, filter(None, figures))).most_common(1)
    best, best_score, full_rows = None, (0, 0), 0
    for index, row in enumerate(sample):
        below = slice(index + 1, index + 1 + _JUDGED_ROWS)
        balance = Counter(column for each in figures[below] for column in each)
        balance.subtract(column for each in words[below] for column in each)
        covered = sum(balance[column] > 0 for column in words[index])
        if covered > len(figures[index]) and len(row.cells) >= min(usual, 2):
            score = covered, len(row.cells)
            # Of equals, the first is the header and the next its units, unless they stand apart.
            block = sum(len(each.cells) > 1 for each in sample[best:index])
            rival = sample[best or 0]
            apart = row.number - rival.number > block and row.cells != rival.cells
            if score > best_score or (score == best_score and apart and full_rows < 2):
                best, best_score, full_rows = index, score, 0
        elif typical and figures[index] >= typical[0][0] and len(row.cells) >= usual:
            full_rows += 1
            if full_rows > 2 and (best is None or best_score[1] >= usual):
                break
    if best is None:  # words above words, or above numbers that are titles themselves
        first = next(i for i, row in enumerate(sample) if len(row.cells) >= min(usual, 2))
        if len(words[first]) == len(sample[first].cells) or _is_numbered(sample, first):
            return first
    return best


def _is_numbered(sample: list[Row], index: int) -> bool:
    """Whether a row counts its columns, as `part,1,2,3` and `part,2023,2024,2025` do."""
    texts = [text_of(cell) for cell in sample[index].cells.values() if is_figure(cell)]
    if len(texts) < 3 or not all(re.fullmatch("[0-9]{1,4}", text) for text in texts):
        return False
    return all(int(b) == int(a) + 1 for a, b in pairwise(texts))


def _upper(sample: list[Row], index: int) -> Row | None:
    """The row just above, if it may be the upper of two header rows."""
    if index and sample[index - 1].number == sample[index].number - 1:
        upper = sample[index - 1]
        if len(upper.cells) > 1 and not any(map(is_figure, sample[index].cells.values())):
            return upper
    return None


def _stacked(sample: list[Row], index: int) -> Row:
    """A row with its gaps filled from the row above, as a title that spans both leaves them."""
    row, upper = sample[index], _upper(sample, index)
    if upper is None:
        return row
    own = set(row.cells.values())
    spare = {i: cell for i, cell in upper.cells.items() if cell not in own}
    cells = dict(sorted({**spare, **row.cells}.items()))
    return Row(row.number, cells, row.width and max(row.width, upper.width or 0))


def _match(sample: list[Row], index: int, titles: Sequence[str]) -> Match:
    row, below, groups = sample[index], sample[index + 1 :], {}
    if not names_a_title(titles) or Header(row).missing(titles):
        row = _stacked(sample, index)
    if row.width is None:  # a sheet's last columns may have no title
        row = row._replace(width=max(map(_width, sample[index:])))
    own = sample[index].cells
    if (upper := _upper(sample, index)) and len(set(own.values())) < len(own):
        starts = sorted(upper.cells)
        for column in own:
            if count := bisect_right(starts, column):
                groups[column] = text_of(upper.cells[starts[count - 1]])
    return Match(row, Header(row).missing(titles), below, groups)


def _headless(sample: list[Row], titles: Sequence[str]) -> Match:
    # A rare row with more cells is at fault, and does not widen the table.
    width = sorted(map(_width, sample))[-1 - len(sample) // 20]
    row = Row(0, {column: f"#{column + 1}" for column in range(width)}, width)
    return Match(row, Header(row).missing(titles), sample)


def _width(row: Row) -> int:
    return row.width or 1 + max(row.cells)
