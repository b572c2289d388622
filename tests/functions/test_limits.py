"""What passes a limit is refused before it takes much memory."""

import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest

from pyprobsparql import GMM, Beta, DistributionError, Histogram
from pyprobsparql.distributions.distribution import read
from pyprobsparql.stacks import limits
from pyprobsparql.vocabulary import UQ
from tests.functions.columns import call

STANDARD = GMM.normal(0, 1)


def bells(k, d=1):
    return GMM(np.full(k, 1 / k), np.arange(k * d).reshape(k, d), np.ones(k))


@contextmanager
def at_most(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("start", "repeated", "times", "reason"),
    [
        ("", " ", 2**24 + 1, "bytes of a literal"),
        ("", "é", 2**23 + 1, "bytes of a literal"),
        ("", '{"a":', 100_000, "depth"),
        ('{"a":[', "[],", 5_000_000, "arrays in a literal"),
        ('{"K":1e300,"d":1,"covariances":[1]}', "", 0, "15 components pass"),
        ('{"K":1,"d":1025,"covariances":[1]}', "", 0, "1,025 dimensions"),
        ('{"K":9,"d":1000,"covariance_type":"tied","covariances":[[1]]}', "", 0, "parameters"),
    ],
)
def test_a_literal_past_a_limit_is_ill_formed(start, repeated, times, reason):
    text = start + repeated * times
    with at_most(30), pytest.raises(DistributionError, match=reason):
        read(UQ + "gmmLiteral", text)


@pytest.mark.parametrize(
    ("name", "row", "reason"),
    [
        *((name, [bells(101)] * 2, "prob:reduce") for name in ("convolve", "fuse", "multiply")),
        ("joint", [bells(1, 513)] * 2, "1,026 dimensions"),
        ("joint", [Histogram(range(1002), [1 / 1001] * 1001)] * 2, "1,002,001 bins"),
        ("multiply", [STANDARD, STANDARD, 1e-13], "larger tol"),
        ("multiply", [STANDARD, Beta(2, 2), 1e-13], "larger tol"),
        *((name, [Beta(1e17, 1e20), 2.0], "too large") for name in ("cdf", "reduce")),
        ("quantile", [Beta(2, 1e17), 0.5], "too large"),
        ("wasserstein", [Beta(2, 1e155), Beta(2, 3)], "too large"),
        ("jsd", [STANDARD, Beta(1e12, 1e12)], "too large"),
        ("sample", [bells(1, 2), 500_001.0], "sampled numbers"),
        ("modeCount", [bells(10, 1000)], "parameters"),
    ],
)
def test_a_batch_of_results_past_a_limit_is_refused(name, row, reason):
    call(name, row)  # imports take memory too
    with at_most(40):
        (failure,) = set(call(name, *[row] * 100))
    assert reason in failure.reason


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("sample", [STANDARD, 1e6]),
        ("convolve", [bells(100)] * 2),
        ("covariance", [bells(1, 300)]),
        ("multiply", [STANDARD, STANDARD, 1e-5]),
    ],
)
def test_results_that_are_too_large_together_fail_the_query(name, row, monkeypatch):
    monkeypatch.setattr(limits, "NUMBERS_A_BATCH", 100_000)
    with at_most(150), pytest.raises(MemoryError, match="one batch"):
        call(name, *[row] * 4096)
