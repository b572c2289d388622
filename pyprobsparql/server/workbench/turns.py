"""Python's own long work, under the rules of a query."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from pyprobsparql.cancellation import cancellable
from pyprobsparql.engine.calls import Cancellation, call
from pyprobsparql.errors import QueryCancelledError
from pyprobsparql.server.messages import current_request
from pyprobsparql.server.site import current_site

T = TypeVar("T")


def in_turn(work: Callable[[], T], timeout: float) -> T:
    """Wait for a worker, then work for up to `timeout` seconds, and only while the client waits."""

    def stoppable(cancellation: Cancellation) -> T:
        try:
            with cancellable(cancellation.java.signal().get):
                return work()
        except QueryCancelledError:
            raise cancellation.error() from None

    def timed(cancellation: Cancellation) -> T:
        return call(partial(stoppable, cancellation), cancellation)

    site, request = current_site(), current_request()
    patience = site.policy.timeout
    return site.admission.run(timed, request.has_left, patience=patience, timeout=timeout)
