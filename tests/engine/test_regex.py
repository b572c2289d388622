"""REGEX and REPLACE answer as Jena's do, and stop at a timeout."""

import json
import random

import pytest

from pyprobsparql import QueryTimeoutError, Store
from pyprobsparql.engine import jvm

PREFIXES = """PREFIX fn: <http://www.w3.org/2005/xpath-functions#>
    PREFIX apf: <http://jena.apache.org/ARQ/property#>
    PREFIX afn: <http://jena.apache.org/ARQ/function#>
    PREFIX sparql: <http://www.w3.org/ns/sparql#> """
TEXT, BACKTRACKING = f'"{"a" * 80}"', '"(.*a){40}b"'
GRID = r"""
    VALUES ?text { "" "abab" "A.b\nb"@de "ab"@ar--rtl "\U0001F600a" 1 <a:ab> UNDEF }
    VALUES ?pattern { "" "(a)(x)?" "A.B" "^b" "b*" "." "a b" "(" }
    VALUES ?flags { "" "i" "sm" "x" "iq" "z" }
    VALUES ?by { "" "[$1]" "$7" "\\$"@en }
"""


@pytest.fixture(scope="module")
def store():
    with Store() as store:
        store.update(f"INSERT DATA {{ <a:s> <a:p> {TEXT} }}")
        yield store


def shown_by_jena(store, text):
    jena = jvm.java("org.apache.jena.sparql.exec.QueryExec").dataset(store._dataset.java)
    return [str(row.get("shown").getLiteralLexicalForm()) for row in jena.query(text).select()]


def test_random_patterns_match_what_they_match_in_jena(store):
    words = r"""a a b b . ( ( ) ) (?: (?i) (?x) (?<= (?! (?<n> \k<n> | ^ $ [ [^ ] && - * + ? {2}
        {0,1} \b \B \z \1 \( \[ \Q \E \p{L} \x{61} \c( # }"""
    pieces = [*words.split(), " ", "\n"]
    draw = random.Random(0)
    patterns = {"".join(draw.choices(pieces, k=draw.randint(1, 7))) for _ in range(3000)}
    text = f"""SELECT ?shown {{ VALUES ?pattern {{ {" ".join(map(json.dumps, patterns))} }}
        VALUES ?flags {{ "" "xm" }}
        BIND(COALESCE(REPLACE("aab (A)[b]^$ ?=:#\\nba", ?pattern, "<$0>", ?flags), "error")
        AS ?shown) }} ORDER BY ?pattern ?flags"""
    expected = shown_by_jena(store, text)
    assert [row["shown"] for row in store.query(text)] == expected
    assert len(set(expected)) > 50


@pytest.mark.parametrize(("piece", "known"), [("?piece", "b"), ('"a"', "has a")])
def test_a_string_is_split_as_jena_splits_it(store, piece, known):
    text = f"""{PREFIXES} SELECT ?shown {{
        VALUES ?text {{ "" "," ",a, b,," "ab" 1 }} VALUES ?by {{ "" "," "b*" "^" "$" <a:b> }}
        {piece} apf:strSplit (?text ?by)
        BIND(CONCAT(STR(?text), "/", ?by, "/", COALESCE(?piece, "has a")) AS ?shown)
        }} ORDER BY ?shown"""
    expected = shown_by_jena(store, text)
    assert [row["shown"] for row in store.query(text)] == expected
    assert f",a, b,,/,/{known}" in expected


@pytest.mark.parametrize(
    "call",
    [
        "REGEX(?text, ?pattern)",
        "REGEX(?text, ?pattern, ?flags)",
        "fn:matches(?text, ?pattern, ?flags)",
        "REPLACE(?text, ?pattern, ?by)",
        "REPLACE(?text, ?pattern, ?by, ?flags)",
        "fn:replace(?text, ?pattern, ?by, ?flags)",
        "sparql:replace(?text, ?pattern, ?by)",
        "fn:apply(fn:replace, ?text, ?pattern, ?by)",
        "CALL(fn:matches, ?text, ?pattern, ?flags)",
    ],
)
def test_answers_and_errors_are_those_of_jena(store, call):
    text = f"""{PREFIXES} SELECT ?shown {{ {GRID} BIND({call} AS ?x)
        BIND(COALESCE(CONCAT(STR(?x), "@", LANG(?x), LANGDIR(?x)), "error") AS ?shown) }}
        ORDER BY ?text ?pattern ?flags ?by"""
    expected = shown_by_jena(store, text)
    assert [row["shown"] for row in store.query(text)] == expected
    assert "error" in expected
    assert len(set(expected)) > 2


@pytest.mark.parametrize(
    "call", ['REPLACE("a", "a", "$")', r'REPLACE("a", "a", "\\")', 'REGEX("1", ?one)']
)
def test_a_bad_argument_is_an_error_of_its_row_alone(store, call):
    result = store.query(f"SELECT ?one ?x {{ VALUES ?one {{ 1 }} BIND({call} AS ?x) }}")
    assert [tuple(row) for row in result] == [(1, None)]


@pytest.mark.parametrize(
    "query",
    [
        f"ASK {{ ?s ?p ?o FILTER REGEX(?o, {BACKTRACKING}) }}",
        f"ASK {{ FILTER REGEX({TEXT}, {BACKTRACKING}) }}",
        f"ASK {{ ?s ?p ?o FILTER NOT EXISTS {{ FILTER fn:matches(?o, {BACKTRACKING}) }} }}",
        f"SELECT ?o {{ ?s ?p ?o BIND(sparql:regex(?o, {BACKTRACKING}, 'i') AS ?x) }}",
        f"SELECT (MAX(REPLACE(?o, {BACKTRACKING}, '')) AS ?x) {{ ?s ?p ?o }}",
        f"SELECT * {{ ?s ?p ?o VALUES ?n {{ 1 2 }} }} ORDER BY fn:replace(?o, {BACKTRACKING}, '')",
        f"ASK {{ ?piece apf:strSplit ({TEXT} {BACKTRACKING}) }}",
        f"ASK {{ FILTER fn:apply(fn:matches, {TEXT}, {BACKTRACKING}) }}",
        f"ASK {{ FILTER(CALL(sparql:replace, {TEXT}, {BACKTRACKING}, '')) }}",
        f"ASK {{ FILTER afn:eval(afn:FN_Matches, {TEXT}, {BACKTRACKING}) }}",
        # These read no character.
        f"ASK {{ FILTER REGEX('', '{'(|)' * 60}(?!)') }}",
        f"ASK {{ FILTER REGEX('', '{'(a?|b?)' * 60}(?!)') }}",
        f"ASK {{ FILTER REGEX('', '{'^?' * 60}(?!)') }}",
        "ASK { FILTER REGEX('', '((^{99999}){99999}){99999}') }",
    ],
)
def test_a_timeout_stops_a_match_that_backtracks(store, query):
    with pytest.raises(QueryTimeoutError):
        store.query(PREFIXES + query, timeout=0.2)


def test_an_update_that_is_stopped_in_a_match_changes_nothing(store):
    where = f"{{ ?s ?p ?o FILTER(COALESCE(REGEX(?o, {BACKTRACKING}), true)) }}"
    with pytest.raises(QueryTimeoutError):
        store.update(f"DELETE {{ ?s ?p ?o }} WHERE {where}", timeout=0.2)
    assert len(store.query("SELECT * { ?s ?p ?o }")) == 1
