"""The page, its files, and what it needs to know about this server."""

import secrets
from functools import cache
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, render_template, send_from_directory
from werkzeug.exceptions import Forbidden, NotFound, Unauthorized

from pyprobsparql import units
from pyprobsparql._version import __version__
from pyprobsparql.divergence.decisions.settings import STRATEGIES
from pyprobsparql.engine import statements
from pyprobsparql.engine.formats import FORMATS
from pyprobsparql.examples import demonstrations
from pyprobsparql.families.registry import datatypes
from pyprobsparql.functions.table import Function, functions
from pyprobsparql.server.messages import current_request
from pyprobsparql.server.services import READ_ONLY, Operation, Service
from pyprobsparql.server.site import Site, current_site

Json = dict[str, Any]

_MOST_PREFIXES = 1000
_HERE = Path(__file__).parent
_STATIC = _HERE / "static"
# Python would ask the system, and Windows may answer that a script is plain text.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# The nonce admits the import map and the editor's styles. With no trusted type, the browser itself
# refuses to make markup from a string.
_POLICY = (
    "default-src 'none'; script-src 'self' 'nonce-{0}'; style-src 'self' 'nonce-{0}'; "
    "img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"
)

page = Blueprint("page", __name__, template_folder="templates")


@page.get("/")
def index() -> Response:
    nonce = secrets.token_urlsafe()
    html = render_template("workbench.html", nonce=nonce, imports=_imports())
    return Response(html, headers={"Content-Security-Policy": _POLICY.format(nonce)})


@page.get("/-/static/<path:name>")
def static(name: str) -> Response:
    media_type = _MEDIA_TYPES.get(Path(name).suffix, "text/plain")
    return send_from_directory(_STATIC, name, mimetype=media_type)


@page.get("/-/setup")
def setup() -> Json:
    site = current_site()
    services = (each for each in site.catalog.services() if each.names(Operation.QUERY))
    return {
        "version": __version__,
        "datasets": list(map(_dataset, services)),
        **_write_access(site),
        "strategies": STRATEGIES,
        "strategy": site.policy.strategy,
        "maxBody": site.policy.max_query,
        "datatypes": datatypes(),
        "units": units.symbols(),
        "extensions": [extension for each in FORMATS for extension in each.extensions],
        "functions": list(map(_function, functions().values())),
        "examples": [each._asdict() for each in demonstrations()],
        "starters": [path.read_text("utf-8") for path in sorted(_HERE.glob("queries/*.rq"))],
    }


@page.get("/-/prefixes")
def prefixes() -> list[tuple[str, str]]:
    """The longest namespace comes first, since it makes the shortest names."""
    site, request = current_site(), current_request()
    name = request.parameter("dataset") or ""
    service = site.catalog.find(name)
    if service is None or not service.names(Operation.QUERY):
        raise NotFound(f"there is no dataset {name!r} to query")
    declared = site.admission.run(
        lambda _: statements.prefixes(service.dataset),
        request.has_left,
        patience=site.policy.timeout,
    )
    return sorted(declared.items(), key=lambda each: (-len(each[1]), each[0]))[:_MOST_PREFIXES]


@cache
def _imports() -> dict[str, str]:
    """Where each library is. Like every address in the page it is relative, for a proxy's sake."""
    vendor = _STATIC / "vendor"
    names = sorted(path.parent.relative_to(vendor).as_posix() for path in vendor.rglob("index.js"))
    return {name: f"./-/static/vendor/{name}/index.js" for name in names}


def _dataset(service: Service) -> Json:
    def address(*operations: Operation) -> str | None:
        names = [name for operation in operations for name in service.names(operation)]
        # An endpoint with a name of its own leaves the server no operation to guess.
        return f".{service.name}/{max(names)}".rstrip("/") if names else None

    return {
        "name": service.name,
        "query": address(Operation.QUERY),
        "update": address(Operation.UPDATE),
        "upload": address(Operation.GSP_RW, Operation.UPLOAD),
    }


def _write_access(site: Site) -> Json:
    """Whether this client needs the token to write, or why it cannot write at all."""
    if not site.policy.update:
        return {"writesRefused": READ_ONLY}
    try:
        site.guard.authorize(current_request())
    except Unauthorized:
        return {"needsToken": True}
    except Forbidden as refusal:
        return {"writesRefused": refusal.description}
    return {}


def _function(function: Function) -> Json:
    return {
        "name": function.name,
        "signature": function.signature,
        "required": [each.name for each in function.parameters if not each.optional],
        "summary": function.summary,
        "accuracy": function.accuracy.replace("`", ""),
        "section": function.section,
    }
