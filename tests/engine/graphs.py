"""Literals and stores for the engine's tests."""

import json

from pyprobsparql import Store

PREFIX = "PREFIX : <http://example.org/t/> "


def gmm(*components, **extra):
    """A literal of (weight, mean, variance) components."""
    weights, means, variances = zip(*components, strict=True)
    fields = {"n_components": len(components), "dimensions": 1, "weights": weights, "means": means}
    return f"'{json.dumps(fields | {'covariances': variances} | extra)}'^^uq:gmmLiteral"


def normal(mean, variance=1, **extra):
    return gmm((1, mean, variance), **extra)


BAD = gmm((0.33, 1, 1), (0.33, 2, 1))


def filled(trig, location=None):
    store = Store(location)
    store.load(data=f"{PREFIX} PREFIX uq: <http://example.org/ontology/uncertainty#> {trig}")
    return store


def rows(result):
    """The rows in a fixed order, with IRIs by their local names."""
    local = [
        tuple(c.rpartition("/")[2] if isinstance(c, str) else c for c in row) for row in result
    ]
    return sorted(local, key=repr)
