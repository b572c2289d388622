"""Fresh processes, and the memory that they take."""

import multiprocessing
import os
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import suppress
from typing import Any, Self, TypeVar

import psutil

T = TypeVar("T")


class Worker:
    """A process with a JVM and caches of its own. After `stop`, the next call starts another."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def call(self, work: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        if self._pool is None:
            self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
            self._process = psutil.Process(self._pool.submit(os.getpid).result())
        outcome = self._pool.submit(work, *arguments)
        try:
            if not wait([outcome], timeout).done:
                raise TimeoutError(f"not done after {timeout:g} s")
        except BaseException:
            self._kill()
            raise
        return outcome.result()

    def stop(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    def _kill(self) -> None:
        """End the process, and the servers that it started."""
        with suppress(psutil.NoSuchProcess):
            for process in (self._process, *self._process.children(recursive=True)):
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def add_java_option(option: str) -> None:
    """For the JVM that this process has yet to start."""
    os.environ["PROBSPARQL_JAVA_OPTS"] = f"{os.environ.get('PROBSPARQL_JAVA_OPTS', '')} {option}"


class PeakMemory:
    """The most resident memory of a process during a `with` block, sampled 20 times a second."""

    def __init__(self, pid: int | None = None) -> None:
        self.megabytes = 0.0
        self._process = psutil.Process(pid)
        self._done = threading.Event()
        self._sampler = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._sampler.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._done.set()
        self._sampler.join()
        self._sample()

    def _watch(self) -> None:
        while not self._done.wait(0.05):
            self._sample()

    def _sample(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self.megabytes = max(self.megabytes, self._process.memory_info().rss / 1e6)
