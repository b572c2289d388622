import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rdflib import Literal
from scipy import integrate, special, stats

from pyprobsparql import (
    GMM,
    Beta,
    Dirichlet,
    Distribution,
    DistributionError,
    Store,
    Univariate,
    register_datatype,
    register_function,
    register_operator,
)
from pyprobsparql.divergence import measures
from pyprobsparql.families import literals, registry
from pyprobsparql.functions import table
from pyprobsparql.operators import binary
from pyprobsparql.vocabulary import UQ
from tests.functions.columns import Failed, call

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "weibull.py"
WEIBULL = "http://example.org/reliability#weibullLiteral"


@pytest.fixture(autouse=True)
def own_tables(monkeypatch):
    operators = [(each, "_plugged_in") for each in (*binary.TABLES, *measures.TABLES)]
    for owner, name in [(registry, "_families"), (table, "_table"), *operators]:
        monkeypatch.setattr(owner, name, dict(getattr(owner, name)))


@pytest.fixture
def weibull(own_tables):
    return runpy.run_path(str(EXAMPLE))["Weibull"]


@pytest.mark.parametrize("shape", [0.3, 1.5, 40])
def test_three_formulas_give_the_other_values(weibull, shape):
    ours, theirs = weibull(shape, life=1000), stats.weibull_min(shape, scale=1000)
    x = np.array([-1, 500, 1000, 1e300, np.inf])
    with np.errstate(all="ignore"):
        assert ours.cdf(x) == pytest.approx(theirs.cdf(x))
        assert ours.pdf(x) == pytest.approx(np.nan_to_num(theirs.pdf(x)))
    assert (ours.mean(), ours.std()) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-10)
    assert ours.entropy() == pytest.approx(theirs.entropy(), abs=1e-6)
    assert stats.kstest(ours.sample(5000, seed=0), theirs.cdf).pvalue > 0.01
    assert ours.mode_count() == 1
    assert shape < 1 or ours.map() == pytest.approx(1000 * (1 - 1 / shape) ** (1 / shape), rel=1e-6)


def test_a_new_family_compares_and_combines(weibull):
    a, b, gaussian = weibull(1.5, 1000), weibull(2, 900), GMM.normal(900, 500)

    def integral(f):
        return integrate.quad(f, 0, 9000, epsabs=1e-9)[0]

    def jsd(t):
        p, q = a.pdf(t), b.pdf(t)
        return (special.rel_entr(p, (p + q) / 2) + special.rel_entr(q, (p + q) / 2)) / 2

    assert a.jsd(b) == pytest.approx(integral(jsd), abs=1e-6)
    assert a.kldivergence(b) == pytest.approx(
        integral(lambda t: special.rel_entr(a.pdf(t), b.pdf(t)))
    )
    assert a.divergence_test(gaussian, a.jsd(gaussian) + 1e-5)
    assert not a.divergence_test(gaussian, a.jsd(gaussian) - 1e-5)
    assert a.convolve(b).cdf(1500) == pytest.approx(
        integral(lambda t: a.pdf(t) * b.cdf(1500 - t)), abs=0.005
    )


def test_a_new_datatype_is_read_checked_and_written(weibull):
    assert Literal('{"life": 1e3, "shape": 2}', datatype=WEIBULL).toPython() == weibull(2, 1000)
    assert weibull(2, 1000).lexical_form == '{"shape":2.0,"life":1000.0}'
    column = literals.parse(
        WEIBULL, ['{"shape": 0, "life": 1}', '{"shape": 1, "life": 1}', '{"shape": 1}']
    )
    assert column.parts[0].rows.tolist() == [1]
    assert {why for _, why in column.failures} == {
        "life is missing",
        "shape and life must be greater than 0",
    }


def test_a_store_joins_and_measures_a_new_datatype(weibull):
    lives = [weibull(shape, life) for shape in (0.7, 2, 5) for life in (100, 130, 900)]
    others = [*lives, GMM.normal(110, 30)]
    rows = ["\n".join(d.to_literal().n3() for d in side) for side in (lives, others)]
    with Store() as store:
        result = store.query(f"""SELECT ?a ?b (prob:hazard(?a, 50) AS ?rate) {{
            VALUES ?a {{ {rows[0]} }}
            DIVJOIN(?a, ?b, 0.1, 0.05) {{ VALUES ?b {{ {rows[1]} }} }} }}""")
    matches = {(a, b) for a in lives for b in others if a.jsd(b) <= 0.1}
    assert {(row["a"], row["b"]) for row in result} == matches
    assert len(lives) < len(result) <= result.stats["candidates"] < len(lives) * len(others)
    for a, _, rate in result:
        assert rate == pytest.approx(a.shape / a.life * (50 / a.life) ** (a.shape - 1))


def test_moments_of_long_tails_are_right_or_refused():
    @register_datatype("urn:test:pareto")
    class Pareto(Univariate):
        index: float

        def _pdf(self, x):
            return self.index * x ** (-self.index - 1)

        def _cdf(self, x):
            return 1 - x**-self.index

        def _quantile(self, p):
            return (1 - p) ** (-1 / self.index)

    assert (Pareto(2.5).mean(), Pareto(2.5).variance()) == pytest.approx((5 / 3, 20 / 9), rel=1e-9)
    with pytest.raises(DistributionError, match="too heavy for a variance"):
        Pareto(2).std()
    assert str(Pareto(1)) == "median 2, 95% in [1.03, 40]"


def test_a_new_function_takes_its_signature_from_annotations(weibull):
    assert table.functions()["hazard"].signature == "hazard(d, t)"
    assert call("hazard", (weibull(1, 4), 3.0), (Beta(1, 1), 2.0), (Beta(1, 1), "x")) == [
        pytest.approx(0.25),
        Failed("nothing survives to t"),
        Failed("t is a string, not a number"),
    ]

    @register_function("heaviest")
    def heaviest(d: GMM, spread: float = 1.0) -> Distribution:
        return GMM.normal(d.means[d.weights.argmax(), 0], spread)

    assert call("heaviest", (GMM([0.2, 0.8], [1, 2], [3, 4]),), (Beta(1, 2),)) == [
        GMM.normal(2, 1).lexical_form,
        Failed("d is a Beta, not a GMM"),
    ]


def test_a_new_function_returns_any_kind_and_its_bugs_propagate():
    @register_function("pick")
    def pick(i: int, x: np.ndarray):
        return [True, 2, 2.5, "text", x * 2, np.nan][i]

    expected = [True, 2, 2.5, "text", "[2.0,4.0]", Failed("the result is NaN")]
    assert call("pick", *((float(i), "[1, 2]") for i in range(6))) == expected
    with pytest.raises(IndexError):
        call("pick", (6.0, 1.0))


def test_a_new_operator_serves_both_orders():
    @register_operator("jsd", GMM, Dirichlet)
    def first_share(a, b):
        return a.jsd(b.marginal(0))

    @register_operator("fuse", GMM, Beta)
    def as_gaussian(a, b):
        return a.fuse(b.reduce(1))

    a, b = GMM.normal(0.3, 0.1), Dirichlet([2, 3, 4])
    assert call("jsd", (a, b), (b, a)) == [a.jsd(Beta(2, 7))] * 2
    assert b.divergence_test(a, 0.5)
    assert Beta(2, 7).fuse(a) == as_gaussian(a, Beta(2, 7))


def test_what_is_built_in_cannot_be_replaced(weibull):
    with pytest.raises(ValueError, match="built in"):
        register_function("cdf")(lambda d: 0)
    with pytest.raises(ValueError, match="built in"):
        register_datatype(UQ + "gmmLiteral")(weibull)
    with pytest.raises(TypeError, match="must define _pdf and _cdf and _quantile"):
        register_datatype("urn:test:empty")(type("Empty", (Univariate,), {}))


def test_an_entry_point_loads_by_itself(tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    (info := tmp_path / "weibull-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: weibull\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[pyprobsparql.plugins]\nweibull = weibull\n")
    program = (
        "from pyprobsparql.functions.table import functions; print(functions()['hazard'].summary)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=True
    )
    assert done.stdout == "The rate of failure at age t among the survivors.\n"
