"""The answer to a query."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, overload

from pyprobsparql.results.report import Report
from pyprobsparql.results.rows import PAGE_ROWS, Page, Row
from pyprobsparql.results.terms import Term
from pyprobsparql.results.text import format_table

if TYPE_CHECKING:
    import pandas
    import rdflib


class Result(Sequence[Row]):
    """The whole answer to a query, as a sequence of rows. It outlives its store.

    The rows of CONSTRUCT and DESCRIBE are triples: `subject`, `predicate` and `object`. The answer
    to ASK is `bool(result)`. `print(result)` shows a table.

    Attributes:
        kind: "select", "ask", "construct" or "describe".
        variables: the names of the columns.
        warnings: the expression errors that dropped rows or left variables unbound.
        stats: counts of batches, of cache hits, and of what joins did with their pairs.
    """

    def __init__(
        self, kind: str, variables: Sequence[str], size: int, pages: Sequence[Page], report: Report
    ) -> None:
        self.kind = kind
        self.variables = tuple(variables)
        self.warnings = list(report.warnings)
        self.stats = report.stats
        self._size = size
        self._pages = pages
        self._columns = {name: column for column, name in enumerate(variables)}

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

    def to_pandas(self) -> pandas.DataFrame:
        """A data frame with a column for each variable. It needs the `pandas` extra.

        A column of numbers, booleans, dates, or texts and IRIs gets that dtype, and any other
        holds the rows' own values. An unbound cell is missing.
        """
        from pyprobsparql.results.frame import data_frame  # rdflib is slow to import

        columns = {name: self._values(column) for name, column in self._columns.items()}
        return data_frame(columns, self._size)

    def to_graph(self) -> rdflib.Graph:
        """The triples of CONSTRUCT or DESCRIBE as an rdflib graph."""
        from rdflib import Graph

        if self.kind not in ("construct", "describe"):
            raise TypeError(f"the answer to {self.kind.upper()} is not a graph")
        graph = Graph()
        for terms in self._terms():
            subject, predicate, value = (term.to_rdflib() for term in terms[:3] if term)
            graph.add((subject, predicate, value))
        return graph

    def __str__(self) -> str:
        return format_table(self, {})

    def __repr__(self) -> str:
        shape = bool(self) if self.kind == "ask" else f"{self._size:,} rows of {self.variables}"
        return f"<Result of {self.kind.upper()}: {shape}, {len(self.warnings)} warnings>"

    def _repr_html_(self) -> str:
        from pyprobsparql.results.notebook import html

        return html(self)

    def _values(self, column: int) -> list[Any]:
        cells = chain.from_iterable(page.values(column) for page in self._pages)
        return list(islice(cells, self._size))

    def _terms(self) -> Iterator[tuple[Term | None, ...]]:
        """Each row's terms, which need no rdflib."""
        columns = range(len(self.variables))
        pages = (zip(*map(page.terms, columns), strict=True) for page in self._pages)
        return islice(chain.from_iterable(pages), self._size) if columns else iter([()] * len(self))
