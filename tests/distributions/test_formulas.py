"""`propagate` and `probability` on Python functions."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from pyprobsparql import GMM, DistributionError, probability, propagate
from pyprobsparql.distributions import formulas
from pyprobsparql.stacks.column import Column, Failure, Part

X = GMM.normal(10, 1)
PAIR = GMM([1], [[1, 2]], [[[1, 0.8], [0.8, 1]]])


@pytest.mark.parametrize(
    ("f", "inputs", "mean", "variance"),
    [
        (lambda x: x + x, [X], 20, 4),
        (lambda x: x - x, [X], 0, 0),
        (lambda x, y: x - y, [X, X], 0, 2),
        (lambda x, k: x * math.sqrt(k) if k > 1 else x, [X, 9], 30, 9),
        (lambda x: x**2, [X], 101, 402),
        (lambda v: v[0] - v[1], [PAIR], -1, 0.4),
        (lambda v, w: v @ w, [PAIR, np.array([2, 1])], 4, 8.2),
        (np.sum, [[X, X, 5]], 25, 2),
        (lambda k: k, [3], 3, 0),
        (lambda x: np.sinh(x - 10), [X], 0, (math.e**2 - 1) / 2),
    ],
)
def test_each_input_is_one_draw(f, inputs, mean, variance):
    result, sd = propagate(f, *inputs), math.sqrt(variance)
    found = result.mean(), math.sqrt(result.variance())
    assert found == pytest.approx((mean, sd), abs=1e-3 * sd)


@pytest.mark.parametrize("several", [tuple, list, np.array])
def test_several_results_make_a_vector(several):
    def f(v):
        a, b = v
        return several([a + b, a])

    result = propagate(f, PAIR)
    np.testing.assert_allclose(result.mean(), [3, 1], atol=1e-3)
    np.testing.assert_allclose(result.covariance(), [[3.6, 1.8], [1.8, 1]], rtol=2e-3)


def test_a_condition_speaks_of_the_same_draws():
    found = probability(lambda x: x > 12, X, given=lambda x: x > 11)
    assert found == pytest.approx(stats.norm.sf(2) / stats.norm.sf(1), abs=5e-4)
    half = propagate(lambda x: x, X, given=lambda x: x > 10)
    assert half.mean() == pytest.approx(10 + math.sqrt(2 / math.pi), abs=6e-4)


def test_changing_an_array_leaves_the_condition_and_the_caller_alone():
    def c(v, shift):
        shift += 1
        v -= shift
        return v[0] > 0

    shift = np.zeros(2)
    found = probability(c, PAIR, shift, given=lambda v, shift: v[0] > shift[0])
    assert found == pytest.approx(0.5 / stats.norm.sf(-1), abs=5e-4)
    assert not shift.any()


def test_a_condition_on_numbers_alone_is_certain():
    assert [probability(lambda x, k: k > 2, X, k) for k in (1, 3)] == [0, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: propagate(X, X), "f is GMM, not a function"),
        (lambda: probability(lambda x: x > 0, X, given=True), "given is bool, not a function"),
        (lambda: propagate(lambda x, y: x, X, "3"), "input 2 is str, not a distribution"),
        (lambda: propagate(lambda x: x, stats.norm()), "from_scipy"),
        (lambda: propagate(lambda x: None, X), "returns nothing"),
        (lambda: propagate(lambda x: [], X), "returns nothing"),
        (lambda: propagate(lambda x: X, X), "pass the distribution"),
        (lambda: propagate(lambda x: x > 0, X), "use probability"),
        (lambda: probability(lambda x: x, X), "c returns a number"),
        (lambda: probability(lambda v: v > 0, PAIR), "join them with &"),
        (lambda: propagate(lambda x: x, X, given=lambda x: x), "given returns a number"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(TypeError, match=message):
        call()


def test_a_formula_that_is_undefined_or_too_large_is_an_error():
    with pytest.raises(DistributionError, match="sqrt"):
        probability(lambda x: np.sqrt(x - 10) > 1, X)
    with pytest.raises(DistributionError, match="1,001 inputs"):
        propagate(np.sum, [X] * 1001)


def test_a_notice_is_a_warning_at_the_callers_line(monkeypatch):
    row = np.arange(1)
    noticed = Column(1, [Part(row, np.array([0.25]))], notices=[Failure(row, "only within 0.01")])
    monkeypatch.setattr(formulas.probabilities, "probability", lambda *_: noticed)
    with pytest.warns(UserWarning, match="only within 0.01") as caught:
        assert probability(lambda x: x > 0, X) == 0.25
    assert caught[0].filename == __file__


def test_no_jvm_is_needed():
    program = (
        "import sys; from pyprobsparql import GMM, probability;"
        "print(round(probability(lambda x: x < 1, GMM.normal(1, 2)), 3), 'jpype' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).split() == [b"0.5", b"False"]
