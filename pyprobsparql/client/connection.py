"""HTTP requests to one endpoint, with every failure as one of our errors."""

import ipaddress
import re
from base64 import b64encode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from email.message import Message
from http.client import HTTPException, HTTPResponse
from typing import IO
from urllib.error import HTTPError
from urllib.parse import quote, unquote, urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

from pyprobsparql import errors
from pyprobsparql._version import __version__
from pyprobsparql.errors import ProbSPARQLError, QuerySyntaxError, StoreError
from pyprobsparql.results.text import printable

_GRACE = 2.0  # seconds for the server's own report of a timeout to arrive
_MOST_MESSAGE = 4000
_PLACE = re.compile(r"(?:^|\bat |error: )line (\d+), column (\d+)", re.IGNORECASE)
_CLASSES = {
    name: kind
    for name, kind in vars(errors).items()
    if isinstance(kind, type) and issubclass(kind, ProbSPARQLError)
}
_STATUSES: dict[int, type[ProbSPARQLError]] = {
    401: errors.AccessError,
    403: errors.AccessError,
    406: errors.DataError,
    413: errors.TooLargeError,
    422: errors.AccessError,
    500: errors.EngineError,
    503: errors.QueryCancelledError,
}


class _NoRedirects(HTTPRedirectHandler):
    """urllib would repeat a POST as a GET, and take the token along to the other host."""

    def redirect_request(self, *arguments: object, **keywords: object) -> None:
        return None


class Connection:
    """`url` is the endpoint's address, less any user and password."""

    def __init__(self, url: str, token: str | None) -> None:
        parts = urlsplit(url)
        bare = parts._replace(netloc=parts.netloc.rpartition("@")[2], fragment="")
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError(
                f"{bare.geturl()!r} is not an address such as http://localhost:3030/probsparql"
            )
        self.url = bare._replace(path=quote(parts.path, safe="/%:@!$&'()*+,;=")).geturl()
        self._headers = {"User-Agent": f"pyprobsparql/{__version__}"}
        if token and parts.password is not None:
            raise ValueError("give a token, or a password in the address, but not both")
        if token:
            if not token.strip().isprintable():
                raise ValueError("the token has a line break or a control character in it")
            self._headers["Authorization"] = "Bearer " + token.strip().encode().decode("latin-1")
        elif parts.password is not None:
            pair = unquote(f"{parts.username}:{parts.password}")
            self._headers["Authorization"] = "Basic " + b64encode(pair.encode()).decode()
        proxies = ProxyHandler({} if _is_loopback(parts.hostname) else None)
        self._opener = build_opener(proxies, _NoRedirects)

    @contextmanager
    def request(
        self,
        body: bytes | IO[bytes] | None,
        headers: Mapping[str, str],
        *,
        parameters: Mapping[str, str] | None = None,
        timeout: float | None,
        refusal: type[ProbSPARQLError],
        writes: bool = False,
    ) -> Iterator[HTTPResponse]:
        """The response to a POST, or to a GET if there is no body. A plain 400 is a `refusal`."""
        url = self.url
        if parameters:
            url += ("&" if "?" in url else "?") + urlencode(parameters)
        # The server allows the timeout once for its queue, and once for the work.
        patience = None if timeout is None else min(2 * timeout + _GRACE, 1e6)
        request = Request(url, body, {**self._headers, **headers})
        try:
            try:
                response = self._opener.open(request, timeout=patience)
            except HTTPError as error:
                with error:
                    text = error.read(_MOST_MESSAGE).decode(errors="replace")
                raise self._refused(error.code, error.headers, text, refusal) from None
            with response:
                yield response
        except ProbSPARQLError:
            raise
        except (OSError, HTTPException) as error:
            raise self._failed(error, writes) from None

    def _refused(
        self, status: int, headers: Message, body: str, refusal: type[ProbSPARQLError]
    ) -> ProbSPARQLError:
        """Our server names the error's class. For any other, the status and the text tell."""
        is_text = headers.get_content_type() == "text/plain"
        message = "\n".join(map(printable, body.strip().splitlines())) if is_text else ""
        place = _PLACE.search(message)
        kind = _CLASSES.get(headers.get("ProbSPARQL-Error", ""))
        if kind is None:
            kind = refusal if status == 400 else _STATUSES.get(status, StoreError)
            if kind is errors.QueryError and place:
                kind = QuerySyntaxError
            elif status == 503 and "timed out" in message:
                kind = errors.QueryTimeoutError
            elif status == 400 and message.startswith("the server is read-only"):
                kind = StoreError
        if kind is QuerySyntaxError and place:
            return QuerySyntaxError(message, int(place[1]), int(place[2]))
        if 300 <= status < 400:
            message = f"it has moved to {printable(headers.get('Location', 'another address'))}"
        if status not in (400, 406, 413, 422, 500, 503) or not message:
            message = f"{self.url} answered {status}: {message}".removesuffix(": ")
        return kind(message)

    def _failed(self, error: Exception, writes: bool) -> ProbSPARQLError:
        # urllib gives a `reason` only until the request has been sent.
        if unsent := getattr(error, "reason", None):
            return StoreError(f"cannot reach {self.url}: {unsent}")
        doubt = ", so the change may or may not have been made" if writes else ""
        if isinstance(error, TimeoutError):
            kind = StoreError if writes else errors.QueryTimeoutError
            return kind(f"{self.url} did not answer in time{doubt}")
        return StoreError(f"the answer from {self.url} broke off ({error!r:.100}){doubt}")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.rpartition(".")[2] == "localhost"
