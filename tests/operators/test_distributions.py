import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from pyprobsparql import GMM, Beta, Dirichlet, Distribution, DistributionError, Histogram, LogNormal
from tests.families.strategies import generators, histogram, mixture, seeded

STANDARD = GMM.normal(0, 1)
LEVELS = (np.arange(4000) + 0.5) / 4000
PLANES = st.one_of(
    st.builds(mixture, generators, d=st.just(2), full=st.booleans()),
    st.builds(histogram, generators, st.just((3, 4))),
)
AWKWARD = [
    Histogram([0, 1], [1]),
    Histogram([-3, 0, 1e-6, 50, 51], [0.2, 0.5, 0, 0.3]),
    Histogram([0, 1, 1e6, 1e6 + 1], [1 - 1e-6, 0, 1e-6]),
    Histogram(np.geomspace(1e-6, 1, 41), np.full(40, 0.025)),
    Beta(0.3, 0.6),
    GMM([0.5, 0.5], [2, -1], [1e-8, 4]),
]


def distance(result, conditional_cdf, a):
    """The greatest gap from a CDF that is averaged over the quantiles of a: good to 2.5e-4."""
    z = result.quantile(np.linspace(0.001, 0.999, 150))
    return abs(conditional_cdf(z[:, None], a.quantile(LEVELS)).mean(axis=1) - result.cdf(z)).max()


def product_distance(result, a, b):
    return distance(result, lambda z, x: np.where(x > 0, b.cdf(z / x), b.sf(z / x)), a)


@seeded
@given(PLANES, generators)
def test_scaling_and_shifting_move_boxes(d, rng):
    k, v, x = np.array([-2.5, 0.5]), rng.normal(size=2), rng.normal(size=2)
    moved = d.linear_transform(np.diag(k), v)
    assert moved.pdf(k * x + v) * 1.25 == pytest.approx(d.pdf(x), rel=1e-9)
    assert d.scale(k).shift(v).covariance() == pytest.approx(d.covariance() * np.outer(k, k))
    assert d.scale(-1).sf(-x) == pytest.approx(d.cdf(x), abs=1e-12)
    assert d.marginal([1, 0]).pdf(x[::-1]) == pytest.approx(d.pdf(x), rel=1e-9)


@pytest.mark.parametrize("full", [False, True])
def test_a_projection_transforms_the_moments(full):
    rng = np.random.default_rng(0)
    d, matrix = mixture(rng, 3, 3, full), rng.normal(size=(2, 3))
    projected = d.linear_transform(matrix, [1, 2])
    assert projected.mean() == pytest.approx(matrix @ d.mean() + [1, 2])
    assert projected.covariance() == pytest.approx(matrix @ d.covariance() @ matrix.T)


def test_a_dirichlets_marginals_gather_the_rest():
    d = Dirichlet([1, 2, 3, 4])
    assert d.marginal(1) == Beta(2, 8)
    assert d.marginal([3, 0]) == Dirichlet([4, 1, 5])
    assert d.marginal([3, 2, 1, 0]) == Dirichlet([4, 3, 2, 1])


@seeded
@given(generators, st.sampled_from(["diagonal", "full", "either", "histogram", "dirichlet"]))
def test_densities_combine_as_defined(rng, kind):
    if kind == "dirichlet":
        a, b = (Dirichlet(rng.uniform(0.6, 5, 3)) for _ in range(2))
    elif kind == "histogram":
        a, b = (
            histogram(rng, bins).mix(Histogram([[0, 1]] * 2, [[1]])) for bins in [(3, 4), (5, 2)]
        )
    else:
        a, b = mixture(rng, 2, 2, kind != "diagonal"), mixture(rng, 3, 2, kind == "full")
    fused = a.fuse(b)
    x = fused.sample(20, seed=1)
    assert np.ptp(fused.logpdf(x) - a.logpdf(x) - b.logpdf(x)) < 1e-9
    if kind != "dirichlet":
        assert a.mix(b, 0.2).pdf(x) == pytest.approx(0.2 * a.pdf(x) + 0.8 * b.pdf(x))
        assert a.joint(b).pdf(np.hstack([x, x[::-1]])) == pytest.approx(a.pdf(x) * b.pdf(x[::-1]))


def test_fusing_distant_mixtures_keeps_the_nearest_pair():
    fused = GMM([0.5, 0.5], [0, 1], [1, 1]).fuse(GMM([0.3, 0.7], [1e9, 1e9], [1, 1]))
    assert fused == GMM([1], [5e8 + 0.5], [0.5])


def test_mixtures_convolve_exactly():
    a, b = GMM([0.2, 0.8], [0, 5], [1, 2]), GMM([0.5, 0.5], [1, 2], [3, 4])
    assert a.convolve(b) == GMM([0.1, 0.1, 0.4, 0.4], [1, 2, 6, 7], [4, 5, 5, 6])


@pytest.mark.parametrize("a", AWKWARD[:5], ids=str)
@pytest.mark.parametrize("b", [*AWKWARD[:2], AWKWARD[5], GMM.normal(0, 1e-9)], ids=str)
def test_other_sums_are_within_their_tolerance(a, b):
    assert distance(a.convolve(b), lambda z, x: b.cdf(z - x), a) < 0.005


def test_large_histograms_convolve():
    a = Histogram.fit(np.random.default_rng(0).exponential(size=200_000), 100_000)
    assert distance(a.convolve(a), lambda z, x: a.cdf(z - x), a) < 0.005


@pytest.mark.parametrize("first", [0, 0.5, 1, 2, 3, 5, 10, 30, 100])
def test_a_product_of_gaussians_is_within_its_tolerance(first):
    a = GMM.normal(first, 1)
    for second in (first, -1.5 * first - 0.3, 4 * first + 2, 1000):
        b = GMM.normal(second, 1)
        for tol in (0.15, 0.05, 0.02, 0.005, 0.001):
            product = b.multiply(a, tol)
            assert product_distance(product, b, a) < tol
            assert product.mean() == pytest.approx(first * second, rel=1e-11, abs=1e-11)
            assert product.variance() == pytest.approx(first**2 + second**2 + 1, rel=1e-11)


def test_a_tight_tolerance_is_met_at_the_pole():
    product, z = STANDARD.multiply(STANDARD, 1e-5), np.geomspace(1e-9, 10, 200)
    assert abs(product.cdf(z) - 0.5 - special.iti0k0(z)[1] / np.pi).max() < 1e-5


@pytest.mark.parametrize("a", AWKWARD, ids=str)
@pytest.mark.parametrize("b", [STANDARD, GMM.normal(50, 1e-6), AWKWARD[1]], ids=str)
def test_any_scalars_multiply(a, b):
    product = a.multiply(b)
    assert product_distance(product, a, b) < 0.005
    assert product.mean() == pytest.approx(a.mean() * b.mean(), rel=1e-9, abs=1e-9)
    variance = a.variance() * (b.variance() + b.mean() ** 2) + a.mean() ** 2 * b.variance()
    assert product.variance() == pytest.approx(variance, rel=1e-9)


@pytest.mark.parametrize("tol", [0.5, 0.001, 0.0009])
def test_a_histogram_multiplies_to_any_tolerance(tol):
    a, b = AWKWARD[0], GMM.normal(3, 0.1)
    assert product_distance(a.multiply(b, tol), a, b) < tol


def test_narrow_factors_need_one_gaussian_a_pair():
    speed, torque = (
        GMM([0.5, 0.5], [1100, 1150], [100, 90]),
        GMM([0.2, 0.8], [1.2, 1.3], [1e-4, 2e-4]),
    )
    assert len(speed.multiply(torque).weights) == 4


@seeded
@given(generators, st.integers(1, 80), st.integers(1, 3), st.booleans(), st.integers(1, 12))
def test_reducing_keeps_the_mean_and_covariance(rng, size, d, full, k):
    before = mixture(rng, size, d, full, offset=1000)
    after = before.reduce(k)
    assert len(after.weights) == min(size, k)
    assert after.mean() == pytest.approx(before.mean(), rel=1e-13)
    assert after.covariance() == pytest.approx(before.covariance(), rel=1e-9, abs=1e-11)


def test_reducing_merges_within_clusters():
    rng = np.random.default_rng(0)
    means = np.repeat([0, 20, 50], [1000, 600, 400]) + rng.normal(size=2000)
    reduced = GMM(np.full(2000, 1 / 2000), means, np.ones(2000)).reduce(3)
    assert np.sort(reduced.weights) == pytest.approx([0.2, 0.3, 0.5])


def test_a_long_sum_is_reduced_on_the_way():
    coin = GMM([0.5, 0.5], [0, 1], [1e-4, 1e-4])
    heads = Distribution.sum([coin] * 40)
    assert len(heads.weights) <= 256
    counts = np.arange(40)
    assert heads.cdf(counts + 0.5) == pytest.approx(stats.binom(40, 0.5).cdf(counts), abs=1e-6)


def test_a_long_sum_of_histograms_stays_close():
    z = np.linspace(20, 30, 50)
    total = Distribution.sum([Histogram([0, 1], [1])] * 50)
    assert total.cdf(z) == pytest.approx(stats.irwinhall(50).cdf(z), abs=0.001)


def test_aggregates_equal_their_operators():
    rng = np.random.default_rng(0)
    group = [histogram(rng, (n,)) for n in (3, 3, 3, 4, 5)]
    x = rng.normal(size=20)
    assert Distribution.mix_all(group).cdf(x) == pytest.approx(
        np.mean([h.cdf(x) for h in group], axis=0)
    )
    assert Distribution.fuse_all([Beta(0.4, 2), Beta(0.4, 2), Beta(5, 2)]) == Beta(3.8, 4)
    readings = Distribution.fuse_all(GMM.normal(mean, 2) for mean in range(101))
    assert (readings.mean(), readings.variance()) == pytest.approx((50, 4 / 101))
    many = Distribution.mix_all(GMM.normal(mean, 2) for mean in range(1001))
    assert (len(many.weights), many.variance()) == pytest.approx((256, 4 + 1000 * 1002 / 12))


def test_fitting_finds_the_components_whatever_the_order():
    truth = GMM([0.3, 0.7], [1e9, 1e9 + 8], [1, 4])
    numbers = truth.sample(20_000, seed=0)
    fitted = GMM.fit(numbers)
    assert fitted.weights == pytest.approx(truth.weights, abs=0.02)
    assert fitted.variance() == pytest.approx(numbers.var(), rel=1e-7)
    assert fitted.lexical_form == GMM.fit(numbers[::-1]).lexical_form
    assert GMM.fit([1, 2, 6]).variance() == pytest.approx(14 / 3)


def test_a_histogram_counts_both_ends():
    numbers = np.random.default_rng(0).integers(0, 11, 500)
    assert Histogram.fit(numbers, 5) == Histogram.from_numpy(np.histogram(numbers, 5))


def tolerant(value, stray, d=1):
    return GMM([1 - stray, stray], [[value] * d] * 2, [0.01, 25])


@pytest.mark.parametrize("d", [1, 2])
@pytest.mark.parametrize(("few", "many"), [(4, 6), (6, 4)])
def test_fusing_many_keeps_the_peak_that_later_rows_revive(d, few, many):
    group = [tolerant(many, 0.1, d)] * 24 + [tolerant(few, 0.2, d)] * 16
    fused = Distribution.fuse_all(group)
    assert fused.mean() == pytest.approx(many, abs=0.002)
    assert fused.std() == pytest.approx(0.1 / 24**0.5, rel=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_weight_that_underflows_on_the_way_is_revived(sign):
    group = [GMM([w, 1 - w], [0, 100 * sign], [1, 1]) for w in (1e-200, 2e-200)]
    group += [GMM([0.5, 0.5], [0, -100 * sign], [1, 1])]
    assert Distribution.fuse_all(group).mean() == pytest.approx(0, abs=1e-9)
    bins = [Histogram([0, 1, 2], [0.9, 0.1][::sign])] * 1024
    bins += [Histogram([0, 1, 2], [0.1, 0.9][::sign])] * 1025
    assert Distribution.fuse_all(bins).weights == pytest.approx([0.1, 0.9][::sign])


def test_an_open_bin_does_not_swallow_the_others():
    a = Histogram([-1e30, 0, 1, 2], [0.002, 0.5, 0.498])
    assert a.convolve(a).cdf(2) == pytest.approx(1 - 0.498**2 - 0.5 * 0.498, abs=0.001)


def test_sliced_results_keep_their_tails_and_support():
    blurred = Histogram([-1, 1], [1]).convolve(GMM.normal(0, 0.01))
    assert blurred.quantile(1e-6) == pytest.approx(-1.03, abs=0.1 * blurred.std())
    assert Beta(41, 2).multiply(Beta(41, 2)).sf(1) < 1e-6
    end = STANDARD.multiply(STANDARD).quantile(1 - 1e-6)
    beyond = 0.5 - special.iti0k0(end + np.array([-0.1, 0.1]))[1] / np.pi
    assert beyond[0] > 1e-6 > beyond[1]


@pytest.mark.parametrize("strays", [[98.1], [0] * 66, [0] * 300 + [98.1, 0.98, 9e9]], ids=len)
@pytest.mark.parametrize("deviation", [0.02, 0])
def test_strays_do_not_blur_a_fit(strays, deviation):
    numbers = [*np.random.default_rng(0).normal(9.8, deviation, 199).round(3), *strays]
    assert GMM.fit(numbers).between(9.7, 9.9) == pytest.approx(199 / len(numbers), abs=0.003)


@pytest.mark.parametrize("count", [8, 30, 300])
@pytest.mark.parametrize("digits", [0, 9])
def test_plain_readings_get_no_spikes(count, digits):
    for seed in range(5):
        numbers = np.random.default_rng(seed).normal(0, 1.5, count).round(digits)
        # A chance cluster may get a narrow component, but a spike has 1e-12 of the variance.
        assert GMM.fit(numbers).covariances.min() > 1e-4


def test_masked_numbers_never_count():
    x = np.ma.masked_equal([1.0, -999, 2, 6], -999)
    assert GMM.fit(x) == GMM.fit(list(x)) == GMM.fit([1, 2, 6])
    assert Histogram.fit(x) == Histogram.fit([1, 2, 6])
    assert STANDARD.cdf(x).tolist() == [STANDARD.cdf(1), None, STANDARD.cdf(2), STANDARD.cdf(6)]
    assert STANDARD.quantile(x / 10).mask.tolist() == [False, True, False, False]
    assert PLANE.pdf(x.reshape(2, 2)).mask.tolist() == [True, False]
    for call in (PLANE.shift, PLANE.scale, Dirichlet, lambda v: GMM([0.5, 0.5], v, [1, 1])):
        with pytest.raises(DistributionError, match="masked"):
            call(x[:2])


WIDE = GMM(np.full(101, 1 / 101), np.arange(101), np.ones(101))
PLANE = STANDARD.joint(STANDARD)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: WIDE.convolve(WIDE), "10,201 components.*prob:reduce"),
        (lambda: WIDE.fuse(WIDE), "prob:reduce"),
        (lambda: STANDARD.multiply(STANDARD, 1e-12), "larger tol"),
        (lambda: STANDARD.scale(0), "k is 0"),
        (lambda: STANDARD.scale(1e200), "overflow"),
        (lambda: STANDARD.mix(AWKWARD[0]), "not defined for a mixture and a histogram"),
        (lambda: STANDARD.fuse(PLANE), "1 and 2 dimensions"),
        (lambda: PLANE.linear_transform([[0.1, 0.7], [0.3, 2.1]]), "singular"),
        (lambda: PLANE.marginal([0, 0]), "distinct"),
        (lambda: AWKWARD[0].fuse(AWKWARD[0].shift(1)), "disjoint"),
        (lambda: AWKWARD[0].shift(1e17), "edges"),
        (lambda: Beta(0.5, 1).fuse(Beta(0.5, 1)), "no finite integral"),
        (lambda: Dirichlet([2, 3]).shift(1), "not a Dirichlet"),
        (lambda: Histogram.fit([0.3, 0.1 + 0.2]), "0.30000000000000004, differ too little"),
        (lambda: PLANE.multiply(STANDARD), "2 and 1 dimensions"),
        (lambda: Dirichlet([1, 2]).multiply(PLANE), "multiply in several dimensions"),
        (lambda: GMM.fit([3, 3, 3]), "two different numbers"),
    ],
)
def test_an_undefined_operation_says_why(call, reason):
    with pytest.raises(DistributionError, match=reason):
        call()


@pytest.mark.parametrize(
    "far",
    [
        Histogram([-386, -0.6, 0.5], [3.6e-6, 1 - 3.6e-6]),
        Histogram([-7e32, -1, 0, 2, 30, 7e55], [7e-7, 0.1, 0.5, 0.4 - 7e-7 - 3e-9, 3e-9]),
        Histogram([-8639, -8638.4, -2.704, -2.696, -0.8], [0.3, 4e-9, 0.28, 0.42 - 4e-9]),
        LogNormal(0, 3),
    ],
)
def test_the_moments_of_a_remote_tail_leave_the_bulk_of_a_sum_in_place(far):
    near = Beta(3.5, 42)
    summed = far.convolve(near)
    assert distance(summed, lambda z, x: far.cdf(z - x), near) < 0.005
    assert summed.variance() == pytest.approx(far.variance() + near.variance(), rel=1e-9)
