"""The Flask application: its routes, its errors and its access log."""

import logging
import time
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import quote
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask, Response
from werkzeug.exceptions import HTTPException, NotFound
from werkzeug.routing import PathConverter, Rule

from pyprobsparql import errors
from pyprobsparql.server.admin import admin
from pyprobsparql.server.assembler import read_plans
from pyprobsparql.server.catalog import Catalog
from pyprobsparql.server.dispatch import dispatch, locate
from pyprobsparql.server.messages import POLICY, Request, current_request, plain
from pyprobsparql.server.policy import Policy
from pyprobsparql.server.services import (
    READ_ONLY,
    STANDARD_ENDPOINTS,
    Content,
    Plan,
    Storage,
    service_name,
)
from pyprobsparql.server.site import Site
from pyprobsparql.server.workbench import workbench

DEFAULT_NAME = "/probsparql"
DEFAULT_STATE = "probsparql-state"

_STATUSES = (
    (errors.AccessError, 422),
    (errors.QueryError, 400),
    (errors.TooLargeError, 413),
    (errors.DataError, 400),
    (errors.QueryCancelledError, 503),
)
_ERROR_HEADER = "ProbSPARQL-Error"
_MAX_LOGGED_TARGET = 1000

_log = logging.getLogger(__name__)
access_log = logging.getLogger("pyprobsparql.access")

_Path = str | PathLike[str]


def create_app(
    *,
    config: _Path | None = None,
    loc: _Path | None = None,
    files: Sequence[_Path] = (),
    name: str | None = None,
    state: _Path | None = None,
    **options: Any,
) -> "Application":
    """The endpoint as a WSGI application, for one process with many threads.

    Each keyword is the flag of `probsparql serve` with that name, and `token` stands in for
    PROBSPARQL_TOKEN. Without `config`, `loc` or `files`, the dataset is empty and in memory.

        app = create_app(loc="store", name="/gears", update=True, timeout=30)

    Raises ValueError for a bad option, and a ProbSPARQLError if the data cannot be opened.
    """
    policy = Policy(**options)
    if sum(map(bool, (config, loc, files))) > 1:
        raise ValueError("give only one of config, loc and files")
    if config and name:
        raise ValueError("a configuration file names its own datasets, so give no name")
    if config:
        plans = read_plans(Path(config))
    else:
        storage = Storage(Path(loc) if loc else None, (Content(tuple(map(Path, files))),))
        plans = [Plan(service_name(name or DEFAULT_NAME), storage, STANDARD_ENDPOINTS)]
    state = state or Path(loc or "", DEFAULT_STATE)
    site = Site(policy, Catalog(Path(state), writable=policy.update))
    try:
        site.catalog.open(plans)
    except BaseException:
        site.close()
        raise
    return Application(site)


class _ServicePath(PathConverter):
    """Any path but the root and those under /$/."""

    regex = "[^/$].*?"


class Application(Flask):
    """The endpoint. `close()` releases its datasets."""

    request_class = Request

    def __init__(self, site: Site) -> None:
        super().__init__(__name__, static_folder=None)
        self.site = site
        self.url_map.strict_slashes = False
        self.url_map.converters["service"] = _ServicePath
        self.url_map.add(Rule("/<service:path>", endpoint="dispatch"))  # takes every method
        self.view_functions["dispatch"] = lambda path: dispatch(site, current_request())
        self.register_blueprint(admin)
        self.register_blueprint(workbench)
        self.before_request(lambda: self._begin(current_request()))
        self.after_request(lambda response: self._end(current_request(), response))
        self.register_error_handler(Exception, _explain)

    def close(self) -> None:
        """Cancel what is running, finish a backup or compaction, and close the datasets."""
        self.site.close()

    def wsgi_app(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        environ[POLICY] = self.site.policy
        return super().wsgi_app(environ, start_response)

    def shortcut(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        """The same application, for a caller that has added no hook of its own to it.

        Requests to a dataset skip Flask's routing and contexts, which weigh on a small query.
        """
        request = Request(environ, populate_request=False)  # which would make a cycle
        if locate(self.site, request.path)[0] is None:
            return self.wsgi_app(environ, start_response)
        environ[POLICY] = self.site.policy
        try:
            response = self._begin(request) or dispatch(self.site, request)
        except Exception as error:
            response = _explain(error)
        return self._end(request, response)(environ, start_response)

    def _begin(self, request: Request) -> Response | None:
        request.environ["probsparql.start"] = time.perf_counter()
        return self.site.guard.screen(request)

    def _end(self, request: Request, response: Response) -> Response:
        response.headers.add("X-Content-Type-Options", "nosniff")
        if response.status_code == 204 or (
            request.method == "OPTIONS" and not response.content_length
        ):
            del response.headers["Content-Type"]  # Flask gives every response a type
        if "Cache-Control" not in response.headers:
            response.headers.add("Cache-Control", "no-store")
        self.site.guard.share(request, response)
        if access_log.isEnabledFor(logging.INFO):
            _record(request, response)
        return response


def _explain(error: Exception) -> Response:
    """Any error as a status and a line of plain text."""
    if isinstance(error, HTTPException):
        unrouted = isinstance(error, NotFound) and error.description == NotFound.description
        reason = "there is nothing at this path" if unrouted else error.description
        response = plain(reason or error.name, error.code or 500)
        response.headers.extend(each for each in error.get_headers() if each[0] != "Content-Type")
        if reason == READ_ONLY:
            response.headers[_ERROR_HEADER] = errors.StoreError.__name__
        return response
    if isinstance(error, errors.ProbSPARQLError):
        status = next((status for kind, status in _STATUSES if isinstance(error, kind)), 500)
        if status == 500:
            # An error with a cause or a note is a bug, and the others are a full disk or heap.
            is_bug = error.__cause__ is not None or hasattr(error, "__notes__")
            _log.error("a request failed: %s", error, exc_info=error if is_bug else None)
        response = plain(str(error), status)
        response.headers[_ERROR_HEADER] = type(error).__name__
        return response
    _log.error("a request failed", exc_info=error)
    reason = error.strerror if isinstance(error, OSError) else None
    return plain(f"the server failed: {reason or 'its log says why'}", 500)


def _record(request: Request, response: Response) -> None:
    # Escaping keeps a client's text on one line, and in one field of it.
    target = quote(request.path[:_MAX_LOGGED_TARGET], safe="/$")
    if request.query_string:
        target += "?" + quote(request.query_string[:_MAX_LOGGED_TARGET], safe="%&=+/:,*")
    access_log.info(
        "%s %s %s %d %d %.1fms",
        request.remote_addr,
        quote(request.method[:20]),
        target,
        response.status_code,
        response.content_length or 0,
        1000 * (time.perf_counter() - request.environ["probsparql.start"]),
    )
