"""The /$/ routes, in the shapes that Fuseki gives them."""

from collections import Counter
from itertools import count
from typing import Any

from flask import Blueprint, Response
from werkzeug.exceptions import BadRequest, Forbidden, NotFound

from pyprobsparql._version import __version__
from pyprobsparql.results import QueryWarning
from pyprobsparql.server.annotations import annotate
from pyprobsparql.server.messages import current_request, empty, plain
from pyprobsparql.server.metrics import prometheus_text
from pyprobsparql.server.services import COUNTERS, READ_ONLY, Operation, Service, check_segment
from pyprobsparql.server.site import current_site
from pyprobsparql.server.tasks import Record, timestamp

Json = dict[str, Any]

admin = Blueprint("admin", __name__, url_prefix="/$")


@admin.before_request
def authorize() -> None:
    request = current_request()
    if request.endpoint != "admin.ping":
        current_site().guard.authorize(request)


@admin.route("/ping", methods=["GET", "POST"])
def ping() -> Response:
    return plain(timestamp())


@admin.route("/server", methods=["GET", "POST"])
def server() -> Json:
    site = current_site()
    return {
        "version": __version__,
        "startDateTime": site.started,
        "uptime": int(site.uptime),
        **datasets(),
    }


@admin.get("/datasets")
def datasets() -> Json:
    return {"datasets": [_describe(service) for service in current_site().catalog.services()]}


@admin.get("/datasets/<path:name>")
def dataset(name: str) -> Json:
    return _describe(current_site().catalog.get(f"/{name}"))


@admin.post("/datasets")
def create_dataset() -> Response:
    _require_update()
    request = current_request()
    name, kind = request.parameter("dbName"), (request.parameter("dbType") or "").lower()
    if not name or not kind:
        raise BadRequest("a new dataset needs the parameters dbName and dbType")
    if kind not in ("mem", "tdb2"):
        raise BadRequest(f"dbType is {kind!r}, not mem or tdb2")
    try:
        name = check_segment(name.removeprefix("/"))
    except ValueError as error:
        raise BadRequest(str(error)) from None
    current_site().catalog.create(name, on_disk=kind == "tdb2")
    return Response(mimetype="text/plain")


@admin.post("/datasets/<path:name>")
def set_state(name: str) -> Response:
    """Fuseki 6 acknowledges any state, and keeps the dataset active."""
    service = current_site().catalog.get(f"/{name}")
    state = current_request().parameter("state")
    if not state:
        raise BadRequest("there is no parameter state, as in ?state=active")
    reason = f"{service.name} stays active, as on Fuseki: DELETE stops serving a dataset"
    warnings = [] if state.lower() == "active" else [QueryWarning("", reason, 1, "")]
    return annotate(empty(), warnings)


@admin.delete("/datasets/<path:name>")
def delete_dataset(name: str) -> Response:
    _require_update()
    current_site().catalog.remove(f"/{name}")
    return empty()


@admin.route("/stats", methods=["GET", "POST"])
@admin.route("/stats/<path:name>", methods=["GET", "POST"])
def stats(name: str | None = None) -> Json:
    catalog = current_site().catalog
    services = catalog.services() if name is None else [catalog.get(f"/{name}")]
    return {"datasets": {service.name: _statistics(service) for service in services}}


@admin.route("/metrics", methods=["GET", "POST"])
def metrics() -> Response:
    content_type = "text/plain; version=0.0.4; charset=utf-8"
    return Response(prometheus_text(current_site()), content_type=content_type)


@admin.post("/backup/<path:name>")
@admin.post("/backups/<path:name>")
def backup(name: str) -> Json:
    site, service = current_site(), _subject_of_task(name)
    return {"taskId": site.tasks.submit("Backup", lambda: site.catalog.backup(service))}


@admin.route("/backups-list", methods=["GET", "POST"])
def backups() -> Json:
    return {"backups": current_site().catalog.backups()}


@admin.post("/compact/<path:name>")
def compact(name: str) -> Json:
    service = _subject_of_task(name)
    if service.dataset.location is None:
        raise BadRequest(f"{service.name} is in memory, and only a TDB2 dataset can be compacted")

    def work() -> None:
        with service.writing:
            service.dataset.compact()

    return {"taskId": current_site().tasks.submit("Compact", work)}


@admin.route("/tasks", methods=["GET", "POST"])
def tasks() -> list[Record]:
    return list(current_site().tasks.records().values())


@admin.get("/tasks/<task_id>")
def task(task_id: str) -> Record:
    record = current_site().tasks.records().get(task_id)
    if record is None:
        raise NotFound(f"there is no task {task_id!r}")
    return record


def _require_update() -> None:
    if not current_site().policy.update:
        raise Forbidden(READ_ONLY)


def _subject_of_task(name: str) -> Service:
    service = current_site().catalog.find(f"/{name}")
    if service is None:
        raise BadRequest(f"there is no dataset {f'/{name}'!r}")  # Fuseki's status
    return service


def _describe(service: Service) -> Json:
    services = [
        {"srv.type": each.label, "srv.description": each.description, "srv.endpoints": names}
        for each in Operation
        if (names := service.names(each))
    ]
    return {"ds.name": service.name, "ds.state": True, "ds.services": services}


def _statistics(service: Service) -> Json:
    total = Counter[str]()
    endpoints: Json = {}
    numbers = count(1)
    for endpoint, counts in service.counts().items():
        total += counts
        key = endpoint.name
        if not key or key in endpoints:
            key = f"{key}_{next(numbers)}"
        endpoints[key] = {
            **{counter: counts[counter] for counter in COUNTERS},
            "operation": endpoint.operation.label,
            "description": endpoint.operation.description,
        }
    return {**{counter: total[counter] for counter in COUNTERS}, "endpoints": endpoints}
