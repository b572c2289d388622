import math

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import special

from pyprobsparql.divergence import measures
from pyprobsparql.divergence.measures import (
    entropy,
    greater_than,
    hellinger,
    jsd,
    kldivergence,
    wasserstein,
)
from pyprobsparql.errors import DistributionError
from tests.divergence import oracles
from tests.divergence.cases import Weibulls, beta, histogram, line, normal, weibull

BINARY = ["jsd", "hellinger", "kldivergence", "wasserstein", "greater_than"]
BIMODAL = line([0.3, 0.7], [0, 3], [0.5, 1])
OTHER = line([0.5, 0.2, 0.3], [0.4, 2, 5], [1, 0.2, 0.7])
SPIKED = line([0.3, 0.7], [17.3, 0], [1e-4, 100])
PAIRS = {
    "ordinary": (BIMODAL, OTHER),
    "a spike in a wide bell": (SPIKED, normal(5, 90)),
    "a wide bell on a spike": (normal(5, 90), SPIKED),
    "far components": (line([0.5, 0.5], [0, 1e6], [1, 2]), line([0.2, 0.8], [1, 1e6], [1, 1])),
    "a tiny weight": (line([1 - 1e-8, 1e-8], [0, 40], [1, 1]), normal(0, 1)),
    "betas": (beta(2, 5), beta(3.5, 3)),
    "a beta and a mixture": (beta(8, 3), line([0.5, 0.5], [0.6, 0.8], [0.2, 0.01])),
    "a pole and a mixture": (beta(0.6, 2), normal(0.2, 0.3)),
    "weibulls": (weibull(1.5, 2), weibull(0.8, 1)),
    "a weibull and a mixture": (weibull(3, 2), BIMODAL),
    "a beta and a weibull": (beta(2, 2), weibull(2, 0.5)),
}


@pytest.mark.parametrize("name", BINARY)
@pytest.mark.parametrize("pair", PAIRS)
def test_measures_agree_with_quadpack(name, pair):
    expected = getattr(oracles, name)(*PAIRS[pair])
    assert getattr(measures, name)(*PAIRS[pair])[0] == approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", ["wasserstein", "greater_than"])
@pytest.mark.parametrize("other", [BIMODAL, beta(2, 3), histogram([0.9, 0.1], [0.2, 0.7, 6])])
def test_order_measures_take_a_histogram_as_its_density(name, other):
    bins = histogram([0.2, 0, 0.5, 0.3], [-1, 0.3, 0.5, 2, 4])
    for a, b in ((bins, other), (other, bins)):
        assert getattr(measures, name)(a, b)[0] == approx(getattr(oracles, name)(a, b), abs=1e-6)


@pytest.mark.parametrize(
    "a",
    [
        BIMODAL,
        SPIKED,
        beta(0.7, 3),
        beta(90, 40),
        weibull(0.7, 2),
        histogram([0.4, 0, 0.6], [0, 1, 2, 5]),
    ],
)
def test_entropy_agrees_with_quadpack(a):
    assert entropy(a)[0] == approx(oracles.entropy(a), abs=1e-6)


@pytest.mark.parametrize("name", BINARY)
@pytest.mark.parametrize(("scale", "shift"), [(1, 1e9), (1e-12, 0), (1e-140, 0), (1e140, 0)])
def test_units_and_origin_make_no_difference(name, scale, shift):
    def pair(scale, shift):
        a = line([0.3, 0.7], np.array([0, 3]) * scale + shift, np.array([0.5, 1]) * scale)
        return a, normal(1.5 * scale + shift, 2 * scale)

    unit = scale if name == "wasserstein" else 1
    expected = getattr(oracles, name)(*pair(1, 0))
    assert getattr(measures, name)(*pair(scale, shift))[0] / unit == approx(expected, abs=1e-6)


def test_a_spike_may_be_narrower_than_the_doubles_around_it():
    a, b = (line([0.5, 0.5], [-1e9, 1e9], [1, width]) for width in (1e-20, 3e-20))
    assert jsd(a, b)[0] == approx(oracles.jsd(normal(0, 1), normal(0, 3)) / 2, abs=1e-6)


def test_random_widths_over_six_orders_of_magnitude():
    rng = np.random.default_rng(1)
    for _ in range(20):
        a, b = (
            line(rng.dirichlet(np.ones(3)), rng.normal(0, 3, 3), 10 ** rng.uniform(-4, 2, 3))
            for _ in range(2)
        )
        assert jsd(a, b)[0] == approx(oracles.jsd(a, b), abs=1e-6)


def test_ten_thousand_components():
    """Bells 0.01 apart, weighted by a Gaussian, add up to a Gaussian."""
    x = np.linspace(-50, 50, 10_000)
    weights = np.exp(-(x**2) / 32)
    many = line(weights / weights.sum(), x, np.full(len(x), 3))
    for name in BINARY:
        expected = getattr(oracles, name)(normal(0, 5), normal(2, 4))
        assert getattr(measures, name)(many, normal(2, 4))[0] == approx(expected, abs=1e-6)


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6])
def test_hellinger_keeps_its_digits_near_zero(gap):
    assert hellinger(normal(0, 1), normal(gap, 1))[0] == approx(
        math.sqrt(-math.expm1(-(gap**2) / 8)), abs=1e-8
    )
    exponentials = math.sqrt((math.sqrt(1 + gap) - 1) ** 2 / (2 + gap))
    assert hellinger(weibull(1, 1), weibull(1, 1 + gap))[0] == approx(exponentials, abs=1e-8)
    # Beta(a, 1) is an exponential of rate a in -ln x.
    assert hellinger(beta(1, 1), beta(1 + gap, 1))[0] == approx(exponentials, abs=1e-7)


def test_kl_is_finite_however_far_apart_two_gaussians_lie():
    a, b = normal(0, 1), normal(1e6, 0.5)
    assert kldivergence(a, b)[0] == approx(oracles.gaussian_kl(a, b), rel=1e-12)


def test_kl_is_infinite_for_any_mass_beyond_the_support():
    assert kldivergence(normal(0.5, 1e-3), beta(2, 2))[0] == math.inf
    assert kldivergence(weibull(9, 0.1), beta(2, 2))[0] == math.inf


def _logit_integral(term, a, b):
    """The integral of term(p, q) for Betas, over t = logit x, where there are no poles."""

    def density(t, alpha, beta):
        return (
            mpmath.exp(alpha * t) / (1 + mpmath.exp(t)) ** (alpha + beta) / mpmath.beta(alpha, beta)
        )

    knots = [side * 4.0**power for side in (-1, 1) for power in range(8)]
    return float(mpmath.quad(lambda t: term(density(t, *a), density(t, *b)), sorted(knots)))


@pytest.mark.parametrize(("a", "b"), [((0.5, 0.5), (2, 0.3)), ((0.01, 0.05), (0.03, 0.02))])
def test_betas_with_poles_at_both_ends(a, b):
    def js(p, q):
        return (p * mpmath.log(2 * p / (p + q)) + q * mpmath.log(2 * q / (p + q))) / 2

    assert jsd(beta(*a), beta(*b))[0] == approx(_logit_integral(js, a, b), abs=1e-8)
    kl = _logit_integral(lambda p, q: p * mpmath.log(p / q), a, b)
    assert kldivergence(beta(*a), beta(*b))[0] == approx(kl, abs=1e-8)


@pytest.mark.parametrize(("a", "b"), [(0.001, 0.003), (0.05, 4), (7, 2)])
def test_greater_than_for_betas_whose_mass_hides_in_a_pole(a, b):
    assert greater_than(beta(a, 1), beta(b, 1))[0] == approx(a / (a + b), abs=1e-8)
    assert greater_than(beta(1, a), beta(1, b))[0] == approx(b / (a + b), abs=1e-8)


def test_a_pole_beyond_the_reach_of_doubles_against_a_mixture():
    """A sixth of Beta(2, 0.05) lies within 1e-16 of 1. Its mirror image has the pole at 0."""
    for name in ("jsd", "hellinger", "kldivergence", "wasserstein"):
        measure = getattr(measures, name)
        mirrored = measure(beta(0.05, 2), normal(0.25, 0.5))[0]
        assert measure(beta(2, 0.05), normal(0.75, 0.5))[0] == approx(mirrored, abs=1e-6)
    mean, variance = 2 / 2.05, 0.1 / (2.05**2 * 3.05)
    cross = math.log(0.5 * math.sqrt(2 * math.pi)) + (variance + (mean - 0.75) ** 2) / 0.5
    negentropy = (
        special.digamma(2) - 0.95 * special.digamma(0.05) - 0.05 * special.digamma(2.05)
    ) - special.betaln(2, 0.05)
    assert kldivergence(beta(2, 0.05), normal(0.75, 0.5))[0] == approx(cross + negentropy, abs=1e-6)


def test_sharp_betas_behave_as_gaussians():
    n = 1e14
    a, b = beta(n, n), beta(n + 1e7, n - 1e7)
    limit = normal(0, 1), normal(math.sqrt(2), 1)
    for name in ("jsd", "hellinger", "kldivergence"):
        assert getattr(measures, name)(a, b)[0] == approx(getattr(oracles, name)(*limit), abs=1e-6)
    assert entropy(a)[0] == approx(0.5 * math.log(2 * math.pi * math.e / (8 * n)), abs=1e-6)


def test_a_family_whose_density_contradicts_its_cdf_is_an_error():
    class Doubled(Weibulls):
        def logpdf(self, x):
            return super().logpdf(x) + math.log(2)

    with pytest.raises(DistributionError, match="do the density and the CDF agree"):
        jsd(Doubled((), weibull(2, 1).data), normal(1, 1))


def test_wasserstein_of_a_shift_is_the_shift():
    assert wasserstein(normal(0, 1), normal(1e6, 1))[0] == approx(1e6, abs=1e-6)
