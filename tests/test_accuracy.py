"""A short run of scripts/accuracy."""

import math

import pytest

from pyprobsparql import GMM
from scripts.accuracy.trials import all_checks, check


@pytest.mark.parametrize("each", all_checks(), ids=lambda each: each.name)
def test_the_promised_accuracy_holds(each):
    error, case, operands = each.worst(seed=0)
    assert error <= each.promise, f"case {case}: {operands!r}"


@pytest.mark.parametrize("error", [lambda: math.nan, lambda: GMM.normal(0, 1).quantile(2)])
def test_a_nan_or_a_refusal_breaks_any_promise(error):
    @check(promise=1)
    def sometimes(rng):
        return error() if rng.random() < 0.3 else 0, None

    assert sometimes.worst(seed=0).error == math.inf
