import numpy as np
import pytest
from hypothesis import given

from pyprobsparql import GMM, Beta, Dirichlet, Histogram
from pyprobsparql.distributions.distribution import stack_of
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.stacks.equality import ValueClasses, digests
from tests.families.strategies import distributions, seeded

TWO = GMM([0.25, 0.75], [1, 3], [4, 9])
STEPS = Histogram([0, 10, 20], [0.3, 0.7])
TILTED = [[1, 0.5], [0.5, 1]]


def classes(*members):
    numbering = ValueClasses()
    return [int(numbering.classify(stack_of(member))[0]) for member in members]


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (TWO, GMM([0.75, 0.25], [3, 1], [9, 4])),
        (TWO, GMM([0.5, 0.25, 0, 0.25], [3, 1, 99, 3], [9, 4, 1, 9])),
        (TWO, GMM([0.25, 0.75], [1, 3], [4 * (1 + 1e-13), 9])),
        (GMM([1], [0.0], [1]), GMM([1], [-0.0], [1])),
        (GMM([1], [[0, 0]], [2]), GMM([1, 0], [[0, 0], [1, 1]], [[[2, 0], [0, 2]], TILTED])),
        (
            GMM([0.5, 0.5], [[0, 0]] * 2, [TILTED, np.eye(2)]),
            GMM([0.5, 0.5], [[0, 0]] * 2, [np.eye(2), TILTED]),
        ),
        (STEPS, Histogram([-5, 0, 1, 10, 20, 21], [0, 0.03, 0.27, 0.7, 0])),
        (Histogram([1e4, 10_000.02], [1]), Histogram([1e4, 10_000.01, 10_000.02], [0.5, 0.5])),
        (STEPS.joint(Histogram([0, 2], [1])), STEPS.joint(Histogram([0, 1, 2, 3], [0.5, 0.5, 0]))),
        (Beta(1, 1), Histogram([0, 0.5, 1], [0.5, 0.5])),
    ],
)
def test_spellings_of_one_distribution_are_equal_everywhere(a, b):
    assert a == b
    assert hash(a) == hash(b)
    assert digests(stack_of(a)) == digests(stack_of(b))
    assert classes(a, b) == [0, 0]


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (GMM([1], [1.7e15], [1]), GMM([1], [1.7e15 + 1], [1])),
        (GMM([1], [0], [1e-30]), GMM([1], [0], [2e-30])),
        (TWO, GMM([0.25, 0.75], [1, 3], [4 * (1 + 1e-10), 9])),
        (TWO, GMM([0.75, 0.25], [1, 3], [4, 9])),
        (GMM([1], [[0, 0]], [TILTED]), GMM([1], [[0, 0]], [[[1, -0.5], [-0.5, 1]]])),
        (TWO, TWO.joint(TWO)),
        (STEPS, Histogram([0, 5, 10, 20], [0.1, 0.2, 0.7])),
        (Beta(2, 3), Dirichlet([2, 3])),
        (Dirichlet([2, 3]), Dirichlet([3, 2])),
    ],
)
def test_different_distributions_are_unequal(a, b):
    assert a != b
    assert classes(a, b, a) == [0, 1, 0]


@seeded
@given(distributions)
def test_mixing_with_itself_changes_nothing(d):
    assert (
        d.mix(d, 0.3) if isinstance(d, GMM | Histogram) else d.marginal(range(d.dimensions))
    ) == d


def test_no_step_of_a_rounding_parts_neighbouring_values():
    alphas = np.random.default_rng(0).uniform(1, 10, (20_000, 3))
    numbering = ValueClasses()
    first = numbering.classify(Dirichlets.of(alphas))
    assert first.tolist() == list(range(20_000))
    assert np.array_equal(numbering.classify(Dirichlets.of(alphas * (1 + 4e-12))), first)
