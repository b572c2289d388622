import math
from itertools import pairwise, product

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from pyprobsparql.divergence.measures import entropy, hellinger, jsd, kldivergence
from pyprobsparql.errors import DistributionError
from tests.divergence import oracles
from tests.divergence.cases import (
    KINDS,
    beta,
    dirichlet,
    histogram,
    histograms,
    mixture,
    mixtures,
    normal,
)


def check(a, b, p, q, error):
    """The measures of a and b are those of the masses p and q."""
    assert jsd(a, b)[0] == approx(oracles.jsd_terms(p, q).sum(), abs=error)
    assert hellinger(a, b)[0] == approx(oracles.hellinger_terms(p, q).sum() ** 0.5, abs=error)


def check_binned(bins, other, masses, error):
    p, q = np.append(bins.masses[0], 0), np.append(masses, max(1 - masses.sum(), 0))
    check(bins, other, p, q, error)


def cell_masses(h, grid):
    """By the definition: the density at each cell's centre times its volume."""
    masses = []
    for cell in product(*map(pairwise, grid)):
        index, share = [], 1.0
        for (lo, hi), edges in zip(cell, h.edges, strict=True):
            i = np.searchsorted(edges[0], (lo + hi) / 2) - 1
            inside = 0 <= i < edges.size - 1
            index.append(i * inside)
            share *= inside and (hi - lo) / (edges[0, i + 1] - edges[0, i])
        masses.append(h.weights[0][tuple(index)] * share)
    return np.array(masses)


@pytest.mark.parametrize("shapes", [((5,), (3,)), ((1,), (1,)), ((3, 4), (2, 5)), ((2, 3, 2),) * 2])
@pytest.mark.parametrize("seed", range(5))
def test_two_histograms_are_compared_on_their_common_refinement(shapes, seed):
    rng = np.random.default_rng(seed)
    a, b = (histograms(rng, 1, *shape) for shape in shapes)
    grid = [np.union1d(x, y) for x, y in zip(a.edges, b.edges, strict=True)]
    check(a, b, cell_masses(a, grid), cell_masses(b, grid), 1e-9)


def test_large_grids_that_share_their_edges():
    rng = np.random.default_rng(0)
    p, q = rng.dirichlet(np.ones(2**16), 2)
    a, b = (histogram(weights, *[[0, 1, 3]] * 16) for weights in (p, q))
    check(a, b, p, q, 1e-9)
    assert kldivergence(a, b)[0] == approx(special.rel_entr(p, q).sum(), abs=1e-9)


def test_a_refinement_that_is_too_large_is_refused():
    fine, weights = np.linspace(0, 1, 100_001), np.full(100_000, 1e-5)
    with pytest.raises(DistributionError, match="10,000,000,000 cells"):
        jsd(histogram(weights, fine, [0, 1]), histogram(weights, [0, 1], fine))


def test_kl_of_histograms_is_infinite_only_where_mass_is_not_covered():
    narrow, wide = histogram([0, 1, 0], [-5, 0.1, 0.7, 9]), histogram([1], [0, 3])
    assert kldivergence(narrow, wide)[0] == approx(math.log(5), abs=1e-9)
    assert kldivergence(wide, narrow)[0] == math.inf
    assert kldivergence(histogram([1], [0, 3 + 1e-12]), wide)[0] == math.inf


def test_entropy_of_a_box_is_the_log_of_its_volume():
    assert entropy(histogram([0.25, 0.75], [0, 1, 4], [0, 5]))[0] == approx(math.log(20))


@pytest.mark.parametrize("kind", ["mixture", "beta", "weibull"])
def test_a_scalar_is_put_into_the_bins(kind):
    rng = np.random.default_rng(3)
    bins, other = histograms(rng, 1, 6), KINDS[kind](rng, 1)
    cdf = oracles.scalar(other).cdf
    check_binned(bins, other, np.diff([cdf(edge) for edge in bins.edges[0][0]]), 1e-6)


def test_kl_from_a_histogram_is_finite_far_out_in_a_tail():
    tail = mpmath.ncdf(-100) - mpmath.ncdf(-101)
    value = kldivergence(histogram([1], [100, 101]), normal(0, 1))[0]
    assert value == approx(-float(mpmath.log(tail)), abs=1e-6)
    value = kldivergence(histogram([1], [0, 0.1]), beta(1000, 1))[0]
    assert value == approx(1000 * math.log(10), abs=1e-6)
    value = kldivergence(histogram([1], [100, 101], [100, 101]), mixture([1], [[0, 0]], [[1, 1]]))[
        0
    ]
    assert value == approx(-2 * float(mpmath.log(tail)), abs=1e-6)


def test_kl_to_a_histogram_is_infinite_unless_its_bins_hold_all_the_mass():
    halves = histogram([0.5, 0.5], [0, 0.5, 1])
    assert kldivergence(normal(0.5, 1e-3), halves)[0] == math.inf
    assert kldivergence(beta(5000, 1), histogram([0, 1], [0, 0.5, 1]))[0] == math.inf
    expected = special.rel_entr([0.25, 0.75], 0.5).sum()
    assert kldivergence(beta(2, 1), halves)[0] == approx(expected, abs=1e-9)
    assert kldivergence(dirichlet(2, 1), halves)[0] == approx(expected, abs=1e-9)


def sampled_masses(draws, bins):
    return np.histogramdd(draws, [edges[0] for edges in bins.edges])[0].ravel() / len(draws)


@pytest.mark.parametrize("shape", [(4, 3), (1, 6), (3, 2, 3), (2, 2, 2, 2)])
@pytest.mark.parametrize("full", [False, True])
def test_a_mixture_is_put_into_a_grid(shape, full):
    rng = np.random.default_rng(4)
    bins, other = histograms(rng, 1, *shape), mixtures(rng, 1, 2, len(shape), full)
    other = mixture(other.weights[0], other.means[0] + 0.2, other.spread[0] + 0.05)
    counts = np.rint(other.weights[0] * 2e6).astype(int)
    bells = zip(other.means[0], other.covariances[0], counts, strict=True)
    draws = np.vstack([rng.multivariate_normal(*bell) for bell in bells])
    check_binned(bins, other, sampled_masses(draws, bins), 2e-3)


def test_a_ridge_is_put_into_a_grid():
    """Correlation 0.99999: all but a sliver lies on the diagonal."""
    edges = [-2, -0.3, 0.4, 2], [-1.5, 0.1, 1, 3]
    covariance = [[1, 0.99999], [0.99999, 1]]
    cdf = stats.multivariate_normal(cov=covariance).cdf(np.array(list(product(*edges))))
    masses = np.diff(np.diff(cdf.reshape(4, 4), axis=0), axis=1).clip(0).ravel()
    bins = histogram(np.full(9, 1 / 9), *edges)
    check_binned(bins, mixture([1], [[0, 0]], [covariance]), masses, 2e-3)


@pytest.mark.parametrize("alphas", [(2, 5), (2, 3, 4), (0.4, 0.3, 0.5), (30, 20, 25, 10)])
def test_a_dirichlet_meets_a_histogram_over_all_shares_but_the_last(alphas):
    rng = np.random.default_rng(5)
    axes = len(alphas) - 1
    bins = histogram(rng.dirichlet(np.ones(3**axes)), *[[0, 0.2, 0.35, 0.8]] * axes)
    masses = sampled_masses(rng.dirichlet(alphas, 2_000_000)[:, :-1], bins)
    check_binned(bins, dirichlet(*alphas), masses, 2e-3)


def log_mass_by_grid(log_density, lo, hi):
    """The midpoint rule on a grid that is finer towards the sides of the box."""
    t = (np.arange(1500) + 0.5) / 1500
    graded = special.betainc(4, 4, t)[:, None] * (np.array(hi) - lo) + lo
    widths = stats.beta.logpdf(t, 4, 4) - math.log(len(t))
    logs = log_density(graded[:, :1], graded[:, 1]) + widths[:, None] + widths
    return special.logsumexp(logs) + np.log(np.array(hi) - lo).sum()


@pytest.mark.parametrize("rho", [0.5, -0.9, 0.999])
@pytest.mark.parametrize(
    ("lo", "hi"), [([-1, 0], [1, 1]), ([-2, 9], [4, 10]), ([30, -45], [35, 5])]
)
def test_kl_from_a_bin_in_the_tail_of_a_correlated_gaussian(rho, lo, hi):
    bell = stats.multivariate_normal(cov=[[1, rho], [rho, 1]])
    mass = log_mass_by_grid(lambda x, y: bell.logpdf(np.dstack(np.broadcast_arrays(x, y))), lo, hi)
    bins = histogram([1], *zip(lo, hi, strict=True))
    assert kldivergence(bins, mixture([1], [[0, 0]], [bell.cov]))[0] == approx(-mass, abs=2e-3)


@pytest.mark.parametrize("alphas", [(0.5, 0.7, 2), (3, 80, 5), (2000, 500, 3000)])
@pytest.mark.parametrize(
    ("lo", "hi"), [([0, 0], [0.1, 0.1]), ([0.1, 0.6], [0.3, 0.9]), ([0.49, 0.5], [0.9, 0.9])]
)
def test_kl_from_a_bin_in_the_tail_of_a_dirichlet(alphas, lo, hi):
    def log_density(x, y):
        shares = zip(alphas, (x, y, np.maximum(1 - x - y, 0)), strict=True)
        constant = special.gammaln(sum(alphas)) - special.gammaln(alphas).sum()
        return sum(special.xlogy(alpha - 1, share) for alpha, share in shares) + constant

    mass = log_mass_by_grid(log_density, lo, np.minimum(hi, 1 - np.array(lo[::-1])))
    bins = histogram([1], *zip(lo, hi, strict=True))
    assert kldivergence(bins, dirichlet(*alphas))[0] == approx(-mass, abs=2e-3)


def test_kl_between_a_dirichlet_and_bins_off_the_simplex():
    edges = [0, 0.5, 1], [0, 0.5, 1]
    flat, triangle = dirichlet(1, 1, 1), histogram([1 / 3, 1 / 3, 1 / 3, 0], *edges)
    expected = special.rel_entr([0.5, 0.25, 0.25], 1 / 3).sum()
    assert kldivergence(flat, triangle)[0] == approx(expected, abs=2e-3)
    assert kldivergence(histogram([0.25] * 4, *edges), flat)[0] == math.inf
    assert kldivergence(dirichlet(1, 1, 900), histogram([0.5, 0, 0.5, 0], *edges))[0] == math.inf
