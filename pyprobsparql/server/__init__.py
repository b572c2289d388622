"""The Fuseki-compatible endpoint.

A request passes the guard (host and origin), is dispatched to an endpoint of a service, waits for
its turn at admission, and is answered by protocol.py or graph_store.py. admin.py has /$/.
"""

from pyprobsparql.server.app import create_app

__all__ = ["create_app"]
