import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyprobsparql import GMM, Beta, DistributionError, Histogram
from pyprobsparql.distributions.distribution import read, read_all, stack_of
from pyprobsparql.families.literals import parse
from pyprobsparql.families.registry import datatypes
from pyprobsparql.vocabulary import UQ
from tests.families.strategies import distributions, mixture, seeded

FIRST = {
    "n_components": 2,
    "dimensions": 2,
    "covariance_type": "diag",
    "weights": [0.25, 0.75],
    "means": [[1, 2], [3, 4]],
    "covariances": [[4, 4], [4, 4]],
}
IDENTITY = [[4, 0], [0, 4]]


def gmm(**changes):
    return json.dumps({key: value for key, value in (FIRST | changes).items() if value is not ...})


@pytest.mark.parametrize(
    "changes",
    [
        {"n_components": ..., "dimensions": ..., "K": 2, "d": 2},
        {"n_components": ..., "k": 2.0},
        {"covariance_type": "DIAG", "note": {"a": "b:c", "means": None}},
        {"covariance_type": ...},
        {"covariance_type": ..., "covariances": [4, 4]},
        {"covariance_type": ..., "covariances": [[4], [4]]},
        {"covariance_type": ..., "covariances": [IDENTITY, IDENTITY]},
        {"covariance_type": "spherical", "covariances": [[4], [4]]},
        {"covariance_type": "tied", "covariances": IDENTITY},
        {"weights": [0.25 * 1.0009, 0.75 * 1.0009]},
    ],
)
def test_every_spelling_of_a_mixture_reads_the_same(changes):
    found = read(UQ + "gmmLiteral", gmm(**changes))
    assert found.weights == pytest.approx([0.25, 0.75], rel=1e-15)
    assert found.means.tolist() == FIRST["means"]
    assert found.covariances.tolist() == [IDENTITY, IDENTITY]


@pytest.mark.parametrize(
    ("datatype", "text", "reason"),
    [
        ("gmm", gmm(weights=[0.33, 0.33]), "weights sum to 0.66, not 1"),
        ("gmm", gmm(weights=[-0.5, 1.5]), "weights must not be negative"),
        ("gmm", gmm(means=...), "means is missing"),
        ("gmm", gmm(means=[[1, "2"], [3, 4]]), "means holds something that is not a number"),
        ("gmm", gmm(means=[[1, True], [3, 4]]), "means holds something that is not a number"),
        ("gmm", gmm(means=[[1, 2, 3], [4]]), r"means is not an array of shape \[2\]\[2\]"),
        ("gmm", gmm(means=[[1, np.nan], [3, 4]]), "not valid JSON in means"),
        ("gmm", gmm(means=[[1, 10**400], [3, 4]]), "not valid JSON in means"),
        ("gmm", gmm(n_components=True), "n_components is not a whole number"),
        ("gmm", gmm(K=3), "n_components and K disagree"),
        ("gmm", gmm(n_components=10_001), "10,001 components pass the limit of 10,000"),
        ("gmm", gmm(dimensions=1025), "dimensions pass the limit"),
        ("gmm", gmm(covariance_type="banded"), "covariance_type"),
        ("gmm", gmm(covariance_type="tied", covariances=[[1, 1], [1, 1]]), "positive definite"),
        ("gmm", gmm(covariance_type="tied", covariances=[[1, 0], [1e-5, 1]]), "not symmetric"),
        ("gmm", gmm()[:-1] + r', "\u006deans": []}', "'means' is repeated"),
        ("gmm", "[" * 100_000, "not valid JSON"),
        ("gmm", '{"a": "\ud800"}', "not valid JSON"),
        ("gmm", gmm() + " " * 2**24, "bytes of a literal pass the limit"),
        ("hist", '{"bins": [0, 1, 1], "weights": [0.5, 0.5]}', "edges are not strictly increasing"),
        ("hist", '{"dimensions": 2, "edges": [0, 1], "weights": [1]}', "dimensions is 2"),
        ("hist", '{"edges": [-1e308, 1e308], "weights": [1]}', "edges overflow"),
        ("hist", json.dumps({"edges": [list(range(1002))] * 2}), "bins pass the limit"),
        ("dirichlet", '{"alphas": [2]}', "two or more"),
        ("beta", '{"alpha": 1, "beta": 0}', "beta must be greater than 0"),
    ],
    ids=lambda value: ascii(value[-30:]),
)
def test_an_ill_formed_literal_names_its_field(datatype, text, reason):
    with pytest.raises(DistributionError, match=reason) as raised:
        read(f"{UQ}{datatype}Literal", text)
    (failure,) = parse(f"{UQ}{datatype}Literal", [text]).failures
    assert failure.reason == str(raised.value)


@seeded
@given(distributions)
def test_literals_round_trip_bit_for_bit(distribution):
    before, after = (
        stack_of(distribution),
        stack_of(read(distribution.datatype, distribution.lexical_form)),
    )
    assert (after.shape, after.data.tobytes()) == (before.shape, before.data.tobytes())


def test_reading_in_bulk_gives_what_reading_alone_gives():
    texts = ['{"alpha": 1, "beta": 2}', "{", '{"beta":3,"alpha":4}', '{"alpha": 1, "beta": 2}']
    first, bad, second, again = read_all(UQ + "betaLiteral", texts)
    assert (first, bad, second, again) == (Beta(1, 2), None, Beta(4, 3), Beta(1, 2))
    assert (second.alpha, second.lexical_form) == (4, texts[2])


def test_normalising_many_weights_twice_changes_nothing():
    weights = np.random.default_rng(0).random(100_000)
    once = Histogram(np.arange(100_001), weights / weights.sum() * 1.0005)
    assert np.array_equal(Histogram(once.edges, once.weights).weights, once.weights)


def test_a_batch_keeps_each_row_with_its_own_value_or_reason():
    rng = np.random.default_rng(1)
    texts = [mixture(rng, k=rng.integers(1, 4)).lexical_form for _ in range(700)]
    texts[3], texts[300], texts[699] = gmm(weights=[0.1, 0.1]), gmm(weights=[0.2, 0.2]), "{"
    texts[301] = gmm()
    column = parse(UQ + "gmmLiteral", texts)
    assert len(column.parts) == 4
    assert sum(len(rows) for rows, _ in column.parts) == 697
    for rows, stack in column.parts:
        assert (np.diff(rows) > 0).all()
        assert list(map(json.loads, stack.lexical_forms())) == [json.loads(texts[i]) for i in rows]
    reasons = {int(rows[0]): reason for rows, reason in column.failures}
    assert (reasons[3], reasons[300]) == ("weights sum to 0.2, not 1", "weights sum to 0.4, not 1")


_atoms = st.sampled_from(
    [None, True, "full", "tied", "diag", 0, 1, 1, 2, 0.5, -1, 1e308, 10**30, {}]
)
_values = st.recursive(_atoms, lambda inner: st.lists(inner, max_size=3), max_leaves=6)
_keys = st.sampled_from([*FIRST, "K", "d", "edges", "bins", "alphas", "alpha", "beta"])
_valid = FIRST | {"edges": [[0, 1], [0, 1, 2]], "alphas": [1, 2], "alpha": 1, "beta": 2}


@seeded
@given(st.lists(st.dictionaries(_keys, _values, max_size=2), min_size=5, max_size=20))
def test_garbage_fails_the_same_alone_as_in_a_batch(changes):
    texts = [json.dumps(_valid | change) for change in changes]
    for datatype in datatypes():
        reasons = {
            row: why for rows, why in parse(datatype, texts).failures for row in rows.tolist()
        }
        for row, text in enumerate(texts):
            alone = [why for _, why in parse(datatype, [text]).failures]
            assert alone == ([reasons[row]] if row in reasons else [])


def test_constructors_refuse_what_literals_refuse():
    with pytest.raises(DistributionError, match="means holds NaN"):
        GMM([1], [np.nan], [1])
    with pytest.raises(DistributionError, match="covariances must be greater than 0"):
        GMM([1], [0], [0])
    with pytest.raises(DistributionError, match="not a number"):
        GMM([1], ["0"], [1])
