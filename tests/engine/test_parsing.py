"""What Parsing.java and ParsedUpdate.java add to Jena's parsers."""

import pytest

from pyprobsparql import Store
from pyprobsparql.errors import QueryError, QuerySyntaxError


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_place_is_counted_across_any_line_end_and_a_long_token(line_end):
    text = line_end.join(["ASK {", f"?s ?p '''{'x' * 9000}", "''' .", "\t?s ?p } }"])
    with Store() as store, pytest.raises(QuerySyntaxError) as caught:
        store.query(text)
    assert (caught.value.line, caught.value.column) == (4, 8)


def test_a_blank_node_is_bound_in_a_pattern_but_not_in_a_template():
    with Store() as store:
        store.update("INSERT DATA { [] <urn:p> 1 . [] <urn:p> 2 }")
        bindings = {"s": store.query("SELECT ?s { ?s ?p 1 }")[0]["s"]}
        for text in "INSERT { ?s <urn:q> 3 } WHERE { ?s ?p ?o }", "DELETE WHERE { ?s ?p ?o }":
            with pytest.raises(QueryError, match="sameTerm"):
                store.update(text, bindings=bindings)
        found = "DELETE { ?x ?p ?o } WHERE { ?x ?p ?o FILTER(sameTerm(?x, ?s)) }"
        store.update(found, bindings=bindings)
        assert [row["o"] for row in store.query("SELECT ?o { ?s ?p ?o }")] == [2]
