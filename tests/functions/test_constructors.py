"""The constructors in queries, and the plug-ins that had their names first."""

import subprocess
import sys

import pytest

from pyprobsparql import GMM, Store, Weibull
from pyprobsparql.divergence.decisions.settings import STRATEGIES

CALLS = [
    "normal(@, 1)",
    "uniform(@, @ + 3)",
    "triangular(@, @ + 1, @ + 3)",
    "arcsine(@, @ + 3)",
    "studentT(@, 1, 1)",
    "lognormal(0, 0.5, @)",
    "gamma(2, 1, @)",
    "weibull(2, 1, @)",
    "gumbel(@, 1)",
    "splitNormal(@, 1, 2)",
    "exact(@)",
]


def members(name):
    calls = (call.replace("@", f"?{name}at") for call in CALLS)
    each = (f"{{ VALUES ?{name}at {{ 0 0.3 9 }} BIND(prob:{call} AS ?{name}) }}" for call in calls)
    return "{ " + " UNION ".join(each) + " }"


def test_the_index_finds_the_pairs_that_jsd_does():
    with Store() as store:
        joined = store.query(
            f"SELECT ?a ?b {{ {members('a')} DIVJOIN(?a, ?b, 0.1, 0.05) {members('b')} }}"
        )
        pairs = {(row["a"], row["b"]) for row in joined}
        each = [row["a"] for row in store.query(f"SELECT ?a {members('a')}")]
    assert len(each) == 33
    assert pairs == {(a, b) for a in each for b in each if a.jsd(b) <= 0.1}


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_decides_a_clear_case(strategy):
    life = Weibull(3.6, 3.6)
    assert life.divergence_test(GMM.normal(3.24, 1), 0.1, strategy=strategy)
    assert not life.divergence_test(Weibull(3.6, 3.6, 3), 0.1, strategy=strategy)


PLUG_IN = """
import numpy as np
import pyprobsparql as ps

@ps.register_datatype("http://example.org/ontology/uncertainty#gammaLiteral")
class Mine(ps.Univariate):
    scale: float
    parameters: float
    interval: float
    def _pdf(self, x): return np.exp(-x / self.scale) / self.scale
    def _cdf(self, x): return -np.expm1(-x / self.scale)
    def _quantile(self, p): return -np.log1p(-p) * self.scale

@ps.register_function("weibull")
def weibull(x: float) -> float:
    return x + 1

assert (Mine(2, 3, 4).parameters, Mine(2, 3, 4).interval) == (3, 4)
assert type(Mine(2, 3, 4).to_literal().toPython()) is Mine
result = ps.Store().query('''SELECT (prob:weibull(1) AS ?w) (prob:gamma(1, 2) AS ?ours)
  (prob:mean('{"scale": 2, "parameters": 3, "interval": 4}'^^uq:gammaLiteral) AS ?m) {}''')
[row] = result
print(row["w"], row["ours"], round(row["m"], 9), result.warnings[0].reason)
"""


def test_a_plug_in_keeps_a_name_and_a_datatype_that_are_ours_too():
    run = subprocess.run(
        [sys.executable, "-c", PLUG_IN], capture_output=True, text=True, check=False
    )
    assert run.stdout.startswith("2.0 None 2.0 a plug-in has given"), run.stderr
