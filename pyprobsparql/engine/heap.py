"""How full the JVM's heap is, and which threads fill it."""

import threading

from pyprobsparql.engine import jvm
from pyprobsparql.engine.calls import call

_NEARLY_FULL = 0.85  # past this, the collector takes most of the time


class Heap:
    """`size` is the most bytes that the heap can hold."""

    def __init__(self) -> None:
        self._local = threading.local()

        def connect() -> None:
            factory = jvm.java("java.lang.management.ManagementFactory")
            heap = jvm.java("java.lang.management.MemoryType").HEAP
            pools = [pool for pool in factory.getMemoryPoolMXBeans() if pool.getType() == heap]
            # A pool for new objects has no threshold, and is mostly garbage until it is collected.
            self._usages = [
                pool.getUsage if pool.isUsageThresholdSupported() else pool.getCollectionUsage
                for pool in pools
            ]
            self._threads = factory.getThreadMXBean()
            self.size = int(jvm.java("java.lang.Runtime").getRuntime().maxMemory())

        call(connect)

    def retained(self) -> int:
        """The bytes that have outlived a collection. Some may have become garbage since."""
        return call(lambda: sum(int(usage().getUsed()) for usage in self._usages))

    def is_nearly_full(self) -> bool:
        """Before it says so, it collects all garbage."""
        if self.retained() < _NEARLY_FULL * self.size:
            return False
        call(jvm.java("java.lang.System").gc)
        return self.retained() >= _NEARLY_FULL * self.size

    def thread(self) -> int:
        """Java's number for the thread that does the calling thread's work."""
        if not hasattr(self._local, "number"):
            current = jvm.java("java.lang.Thread").currentThread
            self._local.number = call(lambda: int(current().threadId()))
        number: int = self._local.number
        return number

    def allocated(self, thread: int) -> int:
        """All the bytes that a thread has ever taken, garbage included."""
        return call(lambda: int(self._threads.getThreadAllocatedBytes(thread)))

    def thread_count(self) -> int:
        return call(lambda: int(self._threads.getThreadCount()))
