"""Columns that are set apart by spaces, as in listings and the printouts of instruments.

A gap of two spaces parts cells, so that names and numbers may hold single ones. Where the rows
line up, a cell's position tells its column, and any cell may be empty. Where they do not, its
order does.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, pairwise
from statistics import median_low

from pyprobsparql.tables.cells import Fault, shown
from pyprobsparql.tables.formats.finding import is_figure

RULE = re.compile(r"(?=.*[-=_\u2500]{3})[-=_\u2500+|: ]+")
_SAMPLED_LINES = 1000
_PHRASE = re.compile(r"[^ ]+(?: [^ ]+)*")
_WORD = re.compile(r'"[^"]*"(?![^ ])|[^ ]+')
_TWO_NUMBERS = re.compile(r"\d[.,]\d+(?:[eE][-+]?\d+)? -?\d+[.,]\d")

_Span = tuple[int, int]
_Fields = Sequence[str | Fault]


def records(lines: Callable[[], Iterator[str]]) -> Iterator[_Fields]:
    """The fields of each line."""
    sample = list(islice(_tidied(lines()), _SAMPLED_LINES))
    return map(_splitter(sample), _tidied(lines()))


def _tidied(lines: Iterator[str]) -> Iterator[str]:
    """The lines without rules, and without the comment sign that a header may have."""
    begun = False
    for line in lines:
        line = line.rstrip().expandtabs()
        if not begun and line.startswith("#"):
            line = " " + line[1:]
        else:
            begun = begun or any(map(is_figure, line.split()))
        yield "" if RULE.fullmatch(line) else line


def _splitter(sample: list[str]) -> Callable[[str], _Fields]:
    body = [line for line in sample if _is_data(_PHRASE.findall(line))]
    worded = [line for line in sample if _is_data(_WORD.findall(line))]
    if not body or (2 * len(body) < len(worded) and _is_even(worded)):
        return _words
    above = [line for line in sample[: sample.index(body[0])] if line and line not in worded]
    if _is_even(worded) and _holds_single_gaps(worded, above[-1] if above else ""):
        return _words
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


def _words(line: str) -> _Fields:
    words = _WORD.findall(line)
    return [word[1:-1] if len(word) > 1 and word[0] == word[-1] == '"' else word for word in words]


def _spans(line: str) -> list[_Span]:
    return [found.span() for found in _PHRASE.finditer(line)]


class _Columns:
    """Where the columns lie, going by the lines that have a cell in each."""

    def __init__(self, full: list[list[_Span]]) -> None:
        self._cores = [
            (median_low(start for start, _ in column), median_low(end for _, end in column))
            for column in zip(*full, strict=True)
        ]
        own = [[column] for column in range(len(self._cores))]
        in_place = sum(list(map(self._reached, spans)) == own for spans in full)
        self._lined_up = 10 * in_place >= 9 * len(full)

    def fields(self, line: str) -> _Fields:
        spans, count = _spans(line), len(self._cores)
        phrases = [line[start:end] for start, end in spans]
        if not any(map(is_figure, phrases)):  # headings need not stand over their columns
            if len(phrases) >= count or (len(spans) == 1 and not self._is_unit(spans[0])):
                return words if len(phrases) < len(words := _words(line)) == count else phrases
            if len(words := _words(line)) == count:
                return words
        if not self._lined_up or len(spans) > count:
            return phrases
        placed = self._placed(line, spans)
        if placed is not None:
            return placed
        if len(spans) == count or not _is_data(phrases):
            return phrases
        reason = f"{shown(line.strip())} does not keep to the columns: put two spaces between cells"
        return [Fault(reason, of_row=True)] * count

    def _is_unit(self, span: _Span) -> bool:
        """Whether a lone phrase belongs to a column, as a title or a remark does not."""
        return len(self._reached(span)) == 1

    def _placed(self, line: str, spans: list[_Span]) -> list[str] | None:
        fields = [""] * len(self._cores)
        for start, end in spans:
            reached = self._reached((start, end))
            # A cell that fills its column leaves a single space before the next.
            cuts = [self._cores[column][0] for column in reached[1:]]
            if any(line[cut - 1] != " " for cut in cuts) or any(fields[i] for i in reached):
                return None
            for column, (left, right) in zip(reached, pairwise([start, *cuts, end]), strict=True):
                fields[column] = line[left:right]
        return fields

    def _reached(self, span: _Span) -> list[int]:
        """The columns that a span overlaps, or else the nearest."""
        gaps = [max(start - span[1], span[0] - end) for start, end in self._cores]
        return [column for column, gap in enumerate(gaps) if gap < 0] or [gaps.index(min(gaps))]
