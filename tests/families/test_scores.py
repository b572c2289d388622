"""Quantiles at Gaussian scores, for the families that have no closed form of them."""

import numpy as np
import pytest
from scipy import special

from pyprobsparql import GMM, Beta, Gamma, Histogram, StudentT, Univariate
from pyprobsparql.distributions.distribution import stack_of, views
from pyprobsparql.distributions.univariate import Formulas
from pyprobsparql.families.beta import Betas
from pyprobsparql.families.gamma import Gammas

Z = np.linspace(-37, 37, 211)[None]


@pytest.mark.parametrize(
    "d",
    [
        GMM.normal(3, 2),
        GMM([0.2, 0.5, 0.3], [0, 3, 90], [1, 0.1, 4]),
        GMM([1e-9, 0, 1 - 1e-9], [1e3, 1e9, 0], [1e-4, 1, 1]),
        Histogram([-5, -4, -2, -1, 0, 1], [0, 0.3, 0, 0.7, 0]),
        Histogram([0, 1, 2, 3], [1e-30, 1, 1e-40]),
        Histogram.uniform(-1, 0),
        Beta(3, 5),
        Beta(0.2, 0.4),
        Beta(2, 1e9),
        Gamma(0.1, 1),
        Gamma(1e8, 1),
        StudentT(0, 1, 1.5),
        StudentT(0, 1, 300),
    ],
    ids=repr,
)
def test_each_tail_has_the_mass_of_its_score(d):
    x = stack_of(d).at_scores(Z)
    slack, tail = 1e-12 * abs(x) + 1e-300, special.ndtr(-abs(Z))
    inner = np.where(Z < 0, d.cdf(x + slack), d.sf(x - slack))
    outer = np.where(Z < 0, d.cdf(x - slack), d.sf(x + slack))
    assert (outer <= tail * (1 + 1e-8)).all() and (inner >= tail * (1 - 1e-8)).all()
    ends = stack_of(d).at_scores(np.array([[-np.inf, np.inf]]))
    assert ends[0].tolist() == d.quantile([0, 1]).tolist()


@pytest.mark.parametrize("family", [Betas, Gammas])
def test_a_value_depends_on_no_other_row(family):
    rng = np.random.default_rng(0)
    stack, z = family.of(*rng.choice([0.7, 2, 30], (2, 12))), rng.normal(0, 3, (12, 5))
    alone = [stack.take(slice(i, i + 1)).at_scores(z[i : i + 1, :1]).item() for i in range(12)]
    assert stack.at_scores(z)[:, 0].tolist() == alone


def test_a_plug_in_reaches_the_upper_tail_by_its_density(monkeypatch):
    class Exponential(Univariate):
        rate: float

        def _pdf(self, x):
            return self.rate * np.exp(-self.rate * x)

        def _cdf(self, x):
            return -np.expm1(-self.rate * x)

        def _quantile(self, p):
            return -np.log1p(-p) / self.rate

    family = Formulas.family_for(Exponential, "http://example.org/exponential")
    monkeypatch.setitem(views, family, Exponential)
    found = family.of(np.array([2.0])).at_scores(Z)
    assert found == pytest.approx(-special.log_ndtr(-Z) / 2, rel=1e-9, abs=0)
