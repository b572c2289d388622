import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from pyprobsparql import GMM, Beta, Dirichlet, DistributionError, Histogram
from tests.families.strategies import generators, mixture, seeded


@seeded
@given(generators, st.integers(2, 12))
def test_peaks_match_a_fine_grid(rng, k):
    d, x = mixture(rng, k), np.linspace(-5, 5, 50_001)
    logs = d.logpdf(x)
    assert d.mode_count() == (np.diff(np.sign(np.diff(logs))) < 0).sum()
    assert d.logpdf(d.map()) >= logs.max() - 1e-14


@pytest.mark.parametrize(("gap", "count"), [(1.9, 1), (2, 1), (2.00001, 2), (1e6, 2)])
def test_two_equal_gaussians_part_at_two_deviations(gap, count):
    d = GMM([0.5, 0.5], [3, 3 + gap], [1, 1])
    assert d.mode_count() == count
    assert count == 2 or d.map() == pytest.approx(3 + gap / 2, abs=1e-6)


def test_a_spike_on_a_slope_is_a_peak():
    d = GMM([1 - 1e-5, 1e-5], [0, 150], [1e4, 1e-8])
    assert (d.mode_count(), d.map()) == (2, pytest.approx(150, abs=1e-6))
    assert GMM([1, 1e-200], [0, 100], [1, 1]).mode_count() == 2


@pytest.mark.parametrize(("deviation", "count"), [(0.3, 60), (3, 1)])
def test_a_comb_has_its_teeth_or_one_plateau(deviation, count):
    comb = GMM(np.full(60, 1 / 60), np.arange(60), np.full(60, deviation**2))
    assert comb.mode_count() == count


def test_a_flat_top_in_the_plane_is_one_peak():
    d = GMM([0.5, 0.5], [[0, 0], [2, 0]], [1, 1])
    assert d.mode_count() == 1
    assert d.map() == pytest.approx([1, 0], abs=1e-6)


def test_crossed_ridges_have_a_peak_at_no_mean():
    crossed = GMM([0.5, 0.5], [[1, 0], [0, 1]], [[1, 0.01], [0.01, 1]])
    assert crossed.mode_count() == 3
    assert crossed.map() == pytest.approx([1 / 101, 1 / 101], abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_peaks_of_a_product_are_the_products_of_peaks(seed):
    rng = np.random.default_rng(seed)
    a, b, turn = mixture(rng), mixture(rng), np.array([[0.6, 0.8], [-0.8, 0.6]])
    both = a.joint(b).linear_transform(turn)
    assert both.mode_count() == a.mode_count() * b.mode_count()
    assert both.map() == pytest.approx(turn @ [a.map(), b.map()], abs=1e-7)


def test_the_peak_in_space_is_not_bettered_nearby():
    d = mixture(np.random.default_rng(0), 6, 5, full=True, unit=3)
    found = max(
        (optimize.minimize(lambda x: -d.logpdf(x), mean) for mean in d.means), key=lambda r: -r.fun
    )
    assert d.map() == pytest.approx(found.x, abs=1e-4)


def test_a_histograms_peaks_go_by_density():
    h = Histogram([0, 1, 2, 4, 5, 15], [0.1, 0.1, 0.2, 0.01, 0.59])
    assert (h.map(), h.mode_count()) == (0.5, 2)
    assert Histogram([0, 1, 2, 3], [0.25, 0.25, 0.5]).mode_count() == 1
    assert h.joint(h).mode_count() == 4


def test_peaks_of_shares():
    assert Beta(3, 2).map() == pytest.approx(2 / 3)
    assert Beta(1, 2).map() == 0
    assert Dirichlet([2, 3, 6]).map() == pytest.approx([1 / 8, 2 / 8, 5 / 8])
    assert [Beta(*ab).mode_count() for ab in [(0.5, 0.5), (0.5, 2), (1, 1), (2, 2)]] == [2, 1, 1, 1]
    for flat_or_unbounded in (Beta(1, 1), Beta(0.5, 2)):
        with pytest.raises(DistributionError):
            flat_or_unbounded.map()
