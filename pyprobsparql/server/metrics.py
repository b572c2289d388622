"""The server's counters in Prometheus's text format, under Fuseki's names where it has them."""

import sys
import threading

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
    levels = {
        "probsparql_requests_running": running,
        "probsparql_requests_waiting": waiting,
        "process_uptime_seconds": round(site.uptime, 3),
        "jvm_gc_live_data_size_bytes": site.heap.retained(),
        "jvm_gc_max_data_size_bytes": site.heap.size,
        "jvm_threads_live_threads": site.heap.thread_count(),
        "python_allocated_blocks": sys.getallocatedblocks(),
        "python_threads": threading.active_count(),
    }
    gauges |= {name: {"": level} for name, level in levels.items()}
    lines = []
    for name, values in gauges.items():
        lines.append(f"# TYPE {name} gauge\n")
        lines += (f"{name}{labels} {value}\n" for labels, value in values.items())
    return "".join(lines)
