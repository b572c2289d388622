import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from pyprobsparql.divergence.measures import hellinger, jsd
from pyprobsparql.divergence.methods import affinity
from tests.divergence import oracles
from tests.divergence.cases import line, mixture


def bells(rng, components, diagonal):
    shear = rng.normal(size=(components, 4, 4))
    spreads = np.exp(shear[:, 0]) if diagonal else shear @ shear.swapaxes(1, 2) + np.eye(4)
    return rng.dirichlet(np.ones(components)), rng.normal(size=(components, 4)), spreads


@pytest.mark.parametrize("diagonal", list(itertools.product([True, False], repeat=2)))
def test_each_pair_of_components_adds_its_weighted_affinity(diagonal):
    rng = np.random.default_rng(0)
    p, q = bells(rng, 2, diagonal[0]), bells(rng, 3, diagonal[1])
    expected = sum(
        np.sqrt(v * w)
        * (1 - oracles.gaussian_hellinger(mixture([1], [m], [s]), mixture([1], [n], [t])) ** 2)
        for v, m, s in zip(*p, strict=True)
        for w, n, t in zip(*q, strict=True)
    )
    assert affinity.of_components(mixture(*p), mixture(*q))[0] == approx(expected, rel=1e-10)


def test_the_stand_in_is_the_integral_of_its_terms():
    a, b = line([0.3, 0.7], [0, 1], [0.5, 1]), line([0.6, 0.4], [0.4, 4], [1, 0.8])
    x = np.arange(-12, 16, 0.01)[:, None]
    p, q = (
        m.weights[0] * stats.norm.pdf(x, m.means[0, :, 0], np.sqrt(m.variances[0, :, 0]))
        for m in (a, b)
    )
    crowding = np.array([np.sqrt(each).sum(1) / np.sqrt(each.sum(1)) for each in (p, q)])
    terms = affinity.stand_in_terms(np.log(p.sum(1) / q.sum(1)), crowding)
    assert affinity.stand_in(a, b)[0] == approx(terms @ (p + q).sum(1) / 2 * 0.01, rel=1e-10)


def test_measures_do_without_an_affinity_that_overflows():
    shape = np.eye(3) + 0.5
    a, b = mixture([1], [[0] * 3], [shape * 1e-300]), mixture([1], [[1e300] * 3], [shape * 1e300])
    assert np.isnan(affinity.of_components(a, b)[0])
    assert (jsd(a, b)[0], hellinger(a, b)[0]) == approx((np.log(2), 1))
