"""A notice comes where a promise of accuracy is not met, and only there."""

import numpy as np
import pytest

from pyprobsparql import GMM, Beta, Distribution, Exact, Histogram, StudentT
from pyprobsparql.divergence.decisions.settings import Settings
from pyprobsparql.functions.evaluate import evaluate
from pyprobsparql.functions.table import functions
from tests.functions.columns import column_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def correlated(d):
    return GMM([1], [np.zeros(d)], [0.1 + 0.9 * np.eye(d)])


def comb(rng, teeth):
    """Sharp teeth, of which two are heavy, and so near each other that they are cheap to merge."""
    means = np.r_[0, 3e-6, rng.uniform(1, 1e4, teeth)]
    weights = np.r_[0.2, 0.2, np.full(teeth, 0.6 / teeth)]
    return GMM(weights, means, np.r_[1e-12, 1e-12, np.full(teeth, 1e-200)])


def test_a_reduced_mix_has_a_notice_if_its_cdf_is_off():
    rng = np.random.default_rng(0)
    members = [comb(rng, 150) for _ in range(2)]
    with pytest.warns(UserWarning, match="CDF is off") as caught:
        mixed = Distribution.mix_all(members)
    x = np.linspace(1, 1e4, 2000)
    assert abs(mixed.cdf(x) - members[0].mix(members[1]).cdf(x)).max() > 0.005
    assert caught[0].filename == __file__
    Distribution.mix_all(GMM.normal(mean, 1) for mean in rng.normal(np.arange(400) % 2 * 99))


def test_a_reduced_sum_has_a_notice_if_its_cdf_is_off():
    a, b = comb(np.random.default_rng(0), 150), GMM([0.5, 0.5], [0, -1e-3], [1e-200] * 2)
    with pytest.warns(UserWarning, match="CDF is off"):
        summed = Distribution.sum([a, b])
    x = np.linspace(-5e-6, 1e-5, 50)
    assert abs(summed.cdf(x) - a.convolve(b).cdf(x)).max() > 0.005
    Distribution.sum([GMM([0.4, 0.6], [0, 1], [1e-6, 2e-6])] * 10)
    Distribution.sum([Histogram([0, 1, 99, 100], [0.5, 0, 0.5]), Beta(2, 3), Beta(1, 2), Exact(1)])


def test_a_reduced_fusion_has_a_notice_if_its_cdf_is_off():
    a, wide = comb(np.random.default_rng(0), 300), GMM.normal(0, 1e5)
    with pytest.warns(UserWarning, match="CDF is off"):
        Distribution.fuse_all([a, wide])
    Distribution.fuse_all([GMM([0.9, 0.1], [[0, i / 100]] * 2, [0.1, 9]) for i in range(40)])


def test_a_box_of_many_sides_has_a_notice_if_little_lies_outside():
    many, sides = correlated(65), np.full(65, 4.5)
    with pytest.warns(UserWarning, match="over 64 dependent dimensions"):
        many.between(-sides, sides)
    many.cdf(np.r_[np.full(62, np.inf), 4.5, 4.5, 4.5])
    GMM([1], [np.zeros(65)], [np.ones(65)]).between(-sides, sides)
    corners = [str((sign * sides).tolist()) for sign in (-1, 1)]
    rows = [(many, corners[1], corners[1]), (many, *corners)]
    columns = [column_of(values) for values in zip(*rows, strict=True)]
    found = evaluate(functions()["between"], columns, Settings())
    assert [notice.rows.tolist() for notice in found.notices] == [[1]]


def test_hellinger_has_a_notice_for_a_large_grid_with_a_wide_bin():
    def grid(edges):
        return Histogram([edges] * 3, np.full((len(edges) - 1,) * 3, (len(edges) - 1) ** -3.0))

    with pytest.warns(UserWarning, match="too many bins"):
        correlated(3).hellinger(grid(np.r_[-5, np.linspace(5, 6, 17)]))
    grid(np.linspace(-4, 4, 4)).hellinger(correlated(3))


def test_a_product_has_a_notice_if_a_histogram_cannot_meet_its_tolerance():
    with pytest.warns(UserWarning, match="over tol"):
        Beta(2, 2).multiply(Exact(2), 1e-4)
    GMM.normal(0, 1).multiply(Exact(2), 1e-4)


def test_wasserstein_has_a_notice_for_very_heavy_tails():
    with pytest.warns(UserWarning, match="tails are so heavy"):
        StudentT(0, 1, 1.2).wasserstein(GMM.normal(0, 1))
    StudentT(0, 1, 3).wasserstein(GMM.normal(0, 1))
