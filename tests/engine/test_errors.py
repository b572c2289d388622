"""Expression errors warn; mistakes and bugs fail."""

import gc
import os
import signal
import threading
import weakref

import pytest

from pyprobsparql import (
    EngineError,
    QueryError,
    QuerySyntaxError,
    QueryTimeoutError,
    register_function,
)
from pyprobsparql.cancellation import checkpoint
from pyprobsparql.engine import jvm
from pyprobsparql.functions import table
from tests.engine.graphs import BAD, PREFIX, filled, normal, rows
from tests.live import eventually

ENDLESS = " ".join(f"VALUES ?v{i} {{ 0 1 2 3 4 5 6 7 8 9 }} ?s{i} ?p{i} ?o{i} ." for i in range(12))


@pytest.fixture(scope="module")
def store():
    with filled(f":good :d {normal(1)} . :bad :d {BAD} . :worse :d {BAD} .") as store:
        yield store


@pytest.fixture
def plug_in():
    """Registers functions for one test."""
    before = set(table.functions())
    yield register_function
    for name in set(table.functions()) - before:
        del table._table[name]


@pytest.mark.parametrize(
    "pattern",
    [
        "?s :d ?d FILTER(prob:mean(?d) > 0)",
        "?s :d ?d FILTER(prob:mean(prob:scale(?d, 2)) > 0)",
        "?s :d ?d DIVJOIN(?d, ?e, 0.3, 0.05) { :good :d ?e }",
        ":good :d ?e DIVJOIN(?d, ?e, 0.3, 0.05) { ?s :d ?d }",
    ],
)
def test_an_ill_formed_literal_drops_its_row_with_a_warning_that_names_the_field(store, pattern):
    text = f"{PREFIX} SELECT ?s {{ {pattern} }}"
    result = store.query(text)
    (warning,) = result.warnings
    assert rows(result) == [("good",)]
    assert "weights sum to 0.66" in warning.reason
    assert warning.count == 2
    assert "?s = <http://example.org/t/" in warning.example
    with pytest.raises(QueryError, match=r"weights sum to 0\.66"):
        store.query(text, strict=True)


@pytest.mark.parametrize(
    "guarded",
    [
        "IF(?s = :good, prob:mean(?d), 1)",
        "IF(?s != :good || prob:mean(?d) > 0, 1, 0)",
        "IF(?s = :good && prob:mean(?d) < 0, 0, 1)",
        "COALESCE(IF(?s = :good, ?unbound, 1), prob:mean(?d))",
        "COALESCE(prob:mean(?unbound), 1)",
    ],
)
def test_a_call_that_is_not_reached_is_no_error(store, guarded):
    result = store.query(f"{PREFIX} SELECT ({guarded} AS ?v) {{ ?s :d ?d }}", strict=True)
    assert rows(result) == [(1,)] * 3


@pytest.mark.parametrize("expression", ["?d > 0", "!(?d < ?d)", "?d <= ?d", "?d * 2 > 0"])
def test_treating_a_distribution_as_a_number_warns(store, expression):
    text = f"{PREFIX} SELECT * {{ :good :d ?d FILTER({expression}) }}"
    result = store.query(text)
    assert len(result) == 0
    assert "not a number" in result.warnings[0].reason
    with pytest.raises(QueryError, match="not a number"):
        store.query(text, strict=True)


def test_pairs_of_different_dimensions_warn(store):
    right = "BIND(prob:joint(prob:normal(0, 1), prob:normal(0, 1)) AS ?e)"
    result = store.query(f"{PREFIX} ASK {{ :good :d ?d DIVJOIN(?d, ?e, 0.3, 0.05) {{ {right} }} }}")
    assert not result
    assert [(w.count, "dimension" in w.reason) for w in result.warnings] == [(1, True)]


def test_one_bad_row_leaves_an_aggregate_unbound_and_says_why(store):
    result = store.query(f"{PREFIX} SELECT (prob:mixAll(?d) AS ?m) {{ ?s :d ?d }}")
    assert rows(result) == [(None,)]
    assert "weights" in result.warnings[0].reason


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ASK { ?s :none ?d FILTER EXISTS { FILTER(prob:CDF(?d, 1)) } }", "did you mean prob:cdf"),
        ("SELECT * { ?s :none ?d } ORDER BY prob:mean(?d, 1)", "given 2 arguments"),
        ("SELECT (prob:fit(?d, 1, 2) AS ?f) { ?s :none ?d }", "given 3 arguments"),
        ("ASK { (?s ?t) pf:fuzzyJoin (?a ?b) }", "is written"),
    ],
)
def test_a_wrong_call_fails_even_if_no_row_reaches_it(store, text, message):
    with pytest.raises(QuerySyntaxError, match=message):
        store.query(PREFIX + text)


@pytest.mark.parametrize(
    "pattern",
    [
        "FILTER(prob:buggy(1) > 0)",
        "BIND(COALESCE(prob:buggy(1), 0) AS ?v)",
        "FILTER NOT EXISTS { ?s :d ?e FILTER(prob:buggy(1) > 0) }",
        "LET(?v := prob:buggy(1))",
    ],
)
def test_a_bug_in_a_function_fails_the_query_and_undoes_the_update(store, plug_in, pattern):
    @plug_in("buggy")
    def buggy(x: float) -> float:
        return x / 0

    with pytest.raises(EngineError, match="prob:buggy failed: ZeroDivisionError"):
        store.query(f"{PREFIX} SELECT * {{ ?s :d ?d {pattern} }}")
    with pytest.raises(EngineError):
        store.update(
            f"{PREFIX} INSERT DATA {{ :x :y 1 }}; DELETE {{}} WHERE {{ ?s :d ?d {pattern} }}"
        )
    assert not store.query(f"{PREFIX} ASK {{ :x :y 1 }}")


def test_a_timeout_stops_jena_and_every_where_of_an_update(store):
    with pytest.raises(QueryTimeoutError, match=r"0\.2 s"):
        store.query(f"SELECT (COUNT(*) AS ?n) {{ {ENDLESS} }}", timeout=0.2)
    endless = f"DELETE {{}} WHERE {{ {ENDLESS} FILTER(RAND() > 1) }}"
    with pytest.raises(QueryTimeoutError):
        store.update(f"DELETE WHERE {{ ?s ?p 0 }}; {endless}", timeout=0.2)


def test_a_timeout_reaches_inside_a_numerical_loop(store, plug_in):
    @plug_in("spin")
    def spin(x: float) -> float:
        while True:
            checkpoint()

    with pytest.raises(QueryTimeoutError):
        store.query("ASK { FILTER(prob:spin(1)) }", timeout=0.2)


def test_ctrl_c_stops_a_query_and_the_store_carries_on(store):
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        store.query(f"SELECT (COUNT(*) AS ?n) {{ {ENDLESS} }}")
    assert store.query("ASK { ?s ?p ?o }")


def test_a_chain_too_long_for_the_stack_is_refused(store):
    with pytest.raises(QueryError, match="too long"):
        store.query(f"ASK {{ FILTER({'?x + ' * 200_000} 1) }}")


@pytest.mark.parametrize(
    ("expression", "function"),
    [("SUM(?d)", "SUM"), ("AVG(DISTINCT ?d)", "AVG"), ("-?d", "-"), ("ABS(?d)", "abs")],
)
def test_arithmetic_on_a_distribution_is_never_silent(store, expression, function):
    result = store.query(f"{PREFIX} SELECT ({expression} AS ?x) {{ :good :d ?d }}")
    assert list(result) == [(None,)]
    assert [warning.function for warning in result.warnings] == [function]


@pytest.mark.parametrize(
    ("limits", "message"),
    [("-(1), .05", "eps is -1"), ("'x', .05", "eps is"), (".1, 1 + ?one", "alpha is 2")],
)
def test_a_computed_or_bound_constant_out_of_range_is_a_syntax_error(store, limits, message):
    text = f"ASK {{ ?one ?p ?a DIVJOIN(?a, ?b, {limits}) {{ ?t ?q ?b }} }}"
    with pytest.raises(QuerySyntaxError, match=message):
        store.query(text, bindings={"one": 1})


def test_a_failed_query_is_not_kept_alive_by_java(store, plug_in):
    class Witness:
        pass

    def fail(x):
        witness = Witness()
        witnesses.append(weakref.ref(witness))
        raise KeyError

    witnesses = []
    plug_in("failing")(fail)
    with pytest.raises(EngineError):
        store.query("ASK { FILTER(prob:failing(1)) }")

    def is_freed():
        jvm.java("java.lang.System").gc()
        gc.collect()
        return witnesses[0]() is None

    eventually(is_freed)


@pytest.mark.parametrize(
    "test", ["FILTER(prob:mean(?d) < 50)", "BIND(prob:mean(?d) AS ?m) FILTER(?m < 50)"]
)
def test_an_early_filter_warns_only_of_rows_that_the_whole_pattern_matches(test):
    parts = [f":n{i} :unit :mm ; :d {normal(i)} . :gear :has :n{i} ." for i in range(100)]
    with filled(f"{' '.join(parts)} :stray :unit :mm ; :d {BAD} .") as store:
        text = f"{PREFIX} SELECT ?s {{ ?gear :has ?s . ?s :unit :mm ; :d ?d {test} }}"
        assert len(set(store.query(text, strict=True))) == len(store.query(text)) == 50
        store.update(f"{PREFIX} INSERT DATA {{ :gear :has :stray }}")
        result = store.query(text)
    assert (len(result), [warning.count for warning in result.warnings]) == (50, [1])
