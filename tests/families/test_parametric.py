"""The families with closed forms, at their edges. scripts/accuracy draws ordinary members."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import rdflib
from matplotlib.figure import Figure
from scipy import special, stats

from pyprobsparql import (
    GMM,
    Arcsine,
    Beta,
    Distribution,
    DistributionError,
    Exact,
    Gamma,
    Gumbel,
    Histogram,
    LogNormal,
    SplitNormal,
    StudentT,
    Triangular,
    Weibull,
)
from pyprobsparql.distributions.curves import curve
from pyprobsparql.distributions.distribution import read, stack_of
from pyprobsparql.vocabulary import UQ

CONTINUOUS = [
    Triangular(1, 2, 5),
    Triangular(1, 1, 5),
    Arcsine(-1, 3),
    StudentT(1, 2, 4.5),
    LogNormal(0.3, 0.4, 1),
    Gamma(2.5, 3, -1),
    Gamma(0.6, 3),
    Weibull(1.7, 2, 1),
    Gumbel(1, 2),
    SplitNormal(1, 0.5, 2),
]
ALL = [*CONTINUOUS, Exact(2.5)]


@pytest.mark.parametrize("d", ALL, ids=repr)
def test_a_member_survives_its_literal_a_pickle_and_rdflib(d):
    assert type(d)(**d.parameters) == d == pickle.loads(pickle.dumps(d))
    assert rdflib.Literal(d).toPython().parameters == d.parameters
    assert rdflib.Literal(d.lexical_form, datatype=d.datatype).toPython() == d


def test_a_location_may_be_left_out():
    assert read(UQ + "weibullLiteral", '{"shape": 2, "scale": 3}') == Weibull(2, 3, 0)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Triangular(0, 5, 1), "mode must lie between"),
        (lambda: Arcsine(1, 1), "lo must be less than hi"),
        (lambda: Arcsine(-1e308, 1e308), "overflows"),
        (lambda: StudentT(0, 1, 0), "dof must be greater than 0"),
        (lambda: Gamma(1, math.inf), "scale"),
        (lambda: SplitNormal(0, -1, 1), "below must be greater than 0"),
        (lambda: Exact("3"), "value"),
        (lambda: Histogram.uniform(2, 1), "lo must be less than hi"),
        (lambda: GMM.multinormal([0, 0], [[1, 2], [2, 1]]), "positive definite"),
        (lambda: GMM.multinormal([0, 0], np.eye(3)), "size 3 x 3, not 2 x 2"),
        (lambda: GMM.correlate(GMM.normal(0, 1), GMM.normal(0, 1), 1), "strictly between"),
        (lambda: GMM.correlate(GMM.normal(0, 1), Gumbel(0, 1), 0), "b is not a single Gaussian"),
        (lambda: StudentT(0, 1, 1).mean(), "no mean"),
        (lambda: StudentT(0, 1, 2).std(), "no variance"),
        (lambda: LogNormal(0, 40).mean(), "out of a double's range"),
        (lambda: Gamma(0.5, 1).map(), "unbounded"),
        (lambda: Arcsine(0, 2).map(), "unbounded"),
        (lambda: Exact(1).pdf(1), "no density"),
        (lambda: Exact(1).entropy(), "no entropy"),
    ],
)
def test_what_is_undefined_is_refused_by_name(make, reason):
    with pytest.raises(DistributionError, match=reason):
        make()


def test_correlate_takes_any_spelling_of_a_gaussian():
    pair = GMM.correlate(SplitNormal(1, 2, 2), GMM([0.5, 0.5], [3, 3], [9, 9]), -0.5)
    assert pair == GMM.multinormal([1, 3], [[4, -3], [-3, 9]])


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (Gamma(1, 2, 3), Weibull(1, 2, 3)),
        (SplitNormal(5, 0.1, 0.1), GMM.normal(5, 0.1)),
        (Arcsine(0, 1), Beta(0.5, 0.5)),
        (Triangular(0, 0, 1), Beta(1, 2)),
        (Triangular(0, 1, 1), Beta(2, 1)),
        (Histogram.uniform(0, 1), Beta(1, 1)),
        (Gumbel(0.0, 0.1 + 0.2), Gumbel(-0.0, 0.3)),
    ],
    ids=repr,
)
def test_one_distribution_is_equal_in_any_family(a, b):
    assert a == b and hash(a) == hash(b)
    assert a.jsd(b) == b.hellinger(a) == 0
    assert a.shift(1e-9) != b


@pytest.mark.parametrize("d", ALL, ids=repr)
def test_the_ends_of_the_line_are_certain(d):
    ends = [-np.inf, -1e308, 1e308, np.inf]
    assert d.cdf(ends).tolist() == d.sf(ends)[::-1].tolist() == [0, 0, 1, 1]
    assert d.logcdf([-np.inf, np.inf]).tolist() == [-np.inf, 0]
    assert d.between([-np.inf, 3, np.inf], [np.inf, 2, np.inf]).tolist() == [1, 0, 0]
    assert isinstance(d, Exact) or d.pdf(ends).tolist() == [0] * 4


@pytest.mark.parametrize("d", CONTINUOUS, ids=repr)
def test_scaling_and_shifting_stay_in_the_family(d):
    skewed = isinstance(d, LogNormal | Gamma | Weibull | Gumbel)
    for k in [2.5] if skewed else [2.5, -2.5]:
        moved, p = d.scale(k).shift(1), np.array([0.1, 0.6])
        assert type(moved) is type(d)
        assert moved.quantile(p if k > 0 else 1 - p) == pytest.approx(k * d.quantile(p) + 1, 1e-12)


@pytest.mark.parametrize("d", CONTINUOUS, ids=repr)
def test_samples_modes_and_curves_follow_the_density(d):
    assert stats.kstest(d.sample(2000, seed=1), d.to_scipy().cdf).pvalue > 1e-3
    _, density, cdf = curve(stack_of(d))
    assert np.isfinite(density).all() and cdf[0] < 0.25 < 0.75 < cdf[-1]
    if np.isfinite(d.pdf(d.quantile(0))):
        assert d.pdf(d.map()) >= density.max()
        assert d.mode_count() == 1


def test_an_exact_value_is_drawn_as_a_spike():
    x, _, cdf = curve(stack_of(Exact(2.5)))
    assert (x.tolist(), cdf.tolist()) == ([2.5, 2.5], [0, 1])
    assert Exact(2.5).plot(Figure().subplots()).lines[0].get_xdata().tolist() == [2.5, 2.5]


def test_large_parameters_keep_their_digits():
    with mpmath.workdps(40):
        a = mpmath.mpf(10**8)
        for z in (-4.2, -6, -30):
            x = 1e8 + z * 1e4
            log_pdf = (a - 1) * mpmath.log(x) - x - mpmath.loggamma(a)
            rest = mpmath.quad(
                lambda t, x=x: mpmath.exp((a - 1) * mpmath.log1p(-t / x) + t), [0, 1e3, 1e4, 2e5]
            )
            p = float(mpmath.exp(log_pdf) * rest)
            assert Gamma(1e8, 1).logpdf(x) == pytest.approx(float(log_pdf), abs=1e-10)
            assert Gamma(1e8, 1).cdf(x) == pytest.approx(p, rel=1e-9, abs=0)
            assert Gamma(1e8, 1).quantile(p) == pytest.approx(x, rel=1e-13)
        r = mpmath.mpf(1e-7)
        variance = mpmath.gamma(1 + 2 * r) - mpmath.gamma(1 + r) ** 2
        assert Weibull(1e7, 1).variance() == pytest.approx(float(variance), rel=1e-9, abs=0)
    for dof in (1e18, 1e300):
        t, z = StudentT(0, 1, dof), np.array([-50, -30, -1, 8])
        assert t.logcdf(z) == pytest.approx(special.log_ndtr(z), rel=1e-9, abs=0)
        assert t.quantile(1e-200) == pytest.approx(special.ndtri(1e-200), rel=1e-9)
        assert t.entropy() == pytest.approx(stats.norm.entropy(), rel=1e-9)


def test_a_cauchy_tail_holds_where_squares_overflow():
    assert StudentT(0, 1, 1).sf(1e250) == pytest.approx(1e-250 / np.pi, rel=1e-9, abs=0)
    assert StudentT(0, 1, 1).quantile(1e-250) == pytest.approx(-1e250 / np.pi, rel=1e-9)


def test_the_short_text_does_without_moments():
    assert str(StudentT(0, 1, 2)) == "median 0, 95% in [-4.3, 4.3]"
    assert str(StudentT(9.8123, 0.01, 1)) == "median 9.81, 95% in [9.69, 9.94]"
    assert str(Exact(299792458)) == "299792458 ± 0"


@pytest.mark.parametrize(
    "d",
    [*ALL, GMM([0.3, 0.7], [0, 2], [1, 3]), Histogram([0, 1, 4], [0.6, 0.4]), Beta(2, 3)],
    ids=repr,
)
def test_scipy_takes_a_distribution_and_gives_it_back(d):
    frozen, x = d.to_scipy(), d.quantile([0.2, 0.7])
    assert frozen.cdf(x) == pytest.approx(d.cdf(x), rel=1e-12)
    assert frozen.isf([0.8, 0.3]) == pytest.approx(x, rel=1e-9)
    assert (frozen.mean(), frozen.var()) == pytest.approx((d.mean(), d.variance()), rel=1e-12)
    assert type(d).from_scipy(frozen) == d


def test_scipy_gives_our_class_only_when_asked():
    assert isinstance(Distribution.from_scipy(stats.weibull_min(2)), Histogram)
    assert Weibull.from_scipy(stats.weibull_min(c=2, scale=3)) == Weibull(2, 3)
    assert Gamma.from_scipy(stats.chi2(4)) == Gamma(2, 2)
    with pytest.raises(DistributionError, match="gumbel_r, not from gumbel_l"):
        Gumbel.from_scipy(stats.gumbel_l())
    with pytest.raises(DistributionError, match="one valid distribution"):
        Gamma.from_scipy(stats.gamma([1, 2]))
