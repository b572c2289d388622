from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyprobsparql.divergence.decisions import bounds
from pyprobsparql.divergence.decisions.settings import STRATEGIES, Settings
from pyprobsparql.divergence.decisions.strategies import decide, estimate
from pyprobsparql.divergence.measures import jsd
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.mixture import Mixtures
from scripts.evaluation import pairs
from tests.divergence.cases import COMPARABLE, KINDS, beta, dirichlet, line, normal, random_pairs

SAMPLED = [kinds for kinds in COMPARABLE if "histogram" not in "".join(kinds)]


def passes(a, b, eps, strategy="auto", alpha=0.05, tally=None):
    eps, alpha = (np.broadcast_to(np.asarray(x, float), len(a)) for x in (eps, alpha))
    return decide(a, b, eps, alpha, Settings(strategy), tally)


@pytest.fixture(scope="module")
def hard():
    """2,400 five-component pairs within 0.05 of eps, and whether each is compatible."""
    workload = pairs.workload("hard")
    a, b = (Mixtures.of(m[:, 0], m[:, 1, :, None], m[:, 2, :, None]) for m in workload[:2])
    return a, b, workload.compatible


@pytest.mark.parametrize(
    ("name", "least", "most"), [("easy", 0.15, 1), ("medium", 0.05, 0.15), ("hard", 0, 0.05)]
)
def test_workloads_keep_their_margins_and_are_half_compatible(name, least, most):
    workload = pairs.workload(name, 60)
    margins = np.abs(workload.jsd - pairs.EPS)
    assert np.all((least <= margins) & (margins < most))
    assert workload.compatible.sum() == 30


def test_auto_makes_no_wrong_decision_on_hard_pairs(hard):
    a, b, compatible = hard
    assert np.array_equal(passes(a, b, pairs.EPS), compatible)


def test_bound_never_rejects_a_true_match(hard):
    a, b, compatible = hard
    decided = passes(a, b, pairs.EPS, "bound")
    assert decided[compatible].all()
    assert not decided.all()


@pytest.mark.parametrize(
    ("strategy", "least"), [("mc", 95), ("stratified", 95), ("sprt", 91), ("cascade", 92)]
)
def test_the_sampling_strategies_reach_their_f1(hard, strategy, least):
    a, b, compatible = hard
    assert pairs.f1(passes(a, b, pairs.EPS, strategy), compatible) >= least


@pytest.mark.parametrize("kinds", COMPARABLE, ids="-".join)
def test_auto_is_right_just_outside_the_error_of_jsd(kinds):
    a, b = random_pairs(kinds, 7, 8)
    values = jsd(a, b)
    for margin in (1e-6 if a.dimensions == 1 else 2e-3, 0.02, 0.2):
        assert passes(a, b, values + margin).all()
        assert not (passes(a, b, np.maximum(values - margin, 0)) & (values > margin)).any()


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(kinds=st.sampled_from(SAMPLED), seed=st.integers(0, 2**32))
def test_bounds_enclose_jsd(kinds, seed):
    a, b = random_pairs(kinds, seed, 10)
    values, error = jsd(a, b), 1e-6 if a.dimensions == 1 else 2e-3
    assert np.all(bounds.by_partition(a, b) <= values + error)
    if isinstance(a, Mixtures) and isinstance(b, Mixtures):
        lower, upper = bounds.by_parameters(a, b)
        assert np.all((lower <= values + error) & (values <= upper + error))


@pytest.mark.parametrize("kinds", SAMPLED, ids="-".join)
@pytest.mark.parametrize("mode", ["V1_MC", "V2_STRATIFIED"])
def test_sampling_estimates_jsd_for_every_type(kinds, mode):
    a, b = random_pairs(kinds, 8, 3)
    # A term lies in [0, ln 2], so this is over four standard errors of 10,000.
    assert estimate(a, b, mode, Settings()) == pytest.approx(jsd(a, b), abs=0.015)


def test_sampling_survives_shares_that_underflow():
    for a, b in ((beta(0.001, 0.002), beta(0.003, 0.001)), (beta(1, 0.01), normal(0.9, 0.2))):
        assert estimate(a, b, "mc", Settings()) == pytest.approx(jsd(a, b), abs=0.015)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("kind", ["mixture", "correlated 3", "beta", "weibull", "histogram"])
def test_an_estimate_depends_on_neither_order_nor_batch(strategy, kind):
    a, b = random_pairs([kind] * 2, 9, 5)
    alone = [estimate(b.take([i]), a.take([i]), strategy, Settings())[0] for i in range(5)]
    assert estimate(a, b, strategy, Settings()).tolist() == alone


def test_the_seed_changes_the_draws():
    a, b = normal(0, 1), normal(1, 1)
    assert estimate(a, b, "GT_1K", Settings(seed=1)) != estimate(a, b, "GT_1K", Settings(seed=2))


def test_more_samples_give_a_better_estimate(hard):
    a, b = (stack.take(slice(100)) for stack in hard[:2])
    modes = ("GT_100", "GT_1K", "GT_10K")
    errors = [np.abs(estimate(a, b, mode, Settings()) - jsd(a, b)).mean() for mode in modes]
    assert errors[0] > 2 * errors[1] > 4 * errors[2]


def test_a_smaller_alpha_makes_the_cascade_sample_longer(hard):
    a, b = (stack.take(slice(300)) for stack in hard[:2])
    lenient, strict = Counter(), Counter()
    passes(a, b, pairs.EPS, "cascade", 0.2, lenient)
    passes(a, b, pairs.EPS, "cascade", 1e-9, strict)
    assert lenient.total() == strict.total() == 300
    assert strict["stratified"] > lenient["stratified"]


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("kind", KINDS)
def test_equal_pairs_pass_at_zero_and_all_pass_at_ln_2(strategy, kind):
    a, b = random_pairs([kind] * 2, 10, 2)
    assert passes(a, a, 0, strategy).all()
    assert passes(a, b, np.log(2), strategy).all()


def test_auto_sees_a_narrow_spike():
    spiked = line([0.3, 0.7], [17.3, 0], [1e-4, 100])
    assert passes(spiked, normal(0, 100), 0.118)[0]
    assert not passes(spiked, normal(0, 100), 0.116)[0]


@pytest.mark.parametrize(
    ("eps", "alpha", "message"),
    [
        ([0.1, -1], 0.05, "eps"),
        ([0, np.nan], 0.05, "eps"),
        (0.1, [0.5, 1], "alpha"),
        (0.1, [0.5, 0], "alpha"),
    ],
)
def test_a_limit_out_of_range_blames_its_row(eps, alpha, message):
    with pytest.raises(DistributionError, match=message) as caught:
        passes(*random_pairs(["normal"] * 2, 0, 2), eps, alpha=alpha)
    assert caught.value.rows.tolist() == [False, True]


def test_an_unknown_mode_lists_the_known():
    with pytest.raises(DistributionError, match=r"'V9', not one of V1_MC, .*GT_10K, auto"):
        estimate(normal(0, 1), normal(0, 1), "V9", Settings())


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_registered_pair_is_decided_by_its_operator(plug_in, strategy):
    plug_in(lambda a, b: np.full(len(a), 0.25))
    a, b = dirichlet(1, 2, 3), normal(0, 1)
    assert jsd(a, b)[0] == estimate(a, b, strategy, Settings())[0] == 0.25
    assert passes(a, b, 0.25, strategy)[0]
    assert not passes(b, a, 0.24, strategy)[0]
