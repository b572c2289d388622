"""Where a configuration's datasets are, and what those in memory start with."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rdflib import DC, OWL, RDF, RDFS, XSD, URIRef
from rdflib.term import Node

from pyprobsparql.engine.dataset import DEFAULT_GRAPH, Source
from pyprobsparql.server.assembler.context import Context
from pyprobsparql.server.assembler.document import JA, TDB2, Document, boolean
from pyprobsparql.server.services import Content, Storage

_TDB2_DATASETS = {TDB2.DatasetTDB2, TDB2.DatasetTDB}
_MEMORY_DATASETS = {JA.MemoryDataset, JA.DatasetTxnMem, JA.RDFDataset}
_MEMORY_MODELS = {JA.MemoryModel, JA.DefaultModel}
_CONTENT = {JA.content, JA.data, JA.externalContent, JA.literalContent, JA.contentEncoding}
_TDB1 = "http://jena.hpl.hp.com/2008/tdb#"
_LITERAL_PREFIXES = " ".join(
    f"PREFIX {prefix}: <{namespace}>"
    for prefix, namespace in {"rdf": RDF, "rdfs": RDFS, "xsd": XSD, "owl": OWL, "dc": DC}.items()
)


class DatasetDescription:
    """The resource that a service names as its `fuseki:dataset`."""

    def __init__(self, document: Document, node: Node, place: str) -> None:
        self._document, self._node, self._place = document, node, place
        kinds = set(document.all(node, RDF.type))
        if len(kinds) > 1:
            kinds.discard(JA.RDFDataset)  # every dataset is one
        kind = kinds.pop() if len(kinds) == 1 else document.one(node, RDF.type, place)
        self.is_tdb2 = kind in _TDB2_DATASETS
        if not self.is_tdb2 and kind not in _MEMORY_DATASETS:
            is_tdb1 = str(kind).startswith(_TDB1)
            raise ValueError(
                f"{place} is a {document.show(kind)}, and only ja:MemoryDataset, ja:RDFDataset "
                "and tdb2:DatasetTDB2 are supported"
                + (": dump a TDB1 store, and give that to `probsparql load`" if is_tdb1 else "")
            )
        stored = {TDB2.location, TDB2.unionDefaultGraph}
        loaded = {JA.name, JA.data, JA.defaultGraph, JA.graph, JA.namedGraph}
        document.allow(node, place, {JA.context, *(stored if self.is_tdb2 else loaded)})
        name = document.optional(node, JA.name, place)
        self.identity = node if name is None else name
        """Descriptions with one `ja:name` are of one dataset, which the first of them fills."""

    def context(self, server: Context) -> Context:
        union = self._document.optional(self._node, TDB2.unionDefaultGraph, self._place)
        if union is not None:
            server = replace(server, union_default_graph=boolean("tdb2:unionDefaultGraph", union))
        return server.within(self._document, self._node)

    def storage(self, *, with_union: bool) -> Storage:
        """`with_union` says that some endpoint's default graph is the union of the named ones."""
        if not self.is_tdb2:
            return Storage(contents=tuple(self._contents()))
        location = self._document.one(self._node, TDB2.location, self._place)
        if str(location) == "--mem--":
            return Storage(union_default_graph=with_union)
        return Storage(self._document.path(location))

    def _contents(self) -> Iterator[Content]:
        document, node = self._document, self._node
        yield Content(self._files(node, JA.data))
        defaults = document.all(node, JA.defaultGraph, JA.graph)
        if len(defaults) > 1:
            raise ValueError(f"{self._place} has {len(defaults)} default graphs, not one")
        for model in defaults:
            yield Content(self._model(model, f"ja:defaultGraph on {self._place}"), DEFAULT_GRAPH)
        for entry in document.all(node, JA.namedGraph):
            place = f"a ja:namedGraph on {self._place}"
            document.allow(entry, place, {JA.graphName, JA.graph, JA.graphData, JA.data})
            name = str(document.one(entry, JA.graphName, place))
            yield Content(self._files(entry, JA.data), name)
            for model in document.all(entry, JA.graph, JA.graphData):
                yield Content(self._model(model, f"the graph <{name}> of {self._place}"), name)

    def _model(self, node: Node, place: str) -> tuple[Path | Source, ...]:
        kind = self._document.one(node, RDF.type, place)
        if kind not in _MEMORY_MODELS:
            raise ValueError(
                f"{place} is a {self._document.show(kind)}, and only ja:MemoryModel is supported: "
                "there is no inference, and a store is served whole, as a tdb2:DatasetTDB2"
            )
        return tuple(self._sources(node, place, set()))

    def _sources(self, node: Node, place: str, seen: set[Node]) -> Iterator[Path | Source]:
        """The documents of a model or of its `ja:content`, which may nest."""
        document = self._document
        seen.add(node)
        document.allow(node, place, _CONTENT)
        yield from self._files(node, JA.data, JA.externalContent)
        encoding = str(document.optional(node, JA.contentEncoding, place) or "Turtle")
        for text in document.all(node, JA.literalContent):
            if encoding.lower() not in ("turtle", "ttl", "n3"):
                raise ValueError(f"ja:contentEncoding on {place} is {encoding!r}, not Turtle")
            # Jena declares these prefixes for it. They share its first line, to keep the numbers.
            turtle = f"{_LITERAL_PREFIXES} {text}\n".encode()
            yield Source(turtle, "ttl", name=f"ja:literalContent of {place}")
        for inner in document.all(node, JA.content):
            if inner not in seen:
                if not any(document.graph.predicates(inner)):
                    raise ValueError(
                        f"ja:content on {place} is {document.show(inner)}, which says nothing: "
                        "name a file as [ ja:externalContent <data.ttl> ]"
                    )
                yield from self._sources(inner, place, seen)

    def _files(self, node: Node, *predicates: URIRef) -> tuple[Path, ...]:
        return tuple(sorted(map(self._document.path, self._document.all(node, *predicates))))
