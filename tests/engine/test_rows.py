"""The rows that the standard gives, where Jena's optimiser or its way of matching gives others."""

import pytest

from pyprobsparql import QuerySyntaxError
from tests.engine.graphs import PREFIX, filled, normal, rows

D, SAME = normal(1), normal(1.0, sensor="CT")
DATA = f"""
    :x :a {D} ; :n 0 ; :k :y . :y :b {SAME} ; :n 1 ; :k :z, :y . :w :a {normal(2.5e-5, 4)} .
    :g {{ :x :d 1 }} :h {{ :y :d 2, 3 }}
"""
PROLOGUE = f"""{PREFIX}
    PREFIX cdt: <http://w3id.org/awslabs/neptune/SPARQL-CDTs/>
    PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
    PREFIX fn: <http://www.w3.org/2005/xpath-functions#>
    PREFIX apf: <http://jena.apache.org/ARQ/property#>
"""
STRIP = r"'[\\[\\]]', ''"

# Each pattern, with the values that it gives ?v.
SCOPES = [
    ("VALUES (?v ?t ?u) { (1 2 UNDEF) } MINUS { VALUES (?v ?t ?u) { (1 3 4) } }", [1]),
    ("?v :n ?n VALUES (?v ?n) { (:x UNDEF) } FILTER(?n < 1)", ["x"]),
    ("?v :n ?n { SELECT ?v ?n { ?v :k :y OPTIONAL { ?v :no ?n } } } FILTER(?n = 0)", ["x"]),
    ("{ BIND(?no AS ?n) } ?v :n ?n FILTER(?n = 0)", ["x"]),
    ("?v :n ?n FILTER(?v = :x || ?v != :y)", ["x"]),
    ("?v :n ?n FILTER(?v IN (:x, :x))", ["x"]),
    ("?v :k ?o FILTER(?v = :y || ?o = :y)", ["x", "y", "y"]),
    ("?v :n 0 FILTER(?unbound NOT IN ())", ["x"]),
    ("?a :n 0 { ?v :k :y } UNION { } FILTER(?v = ?a)", ["x"]),
    ("?a :n 0 OPTIONAL { ?v :k ?o FILTER(?v = ?a) }", ["x"]),
    ("OPTIONAL { :x :n ?n } { BIND(?n AS ?v) } UNION { }", [None, None]),
    ("[] :k ?v { SELECT DISTINCT ?v { ?v :n ?n } }", ["y", "y"]),
    ("?v :n ?n OPTIONAL { ?v :k ?o MINUS { ?v :b ?d } } FILTER(BOUND(?o))", ["x"]),
    ("?v :n ?n FILTER EXISTS { ?v :k ?o { OPTIONAL { ?o :no ?v } FILTER(?n = 0) } }", ["x"]),
    ("?v :n ?n FILTER EXISTS { ?v :k ?o MINUS { ?o :n ?m } }", ["y"]),
    ("?v :n 0 FILTER EXISTS { ?v :a ?d GRAPH ?g { OPTIONAL { ?v :d ?b } } }", ["x"]),
    ("?s :n 0 LATERAL { ?s :k ?o { SELECT ?o (COUNT(*) AS ?v) { ?o :k [] } GROUP BY ?o } }", [2]),
    ("?s :n ?n LATERAL { SELECT ?s (COUNT(*) AS ?v) { ?s :k ?o } GROUP BY ?s }", [1, 2]),
    ("SELECT (COUNT(DISTINCT ?r) AS ?v) { ?s :k ?o { BIND(RAND() AS ?r) } }", [1]),
    ("SELECT DISTINCT * { ?v :k [] } ORDER BY ?v LIMIT 9", ["x", "y"]),
    ("SELECT (prob:cdf(?d, ?t) AS ?v) { :x :a ?d } VALUES ?t { 1 }", [0.5]),
    ("FILTER EXISTS { { SELECT (?t AS ?u) { } VALUES ?t { 1 } } FILTER(?u = 1) }", [None]),
    ("SELECT (?s AS ?v) { ?s :k ?o } GROUP BY ?s HAVING(COUNT(*) > 1) VALUES ?s { :x :y }", ["y"]),
    (":x :n ?n OPTIONAL { SELECT * { :x :k ?v FILTER(BOUND(?n)) } }", [None]),
    ("SELECT (COUNT(DISTINCT *) AS ?v) { ?s :k [] }", [2]),
    ("SELECT DISTINCT * { ?v :a ?d } ORDER BY prob:mean(?d) LIMIT 1", ["w"]),
    ("BIND('a b' AS ?text) OPTIONAL { ?v apf:strSplit (?text ' ') }", ["a", "b"]),
]
GRAPHS = [
    ("GRAPH ?g { SELECT (COUNT(*) AS ?v) { ?s :d ?o } }", [1, 2]),
    ("GRAPH ?v { SELECT ?o { ?s :d ?o } LIMIT 1 }", ["g", "h"]),
    ("GRAPH ?g { ?s :d ?v MINUS { ?t :d ?o } }", [1, 2, 3]),
    ("?s :no ?o GRAPH ?v { }", []),
    ("GRAPH ?v { ?s :d 1 FILTER(!BOUND(?v)) }", ["g"]),
    ("?s :n 1 GRAPH ?g { ?s :d ?v OPTIONAL { ?t :d 1 } FILTER(!BOUND(?t)) }", [2, 3]),
    ("GRAPH :absent { BIND(1 AS ?v) }", []),
]
PATHS = [
    ("VALUES ?s { :absent } ?s :k* ?v", []),
    ("?v :k? ?o FILTER(?v = :absent)", []),
    (":absent :k* ?v", ["absent"]),
    (":absent :k* :absent BIND(1 AS ?v)", [1]),
    ("?v ^(:k/:n)|:no ?s", [1, 1]),
    (":y :n|:no 1.0 BIND(1 AS ?v)", []),
    (":x (:a/^:b)|:no ?v", ["y"]),
    (":x (:a/^:b)+ ?v", ["y"]),
    ("?v (:a/^:b)? :y", ["x", "y"]),
    (f"?v :b|:no {D}", ["y"]),
]
VALUES = [
    ("?v :a ?d SEMIJOIN { ?y :b ?d }", ["x"]),
    ("?v :a ?d ANTIJOIN { ?y :b ?d }", ["w"]),
    ("?v :a ?d . :y :b ?e LET(?d := ?e)", ["x"]),
    ("?v :a ?d LATERAL { ?y :b ?d }", ["x"]),
    (":x :a ?a UNFOLD(cdt:List(?a) AS ?d) ?v :b ?d", ["y"]),
]
EXPRESSIONS = [
    (":x :a ?d UNFOLD(cdt:List(prob:mean(?d), 1 + 1) AS ?v)", [1, 2]),
    ("{ SELECT ?v { :y :n ?n UNFOLD(cdt:List(?n, ?n) AS ?m, ?v) } } :x :n 0", [1, 2]),
    (":x :a ?d BIND(CALL(prob:mean, ?d) AS ?v)", [1]),
    (":x :a ?d BIND(COALESCE(CALL(prob:nothing, ?d), CALL(prob:cdf, ?d), 7) AS ?v)", [7]),
    (":x :a ?d VALUES ?f { prob:nothing prob:sum } BIND(COALESCE(CALL(?f, ?d), 7) AS ?v)", [7, 7]),
    (":w :a ?d VALUES ?f { prob:std prob:variance } BIND(CALL(?f, ?d) AS ?v)", [2, 4]),
    (":w :a ?d BIND(fn:apply(prob:std, ?d) AS ?v)", [2]),
    (f":w :a ?d BIND(xsd:double(REPLACE(prob:std(?d), {STRIP})) AS ?v)", [2]),
    (f":x :a ?d BIND(xsd:double(REPLACE(prob:histmean(?d), {STRIP})) AS ?v)", [1]),
    (f":x :a ?d BIND(prob:map(?d) AS ?m) BIND(xsd:double(REPLACE(?m, {STRIP})) AS ?v)", [1]),
    (
        f"{{ SELECT (prob:mean(?d) AS ?m) {{ :w :a ?d }} }}"
        f"BIND(xsd:decimal(REPLACE(?m, {STRIP})) = 0.000025 AS ?v)",
        [True],
    ),
    (f":x :a ?d BIND(REPLACE(prob:variance(?d), {STRIP}) AS ?v)", [None]),
    (f":x :n ?n BIND(REPLACE(?n, {STRIP}) AS ?v)", [None]),
]


@pytest.fixture(scope="module", params=["memory", "disk"])
def store(request, tmp_path_factory):
    with filled(DATA, tmp_path_factory.mktemp("tdb2") if request.param == "disk" else None) as data:
        yield data


@pytest.mark.parametrize(("pattern", "wanted"), SCOPES + GRAPHS + PATHS + VALUES + EXPRESSIONS)
def test_a_pattern_has_the_rows_of_its_definition(store, pattern, wanted):
    assert rows(store.query(f"{PROLOGUE} SELECT ?v {{ {pattern} }}")) == [(v,) for v in wanted]


@pytest.mark.parametrize(
    ("update", "wanted"),
    [
        (
            "INSERT { GRAPH :new { ?g :p ?n } }"
            "WHERE { GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?s ?p ?o } } }",
            [("g", 1), ("h", 2)],
        ),
        ("WITH :new INSERT { :x :p ?n } WHERE { BIND(7 AS ?n) }", [("x", 7)]),
        ("WITH :new INSERT { ?s :p ?n } WHERE { GRAPH :g { ?s :d ?n } }", [("x", 1)]),
    ],
)
def test_an_update_finds_the_same_rows(store, update, wanted):
    store.update(PREFIX + update)
    found = rows(store.query(PREFIX + "SELECT ?s ?n { GRAPH :new { ?s :p ?n } }"))
    store.update(PREFIX + "DROP SILENT GRAPH :new")
    assert found == wanted


@pytest.mark.parametrize(
    "pattern",
    [
        "?s :k ?o . ?o :n ?n FILTER(?s IN (:x, :y))",
        "?s :k ?o { ?t :n ?n } UNION { ?t :a ?n } FILTER(?t = ?o)",
        "?s :k ?o OPTIONAL { ?o :n ?n OPTIONAL { ?o :a ?d } FILTER(?n > 0) }",
        "?s :k ?o OPTIONAL { ?t :n ?n FILTER(?t = ?o) }",
        "?s :k ?o GRAPH ?g { ?o :d+ ?n } VALUES ?s { :x }",
    ],
)
def test_an_ordinary_pattern_is_looked_up_and_not_hashed(store, pattern):
    plan = store.explain(f"{PREFIX} SELECT * {{ {pattern} }}")
    assert "(sequence" in plan or "(conditional" in plan
    assert "join" not in plan.replace("# joined by value", "")


def test_on_disk_a_number_is_never_taken_for_the_subject(tmp_path):
    with filled(":a :n 0 . :b :n :b . :g { :a :n 0 }", tmp_path) as fresh:
        assert rows(fresh.query(PREFIX + "SELECT ?v { ?v :n ?v }")) == [("b",)]
        assert rows(fresh.query(PREFIX + "SELECT ?v { ?v :n ?v FILTER(BOUND(?v)) }")) == [("b",)]
        assert rows(fresh.query(PREFIX + "SELECT ?v { GRAPH ?g { ?v :n ?v } }")) == []


def test_deeply_nested_exists_is_planned(store):
    assert store.query("ASK { " + "?s ?p ?o FILTER EXISTS { " * 30 + "}" * 31)


def test_the_prototypes_statistics_point_to_ours(store):
    with pytest.raises(QuerySyntaxError, match=r"result\.stats"):
        store.query("SELECT (prob:lastDivJoinStats() AS ?stats) { }")
