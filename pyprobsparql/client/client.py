"""The Client: a Store's calls, sent to an endpoint. It needs no JVM."""

from __future__ import annotations

import io
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from email.message import Message
from os import PathLike
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, TYPE_CHECKING, BinaryIO, Self
from urllib.parse import urlencode

import orjson

from pyprobsparql import textfiles
from pyprobsparql.client import answers
from pyprobsparql.client.connection import Connection
from pyprobsparql.divergence.decisions.settings import Settings
from pyprobsparql.engine import formats
from pyprobsparql.engine.diagnosis import check_characters
from pyprobsparql.errors import DataError, QueryError, StoreError
from pyprobsparql.results import Report, Result, nquads, sparql_json

if TYPE_CHECKING:
    import rdflib

Bindings = Mapping[str, object]

_FORM = "application/x-www-form-urlencoded; charset=utf-8"
_IN_MEMORY = 2**24
_UNQUOTABLE = re.compile(r'["\\\x00-\x1f]')
# Another server would ignore these, and then answer or delete the wrong thing.
_OUR_PARAMETERS = ("bindings", "base", "strict", "explain")
_NOTHING = {"query": "ASK {}", "update": "INSERT DATA {}"}


class Client:
    """A dataset of `probsparql serve`, or of Fuseki, with the calls and results of a `Store`.

    Each call is one request and one transaction, so threads may share a client.

    >>> client = Client("http://localhost:3030/probsparql")
    >>> client.query("SELECT (prob:cdf(prob:normal(9.8, 0.1), ?x) AS ?p) {}", bindings={"x": 9.8})

    Args:
        url: the dataset's address. A user and a password in it are sent as Basic authentication.
        token: the server's PROBSPARQL_TOKEN.
        strategy, seed, timeout: the defaults of its calls. None leaves each to the server.

    Raises:
        StoreError: from any call, if the server cannot be reached or lacks the dataset.
        AccessError: from any call, if the token is missing or wrong.
    """

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        strategy: str | None = None,
        seed: int | None = None,
        timeout: float | None = None,
    ) -> None:
        self._connection = Connection(url, token)
        self._defaults = _settings(strategy, seed, timeout)
        self._timeout = timeout
        self._is_ours = False
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self._connection.url!r})"

    def load(
        self,
        *sources: str | PathLike[str] | BinaryIO | rdflib.Graph,
        data: str | bytes | None = None,
        format: str | None = None,
        graph: str | None = None,
    ) -> int:
        """Upload as `Store.load` loads. Relative IRIs resolve against the dataset's address."""
        boundary = uuid.uuid4().hex
        with SpooledTemporaryFile(_IN_MEMORY) as body:
            for name, syntax, file in _documents(sources, data, format):
                head = (
                    f"--{boundary}\r\nContent-Type: {syntax.media_type}\r\nContent-Disposition: "
                    f'form-data; name="file"; filename="{_UNQUOTABLE.sub("_", name)}"\r\n\r\n'
                )
                body.write(head.encode(errors="replace"))
                body.writelines(textfiles.unpack(file, name))
                body.write(b"\r\n")
            if not body.tell():
                return 0
            body.write(f"--{boundary}--\r\n".encode())
            headers = {
                "Content-Type": f"multipart/form-data; boundary={boundary}",
                "Content-Length": str(body.tell()),
                "Accept": "application/json",
            }
            body.seek(0)
            with self._open().request(
                body,
                headers,
                parameters=None if graph is None else {"graph": str(graph)},
                timeout=self._timeout,
                refusal=DataError,
                writes=True,
            ) as response:
                reply = response.read()
        with self._understanding():
            count, report = int(orjson.loads(reply)["count"]), answers.report(response.headers)
        formats.warn_of_missing_dots(each.reason for each in report.warnings)
        return count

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
        """As `Store.query`. The server's own limit on time holds too."""
        fields = _settings(strategy, seed, timeout) | _options(bindings, strict, base)
        headers, body = self._send("query", text, fields)
        with self._understanding():
            return answers.result(text, headers, body)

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
        """As `Store.update`."""
        fields = _settings(strategy, seed, timeout) | _options(bindings, strict, base)
        headers, _ = self._send("update", text, fields)
        with self._understanding():
            report = answers.report(headers)
        formats.warn_of_missing_dots(each.reason for each in report.warnings)
        return report

    def explain(self, text: str, *, bindings: Bindings | None = None) -> str:
        """A query's plan. The query is not run."""
        _, plan = self._send("query", text, {"explain": "true", **_options(bindings)})
        return plan.decode().rstrip()

    def dump(
        self,
        target: str | PathLike[str] | BinaryIO,
        *,
        format: str | None = None,
        graph: str | None = None,
    ) -> None:
        """As `Store.dump`."""
        with ExitStack() as stack:
            if isinstance(target, str | PathLike):
                syntax = formats.by_name(format or formats.by_file_name(target) or "nq")
                file = stack.enter_context(textfiles.replacing(target))
            else:
                syntax, file = formats.by_name(format or "nq"), target
            if graph is None and not syntax.quads and self.query("ASK { GRAPH ?g { ?s ?p ?o } }"):
                raise DataError(
                    f"{syntax.title} cannot hold named graphs: use trig or nq, or name one graph"
                )
            # A spool keeps a fault of the target from being taken for one of the network.
            with SpooledTemporaryFile(_IN_MEMORY) as spool:
                self._download(spool, syntax, graph if graph or syntax.quads else "default")
                spool.seek(0)
                shutil.copyfileobj(spool, file)

    def close(self) -> None:
        """Refuse further calls. The server is left as it is."""
        self._closed = True

    def _open(self) -> Connection:
        if self._closed:
            raise StoreError("the client is closed")
        return self._connection

    def _send(self, operation: str, text: str, fields: dict[str, str]) -> tuple[Message, bytes]:
        if not isinstance(text, str):
            raise TypeError(f"SPARQL is given as a str, not as {type(text).__name__}")
        check_characters(text)
        needed = [name for name in _OUR_PARAMETERS if name in fields]
        if needed and not self._is_ours:
            self._send(operation, _NOTHING[operation], {})
            if not self._is_ours:
                raise QueryError(
                    f"{self._connection.url} is not a ProbSPARQL server, "
                    f"so it would ignore {' and '.join(needed)}"
                )
        form = {**self._defaults, **fields, operation: text}
        with self._open().request(
            urlencode(form).encode(),
            {"Content-Type": _FORM, "Accept": answers.ACCEPT},
            timeout=float(form["timeout"]) if "timeout" in form else None,
            refusal=QueryError,
            writes=operation == "update",
        ) as response:
            self._is_ours |= "ProbSPARQL-Stats" in response.headers
            return response.headers, response.read()

    def _download(self, file: IO[bytes], syntax: formats.RdfFormat, graph: str | None) -> None:
        with self._open().request(
            None,
            {"Accept": syntax.media_type},
            parameters=None if graph is None else {"graph": str(graph)},
            timeout=self._timeout,
            refusal=DataError,
        ) as response:
            sent = response.headers.get_content_type()
            if sent not in syntax.media_types:
                raise DataError(f"{self._connection.url} sends {sent}, not {syntax.title}")
            shutil.copyfileobj(response, file)
            response.read()  # only this notices that a body is shorter than announced

    @contextmanager
    def _understanding(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, KeyError, TypeError) as error:
            raise StoreError(
                f"the answer from {self._connection.url} is cut short, "
                f"or not a SPARQL endpoint's: {error}"
            ) from None


def _settings(strategy: str | None, seed: int | None, timeout: float | None) -> dict[str, str]:
    """The parameters that are given, refused as a Store would refuse them."""
    Settings("auto" if strategy is None else strategy, seed or 0)
    if timeout is not None and not timeout > 0:
        raise ValueError(f"timeout is {timeout}, not a positive number of seconds")
    given = {"strategy": strategy, "seed": seed, "timeout": timeout}
    return {name: str(value) for name, value in given.items() if value is not None}


def _options(
    bindings: Bindings | None, strict: bool = False, base: str | None = None
) -> dict[str, str]:
    given = {
        "bindings": sparql_json.write_bindings(bindings) if bindings else None,
        "strict": "true" if strict else None,
        "base": base,
    }
    return {name: value for name, value in given.items() if value}


def _documents(
    sources: tuple[str | PathLike[str] | BinaryIO | rdflib.Graph, ...],
    data: str | bytes | None,
    format: str | None,
) -> Iterator[tuple[str, formats.RdfFormat, BinaryIO]]:
    """The name, the format and the content of each part of an upload."""
    for source in sources:
        if isinstance(source, str | PathLike):
            with textfiles.open_file(source) as file:
                # The content goes unpacked, and Fuseki would take .gz at its word.
                name = Path(source).name.removesuffix(".gz")
                yield name, _syntax(os.fspath(source), format), file
        elif nquads.is_graph(source):
            yield "the graph", formats.by_name("nq"), io.BytesIO(nquads.write(source))
        else:
            yield "the data", _syntax("the data", format), source
    if data is not None:
        content = data.encode(errors="surrogatepass") if isinstance(data, str) else data
        syntax = formats.by_name(format or "trig")
        if syntax.is_turtle:  # a space shows the server that the last value is complete
            chunks = textfiles.unpack(io.BytesIO(content), "the data")
            content = "".join([*textfiles.decode(chunks, "the data"), " "]).encode()
        yield "the data", syntax, io.BytesIO(content)


def _syntax(name: str, format: str | None) -> formats.RdfFormat:
    found = formats.by_name(format) if format else formats.by_file_name(name)
    if found is None:
        raise DataError(
            f"{name}: the name does not tell the RDF format: give one of {formats.NAMES}"
        )
    return found
