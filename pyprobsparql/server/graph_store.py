"""The Graph Store Protocol, for one graph or for the whole dataset."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import BinaryIO, TypeVar, cast

from flask import Response
from werkzeug.datastructures import FileStorage
from werkzeug.exceptions import (
    BadRequest,
    MethodNotAllowed,
    NotAcceptable,
    NotFound,
    UnsupportedMediaType,
)

from pyprobsparql.engine import formats
from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.engine.dataset import DEFAULT_GRAPH, Loaded, Source
from pyprobsparql.errors import DataError
from pyprobsparql.results import QueryWarning
from pyprobsparql.server import negotiation, uploads
from pyprobsparql.server.annotations import annotate
from pyprobsparql.server.messages import Request, send, spool
from pyprobsparql.server.services import Endpoint, Service
from pyprobsparql.server.site import Site

T = TypeVar("T")

_SPECIAL_GRAPHS = {"default": DEFAULT_GRAPH, "union": "urn:x-arq:UnionGraph"}
_MULTIPART = ("multipart/form-data", "multipart/mixed")
_JSON = "application/json"


def answer(site: Site, service: Service, endpoint: Endpoint, request: Request) -> Response:
    """Read, add to, replace or delete what the URL names."""
    if request.method in ("POST", "PUT"):
        return _upload(site, service, request)
    if request.method == "DELETE":
        return _delete(site, service, request)
    return _download(site, service, request)


def _download(site: Site, service: Service, request: Request) -> Response:
    graph = _graph(request)
    offer = (negotiation.GRAPHS if graph else negotiation.DATASETS).choose(request)
    dataset = service.dataset

    def work(cancellation: Cancellation) -> Response:
        with ExitStack() as unsent, dataset.transaction(write=False):
            if not dataset.has_graph(graph):
                raise _missing(graph)
            if request.method == "HEAD":
                return Response(iter(()), content_type=offer.content_type)  # of unknown length
            file = unsent.enter_context(spool())
            try:
                dataset.dump(file, offer.format, graph=graph, cancellation=cancellation)
            except DataError as error:
                raise NotAcceptable(str(error)) from None
            unsent.pop_all()
        return send(request, file, offer.content_type)

    return site.admission.run(work, request.has_left, patience=site.policy.timeout)


def _upload(site: Site, service: Service, request: Request) -> Response:
    def work(cancellation: Cancellation) -> Loaded:
        for source in sources:
            cast(BinaryIO, source.content).seek(0)
        return service.dataset.load(
            sources,
            graph=graph,
            replace=request.method == "PUT",
            access=site.access,
            cancellation=cancellation,
        )

    with ExitStack() as files:
        sources = _sources(site, request, files)
        graph = _graph(request)
        uploads.measure(sources, site.policy.max_upload)
        loaded = _write(site, service, request, work)
    # Fuseki counts all that these two formats hold as quads, the default graph's statements too.
    only_quads = all(source.syntax().name in ("trig", "nq") for source in sources)
    quads = loaded.count if only_quads else loaded.quads
    counts = {"count": loaded.count, "tripleCount": loaded.count - quads, "quadCount": quads}
    response = Response(json.dumps(counts), 201 if loaded.created else 200, mimetype=_JSON)
    return annotate(response, [QueryWarning("", text, 1, "") for text in loaded.warnings])


def _delete(site: Site, service: Service, request: Request) -> Response:
    graph = _graph(request)
    if graph is None:
        raise MethodNotAllowed(
            ["GET", "HEAD", "POST", "PUT"], "DELETE needs ?default or ?graph=, to name one graph"
        )
    if not _write(site, service, request, partial(service.dataset.drop_graph, graph)):
        raise _missing(graph)
    return Response(status=204)


def _write(site: Site, service: Service, request: Request, work: Callable[[Cancellation], T]) -> T:
    patience = site.policy.timeout
    return site.admission.run(work, request.has_left, patience=patience, lock=service.writing)


def _graph(request: Request) -> str | None:
    """The graph that the URL names, or None for the whole dataset."""
    name = request.parameter("graph")
    if "default" in request.parameters:
        if name is not None:
            raise BadRequest("the request has both default and graph, which name different graphs")
        return DEFAULT_GRAPH
    if name is not None:
        return _SPECIAL_GRAPHS.get(name, name)
    if request.method in ("POST", "PUT") and request.parameters:
        # A slip such as ?grpah= would otherwise write to the wrong graph, or replace them all.
        raise BadRequest("an upload takes ?default, ?graph=, or no parameter for the whole dataset")
    return None


def _missing(graph: str | None) -> NotFound:
    return NotFound(f"there is no graph <{graph}>")


def _sources(site: Site, request: Request, files: ExitStack) -> list[Source]:
    """The documents in the body. They are read first, so that a slow client delays no writer."""
    if not request.mimetype:
        raise BadRequest("the upload has no Content-Type")
    syntax = formats.by_media_type(request.mimetype)
    if syntax is None and request.mimetype not in _MULTIPART:
        raise UnsupportedMediaType(
            f"Content-Type is {request.mimetype}, not an RDF format such as text/turtle"
        )
    body = uploads.body(site, request, files)
    base = request.public_url(with_query=True)
    if syntax:
        return [Source(body, syntax, base, "the upload")]
    return [_part(part, base) for part in uploads.parts(request, body, files)]


def _part(part: FileStorage, base: str) -> Source:
    # Browsers say text/plain for whatever they do not know, so then the file's name decides.
    syntax = None if part.mimetype == "text/plain" else formats.by_media_type(part.mimetype)
    return Source(cast(BinaryIO, part.stream), syntax, base, part.filename)
