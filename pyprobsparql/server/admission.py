"""How much runs at once: a few workers, a bounded queue, and nothing for a client that left."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from werkzeug.exceptions import ServiceUnavailable

from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.errors import QueryCancelledError

_POLL_SECONDS = 0.1


class Admission:
    """Lets `workers` requests run and `queue` more wait, and refuses the rest."""

    def __init__(self, workers: int, queue: int) -> None:
        self._capacity = workers + queue
        self._workers = threading.Semaphore(workers)
        self._lock = threading.Lock()
        self._admitted = 0
        self._running: dict[Cancellation, Callable[[], bool]] = {}
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, name="probsparql-watch", daemon=True).start()

    def load(self) -> tuple[int, int]:
        """How many requests are running, and how many are waiting."""
        with self._lock:
            return len(self._running), self._admitted - len(self._running)

    @contextmanager
    def turn(
        self,
        has_left: Callable[[], bool],
        *,
        patience: float,
        timeout: float = math.inf,
        lock: "threading.Lock | None" = None,
    ) -> Iterator[Cancellation]:
        """Wait up to `patience` seconds for `lock` and a worker, then work for up to `timeout`."""
        cancellation = Cancellation(timeout if timeout < math.inf else None)
        deadline = time.monotonic() + patience
        with ExitStack() as held:
            with self._lock:
                if self._admitted >= self._capacity:
                    raise ServiceUnavailable("the server's queue is full", retry_after=1)
                self._admitted += 1
            held.callback(self._leave, cancellation)
            for resource in (lock, self._workers) if lock else (self._workers,):
                while not resource.acquire(timeout=_POLL_SECONDS):
                    if has_left():
                        raise QueryCancelledError("the client left")
                    if time.monotonic() > deadline:
                        raise ServiceUnavailable(
                            f"the request timed out after {patience:g} s in the server's queue",
                            retry_after=1,
                        )
                held.callback(resource.release)
            with self._lock:
                if self._stopped.is_set():
                    raise ServiceUnavailable("the server is stopping")
                self._running[cancellation] = has_left
            yield cancellation

    def stop(self) -> None:
        """Cancel what runs, and start nothing more."""
        with self._lock:
            self._stopped.set()
            for cancellation in self._running:
                cancellation.cancel()

    def _leave(self, cancellation: Cancellation) -> None:
        with self._lock:
            self._admitted -= 1
            self._running.pop(cancellation, None)

    def _watch(self) -> None:
        while not self._stopped.wait(_POLL_SECONDS):
            with self._lock:
                for cancellation, has_left in self._running.items():
                    if has_left():
                        cancellation.cancel()
