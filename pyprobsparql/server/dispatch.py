"""Finds the service and the endpoint that a request is for."""

from flask import Response
from werkzeug.exceptions import BadRequest, MethodNotAllowed, NotFound

from pyprobsparql.server import graph_store, protocol
from pyprobsparql.server.messages import FORM, Request
from pyprobsparql.server.services import READ_ONLY, Endpoint, Operation, Service
from pyprobsparql.server.site import Site

_READ_METHODS = ("GET", "HEAD")
_HANDLERS = {
    Operation.QUERY: (protocol.query, (*_READ_METHODS, "POST", "QUERY")),
    Operation.UPDATE: (protocol.update, ("POST", "PATCH")),
    Operation.GSP_R: (graph_store.answer, _READ_METHODS),
    Operation.GSP_RW: (graph_store.answer, (*_READ_METHODS, "POST", "PUT", "DELETE")),
    Operation.UPLOAD: (graph_store.answer, ("POST",)),
}
_MEDIA_TYPES = {protocol.QUERY_TYPE: Operation.QUERY, protocol.UPDATE_TYPE: Operation.UPDATE}


def dispatch(site: Site, request: Request) -> Response:
    """Answer a request to /service or /service/endpoint."""
    service, name = locate(site, request.path)
    if service is None:
        raise NotFound(f"there is no dataset {name!r}")
    endpoints = {each.operation: each for each in service.endpoints if each.name == name}
    withheld = {each.operation for each in service.withheld if each.name == name}
    if not endpoints:
        if withheld:
            raise MethodNotAllowed(["OPTIONS"], READ_ONLY)
        raise NotFound(f"the dataset {service.name} has no endpoint {name!r}")
    if request.method == "OPTIONS":
        methods = {method for operation in endpoints for method in _HANDLERS[operation][1]}
        return Response(headers={"Allow": ", ".join(sorted({*methods, "OPTIONS"}))})

    endpoint = _choose(request, endpoints, withheld)
    handler, allowed = _HANDLERS[endpoint.operation]
    outcome = "RequestsBad"
    service.count(endpoint, "Requests")
    try:
        if request.method not in allowed:
            reason = f"{endpoint.operation.description} takes {', '.join(allowed)}"
            closed = endpoint.operation is Operation.GSP_R and Operation.GSP_RW in withheld
            raise MethodNotAllowed(allowed, READ_ONLY if closed else reason)
        if endpoint.operation.writes and request.method not in _READ_METHODS:
            site.guard.authorize(request)
        response = handler(site, service, endpoint, request)
        outcome = "RequestsGood"
    finally:
        service.count(endpoint, outcome)
    # A browser would run the scripts in an XML literal, with the workbench's origin.
    response.headers.add("Content-Security-Policy", "sandbox; default-src 'none'")
    return response


def locate(site: Site, path: str) -> tuple[Service | None, str]:
    """The service at a path and the name of its endpoint, or else None and the missing name."""
    path = path.removesuffix("/")
    if service := site.catalog.find(path):
        return service, ""
    name, _, endpoint = path.rpartition("/")
    service = site.catalog.find(name)
    return service, endpoint if service else name or path


def _choose(
    request: Request, endpoints: dict[Operation, Endpoint], withheld: set[Operation]
) -> Endpoint:
    if len(endpoints) == 1:
        return next(iter(endpoints.values()))
    wanted = _operations(request)
    for operation in wanted:
        if operation in endpoints:
            return endpoints[operation]
    if withheld.intersection(wanted):
        raise BadRequest(READ_ONLY)
    raise BadRequest(f"there is no endpoint for {wanted[0].description} at {request.path}")


def _operations(request: Request) -> tuple[Operation, ...]:
    """The operations that could answer a request, best first."""
    parameters = request.parameters
    if "query" in parameters:
        return (Operation.QUERY,)
    if "update" in parameters or "request" in parameters:
        return (Operation.UPDATE,)
    if request.mimetype in _MEDIA_TYPES:
        return (_MEDIA_TYPES[request.mimetype],)
    reads = request.method in _READ_METHODS
    if reads and parameters and "graph" not in parameters and "default" not in parameters:
        raise BadRequest("the request has none of the parameters query, update, graph and default")
    if request.mimetype == FORM:
        raise BadRequest("the form has neither a query nor an update")
    if reads:
        return (Operation.GSP_R, Operation.GSP_RW)
    return (Operation.GSP_RW, Operation.UPLOAD, Operation.GSP_R)
