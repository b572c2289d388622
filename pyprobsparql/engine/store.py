"""The Store: a dataset that answers ProbSPARQL in this process."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from os import PathLike
from typing import TYPE_CHECKING, BinaryIO, Self

from pyprobsparql.divergence.decisions.settings import Settings
from pyprobsparql.engine import formats
from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.engine.dataset import Dataset, Source
from pyprobsparql.engine.execution import Options, Query, Update
from pyprobsparql.results import Report, Result, nquads

if TYPE_CHECKING:
    import rdflib

Bindings = Mapping[str, object]


class Store:
    """An RDF dataset in memory, or on disk in the TDB2 directory `location`.

    Threads may share a store: each query sees one snapshot, and writers take turns. `strategy` and
    `seed` are the defaults of its queries. It runs its owner's own queries, so they may `LOAD` and
    use `SERVICE`.

    >>> with Store() as store:
    ...     store.query("SELECT (prob:cdf(prob:normal(9.8, 0.1), 9.8) AS ?p) {}")[0]["p"]
    0.5

    Raises:
        StoreError: the directory is locked, holds something else, or is of a newer format.
            From any call that meets the damage, if the store is damaged.
    """

    def __init__(
        self, location: str | PathLike[str] | None = None, *, strategy: str = "auto", seed: int = 0
    ) -> None:
        self._defaults = Settings(strategy, seed)
        self._dataset = Dataset(location)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        location = self._dataset.location
        return "Store()" if location is None else f"Store({str(location)!r})"

    def load(
        self,
        *sources: "str | PathLike[str] | BinaryIO | rdflib.Graph",
        data: str | bytes | None = None,
        format: str | None = None,
        graph: str | None = None,
        base: str | None = None,
    ) -> int:
        """Add RDF files, rdflib graphs or the document `data`, all or none. Returns the count read.

        A file's name tells its format, and `data` is Turtle or TriG, unless `format` says
        otherwise. Triples go to the default graph, or to the one that `graph` names. Turtle that
        lacks a dot loads with a `UserWarning`, unless a file or a stream stops inside a value.

        Raises:
            DataError: a source is missing, malformed or cut short. The message gives the place.
        """
        documents = [
            Source(nquads.write(source), "nq", name="the graph")
            if nquads.is_graph(source)
            else Source(source, format, base)
            for source in sources
        ]
        if data is not None:
            content = data.encode(errors="surrogatepass") if isinstance(data, str) else data
            documents.append(Source(content, format or "trig", base))
        loaded = self._dataset.load(documents, graph=graph)
        formats.warn_of_missing_dots(loaded.warnings)
        return loaded.count

    def query(
        self,
        text: str,
        *,
        bindings: Bindings | None = None,
        strategy: str | None = None,
        seed: int | None = None,
        timeout: float | None = None,
        strict: bool = False,
        base: str | None = None,
    ) -> Result:
        """Answer a SELECT, ASK, CONSTRUCT or DESCRIBE query.

        Args:
            bindings: values for variables: numbers, booleans, strings, arrays, distributions or
                rdflib terms. They take the variables' place after parsing, never in the text.
            strategy: how `divergenceTest` and `DIVJOIN` decide.
            seed: where sampling starts.
            timeout: seconds.
            strict: fail at the first expression error, instead of adding to `result.warnings`.
            base: what relative IRIs resolve against.

        Raises:
            QuerySyntaxError: with the line and column.
            QueryError: in strict mode, or from a `SERVICE`.
            QueryTimeoutError: the time ran out.
        """
        options = self._options(bindings, strategy, seed, strict, base)
        stop = Cancellation(timeout)
        return Query(text, options, stop).collect(self._dataset, stop)

    def update(
        self,
        text: str,
        *,
        bindings: Bindings | None = None,
        strategy: str | None = None,
        seed: int | None = None,
        timeout: float | None = None,
        strict: bool = False,
        base: str | None = None,
    ) -> Report:
        """Apply all the operations of an update, or none. Arguments and errors are `query`'s."""
        options = self._options(bindings, strategy, seed, strict, base)
        stop = Cancellation(timeout)
        report = Update(text, options, stop).run(self._dataset, stop)
        formats.warn_of_missing_dots(each.reason for each in report.warnings)
        return report

    def explain(self, text: str, *, bindings: Bindings | None = None) -> str:
        """A query's plan. The query is not run."""
        return Query(text, Options(bindings=bindings or {})).explain(self._dataset)

    def transaction(self, *, write: bool = True) -> AbstractContextManager[None]:
        """Make this thread's calls in a `with` block one transaction.

        It commits when the block ends, and an exception undoes it. With `write=False` the block
        only reads, from one snapshot.
        """
        return self._dataset.transaction(write)

    def dump(
        self,
        target: str | PathLike[str] | BinaryIO,
        *,
        format: str | None = None,
        graph: str | None = None,
    ) -> None:
        """Write the dataset, or one named graph. A file appears whole or not at all.

        The file's name tells the format, unless `format` does; failing both it is N-Quads.
        """
        self._dataset.dump(target, format, graph=graph)

    def compact(self) -> None:
        """Give back the disk space that old versions of the data hold."""
        self._dataset.compact()

    def close(self) -> None:
        """Wait for running calls, and release the data and the directory's lock."""
        self._dataset.close()

    def _options(
        self,
        bindings: Bindings | None,
        strategy: str | None,
        seed: int | None,
        strict: bool,
        base: str | None,
    ) -> Options:
        settings = Settings(
            self._defaults.strategy if strategy is None else strategy,
            self._defaults.seed if seed is None else seed,
        )
        return Options(settings, strict, bindings or {}, base)
