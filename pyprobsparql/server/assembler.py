"""Reads and writes Fuseki's configuration files.

Every statement about a service must be understood: one that is skipped could be an access rule.
"""

import math
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from rdflib import RDF, RDFS, BNode, Graph, Literal, Namespace, URIRef
from rdflib.term import Node

from pyprobsparql import textfiles
from pyprobsparql.errors import DataError
from pyprobsparql.server.services import (
    STANDARD_ENDPOINTS,
    Endpoint,
    Operation,
    Plan,
    Storage,
    check_segment,
    service_name,
)

FUSEKI = Namespace("http://jena.apache.org/fuseki#")
JA = Namespace("http://jena.hpl.hp.com/2005/11/Assembler#")
TDB2 = Namespace("http://jena.apache.org/2016/tdb#")
ARQ = Namespace("http://jena.apache.org/ARQ#")

_PREFIXES = {"fuseki": FUSEKI, "ja": JA, "tdb2": TDB2}
_OPERATIONS: dict[Node, Operation] = {
    FUSEKI[spelling]: operation
    for operation in Operation
    for spelling in (operation.label, operation.label.replace("-", "_"))
}
_OLDER_PROPERTIES = {
    FUSEKI.serviceQuery: Operation.QUERY,
    FUSEKI.serviceUpdate: Operation.UPDATE,
    FUSEKI.serviceReadGraphStore: Operation.GSP_R,
    FUSEKI.serviceReadWriteGraphStore: Operation.GSP_RW,
    FUSEKI.serviceUpload: Operation.UPLOAD,
}
_TIMEOUTS = {"queryTimeout": Operation.QUERY, "updateTimeout": Operation.UPDATE}
_ACCESS_RULES = {FUSEKI.allowedUsers, FUSEKI.passwd, FUSEKI.auth, FUSEKI.realm}
_REMARKS = {RDF.type, RDFS.label, RDFS.comment, RDFS.seeAlso}

_Timeouts = dict[Operation, float]


def read_plans(path: Path) -> list[Plan]:
    """The services of an assembler file in Turtle. Raises DataError for what cannot be honoured."""
    text = textfiles.read_text(path)
    base = path.absolute().as_uri()
    graph = Graph(bind_namespaces="core")
    try:
        graph.parse(data=text, format="turtle", publicID=base)
    except Exception as error:  # rdflib's parser raises IndexError and AssertionError too
        place = re.search(r"line \d+", str(error))
        raise DataError(f"{path} is not Turtle: see {place[0] if place else 'its end'}") from None
    try:
        return _Assembler(graph).plans()
    except ValueError as error:
        raise DataError(f"{path}: {error}") from None


def assembler_text(name: str, location: str | None) -> str:
    """A file for one service with the standard endpoints, at a relative IRI or in memory."""
    dataset = f"tdb2:DatasetTDB2 ; tdb2:location <{location}>" if location else "ja:MemoryDataset"
    lines = [
        *(f"@prefix {prefix}: <{namespace}> ." for prefix, namespace in _PREFIXES.items()),
        f'\n[] a fuseki:Service ; fuseki:name "{name}" ;',
        *(
            f"    fuseki:endpoint [ fuseki:operation fuseki:{each.operation.label} ; "
            f'fuseki:name "{each.name}" ] ;'
            for each in STANDARD_ENDPOINTS
        ),
        f"    fuseki:dataset [ a {dataset} ] .\n",
    ]
    return "\n".join(lines)


class _Assembler:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._storages: dict[Node, Storage] = {}
        for prefix, namespace in _PREFIXES.items():
            graph.bind(prefix, namespace)

    def plans(self) -> list[Plan]:
        graph = self._graph
        for predicate in graph.predicates():
            if predicate in _ACCESS_RULES:
                raise ValueError(
                    f"the access rule {self._show(predicate)} cannot be honoured: "
                    "use PROBSPARQL_TOKEN, or a proxy that knows your users"
                )
            if predicate in (JA.loadClass, JA.imports):
                raise ValueError(f"{self._show(predicate)} is not supported")
        servers = list(graph.subjects(RDF.type, FUSEKI.Server))
        if len(servers) > 1:
            raise ValueError(f"there are {len(servers)} of fuseki:Server, not one")
        services: list[Node] = []
        timeouts: _Timeouts = {}
        for server in servers:
            self._allow(server, "fuseki:Server", {FUSEKI.services, JA.context})
            timeouts = self._timeouts(server)
            for members in graph.objects(server, FUSEKI.services):
                services += graph.items(members)
        services = services or list(graph.subjects(RDF.type, FUSEKI.Service))
        if not services:
            raise ValueError("there is no fuseki:Service")
        return [self._plan(service, timeouts) for service in services]

    def _plan(self, service: Node, timeouts: _Timeouts) -> Plan:
        name = service_name(str(self._one(service, FUSEKI.name, "a service")))
        place = f"the service {name}"
        known = {FUSEKI.name, FUSEKI.dataset, FUSEKI.endpoint, JA.context, *_OLDER_PROPERTIES}
        self._allow(service, place, known)
        dataset = self._one(service, FUSEKI.dataset, place)
        if dataset not in self._storages:
            self._storages[dataset] = self._storage(dataset, f"the dataset of {name}")
        timeouts = timeouts | self._timeouts(dataset) | self._timeouts(service)
        endpoints = tuple(self._endpoints(service, f"an endpoint of {name}", timeouts))
        if not endpoints:
            raise ValueError(f"{place} has no fuseki:endpoint")
        return Plan(name, self._storages[dataset], endpoints)

    def _endpoints(self, service: Node, place: str, timeouts: _Timeouts) -> Iterator[Endpoint]:
        def endpoint(operation: Operation, name: Node | None, limits: _Timeouts) -> Endpoint:
            segment = check_segment(str(name)) if name else ""
            return Endpoint(operation, segment, limits.get(operation))

        for node in self._graph.objects(service, FUSEKI.endpoint):
            self._allow(node, place, {FUSEKI.operation, FUSEKI.name, JA.context})
            kind = self._one(node, FUSEKI.operation, place)
            if kind not in _OPERATIONS:
                raise ValueError(f"the operation {self._show(kind)} of {place} is not supported")
            name = self._optional(node, FUSEKI.name, place)
            yield endpoint(_OPERATIONS[kind], name, timeouts | self._timeouts(node))
        for predicate, operation in _OLDER_PROPERTIES.items():
            for name in self._graph.objects(service, predicate):
                if not isinstance(name, Literal):
                    self._allow(name, place, {FUSEKI.name})
                    name = self._one(name, FUSEKI.name, place)
                yield endpoint(operation, name, timeouts)
                if operation is not Operation.UPLOAD:
                    yield endpoint(operation, None, timeouts)  # the older style implies this one

    def _storage(self, dataset: Node, place: str) -> Storage:
        kind = self._one(dataset, RDF.type, place)
        if kind in (JA.MemoryDataset, JA.DatasetTxnMem, JA.RDFDataset):
            self._allow(dataset, place, {JA.data, JA.context})
            files = sorted(map(self._path, self._graph.objects(dataset, JA.data)))
            return Storage(files=tuple(files))
        if kind in (TDB2.DatasetTDB2, TDB2.DatasetTDB):
            self._allow(dataset, place, {TDB2.location, TDB2.unionDefaultGraph, JA.context})
            location = self._one(dataset, TDB2.location, place)
            union = str(self._optional(dataset, TDB2.unionDefaultGraph, place) or "false")
            if union not in ("true", "false"):
                raise ValueError(f"tdb2:unionDefaultGraph is {union!r}, not true or false")
            folder = None if str(location) == "--mem--" else self._path(location)
            return Storage(folder, union_default_graph=union == "true")
        raise ValueError(
            f"{place} is a {self._show(kind)}, and only ja:MemoryDataset "
            "and tdb2:DatasetTDB2 are supported"
        )

    def _timeouts(self, node: Node) -> _Timeouts:
        timeouts = {}
        for setting in self._graph.objects(node, JA.context):
            self._allow(setting, "a ja:context", {JA.cxtName, JA.cxtValue})
            name = str(self._one(setting, JA.cxtName, "a ja:context"))
            value = str(self._one(setting, JA.cxtValue, "a ja:context"))
            operation = _TIMEOUTS.get(name.removeprefix("arq:").removeprefix(ARQ))
            if operation is None:
                raise ValueError(f"the setting {name} in ja:context is not supported")
            # Of "first,overall" the second counts, since an answer is sent only when it is whole.
            times = re.fullmatch(r"(?:-?\d+, *)?(-?\d+)", value)
            if times is None:
                raise ValueError(f"{name} is {value!r}, not a number of milliseconds")
            timeouts[operation] = int(times[1]) / 1000 if int(times[1]) > 0 else math.inf
        return timeouts

    def _path(self, node: Node) -> Path:
        """As in Jena, an IRI is relative to the file, and a string to the working directory."""
        text = str(node)
        if text.startswith("file:"):
            return Path(url2pathname(urlsplit(text).path))
        if isinstance(node, Literal) and "://" not in text:
            return Path(text)
        raise ValueError(f"{self._show(node)} is not a local file")

    def _allow(self, node: Node, place: str, known: Collection[Node]) -> None:
        for predicate in self._graph.predicates(node):
            if predicate not in known and predicate not in _REMARKS:
                raise ValueError(f"{self._show(predicate)} on {place} is not supported")

    def _one(self, node: Node, predicate: URIRef, place: str) -> Node:
        value = self._optional(node, predicate, place)
        if value is None:
            raise ValueError(f"{place} has no {self._show(predicate)}")
        return value

    def _optional(self, node: Node, predicate: URIRef, place: str) -> Node | None:
        values = list(self._graph.objects(node, predicate))
        if len(values) > 1:
            raise ValueError(f"{place} has {len(values)} of {self._show(predicate)}, not one")
        return values[0] if values else None

    def _show(self, node: Node) -> str:
        return "[]" if isinstance(node, BNode) else node.n3(self._graph.namespace_manager)
