"""A service is a dataset under a name, with the endpoints that reach it."""

import re
import threading
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path

from pyprobsparql.engine.dataset import Dataset, Source
from pyprobsparql.engine.union import UnionChoice

COUNTERS = ("Requests", "RequestsGood", "RequestsBad")
READ_ONLY = "the server is read-only: start it with --update"

# Safe in a URL, a file name, Turtle and a Prometheus label, all without escapes.
_SEGMENT = re.compile(r"\w([\w.-]{0,58}[\w-])?")


class Operation(Enum):
    """What an endpoint does, with Fuseki's name and description for it."""

    QUERY = ("query", "SPARQL Query")
    UPDATE = ("update", "SPARQL Update")
    GSP_R = ("gsp-r", "Graph Store Protocol (Read)")
    GSP_RW = ("gsp-rw", "Graph Store Protocol")
    UPLOAD = ("upload", "File Upload")

    def __init__(self, label: str, description: str) -> None:
        self.label = label
        self.description = description

    @property
    def writes(self) -> bool:
        return self not in (Operation.QUERY, Operation.GSP_R)


@dataclass(frozen=True)
class Endpoint:
    """An operation at /service/name, or at /service if the name is empty."""

    operation: Operation
    name: str = ""
    timeout: float | None = field(default=None, compare=False)
    """Seconds, in place of the server's limit."""
    union_default_graph: bool = field(default=False, compare=False)
    """Whether patterns match the union of the named graphs, in place of the default graph."""
    federates: bool = field(default=True, compare=False)
    """Whether SERVICE may call what the server allows."""


STANDARD_ENDPOINTS = (
    Endpoint(Operation.QUERY),
    Endpoint(Operation.QUERY, "sparql"),
    Endpoint(Operation.QUERY, "query"),
    Endpoint(Operation.UPDATE),
    Endpoint(Operation.UPDATE, "update"),
    Endpoint(Operation.GSP_RW),
    Endpoint(Operation.GSP_RW, "data"),
    Endpoint(Operation.GSP_R, "get"),
)


@dataclass(frozen=True)
class Content:
    """Documents to load at the start into a graph, or for None into the whole dataset."""

    sources: tuple[Path | Source, ...]
    graph: str | None = None


@dataclass(frozen=True, eq=False)
class Storage:
    """Where a dataset comes from. Services that share a dataset share this object."""

    location: Path | None = None
    contents: tuple[Content, ...] = ()
    union_default_graph: bool = False


@dataclass(frozen=True)
class Plan:
    """A service that is yet to be opened."""

    name: str
    storage: Storage
    endpoints: tuple[Endpoint, ...]


def check_segment(name: str) -> str:
    """Raise ValueError unless `name` can be one step of a path."""
    if not _SEGMENT.fullmatch(name):
        raise ValueError(
            f"the name {name[:80]!r} is not 1 to 60 letters, digits and '_', with '-' or '.' inside"
        )
    return name


def service_name(name: str) -> str:
    """The canonical form of a service's name, with one slash in front and none behind."""
    return "".join(f"/{check_segment(segment)}" for segment in name.strip("/").split("/"))


class Service:
    """A dataset, its endpoints, and the count of requests to each."""

    def __init__(self, plan: Plan, dataset: Dataset, *, writable: bool) -> None:
        declared = plan.endpoints
        self.name = plan.name
        self.storage = plan.storage
        self.dataset = dataset
        self.endpoints = tuple(dict.fromkeys(declared if writable else _read_only(declared)))
        self.withheld = tuple(each for each in declared if each not in self.endpoints)
        """The endpoints that there would be if the server were writable."""
        self.writing = threading.Lock()
        """A dataset has one writer at a time. The others wait here, where they hold no worker."""
        self._counting = threading.Lock()
        self._counts = {endpoint: Counter[str]() for endpoint in self.endpoints}

    def names(self, operation: Operation) -> list[str]:
        """The names of the endpoints for an operation."""
        return [each.name for each in self.endpoints if each.operation is operation]

    def seen_from(self, endpoint: Endpoint, *, with_from: bool = False) -> Dataset:
        """The dataset for one query or update at an endpoint."""
        # FROM makes the default graph, but TDB2 would put the union in its place.
        union = endpoint.union_default_graph and not with_from
        if union == self.storage.union_default_graph:
            return self.dataset
        return UnionChoice(self.dataset, union_default_graph=union)

    def count(self, endpoint: Endpoint, counter: str) -> None:
        with self._counting:
            self._counts[endpoint][counter] += 1

    def counts(self) -> dict[Endpoint, Counter[str]]:
        with self._counting:
            return {endpoint: counts.copy() for endpoint, counts in self._counts.items()}


def _read_only(endpoints: Iterable[Endpoint]) -> Iterable[Endpoint]:
    for endpoint in endpoints:
        if endpoint.operation is Operation.GSP_RW:
            yield Endpoint(Operation.GSP_R, endpoint.name)
        elif not endpoint.operation.writes:
            yield endpoint
