"""The statements of a configuration file, and the values that they give."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from urllib.parse import unquote, urlsplit

from rdflib import DC, DCTERMS, RDF, RDFS, SKOS, BNode, Graph, Literal, Namespace, URIRef
from rdflib.term import Node

from pyprobsparql import textfiles
from pyprobsparql.errors import DataError

FUSEKI = Namespace("http://jena.apache.org/fuseki#")
JA = Namespace("http://jena.hpl.hp.com/2005/11/Assembler#")
TDB2 = Namespace("http://jena.apache.org/2016/tdb#")
PREFIXES = {"fuseki": FUSEKI, "ja": JA, "tdb2": TDB2}

_REMARKS = tuple(map(str, (RDFS, DC, DCTERMS, SKOS)))


class Document:
    """A parsed file. Its methods raise ValueError, and `place` is their name for a node."""

    def __init__(self, path: Path) -> None:
        text = textfiles.read_text(path)
        self.file = path.absolute()
        self.graph = Graph(bind_namespaces="core")
        try:
            self.graph.parse(data=text, format="turtle", publicID=self.file.as_uri())
        except Exception as error:  # rdflib's parser raises IndexError and AssertionError too
            line = re.search(r"line \d+", str(error))
            raise DataError(f"{path} is not Turtle: see {line[0] if line else 'its end'}") from None
        for prefix, namespace in PREFIXES.items():
            self.graph.bind(prefix, namespace)

    def allow(self, node: Node, place: str, known: Collection[Node]) -> None:
        """Refuse any property of a node but the known ones, its type and remarks for people."""
        for predicate in self.graph.predicates(node):
            if predicate not in (*known, RDF.type) and not str(predicate).startswith(_REMARKS):
                raise ValueError(f"{self.show(predicate)} on {place} is not supported")

    def all(self, node: Node, *predicates: URIRef) -> list[Node]:
        return [value for each in predicates for value in self.graph.objects(node, each)]

    def one(self, node: Node, predicate: URIRef, place: str) -> Node:
        value = self.optional(node, predicate, place)
        if value is None:
            raise ValueError(f"{place} has no {self.show(predicate)}")
        return value

    def optional(self, node: Node, predicate: URIRef, place: str) -> Node | None:
        values = self.all(node, predicate)
        if len(values) > 1:
            raise ValueError(f"{place} has {len(values)} of {self.show(predicate)}, not one")
        return values[0] if values else None

    def path(self, node: Node) -> Path:
        """As in Jena, an IRI is relative to the file, and a string to the working directory."""
        text = str(node)
        if text.lower().startswith("file:"):
            path = Path(file_name(text, windows=os.name == "nt"))
            beside = self.file.parent / path
            # Jena resolves even <file:data.ttl>. What is only in the working directory counts too.
            is_beside = isinstance(node, URIRef) and (beside.exists() or not path.exists())
            return beside if is_beside else path
        if isinstance(node, Literal) and "://" not in text:
            return Path(text)
        raise ValueError(f"{self.show(node)} is not a local file")

    def show(self, node: Node) -> str:
        return "[]" if isinstance(node, BNode) else node.n3(self.graph.namespace_manager)


def boolean(name: str, value: object) -> bool:
    if str(value).lower() not in ("true", "false"):
        raise ValueError(f"{name} is {str(value)!r}, not true or false")
    return str(value).lower() == "true"


def file_name(iri: str, *, windows: bool) -> str:
    """The path of a file: IRI, by RFC 8089. Only Windows reaches another host, by a UNC path."""
    parts = urlsplit(iri)
    host, path = unquote(parts.netloc), unquote(parts.path, errors="surrogateescape")
    if host.lower() not in ("", "localhost"):
        if not windows:
            raise ValueError(f"<{iri}> is not a local file: it names the host {host!r}")
        path = f"//{host}{path}"
    if windows:
        path = re.sub(r"^/+([A-Za-z])[:|]", r"\1:", path)
        path = re.sub(r"^///", "//", path).replace("/", "\\")
    return path
