"""Loops that Numba compiles on first use, and the threads that run them."""

import os
import threading
import zlib
from collections import deque
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import numba
from pyprobsparql.numerics.arrays import quiet, slices

P = ParamSpec("P")
R = TypeVar("R")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_LONGEST_TASK_NS = 20e6
_SHORTEST_TASK_NS = 0.3e6


class Kernel(Generic[P, R]):
    """A function that runs as machine code without the GIL. Numba is imported at the first call.

    Kernels allocate nothing: the caller passes the scratch space and the array to fill. That frees
    them of reference counts, which would cost more than their arithmetic.
    """

    def __init__(self, function: Callable[P, R], **options: Any) -> None:
        self._function = function
        # Fused multiply-adds only: reordering would undo the compensated sums.
        self._options = {"fastmath": {"contract"}, **options}
        self._run: Callable[..., R] | None = None

    @cached_property
    def _dispatcher(self) -> Any:
        # Numba's cache watches only a kernel's own file, and goes by its name.
        self._function.__qualname__ = f"{self._function.__name__}_{self._checksum():08x}"
        dispatcher = numba.njit(
            nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **self._options
        )(self._function)
        if "no_cpython_wrapper" not in self._options and dispatcher is not self._function:
            with suppress(RuntimeError):  # No folder is writable: compile in each process.
                dispatcher.enable_caching()
        return dispatcher

    def _checksum(self) -> int:
        """Of the sources of this kernel and of all that it calls."""
        sources = [Path(__file__), Path(self._function.__code__.co_filename)]
        checksum = zlib.crc32(b"".join(path.read_bytes() for path in sources if path.is_file()))
        for name in self._function.__code__.co_names:
            called = self._function.__globals__.get(name)
            if isinstance(called, Kernel):
                checksum = zlib.crc32(called._checksum().to_bytes(4), checksum)
        return checksum

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self._dispatcher._numba_type_

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        # A strided or read-only array is another type to Numba, and would compile again.
        plain = [np.require(x, None, ("C", "W")) if isinstance(x, np.ndarray) else x for x in args]
        if self._run is None:
            # Nothing can stop a compilation, so a timeout stops waiting for it.
            self._run = _await(_start(partial(self._compile, plain)))
        return self._run(*plain)

    def _compile(self, arguments: list[Any]) -> Callable[..., R]:
        function, dispatcher = self._function, self._dispatcher
        if not hasattr(dispatcher, "compile"):  # NUMBA_DISABLE_JIT is set
            return quiet(function)
        types = tuple(map(dispatcher.typeof_pyval, arguments))
        try:
            dispatcher.compile(types)
        except Exception:
            # The cache is damaged, or the disk too full for it. Any other failure comes again.
            if not dispatcher.signatures:
                with suppress(OSError):
                    dispatcher.recompile()  # which empties the cache
                dispatcher.compile(types)
        compiled: Callable[..., R] = dispatcher
        return compiled


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Compile a function that Python calls, and keep the machine code on disk."""
    return Kernel(function)


def inline(function: Callable[P, R]) -> Kernel[P, R]:
    """Compile a function that only kernels call."""
    return Kernel(function, no_cpython_wrapper=True, forceinline=True)


def reduction(function: Callable[P, R]) -> Kernel[P, R]:
    """As `inline`, and let a sum be reordered so that it fills vector registers."""
    return Kernel(function, no_cpython_wrapper=True, fastmath={"contract", "reassoc", "nsz"})


@cache
def _pool() -> futures.Executor:
    return futures.ThreadPoolExecutor(CORES, thread_name_prefix="probsparql-kernel")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def spread(work: Callable[[slice], None], count: int, nanoseconds: float) -> None:
    """Run `work` over slices of `count` items of about that cost, on all cores if it pays.

    `work` must not call `spread`: it would wait for the threads that it occupies. Very long items
    stay on the calling thread, the only one on which their own checkpoints see a cancellation.
    """
    task = min(max(count * nanoseconds / CORES, _SHORTEST_TASK_NS), _LONGEST_TASK_NS)
    step = int(task / nanoseconds) + 1
    parts = slices(count, step)
    if step >= count or CORES == 1 or nanoseconds > 4 * _LONGEST_TASK_NS:
        for part in parts:
            work(part)
        return
    running: deque[futures.Future[None]] = deque()
    for part in parts:
        try:
            running.append(_pool().submit(work, part))
        except RuntimeError:  # Pools close when the main thread ends, and others may outlive it.
            work(part)
        if len(running) > CORES:
            _await(running.popleft())
    for future in running:
        _await(future)


def _start(work: Callable[[], R]) -> futures.Future[R]:
    """Run `work` on a thread of its own, or here if Python is exiting and starts no more."""
    outcome: futures.Future[R] = futures.Future()

    def settle() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        # No daemon: an exit must not tear LLVM down under it.
        threading.Thread(target=settle, name="probsparql-compile", daemon=False).start()
    except RuntimeError:
        settle()
    return outcome


def _await(outcome: futures.Future[R]) -> R:
    while not futures.wait([outcome], timeout=0.05).done:
        checkpoint()
    return outcome.result()
