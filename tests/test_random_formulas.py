"""A short run of scripts/formulas, and proof that it can fail."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

from pyprobsparql import GMM, DistributionError, Histogram
from scripts.formulas import cases, oracles
from scripts.formulas.cases import Event, Quantity, outside
from scripts.formulas.trials import all_kinds

NORMAL, FLAT = oracles.exactly(stats.norm()), oracles.exactly(stats.uniform())
SLOW = """given_an_input given_a_radius given_a_sum given_a_total two_inputs heavy_tails products
    extremes squares inseparable inner_products counts shell rough batches"""
QUICK = [kind for kind in all_kinds() if kind.draw.__name__ not in SLOW.split()]


@pytest.mark.parametrize("kind", QUICK, ids=lambda kind: kind.name)
def test_no_promise_is_missed_quietly(kind, monkeypatch):
    monkeypatch.setattr(oracles, "SOBOL_POINTS", 2**14)
    assert [each for each in kind.outcomes(seed=0, number=0) if each.is_quiet_miss] == []


def last_outcome(monkeypatch, case, answer):
    asked = "probability" if isinstance(case, Event) else "propagate"
    monkeypatch.setattr(cases, "run", lambda code: answer() if code.startswith(asked) else 0.5)
    with np.errstate(all="ignore"):
        return list(case.outcomes(np.random.default_rng(0)))[-1]


@pytest.mark.parametrize(
    ("truth", "voids", "answer", "finding"),
    [
        (NORMAL, (), GMM.normal(0.0009, 1), None),
        (NORMAL, (), GMM.normal(0.0012, 1), "mean"),
        (NORMAL, (), GMM.normal(0, 1.0012), "std"),
        (NORMAL, (), GMM([1 - 4e-7, 4e-7], [0, 6], [1, 0.01]), "sf"),
        (FLAT, outside(0, 1), Histogram([0, 1], [1]), None),
        (FLAT, outside(0, 1), Histogram([0, 0.5, 0.51, 0.52, 1], [0.5, 0.012, 0.008, 0.48]), "sf"),
        (FLAT, outside(0, 1), Histogram([0, 1, 2], [1 - 1e-10, 1e-10]), "a mass"),
    ],
)
def test_a_wrong_distribution_is_found(monkeypatch, truth, voids, answer, finding):
    outcome = last_outcome(monkeypatch, Quantity({}, "", truth, voids), lambda: answer)
    assert outcome.is_quiet_miss == bool(finding)
    assert outcome.finding.startswith(finding or "")


def refuse():
    raise DistributionError("no")


def notice():
    warnings.warn("rough", UserWarning, stacklevel=1)
    return 0.0


@pytest.mark.parametrize(
    ("answer", "missed"),
    [
        (lambda: 1.04e-9, False),
        (lambda: 1.06e-9, True),
        (lambda: math.nan, True),
        (refuse, True),
        (notice, False),
    ],
)
def test_a_wrong_probability_is_a_quiet_miss_unless_it_has_a_notice(monkeypatch, answer, missed):
    assert last_outcome(monkeypatch, Event({}, "", 1e-9), answer).is_quiet_miss == missed
