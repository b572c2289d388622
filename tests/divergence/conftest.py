import pytest

from pyprobsparql.distributions import operators
from pyprobsparql.distributions.dirichlet import Dirichlets
from pyprobsparql.distributions.mixture import Mixtures


@pytest.fixture
def plug_in(monkeypatch):
    """Registers a `jsd` of mixtures and Dirichlets for the length of a test."""
    monkeypatch.setattr(operators, "_table", dict(operators._table))
    return operators.register("jsd", Mixtures, Dirichlets)
