"""Lets a timeout or Ctrl-C reach inside numerical loops."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pyprobsparql.errors import QueryCancelledError

_is_cancelled: ContextVar[Callable[[], bool]] = ContextVar("is_cancelled", default=lambda: False)


@contextmanager
def cancellable(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Make every `checkpoint` inside the block ask `is_cancelled`."""
    token = _is_cancelled.set(is_cancelled)
    try:
        yield
    finally:
        _is_cancelled.reset(token)


def checkpoint() -> None:
    """Stop if the running query was cancelled. Long loops call this several times a second."""
    if _is_cancelled.get()():
        raise QueryCancelledError("the query was cancelled")
