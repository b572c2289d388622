"""Rows, and the pages that hold them. A cell becomes a Python value only when it is looked at."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, NamedTuple, overload

from pyprobsparql.results.report import Report
from pyprobsparql.results.terms import Term, to_python

if TYPE_CHECKING:
    from rdflib.term import Identifier

PAGE_ROWS = 4096  # as in Pages.java


class Run(NamedTuple):
    """The cells of one column of a page that share a label."""

    label: str
    rows: Sequence[int]
    texts: Sequence[str]


class Page:
    """`PAGE_ROWS` rows, or fewer at the end. `load` gives the runs of each column."""

    def __init__(self, load: Callable[[], list[list[Run]]]) -> None:
        self._source: Callable[[], list[list[Run]]] | list[list[Run]] = load
        self._values: dict[int, list[Any]] = {}
        self._terms: dict[int, list[Term | None]] = {}

    def values(self, column: int) -> list[Any]:
        if column not in self._values:
            self._values[column] = self._convert(column, to_python)
        return self._values[column]

    def terms(self, column: int) -> list[Term | None]:
        if column not in self._terms:
            self._terms[column] = self._convert(
                column, lambda label, texts: [Term(label, text) for text in texts]
            )
        return self._terms[column]

    def __reduce__(self) -> tuple[Any, ...]:
        return Page, (partial(list, self._runs()),)

    def _runs(self) -> list[list[Run]]:
        source = self._source
        columns = self._source = source() if callable(source) else source
        return columns

    def _convert(
        self, column: int, convert: Callable[[str, Sequence[str]], Sequence[Any]]
    ) -> list[Any]:
        cells: list[Any] = [None] * PAGE_ROWS
        for label, rows, texts in self._runs()[column]:
            for row, cell in zip(rows, convert(label, texts), strict=True):
                cells[row] = cell
        return cells


class Row:
    """One solution. It unpacks like a tuple, and `dict(row)` works.

    `row["name"]` and `row[0]` give a number, boolean, string or distribution as Python's own, any
    other term as rdflib's, and None for a variable that is unbound.
    """

    __slots__ = ("_columns", "_page", "_place")

    def __init__(self, columns: Mapping[str, int], page: Page, place: int) -> None:
        self._columns = columns
        self._page = page
        self._place = place

    def __getitem__(self, variable: str | int) -> Any:
        return self._page.values(self._column(variable))[self._place]

    def term(self, variable: str | int) -> Identifier | None:
        """The cell as an rdflib term, with the very lexical form that is stored."""
        term = self._page.terms(self._column(variable))[self._place]
        return term and term.to_rdflib()

    def get(self, variable: str, default: Any = None) -> Any:
        """The variable's value, or `default` if it is unbound."""
        value = self[variable] if str(variable) in self._columns else None
        return default if value is None else value

    def keys(self) -> list[str]:
        return list(self._columns)

    def __contains__(self, variable: object) -> bool:
        """Whether the variable is bound."""
        return self.get(str(variable)) is not None

    def __iter__(self) -> Iterator[Any]:
        return (self._page.values(column)[self._place] for column in range(len(self)))

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        return tuple(self) == tuple(other) if isinstance(other, Row | tuple) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"Row({', '.join(f'{name}={self[name]!r}' for name in self._columns)})"

    def _column(self, variable: str | int) -> int:
        if isinstance(variable, int):
            return range(len(self))[variable]
        try:
            return self._columns[str(variable)]
        except KeyError:
            raise KeyError(f"no variable {variable!r}, only {', '.join(self._columns)}") from None


class Table(Sequence[Row]):
    """The rows of an answer, and what its run reported."""

    def __init__(
        self, kind: str, variables: Sequence[str], size: int, pages: Sequence[Page], report: Report
    ) -> None:
        self.kind = kind
        self.variables = tuple(variables)
        self.warnings = list(report.warnings)
        self.notices = list(report.notices)
        self.stats = report.stats
        self._size = size
        self._pages = pages
        self._columns = {name: column for column, name in enumerate(variables)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"notices": []} | state)  # the first release's pickles have none

    def __len__(self) -> int:
        return self._size

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return [self[row] for row in range(self._size)[index]]
        page, place = divmod(range(self._size)[index], PAGE_ROWS)
        return Row(self._columns, self._pages[page], place)

    def __iter__(self) -> Iterator[Row]:
        rows = (Row(self._columns, page, i) for page in self._pages for i in range(PAGE_ROWS))
        return islice(rows, self._size)

    def _values(self, column: int) -> list[Any]:
        cells = chain.from_iterable(page.values(column) for page in self._pages)
        return list(islice(cells, self._size))

    def _terms(self) -> Iterator[tuple[Term | None, ...]]:
        """Each row's terms, which need no rdflib."""
        columns = range(len(self.variables))
        pages = (zip(*map(page.terms, columns), strict=True) for page in self._pages)
        return islice(chain.from_iterable(pages), self._size) if columns else iter([()] * len(self))
