from functools import partial

import pytest

from pyprobsparql.divergence.measures import jsd
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.families.mixture import Mixtures


@pytest.fixture
def plug_in(monkeypatch):
    """Registers a `jsd` of mixtures and Dirichlets for the length of a test."""
    monkeypatch.setattr(jsd, "_plugged_in", {})
    return partial(jsd.plug_in, Mixtures, Dirichlets)
