"""Every error that this package raises on purpose."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class ProbSPARQLError(Exception):
    """The base of our errors. Its message is complete: it names the cause and the place."""


class DistributionError(ProbSPARQLError, ValueError):
    """Parameters are ill-formed, or an operator is undefined for its operands.

    In a query this is an expression error; any other exception fails the whole query. Code that
    works on a batch says which rows are at fault with a mask, and no mask blames them all.
    """

    def __init__(self, reason: str, rows: NDArray[np.bool_] | None = None) -> None:
        super().__init__(reason)
        self.rows = rows


class DataError(ProbSPARQLError):
    """A file, table or upload cannot be read."""


class TooLargeError(DataError):
    """An upload is past the size limit, once decompressed."""


class StoreError(ProbSPARQLError):
    """A store cannot be opened, is closed or damaged, or cannot be written."""


class QueryError(ProbSPARQLError):
    """A query or update is at fault."""


class QuerySyntaxError(QueryError):
    """A query or update cannot be parsed. `line` and `column` count from 1, where known."""

    def __init__(self, message: str, line: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.line = line
        self.column = column


class AccessError(QueryError):
    """A request asked for a URL, file or class that it may not have."""


class QueryCancelledError(ProbSPARQLError):
    """A query or update was stopped before its end, and changed nothing."""


class QueryTimeoutError(QueryCancelledError, TimeoutError):
    """A query or update ran out of time."""


class EngineError(ProbSPARQLError):
    """The JVM cannot run, memory ran out, or an operator has a bug."""
