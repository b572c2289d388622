import pickle
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import uncertainties
from hypothesis import given
from matplotlib.figure import Figure
from rdflib import Graph, Literal
from scipy import stats
from sklearn.mixture import GaussianMixture

from pyprobsparql import GMM, Beta, Dirichlet, Distribution, DistributionError, Histogram
from pyprobsparql.distributions.curves import curve, density_grid
from pyprobsparql.distributions.distribution import stack_of
from pyprobsparql.extras import require
from pyprobsparql.vocabulary import UQ
from tests.families.strategies import distributions, histogram, mixture, seeded

SPELLED = '{ "bins": [0, 1e1],  "weights": [1] }'


@pytest.mark.parametrize("kind", ["full", "tied", "diag", "spherical"])
def test_scikit_learn_scores_the_same_both_ways(kind):
    x = mixture(np.random.default_rng(0), 2, 2, full=True).sample(300, seed=0)
    model = GaussianMixture(2, covariance_type=kind, random_state=0).fit(x)
    ours = GMM.from_sklearn(model)
    assert ours.logpdf(x) == pytest.approx(model.score_samples(x))
    assert ours.to_sklearn(kind).score_samples(x) == pytest.approx(model.score_samples(x))


def test_a_covariance_type_that_would_lose_something_is_refused():
    with pytest.raises(DistributionError, match="not spherical"):
        GMM([1], [[0, 0]], [[1, 2]]).to_sklearn("spherical")


@pytest.mark.parametrize("density", [False, True])
def test_numpys_histograms_convert(density):
    x = np.array([[0.5, 0.5], [2, 0.5], [2, 3], [2, 3]])
    edges = [[0, 1, 3], [0, 1, 2, 4]]
    both = Histogram(edges, [[0.25, 0, 0], [0.25, 0, 0.5]])
    assert Histogram.from_numpy(np.histogramdd(x, edges, density=density), density=density) == both
    assert (
        Histogram.from_numpy(*np.histogram2d(*x.T, edges, density=density), density=density) == both
    )
    one = np.histogram(x[:, 0], edges[0], density=density)
    assert Histogram.from_numpy(*one, density=density) == both.marginal(0)


@pytest.mark.parametrize(
    ("frozen", "expected"),
    [
        (stats.norm(9.8, 0.1), GMM.normal(9.8, 0.1)),
        (
            stats.multivariate_normal([1, 2], [[2, 1], [1, 2]]),
            GMM([1], [[1, 2]], [[[2, 1], [1, 2]]]),
        ),
        (stats.beta(2, b=3), Beta(2, 3)),
        (stats.dirichlet([1, 2, 3]), Dirichlet([1, 2, 3])),
        (stats.uniform(1, 2), Histogram([1, 3], [1])),
        (
            stats.rv_histogram(([1, 3], [0, 1, 3]), density=False),
            Histogram([0, 1, 3], [0.25, 0.75]),
        ),
    ],
)
def test_scipys_distributions_convert_exactly(frozen, expected):
    assert Distribution.from_scipy(frozen) == expected


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy has it from 1.15")
def test_scipys_random_variables_convert():
    assert Distribution.from_scipy(stats.Normal(mu=1, sigma=2)) == GMM.normal(1, 2)


@pytest.mark.parametrize(
    "frozen", [stats.weibull_min(0.7), stats.cauchy(), stats.beta(2, 3, loc=5)]
)
def test_other_scipy_distributions_become_close_histograms(frozen):
    p = np.linspace(0, 1, 3001)
    assert Distribution.from_scipy(frozen).cdf(frozen.ppf(p)) == pytest.approx(p, abs=0.002)


@pytest.mark.parametrize(
    "frozen", [stats.poisson(3), stats.gamma, stats.norm([0, 1]), stats.norm(0, -1), 5]
)
def test_what_is_not_one_density_is_refused(frozen):
    with pytest.raises(DistributionError):
        Distribution.from_scipy(frozen)


@pytest.mark.parametrize(
    ("frozen", "peaks"),
    [
        (stats.t(9), 1),
        (stats.cauchy(), 1),
        (stats.expon(5), 1),
        (stats.lognorm(0.5, scale=1e-20), 1),
        (stats.truncnorm(-1, 2), 1),
        (stats.trapezoid(0.2, 0.8, loc=1e3), 1),
        (stats.dweibull(2), 2),
        (stats.arcsine(), 2),
    ],
)
def test_a_converted_density_has_the_peaks_of_the_original(frozen, peaks):
    assert Distribution.from_scipy(frozen).mode_count() == peaks


def test_densities_passed_as_counts_get_a_warning_where_it_matters(recwarn):
    x = np.linspace(0, 11, 100)
    Histogram.from_numpy(np.histogram(x, [0, 1, 11]))
    Histogram.from_numpy(np.histogram(x, 7, density=True))
    Histogram.from_numpy([0.5, 0.5], [0, 0.5, 2])
    assert not recwarn
    with pytest.warns(UserWarning, match="density=True") as caught:
        Histogram.from_numpy(np.histogram(x, [0, 1, 11], density=True))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="density=True"):
        Histogram.from_numpy(*np.histogram2d(x, x, [0, 1, 11], density=True))


def test_a_masked_count_does_not_count():
    counts = np.ma.masked_equal([1, 999, 3], 999)
    assert Histogram.from_numpy(counts, [0, 1, 2, 3]).weights.tolist() == [0.25, 0, 0.75]


def test_what_matplotlib_returns_is_named():
    ax, x = Figure().subplots(), [1, 2, 2, 4]
    for result in ax.hist(x), ax.hist(x, histtype="step"), ax.hist([x, x]), ax.hist2d(x, x):
        with pytest.raises(DistributionError, match="Matplotlib"):
            Histogram.from_numpy(result)
    assert Histogram.from_numpy(ax.hist(x)[:2]) == Histogram.from_numpy(np.histogram(x))


@pytest.mark.parametrize("result", [5, [], [1, 2, 3], np.ones(4), (["a"], [0, 1])])
def test_what_is_no_histogram_is_refused(result):
    with pytest.raises(DistributionError, match="not counts and edges"):
        Histogram.from_numpy(result)


def test_a_value_with_a_unit_is_named():
    measured = pytest.importorskip("pint").UnitRegistry().Measurement(9.8, 0.5, "mm")
    for value in measured, [measured, measured]:
        with pytest.raises(DistributionError, match=r"pint Measurement.*millimeter.*magnitude"):
            GMM.from_uncertainties(value)
    assert GMM.from_uncertainties(measured.magnitude) == GMM.normal(9.8, 0.5)


def test_uncertainties_keep_their_correlations():
    x, y = uncertainties.ufloat(1, 0.5), uncertainties.ufloat(2, 1)
    assert Distribution.from_uncertainties(x) == GMM.normal(1, 0.5)
    assert GMM.from_uncertainties([x, x + y]) == GMM([1], [[1, 3]], [[[0.25, 0.25], [0.25, 1.25]]])


@pytest.mark.parametrize("imports", ["pyprobsparql, rdflib", "rdflib, pyprobsparql"])
def test_rdflib_gives_distributions_whichever_is_imported_first(imports):
    program = f"""
import sys, {imports}
assert "numpy" not in sys.modules
literal = rdflib.Literal({SPELLED!r}, datatype="{UQ}histLiteral")
print(literal, literal.toPython().mean())
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert done.stdout == f"{SPELLED} 5.0\n"


def test_a_graph_keeps_the_text_of_good_and_bad_literals(caplog):
    turtle = f"<a:s> <a:p> '{SPELLED}'^^<{UQ}histLiteral>, '{{'^^<{UQ}gmmLiteral> ."
    good, bad = sorted(Graph().parse(data=turtle).objects(), key=len, reverse=True)
    assert (str(good), good.toPython().to_literal()) == (SPELLED, good)
    assert (bad.toPython(), bad.ill_typed, caplog.text) == (bad, True, "")
    with pytest.raises(DistributionError, match="a Histogram, not a GMM"):
        GMM.from_literal(good)


@seeded
@given(distributions)
def test_a_distribution_survives_literals_pickles_and_its_repr(d):
    assert Distribution.from_literal(d.to_literal()) == d
    assert Literal(d) == d.to_literal()
    assert pickle.loads(pickle.dumps(d)) == d
    assert repr(d).startswith("<") or eval(repr(d)) == d


@pytest.mark.parametrize(
    ("d", "text"),
    [
        (GMM.normal(9.81, 0.04), "9.81 ± 0.04"),
        (GMM.normal(9.8123, 0.0432), "9.812 ± 0.043"),
        (GMM.normal(-0.001, 0.999), "0 ± 1"),
        (GMM.normal(1346.6, 36.3), "1347 ± 36"),
        (GMM.normal(2e-9, 1.5e-11), "(2.000 ± 0.015)e-9"),
        (GMM([1], [[1, 2]], [[0.25, 4]]), "[1.0 ± 0.5, 2 ± 2]"),
        (GMM([1], [[0] * 6], [1]), "[0 ± 1, 0 ± 1, 0 ± 1, 0 ± 1, ... 2 more]"),
    ],
)
def test_str_shows_the_mean_and_deviation(d, text):
    assert str(d) == text


@seeded
@given(distributions)
def test_a_curve_encloses_the_mass(d):
    x, density, cdf = curve(stack_of(d), d.dimensions - 1)
    assert (np.diff(x) >= 0).all()
    assert np.trapezoid(density, x) == pytest.approx(cdf[-1] - cdf[0], abs=0.06)
    assert cdf[-1] - cdf[0] > 0.85
    assert len(ElementTree.fromstring(d._repr_svg_())) == min(d.dimensions, 4) + 1


def test_a_narrow_spike_shows():
    spiked = GMM([0.99, 0.01], [0, 33.3], [1e4, 1e-8])
    assert curve(stack_of(spiked)).density.max() == pytest.approx(spiked.pdf(33.3))
    weights = np.full(100_000, 0.9 / 99_999)
    weights[12_345] = 0.1
    assert curve(stack_of(Histogram(np.arange(100_001), weights))).density.max() == pytest.approx(
        0.1
    )


@pytest.mark.parametrize(
    "d",
    [
        mixture(np.random.default_rng(0), 3, 3, True),
        histogram(np.random.default_rng(0), (3, 2, 400)),
        Dirichlet([2, 3, 4]),
    ],
    ids=str,
)
def test_a_grid_encloses_the_mass_and_is_plotted(d):
    x, y, density = density_grid(stack_of(d), (2, 0))
    masses = density * np.outer(np.diff(x), np.diff(y))
    assert masses.sum() == pytest.approx(1, abs=0.01)
    assert masses.sum(axis=1) @ (x[1:] + x[:-1]) / 2 == pytest.approx(
        d.mean()[2], abs=0.05 * d.std()[2]
    )
    assert len(d.plot(Figure().subplots()).collections) == 1
    assert d.plot(Figure().subplots(), axes=1).lines[0].get_label() == str(d.marginal(1))


def test_a_missing_extra_names_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="pip install openpyxl"):
        require("openpyxl", "excel")
