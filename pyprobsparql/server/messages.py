"""Reads requests, exactly or not at all, and builds responses."""

import binascii
import gzip
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, BinaryIO, cast
from urllib.parse import quote, urlsplit

import flask
from werkzeug.exceptions import BadRequest, UnsupportedMediaType
from werkzeug.utils import cached_property  # unlike Python 3.11's, it takes no shared lock
from werkzeug.wsgi import wrap_file

from pyprobsparql.errors import TooLargeError
from pyprobsparql.server.policy import Policy

FORM = "application/x-www-form-urlencoded"
IN_MEMORY = 2**22
POLICY = "probsparql.policy"
"""The key under which the application puts its policy into a request's environment."""

_MAX_PARAMETERS = 10_000
_CHUNK = 2**18
_BAD_ESCAPE = re.compile(rb"%(?![0-9A-Fa-f]{2})")
_CHARSETS = {
    "utf-8": "utf-8-sig",
    "utf8": "utf-8-sig",
    "us-ascii": "utf-8-sig",
    "iso-8859-1": "latin-1",  # the default of older Java clients
}


class Request(flask.Request):
    """Werkzeug replaces bytes that are not UTF-8, which would change a query's meaning."""

    @cached_property
    def parameters(self) -> dict[str, list[str]]:
        """Those in the URL, then those in a form."""
        fields = list(_fields(self.query_string, "utf-8"))
        if self.mimetype == FORM:
            form = b"".join(self.chunks(self._policy.max_form, "--max-query"))
            fields += _fields(form, self._charset())
        parameters: dict[str, list[str]] = {}
        for name, value in fields:
            parameters.setdefault(name, []).append(value)
        return parameters

    @property
    def _policy(self) -> Policy:
        policy: Policy = self.environ[POLICY]
        return policy

    @property
    def has_left(self) -> Callable[[], bool]:
        """Tells, from any thread, whether the client has hung up. Only waitress knows."""
        probe: Callable[[], bool] = self.environ.get("waitress.client_disconnected", lambda: False)
        return probe

    def public_url(self, *, with_query: bool = False) -> str:
        """The address of the request as its client sees it, fit to stand between < and >."""
        roots = self._policy.public_url
        own = (root for root in roots if urlsplit(root).netloc == self.host)
        root = next(own, roots[0] if roots else f"{self.scheme}://{self.host}{self.root_path}")
        url = quote(root.rstrip("/"), safe=":/[]%") + quote(self.path)
        if with_query and self.query_string:
            url += "?" + quote(self.query_string, safe="%&=+:/")
        return url

    def parameter(self, *names: str) -> str | None:
        """The one value of a parameter that goes by these names, if it is there."""
        values = [value for name in names for value in self.parameters.get(name, ())]
        if len(values) > 1:
            raise BadRequest(f"the parameter {names[0]} is given {len(values)} times, not once")
        return values[0] if values else None

    def flag(self, name: str) -> bool:
        """A boolean parameter, which is true if it stands alone."""
        value = self.parameter(name)
        if value is None or value.lower() in ("false", "0"):
            return False
        if value.lower() in ("true", "1", ""):
            return True
        raise BadRequest(f"{name} is {value!r}, not true or false")

    def text(self, limit: int, flag: str) -> str:
        """The body as text."""
        return _decode(b"".join(self.chunks(limit, flag)), self._charset())

    def chunks(self, limit: int, flag: str) -> Iterator[bytes]:
        """The body, decompressed. It may have `limit` bytes, and `flag` raises that limit."""
        encoding = (self.content_encoding or "identity").lower()
        if encoding not in ("identity", "gzip", "x-gzip"):
            raise UnsupportedMediaType(f"Content-Encoding is {encoding!r}, not gzip")
        stream = self.stream
        if encoding != "identity":
            stream = cast(IO[bytes], gzip.GzipFile(fileobj=stream, mode="rb"))
        size = 0
        try:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                if size > limit:
                    raise too_large("the body", limit, flag)
                yield chunk
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise BadRequest(f"the body is not whole gzip data: {error}") from None

    def _charset(self) -> str:
        charset = self.mimetype_params.get("charset", "utf-8")
        if charset.lower() not in _CHARSETS:
            raise BadRequest(f"the charset is {charset!r}, not UTF-8")
        return _CHARSETS[charset.lower()]


def current_request() -> Request:
    """The request itself: Flask's proxy costs a look-up at each use."""
    return cast(Request, flask.request._get_current_object())  # type: ignore[attr-defined]


def too_large(what: str, limit: int, flag: str) -> TooLargeError:
    return TooLargeError(f"{what} is larger than {limit:,} bytes: see {flag}")


def plain(text: str, status: int = 200) -> flask.Response:
    """A response of plain text, as every error is."""
    body = f"{text.rstrip()}\n".encode(errors="backslashreplace")
    return flask.Response(body, status, content_type="text/plain; charset=utf-8")


def empty() -> flask.Response:
    """A 200 with no content, and so with no type."""
    response = flask.Response()
    del response.headers["Content-Type"]
    return response


def spool(chunks: Iterable[bytes] = ()) -> BinaryIO:
    """A temporary file that holds `chunks`, at its start. It stays in memory while it is small."""
    file = cast(BinaryIO, SpooledTemporaryFile(IN_MEMORY))  # noqa: SIM115 (the caller closes it)
    try:
        for chunk in chunks:
            file.write(chunk)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    return file


def send(request: Request, file: BinaryIO, content_type: str) -> flask.Response:
    """A response with all that a file holds, which closes the file.

    Waitress takes a wrapped file over, so that a slow reader holds no thread.
    """
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    body = wrap_file(request.environ, file, _CHUNK)
    response = flask.Response(body, content_type=content_type, direct_passthrough=True)
    response.content_length = size
    return response


def _fields(form: bytes, charset: str) -> Iterator[tuple[str, str]]:
    if form.count(b"&") >= _MAX_PARAMETERS:
        raise BadRequest(f"there are more than {_MAX_PARAMETERS:,} parameters")
    if _BAD_ESCAPE.search(form):
        raise BadRequest("a parameter has a % that begins no escape: write it as %25")
    for field in filter(None, form.split(b"&")):
        name, _, value = field.partition(b"=")
        yield _decode(_unescape(name), charset), _decode(_unescape(value), charset)


def _unescape(text: bytes) -> bytes:
    # Quoted-printable has the same escapes with = for %. Its decoder is in C, where urllib's makes
    # an object of each escape: seconds and hundreds of MB for the longest form.
    return binascii.a2b_qp(text.replace(b"=", b"=3D").replace(b"%", b"=").replace(b"+", b" "))


def _decode(data: bytes, charset: str) -> str:
    try:
        return data.decode(charset)
    except UnicodeDecodeError as error:
        raise BadRequest(f"the request is not UTF-8, at byte {error.start} of a text") from None
