"""The language's promises, asked through a Store and checked against mpmath and SciPy."""

import json
import math
from itertools import combinations, pairwise

import mpmath
import numpy as np
import pytest
from mpmath import mpf
from scipy import special, stats

from pyprobsparql import Store
from scripts.accuracy.exact import Bins, Mixture, Share, exact, literal

SCALARS = {
    "bell": (Mixture([1], [9.8], [0.01]), [-1e6, 6.1, 9.8, 10, 13.5, 1e100]),
    "spike": (Mixture([0.999, 0.001], [0, 3], [1e4, 1e-8]), [-3500, 2.9999, 3, 3.0003, 3700]),
    "offset": (Mixture([0.3, 0.7], [1e9, 1e9 + 2], [1, 0.5]), [1e9 - 30, 1e9 + 1, 1e9 + 25]),
    "tiny": (Mixture([0.5, 0.5], [1e-12, 3e-12], [1e-26, 4e-26]), [0, 2e-12, 3e-12, 9e-12]),
    "empty": (Mixture([0, 0.4, 0.6005], [1e12, -1, 1], [1e20, 1, 4]), [-50, 0, 60, 1e12]),
    "faint": (Mixture([1, 1e-30], [0, 1e6], [1, 1]), [-5, 5, 100, 1e6, 1e6 + 9]),
    "gaps": (Bins([-2, -1, 0, 1e-9, 5, 7, 8], [0, 0.25, 0.5, 0, 0.25, 0]), [-3, -1, 0, 2, 6, 7, 9]),
    "far bins": (Bins([1e9, 1e9 + 1, 1e9 + 3], [0.1, 0.9]), [1e9, 1e9 + 0.5, 1e9 + 2.999]),
    "thin ends": (Bins([0, 1, 2, 3], [1e-30, 1, 1e-20]), [0.5, 1, 1.5, 2, 2.5]),
    "poles": (Share(0.05, 0.3), [-1, 1e-300, 1e-9, 0.5, 1 - 1e-15, 2]),
    "sharp": (Share(900, 3000), [1e-3, 0.1, 0.23, 0.25, 0.45, 0.99]),
    "skewed": (Share(1, 2e4), [1e-200, 1e-5, 1e-3, 0.03]),
}
each_scalar = pytest.mark.parametrize(("d", "points"), SCALARS.values(), ids=SCALARS)


@pytest.fixture(scope="module")
def store():
    with Store() as store:
        yield store


@pytest.fixture(scope="module")
def value(store):
    """An expression's value, with vectors as arrays; None for an expression error."""

    def of(expression, pattern=""):
        (row,) = store.query(f"SELECT ({expression} AS ?v) {{ {pattern} }}")
        return np.array(json.loads(row["v"])) if isinstance(row["v"], str) else row["v"]

    return of


def near(expected, rel=1e-9, abs=1e-307):
    return pytest.approx(np.asarray(expected, float), rel=rel, abs=abs)


def double(x):
    return f"{float(x):.17e}"


def array(x):
    return f"'{json.dumps(np.asarray(x).tolist())}'"


def gmm(weights, means, covariances):
    k, d = np.shape(means)
    fields = {"weights": weights, "means": means, "covariances": covariances}
    return literal("gmm", K=k, d=d, **{name: np.asarray(x).tolist() for name, x in fields.items()})


def group(*members):
    return f"VALUES ?x {{ {' '.join(map(str, members))} }}"


@each_scalar
@exact
def test_densities_and_probabilities_keep_nine_digits(value, d, points):
    for x in points:
        density, below, above = d.pdf(mpf(x)), d.cdf(mpf(x)), d.sf(mpf(x))
        expected = {"pdf": density, "logpdf": mpmath.log(density), "cdf": below, "sf": above}
        expected["logcdf"] = mpmath.log(below) if below < 0.5 else mpmath.log1p(-above)
        for name, number in expected.items():
            floor = 1e-15 if name == "logpdf" else 1e-307  # a density of 1 is rounded too
            assert value(f"prob:{name}({d.literal}, {double(x)})") == near(number, abs=floor), name
    for lo, hi in [*combinations(points, 2), *((x, x + 1e-9 * abs(x)) for x in points)]:
        a, b = mpf(lo), mpf(hi)
        mass = d.cdf(b) - d.cdf(a) if d.cdf(a) < 0.5 else d.sf(a) - d.sf(b)
        assert value(f"prob:between({d.literal}, {double(lo)}, {double(hi)})") == near(mass)


@each_scalar
@exact
def test_moments_and_quantiles_keep_nine_digits(value, d, points):
    mean = d.moment(0, 1)
    variance = d.moment(mean, 2)
    assert value(f"prob:mean({d.literal})") == near(mean)
    assert value(f"prob:std({d.literal})") == near(mpmath.sqrt(variance))
    assert value(f"prob:covariance({d.literal})") == near([[variance]])
    for p in (1e-300, 1e-12, 0.01, 0.25, 0.3, 0.5, 0.75, 1 - 1e-12):
        x = mpf(value(f"prob:quantile({d.literal}, {double(p)})"))
        step = max(1e-9 * min(1, mpmath.sqrt(variance)), 4e-16 * abs(x))
        assert d.cdf(x - step) < p <= d.cdf(x + step) * (1 + mpf(1e-15)), p


def measures(a, b, knots):
    """Every measure of two SciPy mixtures, lists of (weight, frozen), by dense Gauss-Legendre."""
    knots = np.unique(knots)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(knots)[:, None] / 2
    x, dx = (knots[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
    lp, lq = (special.logsumexp([f.logpdf(x) + np.log(w) for w, f in m], axis=0) for m in (a, b))
    below_a, below_b = (sum(w * f.cdf(x) for w, f in m) for m in (a, b))
    p, q = np.exp(lp), np.exp(lq)
    mean = (p + q) / 2 + 1e-300
    return {
        "jsd": (special.rel_entr(p, mean) + special.rel_entr(q, mean)) @ dx / 2,
        "hellinger": math.sqrt((np.sqrt(p) - np.sqrt(q)) ** 2 @ dx / 2),
        "kldivergence": (p * dx)[p > 0] @ (lp[p > 0] - lq[p > 0]),
        "wasserstein": abs(below_a - below_b) @ dx,
        "greaterThan": (p * below_b) @ dx,
    }


def bells(offset, *components):
    weights, means, deviations = zip(*components, strict=True)
    written = Mixture(weights, [offset + m for m in means], [s * s for s in deviations]).literal
    knots = np.concatenate([m + s * np.linspace(-12, 12, 1500) for _, m, s in components])
    return written, [(w, stats.norm(m, s)) for w, m, s in components], knots


def share(alpha, beta):
    ends = np.geomspace(1e-14, 0.5, 1000)
    knots = np.concatenate([[0, 1], ends**10, ends, 1 - ends, np.linspace(0, 1, 2000)])
    return Share(alpha, beta).literal, [(1, stats.beta(alpha, beta))], knots


def steps(offset, edges, weights):
    bins = zip(weights, pairwise(edges), strict=True)
    parts = [(w, stats.uniform(lo, hi - lo)) for w, (lo, hi) in bins if w]
    knots = np.concatenate([np.linspace(lo, hi, 2000) for lo, hi in pairwise(edges)])
    return Bins([offset + edge for edge in edges], weights).literal, parts, knots


def operands(offset):
    return {
        "wide": bells(offset, (1, 0, 100)),
        "spike": bells(offset, (0.5, 0.25, 1e-4), (0.5, -3, 2)),
        "pair": bells(offset, (0.2, 0.5, 0.05), (0.8, 0.75, 0.3)),
        "steps": steps(offset, [-1, 0, 2**-10, 0.5, 2], [0.1, 0.4, 0, 0.5]),
        "grid": steps(offset, [-4, 0.25, 0.75, 3], [0.3, 0.3, 0.4]),
    } | ({} if offset else {"pole": share(0.4, 2), "hump": share(300, 200)})


@pytest.mark.parametrize(
    ("offset", "first", "second"),
    [(offset, *pair) for offset in (0, 1e9) for pair in combinations(operands(offset), 2)],
)
def test_scalars_compare_to_six_places(value, offset, first, second):
    (a, p, p_knots), (b, q, q_knots) = (operands(offset)[name] for name in (first, second))
    expected = measures(p, q, np.concatenate([p_knots, q_knots]))
    if ("histogram" in a) != ("histogram" in b):
        written, other = (a, q) if "histogram" in a else (b, p)
        bins = json.loads(written.split("'")[1])
        masses = np.diff(sum(w * f.cdf(np.array(bins["edges"][0]) - offset) for w, f in other))
        cells = np.array([[*bins["weights"], 0], [*masses, max(0, 1 - masses.sum())]])
        expected["jsd"] = special.rel_entr(cells, cells.mean(axis=0)).sum() / 2
        expected["hellinger"] = np.linalg.norm(np.diff(np.sqrt(cells), axis=0)) / math.sqrt(2)
        del expected["kldivergence"]
    for name, number in expected.items():
        assert value(f"prob:{name}({a}, {b})") == near(number, 1e-12, 1e-6), name
    for margin, verdict in ((2e-6, True), (-2e-6, False)):
        test = f"prob:divergenceTest({a}, {b}, {double(expected['jsd'] + margin)}, 0.05)"
        assert value(test) is verdict


@pytest.mark.parametrize("d", [2, 3, 6])
@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (1e9, 1), (0, 2.0**-40)])
def test_correlated_gaussians_match_their_closed_forms(value, d, offset, unit):
    rng = np.random.default_rng(d)
    means = rng.integers(-8, 8, (2, d)) / 8
    s, t = (f @ f.T + 0.1 * np.eye(d) for f in rng.normal(size=(2, d, d)))
    a, b = (
        gmm([1], [offset + unit * m], [unit**2 * c]) for m, c in zip(means, (s, t), strict=True)
    )
    gap, error = means[0] - means[1], 1e-4 if d == 2 else 2e-3
    log_s, log_t, log_mid = (np.linalg.slogdet(c).logabsdet for c in (s, t, (s + t) / 2))
    kl = (np.trace(np.linalg.solve(t, s)) + gap @ np.linalg.solve(t, gap) - d + log_t - log_s) / 2
    affinity = math.exp((log_s + log_t) / 4 - log_mid / 2 - gap @ np.linalg.solve(s + t, gap) / 4)
    frozen = stats.multivariate_normal(means[0], s, seed=0)
    assert value(f"prob:kldivergence({a}, {b})") == near(kl, abs=error)
    assert value(f"prob:hellinger({a}, {b})") == near(math.sqrt(1 - affinity), abs=error)
    assert value(f"prob:entropy({a})") == near(frozen.entropy() + d * math.log(unit), abs=error)
    x = array(offset + unit * means[1])
    assert value(f"prob:logpdf({a}, {x})") == near(frozen.logpdf(means[1]) - d * math.log(unit))
    assert value(f"prob:cdf({a}, {x})") == near(frozen.cdf(means[1]), abs=1e-4)
    assert value(f"prob:sf({a}, {x})") == near(frozen.cdf(2 * means[0] - means[1]), abs=1e-4)
    fused = np.linalg.inv(np.linalg.inv(s) + np.linalg.inv(t))
    centre = fused @ (np.linalg.solve(s, means[0]) + np.linalg.solve(t, means[1]))
    assert value(f"prob:covariance(prob:fuse({a}, {b}))") == near(unit**2 * fused)
    assert value(f"prob:map(prob:fuse({a}, {b}))") == near(offset + unit * centre, 1e-12)
    both = (s + t) / 2 + np.outer(gap, gap) / 4
    mixed = f"prob:mix({a}, {b}, 0.5)"
    assert value(f"prob:covariance(prob:scale({mixed}, -2))") == near(4 * unit**2 * both)
    assert value(f"prob:covariance(prob:reduce({mixed}, 1))") == near(unit**2 * both)


def test_extreme_scales_keep_their_digits_or_are_refused(value):
    shape = np.array([[1, 0.1], [0.1, 1]])
    vague, sharp = gmm([1], [[1e9, 1e9]], [1e12 * shape]), gmm([1], [[1e-3, 2e-3]], [1e-12 * shape])
    for a, b in ((vague, sharp), (sharp, vague)):
        assert value(f"prob:mean(prob:fuse({a}, {b}))") == near([1e-3, 2e-3])
    assert value("prob:std(prob:scale(prob:normal(0, 1e100), -1e-170))") == near(1e-70)
    assert value(f"prob:std({Mixture([0.5, 0.5], [-1e200, 1e200], [1, 1]).literal})") is None
    assert value(f"prob:convolve({Share(2, 0.05).literal}, prob:normal(0, 1))") is None
    grid = literal("histogram", edges=[[0, 1, 2]] * 2, weights=[[1, 1e-12], [2e-12, 4e-12]])
    assert value(f"prob:logcdf({grid}, '[1, 1]')") == near(-7e-12)


@pytest.mark.parametrize(
    ("d", "peak", "count"),
    [
        (Mixture([0.999, 0.001], [1e9, 1e9 + 3], [1, 1e-8]).literal, 1e9 + 3, 2),
        (Mixture([0.5, 0.5], [9, 11], [1, 1]).literal, 10, 1),
        (Mixture([1, 1e-30, 0], [0, 100, 200], [1, 1, 1]).literal, 0, 2),
        (gmm([0.5, 0.5], [[1, 0], [0, 1]], [[1, 0.01], [0.01, 1]]), [1 / 101] * 2, 3),
        (Bins([0, 1, 3, 4, 4.5], [0.2, 0.4, 0.1, 0.3]).literal, 4.25, 2),
        (Share(1, 3).literal, 0, 1),
    ],
)
def test_peaks_are_those_of_the_density(value, d, peak, count):
    assert value(f"prob:map({d})") == near(peak, 0, 1e-6)
    assert value(f"prob:modeCount({d})") == count


@pytest.mark.parametrize("alphas", [[0.2, 0.5, 0.9], [2, 30, 1], [4e5, 1e5, 2e5, 3e5]])
def test_a_dirichlet_matches_scipy(value, alphas):
    d, frozen = literal("dirichlet", alphas=alphas), stats.dirichlet(alphas)
    mean, first = frozen.mean(), stats.beta(alphas[0], sum(alphas[1:]))
    assert value(f"prob:logpdf({d}, {array(mean)})") == near(frozen.logpdf(mean))
    assert value(f"prob:covariance({d})") == near(frozen.cov())
    assert value(f"prob:entropy({d})") == near(frozen.entropy(), abs=1e-6)
    assert value(f"prob:sf({d}, 0.401)") == near(first.sf(0.401))
    assert value(f"prob:quantile(prob:marginal({d}, 0), 0.1)") == near(first.ppf(0.1))
    assert (value(f"prob:map({d})") is None) == (min(alphas) < 1)


@pytest.mark.parametrize("kind", ["bells", "pairs", "steps", "either"])
def test_a_long_sum_keeps_its_moments_and_its_shape(value, kind):
    bell, pair = Mixture([1], [0.5], [1 / 12]), Mixture([0.5, 0.5], [0.25, 0.75], [1 / 48] * 2)
    step = Bins([0, 1], [1])
    members = {"bells": [bell], "pairs": [pair], "steps": [step], "either": [step, pair, bell]}
    rows = group(*[d.literal for d in members[kind]] * (48 // len(members[kind])))
    total = value("prob:sum(?x)", rows)
    assert (total.mean(), total.variance()) == near(
        [24, 4], 1e-9 if kind in ("bells", "pairs") else 1e-3
    )
    assert total.mode_count() == 1
    x = np.linspace(18, 30, 50)
    assert total.cdf(x) == near(stats.norm(24, 2).cdf(x), abs=0.005)


def test_groups_fuse_and_mix_by_their_definitions(value):
    members = [Mixture([0.5, 0.5], [1e9 + i / 8, 1e9 + 1], [1 + i, 2]) for i in range(12)]
    rows, x = group(*(d.literal for d in members)), 1e9 + np.arange(-16, 24) / 8
    densities = np.array([[float(d.pdf(mpf(t))) for t in x] for d in members])
    product = densities.prod(axis=0)
    assert value("prob:fuseAll(?x)", rows).pdf(x) == near(8 * product / product.sum(), abs=1e-3)
    assert value("prob:mixAll(?x)", rows).pdf(x) == near(densities.mean(axis=0))
    bins = [Bins([i, i + 1.5, 9], [0.25, 0.75]) for i in range(7)]
    mixed = value("prob:mixAll(?x)", group(*(d.literal for d in bins)))
    assert mixed.cdf(4.2) == near(sum(d.cdf(4.2) for d in bins) / 7)


@pytest.mark.parametrize("name", ["fuseAll", "sum", "mixAll", "histogram", "fit"])
def test_an_aggregate_of_nothing_or_of_mixed_kinds_is_an_error(value, name):
    line, plane = Share(2, 2).literal, gmm([1], [[0, 0]], [1])
    for members in ([], [1, 2, line], [line, plane], [line, "'{}'^^uq:betaLiteral"], [1, 2, "'3'"]):
        assert value(f"prob:{name}(?x)", group(*members)) is None


def test_numbers_of_any_type_aggregate(value):
    rows = group(1000000000, "1000000001.0", "1.000000001e9", 1000000004)
    histogram, fitted = value("prob:histogram(?x, 2)", rows), value("prob:fit(?x, 1)", rows)
    assert histogram.edges[0].tolist() == [1e9, 1e9 + 2, 1e9 + 4]
    assert histogram.weights.tolist() == [0.75, 0.25]
    assert (fitted.mean(), fitted.variance()) == near([1e9 + 1.5, 2.25])
