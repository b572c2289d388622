"""`Graph(store="ProbSPARQL")`: rdflib's interface, on our engine."""

import atexit
import logging
import multiprocessing
import re
import sys
import threading
import warnings
from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from multiprocessing.util import Finalize
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import rdflib.query
import rdflib.store
from rdflib import BNode, ConjunctiveGraph, Graph, URIRef, Variable
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.stores.memory import SimpleMemory

from pyprobsparql.divergence.decisions.settings import Settings
from pyprobsparql.engine import statements
from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.engine.execution import Options, Query, Update
from pyprobsparql.engine.statements import DEFAULT, Pattern, Quad
from pyprobsparql.engine.tokens import tokens
from pyprobsparql.errors import EngineError, QueryError, QuerySyntaxError, StoreError
from pyprobsparql.results import Report, Result, nquads
from pyprobsparql.results.terms import Term, to_term
from pyprobsparql.results.text import printable

Request = TypeVar("Request", Query, Update)

_UNION = "__UNION__"
_BATCH = 50_000
_STAR = re.compile(r"\s*(?:DISTINCT|REDUCED)?\s*\*", re.IGNORECASE)
_PREFIX = re.compile(r"(?:[^\W\d_](?:[\w.-]*[\w-])?)?")


class ProbSPARQLStore(rdflib.store.Store):
    """An rdflib store whose queries and updates are ProbSPARQL's. It is in memory until `open`.

    rdflib adds triples one by one, and a transaction for each would be slow. So they wait until
    the next read, `commit` or `close`, or the program's end.
    """

    context_aware = True
    graph_aware = True

    def __init__(self, configuration: str | None = None, identifier: Any = None) -> None:
        self._lock = threading.RLock()
        self._dataset: Dataset | None = None
        self._absence: str | None = None  # why no dataset may be made in memory
        self._pending: list[Quad] = []
        self._last_commit: Finalize[None] | None = None
        self._named: set[Term] = set()  # Jena forgets an empty graph
        # rdflib does not tell a store which graph it was made for, and `_name` has to know.
        maker = sys._getframe(1).f_locals.get("self")
        self._maker = maker if isinstance(maker, Graph) else None
        self._prefixes = SimpleMemory()
        super().__init__(None, identifier)
        if configuration:
            self.open(configuration, create=True)

    # Life cycle

    def open(self, configuration: Any, create: bool = False) -> int:
        """Use the directory `configuration`, which `Store` and `--loc` can open too."""
        if not isinstance(configuration, str | PathLike):
            raise TypeError(f"the configuration is a directory, not {configuration!r}")
        with self._lock:
            if self._pending or (self._dataset and (self._dataset.location or len(self))):
                raise StoreError("the graph is in use: open a directory first, or after close()")
            self.close()
            if not create and not (Path(configuration).exists()):
                self._absence = f"there is no store at {configuration}: open it with create=True"
                return rdflib.store.NO_STORE
            self._dataset = Dataset(configuration, create=create)
            atexit.register(self.commit)
            if multiprocessing.parent_process():  # a forked worker may run no exit handlers
                self._last_commit = Finalize(None, self.commit, exitpriority=0)
            for prefix, iri in statements.prefixes(self._dataset).items():
                self.bind(prefix, URIRef(iri))
            return rdflib.store.VALID_STORE

    def commit(self) -> None:
        """Write the triples that wait."""
        with self._lock:
            if self._pending:
                self._current()

    def close(self, commit_pending_transaction: bool = False) -> None:
        """Write the triples that wait, whatever the argument says, and release the directory."""
        with self._lock:
            self.commit()
            if self._dataset:
                self._dataset.close()
            atexit.unregister(self.commit)
            if self._last_commit:
                self._last_commit.cancel()
            self._dataset, self._absence = None, "the store is closed"
            self._named.clear()

    def destroy(self, configuration: str) -> None:
        """Empty the store in a directory, and give back its space."""
        self.commit()
        with Dataset(configuration, create=False) as dataset:
            dataset.drop_graph(None)
            dataset.compact()

    # Triples

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        if quoted:
            raise StoreError("the store cannot hold N3 formulas")
        terms = list(map(to_term, triple))
        nquads.check(terms)
        with self._lock:
            if self._dataset is None or len(self._pending) >= _BATCH:
                self._current()
            self._pending.append((self._graph(context) or DEFAULT, *terms))
            if _is_exiting():  # the commit at exit may have been made already
                self._current()
        super().add(triple, context)

    def remove(self, triple: Any, context: Any = None) -> None:
        statements.remove(self._current(), self._pattern(triple, context))
        super().remove(triple, context)

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        """The matches are those of one moment, so the graph may change while they are used."""
        holders: defaultdict[Quad, list[Term]] = defaultdict(list)
        for quad in statements.find(self._current(), self._pattern(triple_pattern, context)):
            holders[quad[1:]].append(quad[0])
        for terms, graphs in holders.items():
            yield tuple(term.to_rdflib() for term in terms), map(self._context, graphs)

    def __len__(self, context: Any = None) -> int:
        return statements.count(self._current(), self._graph(context))

    # Graphs

    def contexts(self, triple: Any = None) -> Generator[Graph, None, None]:
        if triple is None:
            graphs = [DEFAULT, *statements.graphs(self._current()), *self._named]
        else:
            found = statements.find(self._current(), self._pattern(triple, None))
            graphs = [quad[0] for quad in found]
        yield from map(self._context, dict.fromkeys(graphs))

    def add_graph(self, graph: Graph) -> None:
        self._named.add(self._name(graph.identifier))

    def remove_graph(self, graph: Graph) -> None:
        self.remove((None, None, None), graph)
        self._named.discard(self._name(graph.identifier))

    # Prefixes

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        self._prefixes.bind(prefix, namespace, override)

    def prefix(self, namespace: URIRef) -> str | None:
        return self._prefixes.prefix(namespace)

    def namespace(self, prefix: str) -> URIRef | None:
        return self._prefixes.namespace(prefix)

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        return self._prefixes.namespaces()

    # SPARQL

    def query(
        self, query: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> rdflib.query.Result:
        """`options` are those of `Store.query`: strategy, seed, timeout, strict and base."""
        cancellation = Cancellation(options.pop("timeout", None))
        with _prepared(Query, query, initNs, initBindings, cancellation, **options) as parsed:
            result = parsed.collect(self._seen_from(queryGraph), cancellation)
        _warn(result)
        # Jena leaves a variable that has been given a value out of SELECT *. rdflib keeps it.
        return _to_rdflib(result, initBindings if _selects_all(_original(query)[0]) else {})

    def update(
        self, update: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> None:
        """Apply all of its operations, or none. `options` are as for `query`."""
        if queryGraph == _UNION:
            if statements.graphs(self._current()):
                raise QueryError(
                    "an update cannot work on the union of graphs: "
                    "set default_union to False, and name them with GRAPH"
                )
            queryGraph = DATASET_DEFAULT_GRAPH_ID
        cancellation = Cancellation(options.pop("timeout", None))
        with _prepared(Update, update, initNs, initBindings, cancellation, **options) as parsed:
            _warn(parsed.run(self._seen_from(queryGraph), cancellation))

    def _current(self) -> Dataset:
        """The dataset, with all that has been added."""
        with self._lock:
            if self._dataset is None:
                if self._absence:
                    raise StoreError(self._absence)
                self._dataset = Dataset()
            if self._pending:
                statements.add(self._dataset, self._pending)
                self._pending = []
            return self._dataset

    def _pattern(self, triple: Any, context: Any) -> Pattern:
        return [self._graph(context), *(None if node is None else to_term(node) for node in triple)]

    def _graph(self, context: Graph | None) -> Term | None:
        """The graph that a context stands for, or None for all of them."""
        if context is None or context.context_aware:
            return None if context is None or context.default_union else DEFAULT
        return self._name(context.identifier)

    def _name(self, identifier: object) -> Term:
        """rdflib gives a `Graph(store="ProbSPARQL")` a random name. It is the default graph."""
        own = self._maker
        if type(own) is ConjunctiveGraph:
            own = own.default_context
        if own is not None and not own.context_aware and isinstance(own.identifier, BNode):
            identifier = DATASET_DEFAULT_GRAPH_ID if identifier == own.identifier else identifier
        return DEFAULT if identifier == DATASET_DEFAULT_GRAPH_ID else to_term(identifier)

    def _context(self, graph: Term) -> Graph:
        name = DATASET_DEFAULT_GRAPH_ID if graph == DEFAULT else graph.to_rdflib()
        return Graph(self, name, bind_namespaces="none")

    def _seen_from(self, identifier: object) -> Dataset:
        graph = None if identifier == _UNION else self._name(identifier)
        return self._current() if graph == DEFAULT else statements.View(self._current(), graph)


@contextmanager
def _prepared(
    kind: type[Request],
    source: Any,
    namespaces: Mapping[str, object],
    bindings: Mapping[str, object],
    cancellation: Cancellation,
    *,
    strategy: str = "auto",
    seed: int = 0,
    strict: bool = False,
    base: str | None = None,
) -> Iterator[Request]:
    """The request, parsed with these prefixes declared on a line before its own."""
    text, declared, own_base = _original(source)
    prologue = " ".join(
        f"PREFIX {prefix}: {nquads.spell(Term('uri', str(iri)))}"
        for prefix, iri in {**namespaces, **declared}.items()
        if f"{prefix}:" in text and _PREFIX.fullmatch(prefix)
    )
    options = Options(Settings(strategy, seed), strict, bindings, base or own_base)
    try:
        yield kind(prologue + "\n" + text.removeprefix("\ufeff"), options, cancellation)
    except QuerySyntaxError as error:
        if not error.line or error.line == 1:
            raise
        message = str(error).replace(f"line {error.line},", f"line {error.line - 1},", 1)
        raise QuerySyntaxError(message, error.line - 1, error.column) from None
    except NotImplementedError as error:  # rdflib would take this as a cue to run its own engine
        raise EngineError(f"a plug-in is incomplete: {error!r}") from error


def _original(source: Any) -> tuple[str, Mapping[str, object], str | None]:
    """The text, prefixes and base of a text, or of what `prepareQuery` made of one."""
    text, namespaces, base = getattr(source, "_original_args", (source, None, None))
    if not isinstance(text, str):
        raise TypeError(f"SPARQL is given as a str, not as {type(text).__name__}")
    return text, namespaces or {}, base


def _is_exiting() -> bool:
    """Whether this is an exit handler: the main thread runs those after it counts as ended."""
    main = threading.main_thread()
    return threading.current_thread() is main and not main.is_alive()


def _selects_all(text: str) -> bool:
    words = (token for token in tokens(text) if token[0].lower() == "select")
    return any(_STAR.match(text, word.end()) for word in islice(words, 1))


def _warn(report: Report | Result) -> None:
    for warning in report.warnings:
        warnings.warn(str(warning), stacklevel=4)
    for notice in report.notices:  # not a Python warning, which a filter can make an exception
        logging.getLogger(__name__).warning("notice: %s", printable(str(notice)))


def _to_rdflib(result: Result, given: Mapping[str, object]) -> rdflib.query.Result:
    answer = rdflib.query.Result(result.kind.upper())
    if result.kind == "ask":
        answer.askAnswer = bool(result)
    elif result.kind == "select":
        names = list(map(Variable, result.variables))
        fixed = {Variable(name): to_term(value).to_rdflib() for name, value in given.items()}
        answer.vars = list(dict.fromkeys([*fixed, *names]))
        answer.bindings = [
            fixed | {name: term.to_rdflib() for name, term in zip(names, row, strict=True) if term}
            for row in result._terms()
        ]
    else:
        answer.graph = result.to_graph()
    return answer
