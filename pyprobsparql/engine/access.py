"""What a query or an update may reach outside its dataset."""

from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar
from urllib.parse import urlsplit
from urllib.request import url2pathname

import jpype

from pyprobsparql.engine import formats, jvm
from pyprobsparql.engine.calls import call
from pyprobsparql.engine.sources import Reader, Source
from pyprobsparql.errors import DataError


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
    return jvm.java("org.probsparql.access.Access")(services, loads, reader)


def _read_document(file: Any, url: Any, media_type: Any, parser: Any) -> str | None:
    """Read what `LOAD` has fetched by the same rules as any file. Returns the error, if any."""
    path = url2pathname(urlsplit(str(url)).path)
    # Web servers send text/plain for whatever they do not know.
    declared = (
        None if media_type.startsWith("text/plain") else formats.by_media_type(str(media_type))
    )
    format = declared or formats.by_file_name(path) or "ttl"
    try:
        Reader(parser).read(Source(str(file), format, base=str(url), name=str(url)))
    except DataError as error:
        return str(error)
    return None
