"""The server's counters in Prometheus's text format, under Fuseki's names where it has them."""

from pyprobsparql.server.services import COUNTERS
from pyprobsparql.server.site import Site

_NAMES = ("fuseki_requests", "fuseki_requests_good", "fuseki_requests_bad")


def prometheus_text(site: Site) -> str:
    series = {
        f'{{application="fuseki",dataset="{service.name}",'
        f'description="{endpoint.operation.description}",endpoint="{endpoint.name}",'
        f'operation="{endpoint.operation.label}"}}': counts
        for service in site.catalog.services()
        for endpoint, counts in service.counts().items()
    }
    running, waiting = site.admission.load()
    gauges: dict[str, dict[str, float]] = {
        name: {labels: counts[counter] for labels, counts in series.items()}
        for name, counter in zip(_NAMES, COUNTERS, strict=True)
    }
    gauges["probsparql_requests_running"] = {"": running}
    gauges["probsparql_requests_waiting"] = {"": waiting}
    gauges["process_uptime_seconds"] = {"": round(site.uptime, 3)}
    lines = []
    for name, values in gauges.items():
        lines.append(f"# TYPE {name} gauge\n")
        lines += (f"{name}{labels} {value}\n" for labels, value in values.items())
    return "".join(lines)
