import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyprobsparql.divergence.measures import (
    entropy,
    greater_than,
    hellinger,
    jsd,
    kldivergence,
    wasserstein,
)
from pyprobsparql.errors import DistributionError
from tests.divergence.cases import (
    COMPARABLE,
    KINDS,
    SCALARS,
    beta,
    dirichlet,
    histogram,
    line,
    mixture,
    normal,
    random_pairs,
)

LN2 = math.log(2)
seeds = st.integers(0, 2**32)
law = settings(derandomize=True, deadline=None, max_examples=3, database=None)


def row_by_row(measure, *stacks):
    rows = range(len(stacks[0]))
    return [measure(*(stack.take([row]) for stack in stacks))[0] for row in rows]


@pytest.mark.parametrize("kinds", COMPARABLE, ids="-".join)
@law
@given(seed=seeds)
def test_jsd_is_symmetric_bounded_and_the_same_in_any_batch(kinds, seed):
    a, b = random_pairs(kinds, seed, 4)
    values = jsd(a, b)
    assert values.tolist() == jsd(b, a).tolist() == row_by_row(jsd, a, b)
    assert np.all((values >= 0) & (values <= LN2))


@pytest.mark.parametrize("kinds", COMPARABLE, ids="-".join)
def test_the_divergences_bound_each_other(kinds):
    a, b = random_pairs(kinds, 0, 3)
    js, squared, kl = jsd(a, b), hellinger(a, b) ** 2, kldivergence(a, b)
    error = 1e-6 if a.dimensions == 1 else 2e-3
    assert np.all((LN2 * squared <= js + error) & (js <= squared + error))
    assert np.all(2 * squared <= kl + error)
    assert hellinger(b, a).tolist() == row_by_row(hellinger, a, b)
    assert kl.tolist() == row_by_row(kldivergence, a, b)


@settings(law, max_examples=40)
@given(kinds=st.tuples(*[st.sampled_from(SCALARS)] * 2), seed=seeds)
def test_one_of_two_scalars_is_the_greater(kinds, seed):
    a, b = random_pairs(kinds, seed, 3)
    assert greater_than(a, b) + greater_than(b, a) == pytest.approx(1, abs=1e-6)
    assert greater_than(a, b).tolist() == row_by_row(greater_than, a, b)
    assert wasserstein(b, a).tolist() == row_by_row(wasserstein, a, b)


@pytest.mark.parametrize("kind", KINDS)
def test_a_distribution_does_not_diverge_from_itself(kind):
    (a,) = random_pairs([kind], 1, 3)
    for measure in (jsd, hellinger, kldivergence):
        assert measure(a, a).tolist() == [0, 0, 0]
    assert entropy(a).tolist() == row_by_row(entropy, a)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (line([0.3, 0.7], [0, 2], [1, 3]), line([0.4, 0, 0.3, 0.3], [2, 9, 0, 2], [3, 1, 1, 3])),
        (
            mixture([1], [[1, 2, 3]], [[0.3, 2, 7]]),
            mixture([0.1, 0.9], [[1, 2, 3]] * 2, [np.diag([0.3, 2, 7])] * 2),
        ),
        (histogram([0.3, 0.7], [0, 1, 8]), histogram([0, 0.3, 0.1, 0.6], [-1, 0, 1, 2, 8])),
        (beta(1, 1), histogram([0.1, 0.9], [0, 0.1, 1])),
    ],
)
def test_two_spellings_of_one_distribution_do_not_diverge(a, b):
    for measure in (jsd, hellinger, kldivergence):
        assert measure(a, b)[0] == measure(b, a)[0] == 0


def test_disjoint_distributions_diverge_by_exactly_ln_2():
    assert jsd(normal(0, 1), normal(1e3, 1))[0] == jsd(beta(2, 2), normal(50, 1))[0] == LN2


def test_a_batch_that_is_spread_over_threads_gives_the_same_bits():
    a, b = random_pairs(["mixture"] * 2, 0, 20_000)
    some = np.arange(0, 20_000, 400)
    assert jsd(a, b)[some].tolist() == jsd(a.take(some), b.take(some)).tolist()


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (normal(0, 1), mixture([1], [[0, 0]], [[1, 1]]), "1 dimension with a mixture in 2 dim"),
        (normal(0, 1), dirichlet(1, 2), "mixture in 1 dimension with a Dirichlet of 2 shares"),
        (dirichlet(1, 2, 3), dirichlet(1, 2), "3 shares with a Dirichlet of 2 shares"),
        (dirichlet(1, 2, 3), histogram([1], [0, 1]), "every share but the last"),
    ],
)
@pytest.mark.parametrize("measure", [jsd, hellinger, kldivergence])
def test_an_incomparable_pair_is_an_error_that_names_both(measure, a, b, message):
    with pytest.raises(DistributionError, match=message):
        measure(a, b)


@pytest.mark.parametrize("measure", [wasserstein, greater_than])
def test_order_needs_one_dimension(measure):
    with pytest.raises(DistributionError, match="needs one dimension"):
        measure(dirichlet(1, 2), dirichlet(2, 1))
