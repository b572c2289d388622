"""Who may ask: the checks of host, origin and token."""

import hmac
import ipaddress
from base64 import b64decode
from functools import lru_cache
from urllib.parse import urlsplit

from flask import Request, Response
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import Forbidden, Unauthorized

from pyprobsparql.server.policy import TOKEN_VARIABLE, Policy, origin

_PROXY_HEADERS = ("HTTP_FORWARDED", "HTTP_X_FORWARDED_FOR", "HTTP_X_REAL_IP")
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, HEAD, POST, PUT, PATCH, DELETE, QUERY",
    "Access-Control-Allow-Headers": "Accept, Authorization, Content-Encoding, Content-Type, *",
    "Access-Control-Max-Age": "600",
}


class Guard:
    """Refuses web pages of other origins, and writers without the token."""

    def __init__(self, policy: Policy) -> None:
        self._token = policy.token.strip().encode(errors="surrogateescape")
        self._public_origins = {origin(url) for url in policy.public_url}
        self._hosts = {policy.host.lower(), *(urlsplit(url).hostname for url in policy.public_url)}
        self._cors = {url if url == "*" else origin(url) for url in policy.cors}
        self.exposed = bool(policy.public_url) or not _is_loopback(policy.host)
        """Whether other machines are meant to reach the server."""
        self.closed = self.exposed and not self._token
        """Whether nobody at all may write or administer."""

    def screen(self, request: Request) -> Response | None:
        """Refuse a request from a foreign web page, and answer a welcome page's preflight."""
        environ = request.environ
        host = environ.get("HTTP_HOST", "localhost").lower()
        if not self._is_own_host(_host_name(host)):
            raise Forbidden(f"the host {host!r} is not this server's: name it with --public-url")
        page = environ.get("HTTP_ORIGIN")
        if page is None:
            # An image or a script carries no Origin. Following a link is harmless.
            foreign = environ.get("HTTP_SEC_FETCH_SITE") in ("cross-site", "same-site")
            if foreign and environ.get("HTTP_SEC_FETCH_MODE") != "navigate":
                raise Forbidden("a page from another origin may not embed this server's answers")
        elif self._is_welcome(page):
            if request.method == "OPTIONS" and "HTTP_ACCESS_CONTROL_REQUEST_METHOD" in environ:
                return Response(status=204, headers=_PREFLIGHT)
        # The scheme is left out of the comparison, since a proxy may have ended TLS.
        elif page.partition("://")[2] != host and page not in self._public_origins:
            raise Forbidden(f"pages from {page!r} may not use this server: see --cors")
        return None

    def share(self, request: Request, response: Response) -> None:
        """Let a page from a welcome origin read the response."""
        if not self._cors:
            return
        response.vary.add("Origin")
        page = request.environ.get("HTTP_ORIGIN")
        if page and self._is_welcome(page):
            response.headers["Access-Control-Allow-Origin"] = "*" if "*" in self._cors else page
            response.headers["Access-Control-Expose-Headers"] = (
                "ProbSPARQL-Warnings, ProbSPARQL-Notices, ProbSPARQL-Stats, ProbSPARQL-Error"
            )

    def authorize(self, request: Request) -> None:
        """Refuse a request that may neither write nor administer."""
        if not self._token:
            proxied = any(header in request.environ for header in _PROXY_HEADERS)
            if self.closed or proxied or not _is_loopback(request.remote_addr or ""):
                raise Forbidden(
                    "off loopback, writes and the /$/ routes are closed "
                    f"unless the server is started with {TOKEN_VARIABLE} set"
                )
            return
        scheme, _, credentials = request.environ.get("HTTP_AUTHORIZATION", "").partition(" ")
        scheme = scheme.lower()
        if not hmac.compare_digest(_secret(scheme, credentials.strip()), self._token):
            # A browser answers a Basic challenge with a dialog, which a script does not want.
            challenge = "Bearer" if scheme == "bearer" else "Basic"
            raise Unauthorized(
                "this needs the server's token, as a bearer token or a Basic password",
                www_authenticate=WWWAuthenticate(challenge, {"realm": "probsparql"}),
            )

    def _is_welcome(self, page: str) -> bool:
        return "*" in self._cors or page in self._cors

    def _is_own_host(self, name: str) -> bool:
        # A page can rebind only a name that its owner has in the public DNS: so not an address,
        # and not the bare name of a machine or a container.
        return (
            name in self._hosts
            or _is_loopback(name)
            or _address(name) is not None
            or (self.exposed and "." not in name)
        )


def _secret(scheme: str, credentials: str) -> bytes:
    try:
        if scheme == "basic":
            return b64decode(credentials, validate=True).partition(b":")[2]
        return credentials.encode("latin-1") if scheme == "bearer" else b""
    except ValueError:
        return b""


def _host_name(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address else name.rpartition(".")[2] == "localhost"


@lru_cache(maxsize=64)
def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name.removeprefix("::ffff:"))
    except ValueError:
        return None
