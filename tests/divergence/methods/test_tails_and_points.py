"""Measures of heavy tails, of poles and of exact values, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special

from pyprobsparql import (
    GMM,
    Beta,
    DistributionError,
    Exact,
    Gamma,
    Gumbel,
    Histogram,
    LogNormal,
    StudentT,
    Triangular,
    Weibull,
)
from pyprobsparql.divergence.decisions.settings import STRATEGIES

NORMAL = GMM.normal(0, 1)


def kl_of_gammas(a, b):
    return (a - b) * special.digamma(a) - special.gammaln(a) + special.gammaln(b)


def to_gaussian(d):
    return (math.log(2 * math.pi) + d.variance() + d.mean() ** 2) / 2 - d.entropy()


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (Gamma(3, 1), Gamma(5, 1), kl_of_gammas(3, 5)),
        (Gamma(0.1, 1, 5), Gamma(0.3, 1, 5), kl_of_gammas(0.1, 0.3)),
        (LogNormal(0, 3), LogNormal(1, 2), math.log(2 / 3) + 10 / 8 - 0.5),
        (StudentT(0, 1, 1), StudentT(3, 2, 1), math.log(18 / 8)),
        (StudentT(0, 1, 2.2), NORMAL, to_gaussian(StudentT(0, 1, 2.2))),
        (LogNormal(0, 3), NORMAL, to_gaussian(LogNormal(0, 3))),
        (Triangular(0, 1, 3), NORMAL, to_gaussian(Triangular(0, 1, 3))),
        (NORMAL, Gumbel(0, 0.125), math.exp(32) + math.log(0.125) - NORMAL.entropy()),
        (StudentT(0, 1, 2), NORMAL, math.inf),
        (StudentT(0, 1, 1), NORMAL, math.inf),
        (StudentT(0, 1, 30), Gumbel(0, 1), math.inf),
        (NORMAL, Weibull(2, 1, -50), math.inf),
    ],
    ids=repr,
)
def test_kl_counts_the_far_tails(a, b, expected):
    assert a.kldivergence(b) == pytest.approx(expected, abs=1e-6, rel=1e-8)


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (StudentT(0, 1, 1.1), Exact(0), 2 * 1.1**0.5 / 0.1 / special.beta(0.55, 0.5)),
        (LogNormal(0, 4), Exact(0), math.exp(8)),
        (StudentT(0, 1, 0.5), StudentT(3, 1, 0.5), 3),
        (StudentT(0, 1, 1), NORMAL, math.inf),
        (Gumbel(1e9, 1e-3), Gumbel(1e9 + 1, 1e-3), 1),
        (Gamma(2, 1, 3), Histogram([0, 1, 2, 3], [0.5, 0, 0.5]), 3.5),
        (NORMAL, Exact(0), math.sqrt(2 / math.pi)),
        (Exact(1), Exact(4), 3),
    ],
    ids=repr,
)
def test_wasserstein_counts_the_far_tails(a, b, expected):
    assert a.wasserstein(b) == b.wasserstein(a) == pytest.approx(expected, abs=1e-6, rel=1e-8)


def test_a_shared_pole_may_lie_anywhere():
    a, b = Gamma(0.1, 1, 5), Gamma(0.12, 1, 5)
    affinity = special.gamma(0.11) / math.sqrt(special.gamma(0.1) * special.gamma(0.12))
    assert a.hellinger(b) == pytest.approx(math.sqrt(1 - affinity), abs=1e-6)
    assert a.greater_than(b) == pytest.approx(special.betainc(0.12, 0.1, 0.5), abs=1e-6)


def test_mass_that_doubles_cannot_place_is_refused():
    a, b = Gamma(0.001, 1), Gamma(0.002, 1)
    for measure in (a.jsd, a.kldivergence, a.greater_than):
        with pytest.raises(DistributionError, match="pole"):
            measure(b)
    assert a.jsd(a) == 0
    with pytest.raises(DistributionError, match="narrower than doubles"):
        Gumbel(1e9, 1e-12).jsd(NORMAL)


@pytest.mark.parametrize(
    "other", [Exact(0.6), NORMAL, Histogram.uniform(0, 1), Beta(2, 2), Gumbel(0, 1)], ids=repr
)
def test_a_point_is_apart_from_all_but_itself(other):
    point = Exact(0.5)
    assert point.jsd(other) == other.jsd(point) == math.log(2)
    assert point.hellinger(other) == 1
    assert point.kldivergence(other) == other.kldivergence(point) == np.inf
    assert point.greater_than(other) == other.cdf(0.5)
    assert other.greater_than(point) == other.sf(0.5)
    assert point.jsd(point) == point.kldivergence(point) == point.greater_than(point) == 0
    for strategy in STRATEGIES:
        assert not point.divergence_test(other, 0.6, strategy=strategy)
        assert not other.divergence_test(point, 0.6, strategy=strategy)
        assert point.divergence_test(point, 0, strategy=strategy)
