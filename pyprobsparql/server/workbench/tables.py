"""The routes that take a table: to suggest a reading of it, to try one, and to import it.

Each takes `?dataset=` and a multipart body of two files: `table`, and `options` with the keywords
of `import_table` as JSON. All three need the right to upload, and keep nothing of the file.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from typing import BinaryIO, cast

import orjson
from flask import Blueprint, Response
from werkzeug.exceptions import BadRequest, MethodNotAllowed, UnsupportedMediaType

from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.engine.dataset import Loaded, Source
from pyprobsparql.server import uploads
from pyprobsparql.server.messages import current_request, spool, too_large
from pyprobsparql.server.services import READ_ONLY, Operation, Service
from pyprobsparql.server.site import current_site
from pyprobsparql.server.workbench.figures import Json
from pyprobsparql.server.workbench.turns import in_turn
from pyprobsparql.tables.importing import Conversion, layout_of
from pyprobsparql.tables.layout import RecipeError
from pyprobsparql.tables.suggesting import suggest
from pyprobsparql.tables.suggestion import command_line

_PREVIEWED_ROWS = 2000
_PREVIEWED_NAMES = 50
_MAX_OPTIONS = 2**18

tables = Blueprint("tables", __name__)


@dataclass(frozen=True)
class _Table:
    service: Service
    file: BinaryIO
    name: str
    options: Json
    limit: int
    """The most bytes that it may become, unpacked or as Turtle."""

    def conversion(self, first: int | None = None) -> Conversion:
        self.file.seek(0)
        return Conversion(self.file, self.options, first=first, name=self.name, limit=self.limit)


@tables.post("/suggestion")
def suggestion() -> Response:
    """The options are those of the file's layout that the user has settled."""

    def work() -> Json:
        table.file.seek(0)
        layout = layout_of(table.options)
        return asdict(suggest(table.file, layout, table.name, _PREVIEWED_ROWS, table.limit))

    with _received() as table:
        return _answer(in_turn(work, current_site().policy.timeout))


@tables.post("/preview")
def preview() -> Response:
    """What the first rows would become."""

    def work() -> Json:
        conversion = table.conversion(first=_PREVIEWED_ROWS)
        for _ in _within(conversion, table.limit):
            pass
        measured = [
            {
                "name": each.name,
                "count": each.count,
                "examples": [
                    {"part": part, "datatype": term.label, "value": term.text, "unit": unit}
                    for part, term, unit in each.examples
                ],
            }
            for each in conversion.measured[:_PREVIEWED_NAMES]
        ]
        return _report(conversion) | {
            "measured": measured,
            "onlyRows": _PREVIEWED_ROWS if conversion.truncated else None,
            "command": command_line(table.name, table.options),
        }

    with _received() as table:
        return _answer(in_turn(work, current_site().policy.timeout))


@tables.post("/import")
def import_() -> Response:
    """The whole table is converted first, so that a bad cell costs no transaction."""

    def convert() -> tuple[Conversion, BinaryIO]:
        conversion = table.conversion()
        return conversion, spool(_within(conversion, table.limit))

    def load(cancellation: Cancellation) -> Loaded:
        turtle.seek(0)
        sources = [Source(turtle, "ttl", name=table.name)]
        return table.service.dataset.load(
            sources, graph=graph, access=site.access, cancellation=cancellation
        )

    site, request = current_site(), current_request()
    with _received() as table:
        graph = request.parameter("graph")
        conversion, turtle = in_turn(convert, math.inf)
        with turtle:
            loaded = site.admission.run(
                load, request.has_left, patience=site.policy.timeout, lock=table.service.writing
            )
    report = _report(conversion)
    report["notes"] += loaded.warnings
    properties = [each.property for each in conversion.measured]
    return _answer(report | {"statements": loaded.count, "properties": properties})


@contextmanager
def _received() -> Iterator[_Table]:
    """The request's table. Its body is not read until the client is known to have the right."""
    site, request = current_site(), current_request()
    if not site.policy.update:
        raise MethodNotAllowed(["OPTIONS"], READ_ONLY)
    site.guard.authorize(request)
    if request.mimetype != "multipart/form-data":
        raise UnsupportedMediaType("Content-Type is not multipart/form-data")
    service = site.catalog.get(request.parameter("dataset") or "")
    if not (service.names(Operation.GSP_RW) or service.names(Operation.UPLOAD)):
        raise MethodNotAllowed(["OPTIONS"], f"{service.name} takes no uploads")
    with ExitStack() as files:
        sent = uploads.parts(request, uploads.body(site, request, files), files)
        if sorted(part.name or "" for part in sent) != ["options", "table"]:
            raise BadRequest("the body does not hold just the two files table and options")
        options, table = sorted(sent, key=lambda part: part.name or "")
        file = cast(BinaryIO, table.stream)
        name = Source(file, name=table.filename or "the table").label
        keywords = _options(options.read(_MAX_OPTIONS + 1))
        try:
            yield _Table(service, file, name, keywords, site.policy.max_upload)
        except RecipeError as error:
            raise BadRequest(str(error)) from None
        except ModuleNotFoundError as error:  # of an extra, which the message names
            raise UnsupportedMediaType(f"{name}: on the server, {error}") from None


def _options(text: bytes) -> Json:
    if len(text) > _MAX_OPTIONS:
        raise BadRequest(f"the options are longer than {_MAX_OPTIONS:,} bytes")
    try:
        options = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise BadRequest(f"the options are not JSON: {error}") from None
    if not isinstance(options, dict):
        raise BadRequest("the options are not a JSON object")
    return options


def _within(conversion: Conversion, limit: int) -> Iterator[bytes]:
    """The Turtle, which may be no larger than if it were uploaded itself."""
    size = 0
    for text in conversion:
        size += len(chunk := text.encode())
        if size > limit:
            raise too_large("the table, as Turtle,", limit, "--max-upload")
        yield chunk


def _report(conversion: Conversion) -> Json:
    return {
        "parts": conversion.parts,
        "measurements": conversion.measurements,
        "notes": list(conversion.notes),
    }


def _answer(answer: Json) -> Response:
    return Response(orjson.dumps(answer), mimetype="application/json")
