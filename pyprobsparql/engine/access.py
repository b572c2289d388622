"""What a query or an update may reach outside its dataset."""

import os
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, ClassVar
from urllib.parse import unquote, urlsplit

import jpype

from pyprobsparql.engine import formats, jvm
from pyprobsparql.engine.calls import call
from pyprobsparql.engine.sources import Reader, Source
from pyprobsparql.errors import DataError

_HASHED = re.compile(r"[0-9a-f]{8}\.\d+")
_missing_dots: ContextVar[list[str]] = ContextVar("missing_dots")


@dataclass(frozen=True)
class Access:
    """The URL prefixes open to `SERVICE` and to `LOAD`. None is anything, and () nothing.

    Only `Access.OWNER`, which has no limit at all, may also load classes through `java:` IRIs
    and fetch JSON-LD contexts.
    """

    services: tuple[str, ...] | None = ()
    loads: tuple[str, ...] | None = ()

    OWNER: ClassVar["Access"]

    def java(self) -> Any:
        """The `org.probsparql.access.Access`. A prefix that is no URL is an `AccessError`."""
        return call(lambda: _to_java(self))


Access.OWNER = Access(None, None)


@cache
def _to_java(access: Access) -> Any:
    places = jvm.java("org.probsparql.access.Places")
    services, loads = (
        places.ANYWHERE if prefixes is None else places.under(list(prefixes))
        for prefixes in (access.services, access.loads)
    )
    reader = jpype.JProxy("org.probsparql.access.Documents", dict={"read": _read_document})
    trust = jpype.JProxy("org.probsparql.access.Certificates", dict={"files": _certificate_files})
    return jvm.java("org.probsparql.access.Access")(services, loads, reader, trust)


def _certificate_files() -> str:
    """The files that OpenSSL trusts, by `SSL_CERT_FILE` and `SSL_CERT_DIR` or else by default."""
    paths = ssl.get_default_verify_paths()
    files = [Path(paths.cafile)] if paths.cafile else []
    if paths.capath:  # where it looks a certificate up by the hash of its subject
        files += sorted(f for f in Path(paths.capath).glob("*") if _HASHED.fullmatch(f.name))
    return "\n".join(str(file) for file in files if os.access(file, os.R_OK))


@contextmanager
def load_warnings() -> Iterator[list[str]]:
    """Gathers the missing dots of what `LOAD` reads on this thread."""
    found: list[str] = []
    token = _missing_dots.set(found)
    try:
        yield found
    finally:
        _missing_dots.reset(token)


def _read_document(file: Any, url: Any, media_type: Any, parser: Any) -> str | None:
    """Read what `LOAD` has fetched by the same rules as any file. Returns the error, if any."""
    name = unquote(urlsplit(str(url)).path.rpartition("/")[2])
    # Web servers send text/plain for whatever they do not know.
    declared = (
        None if media_type.startsWith("text/plain") else formats.by_media_type(str(media_type))
    )
    format = declared or formats.by_file_name(name) or "ttl"
    try:
        Reader(parser).read(Source(str(file), format, base=str(url), name=str(url)))
    except DataError as error:
        return str(error)
    _missing_dots.get([]).extend(formats.missing_dots(map(str, parser.warnings())))
    return None
