"""RDF documents on their way to Jena's parsers."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

from pyprobsparql import textfiles
from pyprobsparql.engine import formats, streams
from pyprobsparql.engine.formats import RdfFormat
from pyprobsparql.errors import DataError


@dataclass(frozen=True)
class Source:
    """An RDF document: a file's path, bytes, or an open binary stream, which is left open.

    `name` stands for it in messages, and tells the format if that is not given. Relative IRIs
    resolve against `base`: by default the file's own IRI, or else the working directory's. Bytes
    are taken to be whole, where a file or a stream may have been cut short.
    """

    content: str | PathLike[str] | bytes | BinaryIO
    format: RdfFormat | str | None = None
    base: str | None = None
    name: str | None = None

    @property
    def label(self) -> str:
        if self.name is None and isinstance(self.content, str | PathLike):
            return _legible(os.fspath(self.content))
        return _legible(self.name or "the data")

    def check(self) -> None:
        """Raise the `DataError` of a missing file or an unknown format, without reading."""
        if isinstance(self.content, str | PathLike) and not Path(self.content).is_fifo():
            textfiles.open_file(self.content).close()
        self.syntax()

    def open(self) -> AbstractContextManager[BinaryIO]:
        if isinstance(self.content, str | PathLike):
            return textfiles.open_file(self.content)
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        return nullcontext(self.content)

    def syntax(self) -> RdfFormat:
        found = formats.by_name(self.format) if self.format else formats.by_file_name(self.label)
        if found is None:
            raise DataError(
                f"{self.label}: the name does not tell the RDF format: use an extension such as "
                f".ttl, or give the format ({formats.NAMES})"
            )
        return found

    def base_iri(self) -> str | None:
        if self.base is None and isinstance(self.content, str | PathLike):
            return Path(os.path.abspath(self.content)).as_uri()  # noqa: PTH100 (keeps links)
        return self.base


@dataclass(frozen=True)
class Progress:
    """How far reading has come: statements in all, and the share of this source if known."""

    name: str
    statements: int
    fraction: float | None


class Reader:
    """Feeds sources to one `org.probsparql.storage.RdfInput`. Use it inside `calls.call`."""

    def __init__(self, parser: Any, progress: Callable[[Progress], None] | None = None) -> None:
        self._parser = parser
        self._progress = progress

    def read(self, source: Source) -> None:
        with source.open() as file:
            format = source.syntax()
            chunks = self._unpack(file, source.label)
            if format.content != "binary":
                texts = textfiles.decode(chunks, source.label, xml=format.content == "xml")
                chunks = map(str.encode, texts)
            if format.is_turtle and isinstance(source.content, bytes):
                chunks = chain(chunks, [b" "])  # which shows that the last value is complete
            with streams.input_stream(chunks) as stream:
                self._parser.parse(stream, format.lang(), source.base_iri(), source.label)

    def _unpack(self, file: BinaryIO, name: str) -> Iterator[bytes]:
        size = _size(file) if self._progress else None
        for chunk in textfiles.unpack(file, name):
            yield chunk
            if self._progress:
                fraction = file.tell() / size if size else None
                self._progress(Progress(name, int(self._parser.statements()), fraction))


def _legible(name: str) -> str:
    """A file's name need not be valid Unicode, as text for Java or for a terminal must be."""
    return name.encode(errors="replace").decode()


def _size(file: BinaryIO) -> int | None:
    if not file.seekable():
        return None
    start = file.tell()
    size = file.seek(0, os.SEEK_END)
    file.seek(start)
    return size
