import json

import numpy as np
import pytest

from pyprobsparql import GMM, Dirichlet, Distribution, Histogram, QueryCancelledError
from pyprobsparql.cancellation import cancellable
from pyprobsparql.divergence.decisions.settings import Settings
from pyprobsparql.functions.evaluate import aggregate, evaluate
from pyprobsparql.functions.table import functions
from pyprobsparql.numerics import arrays
from pyprobsparql.stacks import stack
from tests.families.strategies import beta, dirichlet, histogram, mixture
from tests.functions.columns import Failed, call, column_of, rows_of

STANDARD = GMM.normal(0, 1)
COMPARISONS = {
    "jsd",
    "kldivergence",
    "hellinger",
    "wasserstein",
    "divergenceTest",
    "entropy",
    "greaterThan",
}
OWN = [
    f.name
    for f in functions().values()
    if f.section in ("Values from a distribution", "Distributions from distributions", "Comparing")
    and f.name not in COMPARISONS
]


def any_distribution(rng):
    return [
        lambda: mixture(rng, 2),
        lambda: mixture(rng, 2, offset=100),
        lambda: mixture(rng, 18, offset=100),
        lambda: mixture(rng, 2, 2),
        lambda: mixture(rng, 2, 2, full=True),
        lambda: histogram(rng, (20,)),
        lambda: histogram(rng, (2, 3)),
        lambda: beta(rng),
        lambda: dirichlet(rng, 2),
    ][rng.integers(9)]


def any_row(function, rng):
    """Arguments that are mostly valid, in a mix of kinds and shapes."""
    make, row = any_distribution(rng), []
    for parameter in function.parameters:
        kind = parameter.kind.__name__
        if rng.random() < 0.05:
            row.append([True, "x", np.nan, np.inf, -1.0, STANDARD][rng.integers(6)])
        elif kind == "distribution":
            row.append(make())
        elif kind == "text":
            row.append("shortest")
        elif kind in ("vector", "matrix"):
            shape = (row[0].dimensions if isinstance(row[0], Distribution) else 1,)
            array = rng.random(shape * (1 + (kind == "matrix")))
            row.append(array.item() if array.size == 1 else json.dumps(array.tolist()))
        else:
            row.append(rng.uniform(0.02, 1) if kind == "number" else float(rng.integers(3)))
    return row


@pytest.mark.parametrize("name", OWN)
def test_a_batch_gives_each_row_the_bits_that_it_gets_alone(name, monkeypatch):
    rng = np.random.default_rng(0)
    rows = [any_row(functions()[name], rng) for _ in range(70)]
    alone = [call(name, row)[0] for row in rows]
    assert sum(not isinstance(value, Failed) for value in alone) > 10
    assert call(name, *rows) == alone
    for module in (arrays, stack):
        monkeypatch.setattr(module, "BLOCK", 2000)
    assert call(name, *rows[::-1]) == alone[::-1]


def test_arguments_of_the_wrong_kind_name_their_parameter():
    assert call(
        "cdf",
        (STANDARD, 0.0),
        (5.0, "x"),
        (STANDARD, True),
        (STANDARD, "[0]"),
        (STANDARD, np.nan),
        (STANDARD, '["0"]'),
    ) == [
        0.5,
        Failed("d is a number, not a distribution"),
        Failed("t is a boolean, not a number or a JSON array"),
        0.5,
        Failed("t is NaN"),
        Failed("t holds something that is not a number"),
    ]


def test_scalars_are_numbers_and_vectors_are_json():
    assert call("mean", (STANDARD,), (Dirichlet([1, 3]),)) == [0.0, "[0.25,0.75]"]
    assert call("covariance", (STANDARD,)) == ["[[1.0]]"]
    assert [type(x) for x in call("modeCount", (STANDARD,)) + call("dimensions", (STANDARD,))] == [
        int,
        int,
    ]


def test_draws_follow_from_the_seed_or_else_from_the_value_and_the_query():
    (seeded,) = call("sample", (STANDARD, 3.0, 7.0))
    assert json.loads(seeded) == STANDARD.sample(3, seed=7)[:, None].tolist()
    assert call("sample", (STANDARD, 3.0, 7.0), settings=Settings(seed=1)) == [seeded]
    assert call("sample", (STANDARD, 3.0)) != call(
        "sample", (STANDARD, 3.0), settings=Settings(seed=1)
    )


@pytest.mark.parametrize("name", ["sum", "fuseAll", "mixAll", "fit", "histogram"])
def test_an_aggregate_ignores_the_order_of_its_rows(name):
    rng = np.random.default_rng(0)
    group = [mixture(rng, rng.integers(1, 4)) for _ in range(12)]
    group = [d.mean() for d in group] if name in ("fit", "histogram") else group
    results = [
        rows_of(aggregate(functions()[name], [column_of(rows)], np.zeros(12, int)))
        for rows in (group, group[::-1])
    ]
    assert results[0] == results[1]
    assert not isinstance(results[0][0], Failed)


@pytest.mark.parametrize("name", ["sum", "fuseAll", "mixAll", "histogram"])
def test_a_batch_gives_each_group_the_bits_that_it_gets_alone(name):
    rng, function = np.random.default_rng(0), functions()[name]
    kinds = [
        lambda: mixture(rng, 1),
        lambda: mixture(rng, rng.integers(1, 6)),
        lambda: mixture(rng, 2, 2, full=rng.random() < 0.5),
        lambda: histogram(rng, (3,)),
        lambda: dirichlet(rng, 2),
        lambda: [mixture(rng, 2), histogram(rng), mixture(rng, 1, 2), 1.0][rng.integers(4)],
        rng.normal,
    ]
    groups = [[make() for _ in range(size)] for size in (1, 2, 3, 3, 6, 7) for make in kinds]

    def results(some):
        numbers = np.repeat(np.arange(len(some)), [len(group) for group in some])
        column = column_of([member for group in some for member in group])
        return rows_of(aggregate(function, [column], numbers))

    alone = [results([group])[0] for group in groups]
    assert 4 < sum(isinstance(value, Failed) for value in alone) < len(groups) - 4
    assert results(groups) == alone


@pytest.mark.parametrize(
    ("name", "columns", "reason"),
    [
        ("sum", [[STANDARD, 1.0]], "?d is a number, not a distribution"),
        (
            "fuseAll",
            [[Histogram([i, i + 1], [1]) for i in range(4)]],
            "the histograms are disjoint",
        ),
        ("fit", [[1.0, 2.0], [1.0, 2.0]], "k is not the same throughout the group"),
    ],
)
def test_one_bad_row_fails_its_group(name, columns, reason):
    result = aggregate(
        functions()[name], list(map(column_of, columns)), np.zeros(len(columns[0]), int)
    )
    assert rows_of(result) == [Failed(reason)]


def test_a_result_too_long_to_read_back_is_refused():
    h = Histogram.fit(np.random.default_rng(0).random(100_003), 1000)
    assert call("joint", (h, h))[0].reason.endswith("of the result pass the limit of 16,777,216")


def test_cancelling_stops_an_operator():
    with cancellable(lambda: True), pytest.raises(QueryCancelledError):
        evaluate(functions()["multiply"], [column_of([STANDARD])] * 2, Settings())
