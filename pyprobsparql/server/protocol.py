"""The SPARQL Protocol: queries and updates."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from flask import Response
from werkzeug.exceptions import BadRequest, UnsupportedMediaType

from pyprobsparql.divergence.decisions.settings import Settings
from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.engine.execution import Options, Query, Update
from pyprobsparql.errors import AccessError
from pyprobsparql.results import sparql_json
from pyprobsparql.results.terms import Term
from pyprobsparql.server import negotiation
from pyprobsparql.server.annotations import annotate
from pyprobsparql.server.description import description
from pyprobsparql.server.messages import FORM, Request, plain, send, spool, too_large
from pyprobsparql.server.services import Endpoint, Service
from pyprobsparql.server.site import Site

QUERY_TYPE = "application/sparql-query"
UPDATE_TYPE = "application/sparql-update"

# Fuseki's, so that a relative IRI means the same on both, under whatever name they are reached.
_BASE = "http://server/unset-base/"
_SMALL = 2**18  # bytes of an answer that needs no file
_RECEIPTS = {
    "html": "<!DOCTYPE html><title>Success</title><p>Update succeeded</p>\n",
    "text": "Update succeeded\n",
    "json": '{"statusCode": 200, "message": "Update succeeded"}\n',
}


def query(site: Site, service: Service, endpoint: Endpoint, request: Request) -> Response:
    """Answer a query, or describe the service to a bare GET."""
    if request.method in ("GET", "HEAD") and not request.query_string:
        text = description(site, endpoint, request)
    else:
        text = _text(site, request, QUERY_TYPE, "query")
    options = _options(site, endpoint, request, "default-graph-uri", "named-graph-uri")
    timeout = _timeout(site, endpoint, request)

    def work(cancellation: Cancellation) -> Response:
        parsed = Query(text, options, cancellation)
        with_from = endpoint.union_default_graph and bool(parsed.graphs())
        dataset = service.seen_from(endpoint, with_from=with_from)
        if request.flag("explain"):
            return plain(parsed.explain(dataset, cancellation))
        tabular = parsed.kind in ("select", "ask")
        offer = (negotiation.TABLES if tabular else negotiation.CONSTRUCTED).choose(request)
        with ExitStack() as unsent:
            file = unsent.enter_context(spool())
            report = parsed.write(dataset, offer.format, file, cancellation)
            if file.tell() <= _SMALL:
                file.seek(0)
                response = Response(file.read(), content_type=offer.content_type)
            else:
                response = send(request, file, offer.content_type)
                unsent.pop_all()
        return annotate(response, report.warnings, report.stats, report.notices)

    with _explaining_refusals(endpoint):
        return site.admission.run(work, request.has_left, patience=timeout, timeout=timeout)


def update(site: Site, service: Service, endpoint: Endpoint, request: Request) -> Response:
    """Run an update, whole or not at all."""
    text = _text(site, request, UPDATE_TYPE, "update", "request")
    options = _options(site, endpoint, request, "using-graph-uri", "using-named-graph-uri")
    dataset = service.seen_from(endpoint)
    timeout = _timeout(site, endpoint, request)
    if request.flag("explain"):
        raise BadRequest("explain is for queries, so the update was not run")
    with _explaining_refusals(endpoint):
        report = site.admission.run(
            lambda cancellation: Update(text, options, cancellation).run(dataset, cancellation),
            request.has_left,
            patience=timeout,
            timeout=timeout,
            lock=service.writing,
        )
    return annotate(_receipt(request), report.warnings, report.stats, report.notices)


def _receipt(request: Request) -> Response:
    """The reply to an update that succeeded."""
    if request.mimetype == UPDATE_TYPE:
        return Response(status=204)
    if "HTTP_ACCEPT" not in request.environ:
        return Response(_RECEIPTS["html"])
    offer = negotiation.RECEIPTS.accepted(request)
    return Response(_RECEIPTS[offer.format], content_type=offer.content_type)


@contextmanager
def _explaining_refusals(endpoint: Endpoint) -> Iterator[None]:
    """The engine advises a flag, which does not help where the configuration forbids SERVICE."""
    try:
        yield
    except AccessError as error:
        if endpoint.federates or "--allow-service" not in str(error):
            raise
        raise AccessError(
            "SERVICE is not allowed: the configuration sets arq:httpServiceAllowed to false"
        ) from None


def _text(site: Site, request: Request, media_type: str, *names: str) -> str:
    """The query or update, from the body or from a parameter."""
    limit = site.policy.max_query
    # Some clients send a Content-Type with GET, which has no body for it to describe.
    given = "" if request.method in ("GET", "HEAD") else request.mimetype
    if given == media_type:
        return request.text(limit, "--max-query")
    if given not in ("", FORM):
        raise UnsupportedMediaType(f"Content-Type is {given}, not {media_type} or {FORM}")
    text = request.parameter(*names)
    if text is None:
        raise BadRequest(f"there is no parameter {names[0]}, and Content-Type is not {media_type}")
    if len(text.encode()) > limit:
        raise too_large(f"the {names[0]}", limit, "--max-query")
    return text


def _options(
    site: Site, endpoint: Endpoint, request: Request, default_graphs: str, named_graphs: str
) -> Options:
    policy = site.policy
    seed = request.parameter("seed") or str(policy.seed)
    if not (seed.isascii() and seed.isdecimal()):
        raise BadRequest(f"seed is {seed!r}, not an integer from 0 to 2^63 - 1")
    try:
        settings = Settings(request.parameter("strategy") or policy.strategy, int(seed))
    except ValueError as error:
        raise BadRequest(str(error)) from None
    return Options(
        settings=settings,
        strict=request.flag("strict"),
        bindings=_bindings(request),
        base=request.parameter("base") or _BASE,
        # An HTML form sends the fields that were left empty.
        default_graphs=tuple(filter(None, request.parameters.get(default_graphs, ()))),
        named_graphs=tuple(filter(None, request.parameters.get(named_graphs, ()))),
        access=site.access if endpoint.federates else replace(site.access, services=()),
        max_nesting=policy.max_nesting,
    )


def _bindings(request: Request) -> dict[str, Term]:
    text = request.parameter("bindings")
    try:
        return sparql_json.read_bindings(text) if text else {}
    except ValueError as error:
        raise BadRequest(f"bindings: {error}") from None


def _timeout(site: Site, endpoint: Endpoint, request: Request) -> float:
    """Seconds. A request can only lower the limit; Fuseki's "first,overall" counts as overall."""
    limit = endpoint.timeout or site.policy.timeout
    text = request.parameter("timeout")
    if not text:
        return limit
    try:
        seconds = float(text.rpartition(",")[2])
    except ValueError:
        seconds = math.nan
    if math.isnan(seconds):
        raise BadRequest(f"timeout is {text!r}, not a number of seconds")
    return min(seconds, limit) if seconds > 0 else limit
