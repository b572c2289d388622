"""Reads the W3C test manifests, and the results that they expect."""

from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import rdflib
from rdflib import RDF, RDFS, XSD, BNode, Graph, Literal, Namespace, URIRef
from rdflib.compare import isomorphic

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
RS = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/result-set#")


def path_of(iri):
    return Path(url2pathname(urlsplit(str(iri)).path))


@dataclass
class Case:
    name: str
    kind: str
    manifest: Graph
    node: URIRef

    @property
    def action(self):
        return self.manifest.value(self.node, MF.action)

    @property
    def result(self):
        return self.manifest.value(self.node, MF.result)

    def graphs(self, node):
        """The files of an update's dataset before or after, each with its graph's name or None."""
        value, objects = self.manifest.value, self.manifest.objects
        return [(iri, None) for iri in objects(node, UT.data)] + [
            (value(named, UT.graph), str(value(named, RDFS.label)))
            for named in objects(node, UT.graphData)
        ]


def cases(manifest_path):
    """Every case of a manifest and of those that it includes."""
    manifest = Graph().parse(manifest_path)
    for included in manifest.objects(None, MF.include):
        for iri in manifest.items(included):
            if path_of(iri).exists():  # the federation and entailment suites are not ours to pass
                yield from cases(path_of(iri))
    for entries in manifest.objects(None, MF.entries):
        for node in manifest.items(entries):
            name = f"{manifest_path.parent.name}/{node.rpartition('#')[2]}"
            yield Case(name, manifest.value(node, RDF.type).fragment, manifest, node)


def expected_answer(iri):
    """A boolean, a graph, or a list of solutions."""
    path = path_of(iri)
    if format := {".srx": "xml", ".srj": "json", ".tsv": "tsv"}.get(path.suffix):
        with path.open("rb") as file:
            return answer_of(rdflib.query.Result.parse(file, format))
    graph = Graph().parse(path)
    table = graph.value(None, RDF.type, RS.ResultSet)
    if table is None:
        return graph
    if (boolean := graph.value(table, RS.boolean)) is not None:
        return boolean.toPython()
    solutions = sorted(
        graph.objects(table, RS.solution), key=lambda s: int(graph.value(s, RS["index"]) or 0)
    )
    return [
        {
            str(graph.value(binding, RS.variable)): graph.value(binding, RS.value)
            for binding in graph.objects(solution, RS.binding)
        }
        for solution in solutions
    ]


def answer_of(result):
    if result.type == "ASK":
        return result.askAnswer
    return [{str(k): v for k, v in row.items() if v is not None} for row in result.bindings]


def same_answer(got, wanted, *, ordered=False, lax=False):
    """Blank nodes may be renamed, and a number may be spelt another way within its datatype."""
    if isinstance(wanted, bool):
        return got is wanted
    if isinstance(wanted, Graph):
        got, wanted = ([dict(zip("spo", t, strict=True)) for t in g] for g in (got, wanted))
    got, wanted = (
        [frozenset((name, _plain(term)) for name, term in row.items()) for row in rows]
        for rows in (got, wanted)
    )
    if lax:
        got, wanted = set(got), set(wanted)
    if any(isinstance(term, BNode) for row in wanted for _, term in row):
        return isomorphic(_as_graph(got, ordered), _as_graph(wanted, ordered))
    return got == wanted if ordered and not lax else Counter(got) == Counter(wanted)


def _plain(term):
    if not isinstance(term, Literal):
        return term
    if isinstance(term.value, int | float | Decimal) and term.datatype != XSD.boolean:
        return Literal(f"{Decimal(str(term.value)).normalize():f} {term.datatype}")
    datatype = term.datatype or (term.language or "").lower() or XSD.string
    return Literal(f"{term} {datatype}")


def _as_graph(rows, ordered):
    graph = Graph()
    for number, row in enumerate(rows):
        node = BNode()
        graph.add((node, RS["index"], Literal(number if ordered else 0)))
        for name, term in row:
            graph.add((node, RS[name], term))
    return graph
