"""The RDF formats that are read and written. Importing this starts no JVM."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import PurePath
from typing import Any, Literal

from pyprobsparql.errors import DataError


@dataclass(frozen=True)
class RdfFormat:
    """An RDF syntax. The first of its media types, and of its extensions, is the usual one."""

    name: str
    title: str
    media_types: tuple[str, ...]
    extensions: tuple[str, ...]
    quads: bool = False
    content: Literal["text", "xml", "binary"] = "text"

    @property
    def media_type(self) -> str:
        return self.media_types[0]

    @property
    def is_turtle(self) -> bool:
        """Whether it is Turtle or a relative, whose last dot may be missing."""
        return self.name in ("ttl", "trig", "n3")

    def lang(self) -> Any:
        """Jena's `Lang`."""
        from pyprobsparql.engine import jvm  # only here, since `Client` does without JPype

        return jvm.java("org.apache.jena.riot.RDFLanguages").nameToLang(self.title)


FORMATS = (
    RdfFormat("ttl", "Turtle", ("text/turtle", "application/x-turtle"), ("ttl",)),
    RdfFormat("nt", "N-Triples", ("application/n-triples", "text/plain"), ("nt",)),
    RdfFormat("nq", "N-Quads", ("application/n-quads", "text/n-quads"), ("nq",), quads=True),
    RdfFormat("trig", "TriG", ("application/trig", "text/trig"), ("trig",), quads=True),
    RdfFormat("rdfxml", "RDF/XML", ("application/rdf+xml",), ("rdf", "owl", "xml"), content="xml"),
    RdfFormat("jsonld", "JSON-LD", ("application/ld+json",), ("jsonld", "jsonld11"), quads=True),
    RdfFormat("rdfjson", "RDF/JSON", ("application/rdf+json",), ("rj",)),
    RdfFormat("trix", "TriX", ("application/trix+xml", "application/trix"), ("trix",), True, "xml"),
    RdfFormat("n3", "N3", ("text/n3", "text/rdf+n3", "application/n3"), ("n3",)),
    RdfFormat("thrift", "RDF-THRIFT", ("application/rdf+thrift",), ("rt", "trdf"), True, "binary"),
    RdfFormat(
        "protobuf", "RDF-PROTO", ("application/rdf+protobuf",), ("rpb", "pbrdf"), True, "binary"
    ),
)
NAMES = ", ".join(format.name for format in FORMATS)


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))


_BY_MEDIA_TYPE = {media_type: format for format in FORMATS for media_type in format.media_types}
_BY_EXTENSION = {extension: format for format in FORMATS for extension in format.extensions}
_BY_NAME = {
    _plain(name): format
    for format in FORMATS
    for name in (format.name, format.title, *format.extensions, *format.media_types)
}


def by_name(name: str | RdfFormat) -> RdfFormat:
    """The format of this name, title, extension or media type. Raises `DataError` if none is."""
    found = name if isinstance(name, RdfFormat) else _BY_NAME.get(_plain(name))
    if found is None:
        raise DataError(f"{name!r} is not an RDF format: use one of {NAMES}")
    return found


def by_media_type(media_type: str) -> RdfFormat | None:
    """The format of a Content-Type, whose parameters are ignored."""
    return _BY_MEDIA_TYPE.get(media_type.partition(";")[0].strip().lower())


def by_file_name(name: str | PathLike[str]) -> RdfFormat | None:
    """The format that a file's extension stands for, in any letter case and before any `.gz`."""
    _, dot, extension = PurePath(name).name.lower().removesuffix(".gz").rpartition(".")
    return _BY_EXTENSION.get(extension) if dot else None


def missing_dots(messages: Iterable[str]) -> list[str]:
    """Those of a parser's warnings that tell of a missing dot, the sign of Turtle cut short."""
    return [message for message in messages if ": a dot is missing " in message]


def warn_of_missing_dots(messages: Iterable[str]) -> None:
    """Issue them as a `UserWarning`, at the line that called this function's caller."""
    for message in missing_dots(messages):
        warnings.warn(message, stacklevel=3)
