"""How much runs at once: a few workers, a bounded queue, and nothing for a client that left.

A full heap would fail whichever thread allocates next, so the requests that fill it are stopped
before that. Java tells how much a thread has allocated, but not how much of that it holds. So if
several have allocated much, each runs once more, one at a time, and only the culprit fails.
"""

import math
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import TypeVar

from werkzeug.exceptions import ServiceUnavailable

from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.engine.heap import Heap
from pyprobsparql.errors import EngineError, QueryCancelledError

T = TypeVar("T")

_POLL_SECONDS = 0.025
_MUCH = 1 / 32  # of the heap


@dataclass(eq=False)
class _Job:
    has_left: Callable[[], bool]
    thread: int
    cancellation: Cancellation
    allocated_before: int | None = None
    suspects: int = 0
    """If it was stopped for lack of memory: how many were, itself included."""


class Admission:
    """Lets `workers` requests run and `queue` more wait, and refuses the rest."""

    def __init__(self, workers: int, queue: int, heap: Heap) -> None:
        self._capacity = workers + queue
        self._heap = heap
        self._workers = threading.Semaphore(workers)
        self._retrial = threading.Lock()
        self._lock = threading.Lock()
        self._admitted = 0
        self._running: set[_Job] = set()
        self._stopped = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="probsparql-watch", daemon=True)
        self._watcher.start()

    def load(self) -> tuple[int, int]:
        """How many requests are running, and how many are waiting."""
        with self._lock:
            return len(self._running), self._admitted - len(self._running)

    def run(
        self,
        work: Callable[[Cancellation], T],
        has_left: Callable[[], bool],
        *,
        patience: float,
        timeout: float = math.inf,
        lock: "threading.Lock | None" = None,
    ) -> T:
        """Wait up to `patience` seconds for `lock` and a worker, then work for up to `timeout`.

        `work` must leave nothing behind if it is cancelled, and be fit to run again.
        """
        with self._lock:
            if self._admitted >= self._capacity:
                raise ServiceUnavailable("the server's queue is full", retry_after=1)
            self._admitted += 1
        try:
            for extra in None, self._retrial:
                limit = timeout if timeout < math.inf else None
                job = _Job(has_left, self._heap.thread(), Cancellation(limit))
                with ExitStack() as held:
                    _acquire([extra, lock, self._workers], held, has_left, patience)
                    try:
                        return self._attend(job, work)
                    except QueryCancelledError:
                        if not job.suspects:
                            raise
                if job.suspects == 1:
                    break
            raise EngineError(
                f"out of memory: the request does not fit in the server's heap of "
                f"{self._heap.size >> 20:,} MB: ask for less, or raise -Xmx in PROBSPARQL_JAVA_OPTS"
            )
        finally:
            with self._lock:
                self._admitted -= 1

    def stop(self) -> None:
        """Cancel what runs, and start nothing more."""
        with self._lock:
            self._stopped.set()
            jobs = list(self._running)
        for job in jobs:
            job.cancellation.cancel()
        self._watcher.join()

    def _attend(self, job: _Job, work: Callable[[Cancellation], T]) -> T:
        with self._lock:
            if self._stopped.is_set():
                raise ServiceUnavailable("the server is stopping")
            self._running.add(job)
        try:
            return work(job.cancellation)
        finally:
            with self._lock:
                self._running.remove(job)

    def _watch(self) -> None:
        seen: set[_Job] = set()
        while not self._stopped.wait(_POLL_SECONDS):
            with self._lock:
                lasting, seen = seen & self._running, set(self._running)
            for job in lasting:
                if job.has_left():
                    job.cancellation.cancel()
            with suppress(EngineError):  # a heap that is quite full fails this thread too
                self._spare_heap(lasting)

    def _spare_heap(self, jobs: set[_Job]) -> None:
        if any(job.suspects for job in jobs):
            return  # their memory is about to come free
        hungry = []
        for job in jobs:
            allocated = self._heap.allocated(job.thread)
            if job.allocated_before is None:
                job.allocated_before = allocated
            elif allocated - job.allocated_before > _MUCH * self._heap.size:
                hungry.append(job)
        if hungry and self._heap.is_nearly_full():
            for job in hungry:
                job.suspects = len(hungry)
                job.cancellation.cancel()


def _acquire(
    resources: list["threading.Lock | threading.Semaphore | None"],
    held: ExitStack,
    has_left: Callable[[], bool],
    patience: float,
) -> None:
    deadline = time.monotonic() + patience
    for resource in filter(None, resources):
        while not resource.acquire(timeout=4 * _POLL_SECONDS):
            if has_left():
                raise QueryCancelledError("the client left")
            if time.monotonic() > deadline:
                raise ServiceUnavailable(
                    f"the request timed out after {patience:g} s in the server's queue",
                    retry_after=1,
                )
        held.callback(resource.release)
