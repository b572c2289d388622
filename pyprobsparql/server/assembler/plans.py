"""The server of a configuration file, its services and their endpoints."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rdflib import RDF, Literal
from rdflib.term import Node

from pyprobsparql.errors import DataError
from pyprobsparql.server.assembler.context import Context
from pyprobsparql.server.assembler.datasets import DatasetDescription
from pyprobsparql.server.assembler.document import FUSEKI, JA, PREFIXES, Document, boolean
from pyprobsparql.server.services import (
    STANDARD_ENDPOINTS,
    Endpoint,
    Operation,
    Plan,
    Storage,
    check_segment,
    service_name,
)

_OPERATIONS: dict[Node, Operation] = {
    FUSEKI[spelling]: operation
    for operation in Operation
    for spelling in (operation.label, operation.label.replace("-", "_"))
}
_NO_OPERATION = {FUSEKI["no-op"], FUSEKI.no_op}
# Each with its operation, and whether it implies that operation at the service's own path too.
_OLDER_PROPERTIES = {
    FUSEKI.serviceQuery: (Operation.QUERY, True),
    FUSEKI.serviceUpdate: (Operation.UPDATE, True),
    FUSEKI.serviceReadGraphStore: (Operation.GSP_R, True),
    FUSEKI.serviceReadWriteGraphStore: (Operation.GSP_RW, True),
    FUSEKI.serviceReadQuads: (Operation.GSP_R, False),
    FUSEKI.serviceReadWriteQuads: (Operation.GSP_RW, False),
    FUSEKI.serviceUpload: (Operation.UPLOAD, False),
}
_ACCESS_RULES = {FUSEKI.allowedUsers, FUSEKI.passwd, FUSEKI.auth, FUSEKI.realm}
_ADMIN_ROUTES = (FUSEKI.pingEP, FUSEKI.statsEP, FUSEKI.metricsEP, FUSEKI.compactEP)
# Older files load these, which only teach the assembler the vocabulary of Jena's stores.
_STORE_CLASSES = {
    "org.apache.jena.tdb2.TDB2",
    "org.apache.jena.tdb1.TDB1",
    "org.apache.jena.tdb.TDB",
    "com.hp.hpl.jena.tdb.TDB",
}

_log = logging.getLogger(__name__)


class _Service(NamedTuple):
    name: str
    dataset: DatasetDescription
    endpoints: tuple[Endpoint, ...]


def read_plans(path: Path) -> list[Plan]:
    """The services of an assembler file in Turtle. Raises DataError for what cannot be honoured."""
    document = Document(path)
    try:
        _screen(document)
        nodes, context = _server(document)
        return list(_plans([_service(document, node, context) for node in nodes]))
    except ValueError as error:
        raise DataError(f"{path}: {error}") from None


def assembler_text(name: str, location: str | None) -> str:
    """A file for one service with the standard endpoints, at a relative IRI or in memory."""
    dataset = f"tdb2:DatasetTDB2 ; tdb2:location <{location}>" if location else "ja:MemoryDataset"
    lines = [
        *(f"@prefix {prefix}: <{namespace}> ." for prefix, namespace in PREFIXES.items()),
        f'\n[] a fuseki:Service ; fuseki:name "{name}" ;',
        *(
            f"    fuseki:endpoint [ fuseki:operation fuseki:{each.operation.label} ; "
            f'fuseki:name "{each.name}" ] ;'
            for each in STANDARD_ENDPOINTS
        ),
        f"    fuseki:dataset [ a {dataset} ] .\n",
    ]
    return "\n".join(lines)


def _screen(document: Document) -> None:
    """Refuse what cannot be honoured wherever it stands."""
    for _, predicate, value in document.graph:
        if predicate in _ACCESS_RULES:
            raise ValueError(
                f"the access rule {document.show(predicate)} cannot be honoured: "
                "use PROBSPARQL_TOKEN, or a proxy that knows your users"
            )
        loads_code = predicate == JA.loadClass and str(value) not in _STORE_CLASSES
        if loads_code or predicate == JA.imports:
            raise ValueError(f"{document.show(predicate)} {document.show(value)} is not supported")


def _server(document: Document) -> tuple[list[Node], Context]:
    """The services to start, and the context that they start from."""
    graph, place = document.graph, "fuseki:Server"
    servers = list(graph.subjects(RDF.type, FUSEKI.Server))
    if len(servers) > 1:
        raise ValueError(f"there are {len(servers)} of fuseki:Server, not one")
    services: list[Node] = []
    context = Context()
    for server in servers:
        known = {FUSEKI.services, FUSEKI.contextPath, JA.context, JA.loadClass, *_ADMIN_ROUTES}
        document.allow(server, place, known)
        context = context.within(document, server)
        if str(document.optional(server, FUSEKI.contextPath, place) or "").strip("/"):
            raise ValueError(
                "fuseki:contextPath is not supported: "
                "let a proxy strip the path, and include it in --public-url"
            )
        for route in _ADMIN_ROUTES:
            if not all(boolean(document.show(route), on) for on in document.all(server, route)):
                raise ValueError(
                    f"{document.show(route)} false cannot be honoured: the /$/ routes are always "
                    "there, and PROBSPARQL_TOKEN guards all but ping"
                )
        for members in document.all(server, FUSEKI.services):
            if members != RDF.nil and (members, RDF.first, None) not in graph:
                raise ValueError("fuseki:services is not a list, such as ( :service )")
            services += graph.items(members)
    services = services or list(graph.subjects(RDF.type, FUSEKI.Service))
    if not services:
        raise ValueError("there is no fuseki:Service")
    return services, context


def _service(document: Document, node: Node, server: Context) -> _Service:
    name = service_name(str(document.one(node, FUSEKI.name, "a service")))
    place = f"the service {name}"
    known = {FUSEKI.name, FUSEKI.dataset, FUSEKI.endpoint, JA.context, *_OLDER_PROPERTIES}
    document.allow(node, place, known)
    described = document.one(node, FUSEKI.dataset, place)
    dataset = DatasetDescription(document, described, f"the dataset of {name}")
    context = dataset.context(server).within(document, node)
    endpoints = tuple(_endpoints(document, node, f"an endpoint of {name}", context))
    if not endpoints:
        raise ValueError(f"{place} has no fuseki:endpoint")
    if not dataset.is_tdb2 and any(each.union_default_graph for each in endpoints):
        _log.warning(
            "warning: as on Fuseki, unionDefaultGraph does nothing for %s, which is no TDB2 "
            'dataset: for one in memory, use tdb2:location "--mem--"',
            name,
        )
        endpoints = tuple(replace(each, union_default_graph=False) for each in endpoints)
    return _Service(name, dataset, endpoints)


def _endpoints(document: Document, service: Node, place: str, outer: Context) -> Iterator[Endpoint]:
    """The newer style comes first, since the first of two like endpoints counts."""
    for node in document.all(service, FUSEKI.endpoint):
        document.allow(node, place, {FUSEKI.operation, FUSEKI.name, JA.context})
        kind = document.one(node, FUSEKI.operation, place)
        if kind in _NO_OPERATION:
            continue
        if kind not in _OPERATIONS:
            raise ValueError(
                f"the operation {document.show(kind)} of {place} is not supported: remove that "
                f"endpoint, since there are only {', '.join(each.label for each in Operation)}"
            )
        name = document.optional(node, FUSEKI.name, place)
        yield _endpoint(_OPERATIONS[kind], name, outer.within(document, node))
    for predicate, (operation, implies_bare) in _OLDER_PROPERTIES.items():
        for name in document.all(service, predicate):
            if not isinstance(name, Literal):
                document.allow(name, place, {FUSEKI.name})
                name = document.one(name, FUSEKI.name, place)
            yield _endpoint(operation, name, outer)
            if implies_bare:
                yield _endpoint(operation, None, outer)


def _endpoint(operation: Operation, name: Node | None, context: Context) -> Endpoint:
    timeouts = {Operation.QUERY: context.query_timeout, Operation.UPDATE: context.update_timeout}
    return Endpoint(
        operation,
        check_segment(str(name)) if name else "",
        timeouts.get(operation),
        context.union_default_graph,
        context.federates,
    )


def _plans(services: list[_Service]) -> Iterator[Plan]:
    with_union = {
        service.dataset.identity
        for service in services
        if any(each.union_default_graph for each in service.endpoints)
    }
    storages: dict[Node, Storage] = {}
    for name, dataset, endpoints in services:
        storage = dataset.storage(with_union=dataset.identity in with_union)
        yield Plan(name, storages.setdefault(dataset.identity, storage), endpoints)
