"""Our writer of JSON results says what Jena's says."""

import io
import json

import pytest

from pyprobsparql import Store
from pyprobsparql.engine import jvm
from pyprobsparql.engine.execution import Query

DATA = r"""
<a:s> <a:p> 1, "plain", "\"\\/\u0000\t\n\u2028 é \U0001F600", "de"@de-CH, "rtl"@ar--rtl,
    "x"^^<a:type>, _:one, _:two, <<( _:one <a:q> <<( <a:s> <a:r> "inner"@en )>> )>> .
"""


def stock(dataset, text):
    out = jvm.java("java.io.ByteArrayOutputStream")()
    writer = jvm.java("org.apache.jena.sparql.resultset.ResultsWriter").create()
    writer.lang(jvm.java("org.apache.jena.riot.resultset.ResultSetLang").RS_JSON)
    rows = jvm.java("org.apache.jena.sparql.exec.QueryExec").dataset(dataset.java).query(text)
    writer.build().write(out, rows.select())
    return bytes(out.toByteArray())


@pytest.mark.parametrize(
    "text",
    [
        "SELECT ?s ?unbound ?o (?o AS ?größe) { ?s ?p ?o }",
        "SELECT ?o { ?s <a:nothing> ?o }",
        "SELECT * {}",
    ],
)
def test_every_kind_of_term_and_table(text):
    with Store() as store:
        store.load(data=DATA)
        ours = io.BytesIO()
        Query(text).write(store._dataset, "json", ours)
        assert json.loads(ours.getvalue()) == json.loads(stock(store._dataset, text))
