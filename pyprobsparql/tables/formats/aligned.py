"""Columns that are set apart by spaces, as in listings and the printouts of instruments.

A gap of two spaces parts cells, so that names and numbers may hold single ones. Where the rows
line up, a cell's position tells its column, and any cell may be empty. Where they do not, its
order does.
"""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, islice, pairwise
from math import inf
from statistics import median_high, median_low

from pyprobsparql.tables.cells import Fault, shown
from pyprobsparql.tables.formats.finding import is_figure

RULE = re.compile(r"(?=.*[-=_\u2500]{3})[-=_\u2500+|: ]+|```\w*")  # or Markdown's fence
_SAMPLED_LINES = 1000
_LONG_RUN = 8
_PHRASE = re.compile(r"[^ \0]+(?: [^ \0]+)*")
_WORD = re.compile(r'"[^"]*"(?![^ ])|[^ ]+')
_TWO_NUMBERS = re.compile(r"((?<![^ ])-?\d+[.,]\d+|\d ?[eE][-+]?\d+) (?=-?\d+[.,]\d)")
_WORD_MEETS_NUMBER = re.compile(r"[A-Za-z] (?=-?\d)|\d (?=[A-DF-Za-df-z])")

_Span = tuple[int, int]
_Fields = Sequence[str | Fault]


def records(lines: Callable[[], Iterator[str]]) -> Iterator[_Fields]:
    """The fields of each line."""
    sample = list(islice(map(_tidied, lines()), _SAMPLED_LINES))
    start = _start(sample)
    above = [line for line in map(_unlabelled, sample[:start]) if line]
    split = _splitter(above, [line for line in sample[start:] if not line.startswith("#")])
    yield from map(split, map(_unlabelled, sample[:start]))
    for line in map(_tidied, islice(lines(), start, None)):
        yield [line] if line.startswith("# ") else split(line)


def _tidied(line: str) -> str:
    line = line.rstrip().expandtabs()
    return "" if RULE.fullmatch(line) else line


def _unlabelled(line: str) -> str:
    """A header may be written as a comment, or after a label as in NIST's reference data."""
    return _tidied(re.sub("^#|^Data:", lambda found: " " * found.end(), line))


def _start(sample: list[str]) -> int:
    """Where the first long run of lines with numbers begins. Prose has only short ones."""
    filled = ((index, line) for index, line in enumerate(sample) if line)
    groups = groupby(filled, lambda each: each[1][0] != "#" and _is_data(_WORD.findall(each[1])))
    runs = [[index for index, _ in run] for is_data, run in groups if is_data]
    longest = max(reversed(runs), key=len, default=[0])
    return next((run for run in runs if len(run) > max(_LONG_RUN, len(longest) / 2)), longest)[0]


def _splitter(above: list[str], below: list[str]) -> Callable[[str], _Fields]:
    body = [line for line in below if _is_data(_PHRASE.findall(line))]
    worded = [line for line in below if _is_data(_WORD.findall(line))]
    if not body or not worded or (2 * len(body) < len(worded) and _is_even(worded)):
        return _by_words(worded)
    if _is_even(worded) and _holds_single_gaps(worded, above[-1] if above else ""):
        return _by_words(worded)
    counts = Counter(len(_spans(line)) for line in body)
    count = max((n for n in counts if 10 * counts[n] >= len(body)), default=max(counts))
    heading = max(map(_spans, above[-2:]), key=len, default=[])
    count = max(count, len(heading))
    full = [spans for line in body if len(spans := _spans(line)) == count] or [heading]
    return _Columns(full).fields


def _is_data(fields: list[str]) -> bool:
    return len(fields) > 1 and any(map(is_figure, fields))


def _is_even(lines: list[str]) -> bool:
    """Whether most of the lines have the same number of words."""
    counts = Counter(len(_WORD.findall(line)) for line in lines)
    return 3 * max(counts.values()) >= 2 * len(lines)


def _holds_single_gaps(lines: list[str], heading: str) -> bool:
    """Whether single spaces part cells, though wider gaps occur too."""
    if 2 * sum(bool(_TWO_NUMBERS.search(line)) for line in lines) > len(lines):
        return True
    # With a word for each title in every line, no cell is empty and none holds a space.
    words = len(_WORD.findall(heading))
    return all(len(_WORD.findall(line)) == words for line in lines) and any(
        len(_spans(line)) != len(_spans(heading)) for line in lines
    )


def _by_words(lines: list[str]) -> Callable[[str], _Fields]:
    """Split at every space. A short line with a wide gap may have left a cell empty."""
    count = median_high([len(_WORD.findall(line)) for line in lines] or [0])
    full = [spans for line in lines if len(spans := _word_spans(line)) == count]
    columns = _Columns(full)

    def fields(line: str) -> _Fields:
        words = _words(line)
        if len(words) < count and "  " in line and columns.lined_up:
            return columns.placed(line, _word_spans(line)) or words
        return words

    return fields


def _word_spans(line: str) -> list[_Span]:
    return [found.span() for found in _WORD.finditer(line)]


def _words(line: str) -> _Fields:
    words = _WORD.findall(line)
    return [word[1:-1] if len(word) > 1 and word[0] == word[-1] == '"' else word for word in words]


def _spans(line: str) -> list[_Span]:
    """Of the phrases. A single space is enough between two numbers with decimals."""
    return [found.span() for found in _PHRASE.finditer(_TWO_NUMBERS.sub("\\1\0", line))]


class _Columns:
    """Where the columns lie, going by the lines that have a cell in each."""

    def __init__(self, full: list[list[_Span]]) -> None:
        columns = list(zip(*full, strict=True))
        self._starts = [median_low(start for start, _ in column) for column in columns]
        self._ends = [median_low(end for _, end in column) for column in columns]
        own = [[column] for column in range(len(self._starts))]
        in_place = sum(list(map(self._reached, spans)) == own for spans in full)
        self.lined_up = 10 * in_place >= 9 * len(full)

    def fields(self, line: str) -> _Fields:
        spans, count = _spans(line), len(self._starts)
        phrases = [line[start:end] for start, end in spans]
        if not any(map(is_figure, phrases)):  # headings need not stand over their columns
            if len(phrases) >= count or (len(spans) == 1 and not self._is_unit(spans[0])):
                return words if len(phrases) < len(words := _words(line)) == count else phrases
            if len(words := _words(line)) == count:
                return words
        if not self.lined_up or len(spans) > count:
            return phrases
        placed = self.placed(line, spans)
        if placed is not None:
            return placed
        if len(spans) == count or not _is_data(phrases):
            return phrases
        reason = f"{shown(line.strip())} does not keep to the columns: put two spaces between cells"
        return [Fault(reason, of_row=True)] * count

    def _is_unit(self, span: _Span) -> bool:
        """Whether a lone phrase belongs to a column, as a title or a remark does not."""
        return len(self._reached(span)) == 1

    def placed(self, line: str, spans: list[_Span]) -> list[str] | None:
        """Each span in the column that it stands in, or None if they do not keep to them."""
        fields = [""] * len(self._starts)
        for start, end in spans:
            reached = self._reached((start, end))
            # A cell that fills its column leaves a single space before the next.
            cuts = [_cut(line, self._starts[column]) for column in reached[1:]]
            if not all(start < cut < end for cut in cuts) or any(fields[i] for i in reached):
                return None
            for column, (left, right) in zip(reached, pairwise([start, *cuts, end]), strict=True):
                fields[column] = line[left:right]
        return fields

    def _reached(self, span: _Span) -> list[int]:
        """The columns that a span overlaps, or else the nearest."""
        first, stop = bisect_right(self._ends, span[0]), bisect_left(self._starts, span[1])
        if first < stop:
            return list(range(first, stop))
        left = span[0] - self._ends[first - 1] if first else inf
        right = self._starts[first] - span[1] if first < len(self._starts) else inf
        return [first - 1 if left <= right else first]


def _cut(line: str, start: int) -> int:
    """Where the cell of a column begins, which a cell that is a little too long pushes on; or 0."""
    if line[start - 1] == " ":
        return start
    found = _WORD_MEETS_NUMBER.search(line, start - 1, start + 6)
    return found.end() if found else 0
