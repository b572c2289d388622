"""Chooses the format of an answer. The orders and the fallbacks are Fuseki's."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache

from werkzeug.exceptions import BadRequest
from werkzeug.http import parse_accept_header

from pyprobsparql.engine import formats
from pyprobsparql.server.messages import Request


@dataclass(frozen=True)
class Offer:
    """A format, by the engine's name for it, under one of its media types."""

    format: str
    media_type: str
    charset: bool = True

    @property
    def content_type(self) -> str:
        return f"{self.media_type}; charset=utf-8" if self.charset else self.media_type


class Menu:
    """The offers for one kind of answer. The first is for */*."""

    def __init__(self, offers: Iterable[Offer], fallback: str, aliases: dict[str, str]) -> None:
        self._offers = tuple(offers)
        self._formats: dict[str, Offer] = {}
        for offer in self._offers:
            self._formats.setdefault(offer.format, offer)
        self._fallback = self._formats[fallback]
        self._named = {
            **self._formats,
            **{name: self._formats[key] for name, key in aliases.items() if key in self._formats},
            **{offer.media_type: offer for offer in self._offers},
        }
        self._accepted: Callable[[str], Offer] = lru_cache(maxsize=64)(self._best)

    def choose(self, request: Request) -> Offer:
        """The offer that a parameter names, or else the one that Accept likes best."""
        for parameter in ("output", "format", "results"):
            for name in filter(None, map(str.strip, request.parameters.get(parameter, ()))):
                # A + that was typed into a URL arrives as a space.
                if offer := self._named.get(name.lower().replace(" ", "+")):
                    return offer
                choices = ", ".join(self._formats)
                raise BadRequest(f"{parameter} is {name!r}, and this answer comes as {choices}")
        return self.accepted(request)

    def accepted(self, request: Request) -> Offer:
        """The offer that Accept likes best."""
        return self._accepted(request.environ.get("HTTP_ACCEPT", ""))

    def _best(self, accept: str) -> Offer:
        ranges: dict[str, tuple[float, int]] = {}
        for position, (value, quality) in enumerate(parse_accept_header(accept)):
            ranges.setdefault(value.partition(";")[0].strip().lower(), (quality, -position))

        def rank(offer: Offer) -> tuple[float, int, int]:
            family = offer.media_type.partition("/")[0]
            for vagueness, pattern in enumerate((offer.media_type, f"{family}/*", "*/*")):
                if pattern in ranges:
                    quality, earliness = ranges[pattern]
                    return quality, -vagueness, earliness
            return 0, 0, 0

        best = max(self._offers, key=rank)
        return best if rank(best)[0] > 0 else self._fallback


def _rdf_menu(names: str, fallback: str) -> Menu:
    offers = (
        Offer(syntax.name, media_type, charset=syntax.content == "text")
        for syntax in map(formats.by_name, names.split())
        for media_type in syntax.media_types
    )
    aliases = {
        "turtle": "ttl",
        "text": "ttl",
        "n-triples": "nt",
        "n-quads": "nq",
        "xml": "rdfxml",
        "rdf+xml": "rdfxml",
        "json": "jsonld",
        "json-ld": "jsonld",
        "json-rdf": "rdfjson",
    }
    return Menu(offers, fallback, aliases)


TABLES = Menu(
    (
        Offer("json", "application/sparql-results+json"),
        Offer("json", "application/json"),
        Offer("csv", "text/csv"),
        Offer("tsv", "text/tab-separated-values"),
        Offer("xml", "application/sparql-results+xml", charset=False),
        Offer("xml", "application/xml", charset=False),
        Offer("text", "text/plain"),
    ),
    fallback="xml",
    aliases={"sparql": "xml"},
)
RECEIPTS = Menu(
    (Offer("html", "text/html"), Offer("text", "text/plain"), Offer("json", "application/json")),
    fallback="text",
    aliases={},
)
_GRAPH_FORMATS = "ttl nt rdfxml trix jsonld rdfjson thrift protobuf trig nq n3"
CONSTRUCTED = _rdf_menu(_GRAPH_FORMATS, fallback="ttl")
GRAPHS = _rdf_menu(_GRAPH_FORMATS, fallback="rdfxml")
DATASETS = _rdf_menu("trig jsonld nq trix thrift protobuf", fallback="nq")
