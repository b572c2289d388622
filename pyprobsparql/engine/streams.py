"""Java streams whose other end is in Python."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import jpype

from pyprobsparql.engine import jvm
from pyprobsparql.engine.calls import Cancellation


@contextmanager
def callback(interface: str, method: str, function: Callable[..., Any]) -> Iterator[Any]:
    """`function` as a Java interface. What it raises comes out of the block unchanged.

    Jena's parsers and writers wrap exceptions, and some take one for the end of the input.
    """
    raised: list[BaseException] = []

    def relay(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except BaseException as error:
            raised.append(error)
            raise

    try:
        try:
            yield jpype.JProxy(jvm.java(interface), dict={method: relay})
        except jpype.JException:
            if not raised:
                raise
        if raised:
            raise raised[0] from None
    finally:
        # Java holds `relay`, and a traceback holds Java's stream: no collector sees such a cycle.
        raised.clear()


@contextmanager
def input_stream(chunks: Iterator[bytes]) -> Iterator[Any]:
    """An `InputStream` of these chunks."""
    name = "org.probsparql.storage.ChunkedInput"
    with callback(f"{name}$Chunks", "next", lambda: next(chunks, None)) as source:
        yield jvm.java(name)(source)


@contextmanager
def output_stream(write: Callable[[bytes], object], cancellation: Cancellation) -> Iterator[Any]:
    """A buffered `OutputStream` that hands its bytes to `write`."""
    name = "org.probsparql.storage.ChunkedOutput"

    def accept(chunk: Any) -> None:
        cancellation.java.check()
        write(bytes(memoryview(chunk)))

    with callback(f"{name}$Chunks", "accept", accept) as target:
        stream = jvm.java(name)(target)
        yield stream
        stream.close()
