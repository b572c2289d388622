import datetime
import math
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest
from rdflib import XSD, BNode, Literal, URIRef

from pyprobsparql import GMM, QueryError, Store
from tests.engine.graphs import BAD, PREFIX, filled, gmm, normal, rows

ONE, OTHER = gmm((0.4, 1, 1), (0.6, 5, 2)), gmm((0.6, 5, 2), (0.4, 1, 1))


@pytest.fixture(params=["memory", "tdb2"])
def store(request, tmp_path):
    location = tmp_path if request.param == "tdb2" else None
    with filled(f":a :d {ONE} . :b :d {OTHER} . :c :d {normal(9)} .", location) as store:
        yield store


def subjects(store, pattern="?s :d ?d"):
    return [s for (s,) in rows(store.query(f"{PREFIX} SELECT ?s {{ {pattern} }}"))]


def test_a_stored_literal_comes_back_byte_for_byte(store):
    row = store.query(f"{PREFIX} SELECT ?s ?d {{ ?s :d ?d FILTER(?s = :b && ?d = {ONE}) }}")[0]
    assert row["s"] == URIRef("http://example.org/t/b")
    assert row["d"] == GMM(weights=[0.4, 0.6], means=[1, 5], covariances=[1, 2])
    assert str(row.term("d")) == str(row["d"].to_literal()) == OTHER.split("'")[1]


def test_same_term_stays_by_term_beside_a_join_by_value(store):
    assert subjects(store, "?s :d ?d . :a :d ?d FILTER(?s != :a)") == ["b"]
    assert subjects(store, f"?t :d {ONE} . ?s :d ?d FILTER(sameTerm(?d, {OTHER}))") == ["b", "b"]


def test_an_update_finds_by_value_and_removes_by_term(store):
    store.update(f"{PREFIX} INSERT {{ ?s a :Found }} WHERE {{ ?s :d {ONE} }}")
    store.update(f"{PREFIX} DELETE WHERE {{ ?s :d {ONE} }}")
    assert subjects(store, "?s a :Found") == ["a", "b"]
    assert subjects(store) == ["b", "c"]


def test_each_operation_of_an_update_sees_the_last(store):
    mark = f"INSERT {{ ?s a :Found }} WHERE {{ ?s :d {normal(9.0)} }}"
    store.update(f"{PREFIX} {mark}; INSERT DATA {{ :e :d {normal(9, note=1)} }}; {mark}")
    assert subjects(store, "?s a :Found") == ["c", "e"]


def test_an_update_stores_what_a_divjoin_finds_and_reports_warnings(store):
    store.update(f"{PREFIX} INSERT DATA {{ :z :d {BAD} }}")
    join = "?s :d ?a FUSEJOIN(?a, ?b, 0.1, ?f) { :c :d ?b }"
    report = store.update(f"{PREFIX} INSERT {{ ?s :fused ?f }} WHERE {{ {join} }}")
    ((subject, fused),) = rows(store.query(f"{PREFIX} SELECT ?s ?f {{ ?s :fused ?f }}"))
    assert (subject, fused.mean(), fused.variance()) == ("c", 9, pytest.approx(0.5))
    assert [warning.count for warning in report.warnings] == [1]


def test_a_transaction_is_all_or_nothing(store):
    with pytest.raises(KeyError), store.transaction():
        store.update("CLEAR ALL")
        assert subjects(store) == []
        raise KeyError
    assert subjects(store) == ["a", "b", "c"]


def test_the_users_own_prefix_wins(store):
    result = store.query("PREFIX uq: <urn:mine:> SELECT (uq:x AS ?mine) (prob:x AS ?ours) {}")
    assert tuple(map(str, result[0])) == ("urn:mine:x", "http://probsparql.org/function#x")


@pytest.mark.parametrize(
    ("value", "back"),
    [
        (True, True),
        (2**80, 2**80),
        (np.float32(0.5), 0.5),
        (0.1 + 0.2, 0.1 + 0.2),
        (-math.inf, -math.inf),
        (Decimal("1E+2"), 100.0),
        ('" } DROP ALL # \\u0022 \0 😀', '" } DROP ALL # \\u0022 \0 😀'),
        (np.array([[1.5, 2]]), "[[1.5,2.0]]"),
        (URIRef("urn:x"), URIRef("urn:x")),
        (BNode("b1"), BNode("b1")),
        (Literal("Zahn", lang="de"), Literal("Zahn", lang="de")),
        (datetime.date(2026, 1, 2), Literal("2026-01-02", datatype=XSD.date)),
        (GMM.normal(1, 2), GMM.normal(1, 2)),
    ],
)
def test_a_binding_is_a_value_and_never_text(value, back):
    with Store() as store:
        got = store.query("SELECT (?x AS ?y) {}", bindings={"x": value})[0]["y"]
    assert (type(got), got) == (type(back), back)


def test_bindings_reach_patterns_subqueries_and_divjoin(store):
    text = "SELECT ?s { { SELECT ?s ?a { ?s :d ?a } } DIVJOIN(?a, ?b, ?eps, 0.05) { ?t :d ?b } }"
    bindings = {"eps": 0.01, "t": URIRef("http://example.org/t/a")}
    assert rows(store.query(PREFIX + text, bindings=bindings)) == [("a",), ("b",)]
    assert "divjoin" in store.explain(PREFIX + text, bindings=bindings)


def test_a_misspelt_binding_is_refused(store):
    with pytest.raises(QueryError, match=r"\?limt"):
        store.query("ASK { FILTER(?limit > 1) }", bindings={"limt": 2})


def test_the_strategy_and_seed_are_the_stores_unless_the_query_gives_its_own():
    text = "SELECT (prob:sample(prob:normal(0, 1), 2) AS ?x) {}"
    join = """ASK { BIND(prob:normal(0, 1) AS ?a)
                    DIVJOIN(?a, ?b, .1, .05) { BIND(prob:normal(9, 1) AS ?b) } }"""
    with Store(strategy="mc", seed=1) as store:
        assert store.query(text)[0] == store.query(text, seed=1)[0] != store.query(text, seed=2)[0]
        assert store.query(join).stats["mc"] == 1
        assert "mc" not in store.query(join, strategy="auto").stats


def test_threads_share_a_store(store):
    def below(limit):
        text = f"{PREFIX} SELECT ?s {{ ?s :d ?d FILTER(prob:mean(?d) < ?limit) }}"
        return len(store.query(text, bindings={"limit": limit}))

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(below, [0, 5, 10] * 30)) == [0, 2, 3] * 30
