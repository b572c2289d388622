import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from pyprobsparql.divergence import measures
from pyprobsparql.divergence.measures import entropy, hellinger, jsd, kldivergence
from tests.divergence import oracles
from tests.divergence.cases import dirichlet, line, mixture, normal

NAMES = ["jsd", "hellinger", "kldivergence"]
PAIRS = {
    "ordinary": (line([0.3, 0.7], [0, 3], [0.5, 1]), line([0.6, 0.4], [0.4, 4], [1, 0.8])),
    "spike": (line([0.3, 0.7], [17, 0], [1e-2, 100]), normal(5, 90)),
    "far": (line([0.5, 0.5], [0, 1e6], [1, 2]), line([0.2, 0.8], [1, 1e6], [1, 1])),
    "close": (line([0.5, 0.5], [0, 2], [1, 1]), line([0.5, 0.5], [0.01, 2], [1, 1])),
}


def error(dimensions):
    return 1e-4 if dimensions == 2 else 2e-3


def embedded(scalar, matrix, shift=0.0):
    """matrix (X, Z) + shift for standard normal Z. No divergence notices Z or an affine map."""
    k, d = scalar.components, len(matrix)
    means, variances = np.zeros((k, d)), np.ones((k, d))
    means[:, :1], variances[:, :1] = scalar.means[0], scalar.variances[0]
    covariances = (matrix * variances[:, None]) @ matrix.T
    return mixture(scalar.weights[0], means @ matrix.T + shift, covariances)


def rotation(angle):
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("dimensions", [2, 3, 8])
def test_an_embedded_pair_diverges_as_it_does_on_the_line(name, pair, dimensions):
    matrix = np.random.default_rng(dimensions).normal(size=(dimensions, dimensions))
    value = getattr(measures, name)(*(embedded(m, matrix) for m in PAIRS[pair]))[0]
    assert value == approx(getattr(oracles, name)(*PAIRS[pair]), abs=error(dimensions))


@pytest.mark.parametrize("far", [30, 1e17])
def test_hundreds_of_components_diverge_as_they_do_on_the_line(far):
    rng = np.random.default_rng(0)
    weights, apart = rng.dirichlet(np.ones(520)), np.arange(520) % 2 * far
    a, b = (line(weights, rng.normal(size=520) + apart, np.full(520, sd)) for sd in (0.5, 1))
    p, q = (embedded(m, np.tri(3) if far < 100 else np.eye(3)) for m in (a, b))
    alone = jsd(p, q)[0]
    assert alone == approx(jsd(a, b)[0], abs=2e-3)
    if far < 100:
        assert jsd(q.take([0, 0]), p.take([0, 0])).tolist() == [alone, alone]


@pytest.mark.parametrize("dimensions", [2, 3, 8])
def test_entropy_gains_the_noise_and_the_volume(dimensions):
    scalar = PAIRS["spike"][0]
    matrix = np.random.default_rng(0).normal(size=(dimensions, dimensions))
    gained = (dimensions - 1) * stats.norm.entropy() + np.linalg.slogdet(matrix)[1]
    expected = oracles.entropy(scalar) + gained
    assert entropy(embedded(scalar, matrix))[0] == approx(expected, abs=error(dimensions))


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(("units", "shift"), [([1, 1, 1], 1e9), ([1e-60, 1e40, 1], 0)])
def test_units_and_origin_make_no_difference(dimensions, units, shift):
    matrix = np.diag(units[:dimensions]) @ (np.eye(dimensions) + 1)
    value = jsd(*(embedded(m, matrix, shift) for m in PAIRS["ordinary"]))[0]
    assert value == approx(oracles.jsd(*PAIRS["ordinary"]), abs=error(dimensions))


@pytest.mark.parametrize("thickness", [0.3, 1e-2, 1e-3])
@pytest.mark.parametrize("angles", [(0.7, -0.6), (0, math.pi / 2), (0.7, 0.705), (1.5, 1.6)])
def test_thin_ridges_that_cross(thickness, angles):
    a, b = (
        mixture([1], [centre], [rotation(t) @ np.diag([1, thickness**2]) @ rotation(t).T])
        for t, centre in zip(angles, ([0.002, 0.001], [0, 0]), strict=True)
    )
    assert hellinger(a, b)[0] == approx(oracles.gaussian_hellinger(a, b), abs=1e-5)
    assert kldivergence(a, b)[0] == approx(oracles.gaussian_kl(a, b), rel=1e-8)


def test_mixtures_in_the_plane_agree_with_a_dense_grid():
    rng = np.random.default_rng(2)
    grid = np.dstack(np.meshgrid(*[np.arange(-14, 14, 0.05)] * 2))
    for components in (3, 40):
        stacks, densities = [], []
        for _ in range(2):
            shear = rng.normal(0, 0.6, (components, 2, 2))
            weights, means = rng.dirichlet(np.ones(components)), rng.normal(0, 1.5, (components, 2))
            parameters = weights, means, shear @ shear.swapaxes(1, 2) + 0.05 * np.eye(2)
            stacks.append(mixture(*parameters))
            bells = zip(*parameters, strict=True)
            densities.append(
                sum(w * stats.multivariate_normal(m, c).pdf(grid) for w, m, c in bells)
            )
        assert jsd(*stacks)[0] == approx(oracles.jsd_terms(*densities).sum() * 0.05**2, abs=1e-4)


def test_many_thin_ridges_in_the_plane():
    """Eighty of them are past what iterated quadrature takes."""
    rng = np.random.default_rng(3)
    pair = [line(np.full(40, 1 / 40), rng.normal(0, 2, 40), rng.uniform(0.1, 1, 40)) for _ in "ab"]
    value = jsd(*(embedded(m, rotation(0.7) * [1, 100]) for m in pair))[0]
    assert value == approx(oracles.jsd(*pair), abs=1e-4)


@pytest.mark.parametrize("dimensions", [4, 32, 300])
def test_gaussians_that_differ_on_every_axis(dimensions):
    rng = np.random.default_rng(dimensions)
    gap = rng.normal(0, 2 / math.sqrt(dimensions), dimensions)
    a, b = (mixture([1], [mean], [np.ones(dimensions)]) for mean in (0 * gap, gap))
    expected = oracles.jsd(normal(0, 1), normal(np.linalg.norm(gap), 1))
    assert jsd(a, b)[0] == approx(expected, abs=2e-3)
    assert hellinger(a, b)[0] == approx(oracles.gaussian_hellinger(a, b), abs=2e-3)
    assert kldivergence(a, b)[0] == approx(oracles.gaussian_kl(a, b), abs=2e-3)


def test_kl_of_very_unequal_gaussians():
    a = mixture([1], [[0, 0, 0]], [[100, 1, 30]])
    b = mixture([1], [[5, 40, 0]], [[1e-2, 1, 0.1]])
    assert kldivergence(a, b)[0] == approx(oracles.gaussian_kl(a, b), abs=2e-3)


@pytest.mark.parametrize(
    ("p", "q"), [((2, 3, 4), (4, 3, 1.5)), ((0.3, 0.5, 0.2, 0.4), (0.5, 0.3, 0.6, 0.3))]
)
def test_dirichlets_agree_with_sampling(p, q):
    rng = np.random.default_rng(0)
    log_ratios = []
    for own, other in ((p, q), (q, p)):
        x = rng.dirichlet(own, 1_000_000).T
        log_ratios.append(stats.dirichlet(other).logpdf(x) - stats.dirichlet(own).logpdf(x))
    a, b = dirichlet(*p), dirichlet(*q)
    assert jsd(a, b)[0] == approx(math.log(2) - np.logaddexp(0, log_ratios).mean(), abs=2e-3)
    assert kldivergence(a, b)[0] == approx(-log_ratios[0].mean(), abs=1e-2)
    assert hellinger(a, b)[0] ** 2 == approx(1 - np.exp(np.array(log_ratios) / 2).mean(), abs=2e-3)
    assert entropy(a)[0] == approx(stats.dirichlet(p).entropy(), abs=1e-9)
