import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from pyprobsparql import GMM, Beta, Dirichlet, DistributionError, Histogram
from scripts.accuracy.factors import gaussian_outside
from tests.families.strategies import distributions, histogram, mixture, scalars, seeded

SPIKED = GMM([0.3, 0.6, 0.1], [0.0, 1.5, 1.0], [1e4, 0.25, 1e-8])


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(80):
        yield


def near(value, rel=1e-10):
    return pytest.approx(float(value), rel=rel, abs=0)


def exactly(function, d, x, sign=1):
    """A scalar mixture's npdf or ncdf in many digits; the upper tail for sign -1."""
    terms = zip(d.weights, d.means[:, 0], d.covariances[:, 0, 0], strict=True)
    return sum(w * function(sign * mpmath.mpf(x), sign * m, mpmath.sqrt(v)) for w, m, v in terms)


@pytest.mark.parametrize("x", [-3500.0, -40.0, 1.0, 1.0003, 7.0, 900.0, 3500.0])
def test_a_mixture_keeps_its_digits_in_both_tails(x):
    lower, upper = exactly(mpmath.ncdf, SPIKED, x), exactly(mpmath.ncdf, SPIKED, x, -1)
    assert SPIKED.pdf(x) == near(exactly(mpmath.npdf, SPIKED, x))
    assert SPIKED.cdf(x) == near(lower)
    assert SPIKED.sf(x) == near(upper)
    assert SPIKED.logcdf(x) == near(mpmath.log(lower) if x < 1 else mpmath.log1p(-upper))


def test_logs_stay_finite_where_densities_underflow():
    assert SPIKED.logpdf(1e7) == near(mpmath.log(exactly(mpmath.npdf, SPIKED, 1e7)))
    assert SPIKED.logcdf(-1e7) == near(mpmath.log(exactly(mpmath.ncdf, SPIKED, -1e7)))


@pytest.mark.parametrize("lo", [-3000.0, -1.0, 1.0, 2.0, 3000.0])
@pytest.mark.parametrize("width", [1e-11, 1e-6, 1e-2, 0.3, 50])
def test_an_interval_keeps_its_digits_however_thin_or_far(lo, width):
    sign = 1 if lo < 0 else -1
    ends = [exactly(mpmath.ncdf, SPIKED, x, sign) for x in (lo, lo + width)]
    assert SPIKED.between(lo, lo + width) == near(abs(ends[1] - ends[0]))


@pytest.mark.parametrize(("a", "b"), [(0.5, 0.5), (1, 3), (5.7, 5.22), (300, 2), (40, 60)])
@pytest.mark.parametrize("x", [1e-8, 0.2, 0.41, 0.999])
def test_a_beta_keeps_its_digits(a, b, x):
    d, y, hi = Beta(a, b), mpmath.mpf(x), x * (1 + 1e-9)
    below = mpmath.betainc(a, b, 0, x, regularized=True)
    above = mpmath.betainc(b, a, 0, 1 - y, regularized=True)
    assert d.pdf(x) == near(y ** (a - 1) * (1 - y) ** (mpmath.mpf(b) - 1) / mpmath.beta(a, b))
    assert d.cdf(x) == near(below)
    assert d.sf(x) == near(above)
    assert d.logcdf(x) == near(mpmath.log(below) if below < 0.5 else mpmath.log1p(-above))
    assert d.between(x, hi) == near((hi - x) * d.pdf((x + hi) / 2), rel=1e-9)


@pytest.mark.parametrize("a", [0.5, 30, 999, 1000, 1001])
def test_a_rare_share_has_the_quantiles_of_a_gamma(a):
    p = np.array([0, 1e-30, 1e-4, 0.1, 0.5, 0.999])
    assert Beta(a, 1e14).quantile(p) * 1e14 == pytest.approx(stats.gamma(a).ppf(p), rel=1e-9, abs=0)


def test_a_beta_of_whole_counts_keeps_its_digits():
    n, x = 2e9, np.array([0.5e-9, 1e-9, 2e-9])
    expected = 1 - np.exp(n * np.log1p(-x)) * (1 + n * x)
    assert Beta(2, n).cdf(x) == pytest.approx(expected, rel=1e-12)
    assert Beta(2, n).quantile(expected) == pytest.approx(x, rel=1e-12, abs=0)


def test_a_dirichlet_of_large_counts_keeps_its_digits():
    alphas, x = [2e9, 2e9, 4e9], [0.25 + 2**-18, 0.25, 0.5 - 2**-18]
    terms = ((a - 1) * mpmath.log(t) - mpmath.loggamma(a) for a, t in zip(alphas, x, strict=True))
    assert Dirichlet(alphas).pdf(x) == near(mpmath.exp(sum(terms) + mpmath.loggamma(8e9)), 1e-9)


def test_densities_at_the_ends_of_the_support():
    assert Beta(1, 3).pdf([-0.1, 0, 1, 1.1]) == pytest.approx([0, 3, 0, 0])
    assert Beta(0.5, 2).pdf(0) == np.inf
    assert Dirichlet([1, 1, 1]).pdf([[0, 0.5, 0.5], [0.5, 0.5, 0.5]]) == pytest.approx([2, 0])
    assert Histogram([0, 1, 3], [0.5, 0.5]).pdf([0, 1, 3]) == pytest.approx([0.5, 0.25, 0])


@seeded
@given(distributions)
def test_infinite_points_give_the_limits(d):
    far = np.full(d.dimensions, np.inf)
    assert np.ravel([d.pdf(far), d.pdf(-far), d.cdf(-far), d.sf(far)]).tolist() == [0, 0, 0, 0]
    assert np.ravel([d.cdf(far), d.sf(-far), d.between(-far, far)]) == pytest.approx(1, abs=1e-15)
    assert d.between(far, -far) == 0


@seeded
@given(scalars, st.floats(1e-6, 1 - 1e-6))
def test_the_quantile_inverts_the_cdf(d, p):
    x = d.quantile(p)
    step = max(1e-11 * d.std(), 4 * np.spacing(abs(x)))
    assert d.cdf(x - step) <= p * (1 + 1e-13)
    assert d.cdf(x + step) >= p * (1 - 1e-13)


def test_quantiles_in_tails_and_gaps():
    assert SPIKED.cdf(SPIKED.quantile(1e-300)) == near(1e-300)
    assert SPIKED.sf(SPIKED.quantile(1 - 2**-50)) == near(2**-50)
    assert SPIKED.quantile([0, 1]).tolist() == [-np.inf, np.inf]
    # The median is where the two tails balance, though the CDF rounds to 0.5 all around it.
    assert GMM([0.5, 0.5], [0, 300], [1, 4]).quantile(0.5) == near(100)
    gaps = Histogram([-1, 0, 1, 2, 3, 4, 5], [0, 0.7, 0.1, 0, 0.2, 0])
    assert gaps.quantile([0, 0.8, 1]).tolist() == [0, 2, 4]


@seeded
@given(distributions)
def test_draws_have_the_stated_moments_and_marginals(d):
    draws = d.sample(20_000, seed=3).reshape(20_000, -1)
    unit = np.atleast_1d(d.std())
    assert (abs(draws.mean(axis=0) - d.mean()) < 0.04 * unit).all()
    assert (abs(np.cov(draws.T) - d.covariance()) < 0.15 * np.outer(unit, unit)).all()
    assert stats.kstest(draws[:, -1], d.marginal(d.dimensions - 1).cdf).statistic < 0.02


def test_moments_survive_a_large_mean():
    assert GMM([0.3, 0.7], [1e15, 1e15 + 2], [1, 1]).variance() == near(1.84, 1e-14)
    shifted = Histogram([1e15, 1e15 + 1, 1e15 + 3], [0.3, 0.7])
    assert shifted.variance() == near(0.21 * 1.5**2 + (0.3 + 0.7 * 4) / 12, 1e-14)


@pytest.mark.parametrize("d", [2, 5])
def test_a_correlated_density_matches_scipy(d):
    rng = np.random.default_rng(d)
    m, x = mixture(rng, 3, d, full=True), rng.normal(size=(4, d))
    parts = zip(m.weights, m.means, m.covariances, strict=True)
    expected = sum(w * stats.multivariate_normal(mean, cov).pdf(x) for w, mean, cov in parts)
    assert m.pdf(x) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(("d", "rho"), [(2, 0.3), (2, 0.9999), (3, 0.99), (6, 0.5), (12, 0.3)])
def test_correlated_boxes_match_a_one_factor_integral(d, rho):
    rng = np.random.default_rng(d)
    lo, hi = rng.uniform(-2.5, -1, d), rng.uniform(0, 2, d)
    loadings = np.sqrt(rho) * rng.choice([-1, 1], d)
    gaussian = GMM([1], [np.zeros(d)], [np.outer(loadings, loadings) + (1 - rho) * np.eye(d)])

    def box(lo, hi):
        z = np.linspace(-8, 8, 20_001)[:, None]
        given = stats.norm(z * loadings, np.sqrt(1 - rho))
        return np.trapezoid(
            (given.cdf(hi) - given.cdf(lo)).prod(axis=1) * stats.norm.pdf(z[:, 0]), z[:, 0]
        )

    assert gaussian.between(lo, hi) == pytest.approx(box(lo, hi), abs=1e-4)
    assert gaussian.cdf(hi) == pytest.approx(box(-np.inf, hi), abs=1e-4)
    assert gaussian.sf(lo) == pytest.approx(box(lo, np.inf), abs=1e-4)


@pytest.mark.parametrize(
    ("d", "rho", "reach"), [(3, 0.95, 3.7), (12, 0.99, 3.5), (4, 0.999999, 2), (5, 0.5, 6)]
)
def test_what_lies_outside_a_wide_box_is_right_for_its_size(d, rho, reach):
    gaussian, corner = GMM([1], [np.zeros(d)], [rho + (1 - rho) * np.eye(d)]), np.full(d, reach)
    expected = gaussian_outside(np.full(d, rho**0.5), -corner, corner)
    assert 1 - gaussian.between(-corner, corner) == near(expected, 0.002)


@pytest.mark.parametrize("alphas", [[2, 0.02], [2, 3, 0.02], [0.02, 2, 3]])
def test_a_bound_that_one_less_a_share_would_round_away_still_counts(alphas):
    rare, common = np.argmin(alphas), np.argmax(alphas)
    lo = np.zeros(len(alphas))
    lo[rare] = 1e-30
    expected = stats.beta(0.02, sum(alphas) - 0.02).sf(1e-30)
    assert Dirichlet(alphas).sf(lo) == pytest.approx(expected, abs=1e-4)
    if len(alphas) > 2:  # So small a share leaves the others as they would be without it.
        lo[common] = 0.7
        both = stats.beta(3, 2.02).sf(0.7) - (1 - expected) * stats.beta(3, 2).sf(0.7)
        assert Dirichlet(alphas).sf(lo) == pytest.approx(both, abs=1e-4)


def test_a_correlated_logcdf_is_finite_far_out():
    def conditional(x):
        return mpmath.npdf(x) * mpmath.ncdf((-50 - 0.5 * x) / mpmath.sqrt(0.75))

    with mpmath.workdps(20):
        expected = mpmath.log(mpmath.quad(conditional, np.linspace(-51, -50, 21).tolist()))
    assert GMM([1], [[0, 0]], [[[1, 0.5], [0.5, 1]]]).logcdf([-50, -50]) == near(expected, 1e-5)


def test_full_matrices_that_are_diagonal_use_the_closed_form():
    assert GMM([1], [[0, 0, 0]], [np.eye(3)]).cdf([-9, -9, 1]) == near(
        mpmath.ncdf(-9) ** 2 * mpmath.ncdf(1)
    )


def test_a_dirichlets_box_matches_a_double_integral():
    density = stats.dirichlet([2, 3, 1.5]).pdf
    expected, _ = integrate.dblquad(
        lambda y, x: density([x, y]),
        0.1,
        0.5,
        lambda x: max(0.2, 0.6 - x),
        lambda x: min(0.7, 0.9 - x),
        epsabs=1e-6,
    )
    found = Dirichlet([2, 3, 1.5]).between([0.1, 0.2, 0.1], [0.5, 0.7, 0.4])
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("k", [2, 4, 7])
def test_a_flat_dirichlets_cdf_matches_inclusion_and_exclusion(k):
    t = 2 / (k + 1)
    expected = sum(
        (-1) ** j * mpmath.binomial(k, j) * max(1 - j * t, 0) ** (k - 1) for j in range(k)
    )
    assert Dirichlet([1] * k).cdf([t] * k) == pytest.approx(float(expected), abs=1e-4)


def test_a_histograms_box_is_the_overlap_of_its_bins():
    h = histogram(np.random.default_rng(0), (3, 4))
    (x, y), weights = h.edges, h.weights
    box = h.between([x[1], y[0] - 5], [(x[2] + x[3]) / 2, y[2]])
    assert box == near(weights[1, :2].sum() + weights[2, :2].sum() / 2)
    assert Histogram([0, 1, 2], [1, 1e-30]).sf(1.5) == near(5e-31)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: SPIKED.cdf(np.nan), "NaN"),
        (lambda: SPIKED.quantile(1.2), "between 0 and 1"),
        (lambda: SPIKED.sample(1_000_001), "sampled numbers"),
        (lambda: Dirichlet([1, 2, 3]).pdf([0.5, 0.5]), "size 2, not 3"),
        (lambda: Dirichlet([1, 2]).quantile(0.5), "one dimension"),
    ],
)
def test_an_undefined_value_says_why(call, reason):
    with pytest.raises(DistributionError, match=reason):
        call()
