import pickle

import pytest
from rdflib import XSD, Literal, URIRef

from pyprobsparql import Store
from tests.engine.graphs import BAD


@pytest.fixture(scope="module")
def query():
    with Store() as store:
        yield store.query


def test_a_row_unpacks_and_is_indexed_by_name_or_place(query):
    (row,) = query("SELECT ?n ?none ?iri { BIND(01 AS ?n) BIND(<urn:x> AS ?iri) }")
    assert tuple(row) == (row["n"], row[1], row[-1]) == (1, None, URIRef("urn:x"))
    assert dict(row) == {"n": 1, "none": None, "iri": URIRef("urn:x")}
    assert ("n" in row, "none" in row, row.get("none", 5)) == (True, False, 5)
    assert str(row.term("n")) == "01"
    with pytest.raises(KeyError, match="only n, none, iri"):
        row["m"]


@pytest.mark.parametrize("literal", [BAD, f"'1_0'^^<{XSD.integer}>", f"'nan'^^<{XSD.double}>"])
def test_an_ill_formed_literal_stays_a_literal(query, literal):
    value = query(f"SELECT ({literal} AS ?v) {{}}")[0]["v"]
    assert isinstance(value, Literal)
    assert str(value) == literal.split("'")[1]


def test_rows_keep_their_order_across_pages(query):
    digits = " ".join(f"VALUES ?{name} {{ 0 1 2 3 4 5 6 7 8 9 }}" for name in "abcd")
    result = query(f"SELECT (1000*?a + 100*?b + 10*?c + ?d AS ?n) {{ {digits} }} ORDER BY ?n")
    assert [n for (n,) in result] == list(result.to_pandas()["n"]) == list(range(10_000))
    assert result[4095:4097] == [(4095,), (4096,)]
    assert result[-1]["n"] == 9999


def test_ask_is_a_truth_value(query):
    assert (bool(query("ASK {}")), bool(query("ASK { ?s ?p ?o }"))) == (True, False)


def test_construct_gives_a_graph_with_every_digit(query):
    graph = query("CONSTRUCT { <urn:s> <urn:p> 1.23456789012345e0 } {}").to_graph()
    assert [str(value) for value in graph.objects()] == ["1.23456789012345e0"]


def test_the_table_shows_a_mixture_as_mean_and_spread_and_text_as_text(query):
    table = str(query("SELECT (prob:normal(9.81, 0.04) AS ?d) ('a\\u001b[2J\\nb' AS ?text) {}"))
    assert table.splitlines()[2:] == [r"9.81 ± 0.04  a\x1b[2J\nb", "(1 row)"]


def test_a_long_result_outlives_its_store_and_pickles():
    numbers = " ".join(map(str, range(100)))
    with Store() as store:
        result = store.query(f"SELECT * {{ VALUES ?a {{ {numbers} }} VALUES ?b {{ {numbers} }} }}")
    copy = pickle.loads(pickle.dumps(result))
    assert sorted(map(tuple, copy)) == [(a, b) for a in range(100) for b in range(100)]
    assert list(copy) == list(result)
