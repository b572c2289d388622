"""The W3C query, update and syntax tests, run from their manifests through the Store."""

import io
import re

import pytest
import rdflib
from rdflib import Dataset, Graph

from pyprobsparql.engine import jvm
from pyprobsparql.engine.execution import Query, Update
from pyprobsparql.engine.store import Store
from pyprobsparql.errors import QuerySyntaxError
from tests.w3c import manifests
from tests.w3c.manifests import MF, QT, UT, path_of, same_answer

SUITES = [
    "sparql10/manifest-evaluation.ttl",
    "sparql10/manifest-syntax.ttl",
    "sparql11/manifest-sparql11-query.ttl",
    "sparql11/manifest-sparql11-results.ttl",
    "sparql11/manifest-sparql11-update.ttl",
    "sparql11/syntax-fed/manifest.ttl",
]

# Of SPARQL 1.1. Stock Jena fails each of these too, which the test checks.
EXCLUDED = {
    "cast/cast-bool": "a cast to xsd:boolean keeps the spelling 0, where the test wants false",
    "construct/constructwhere06": "ARQ's syntax allows GRAPH in CONSTRUCT WHERE",
    "functions/plus-1-corrected": "ARQ lets + join two strings",
    "functions/plus-2-corrected": "ARQ lets + join two strings",
    "functions/bnode01": "BNODE(s) twice in one solution gives two nodes",
    "syntax-query/test_43": "ARQ's syntax allows SELECT * with GROUP BY",
    "syntax-query/test_46": "ARQ's syntax allows a projected expression without AS",
    "syntax-query/test_47": "ARQ's syntax allows a projected aggregate without AS",
}


class Ours:
    def __init__(self, store):
        self.store = store

    def parse(self, text, base, is_update):
        try:
            (Update if is_update else Query)(text)  # parsed only: it may name a URL to fetch
        except QuerySyntaxError:
            return False
        return True

    def query(self, text, base):
        result = self.store.query(text, base=base)
        if result.kind == "select":
            return [
                {name: row.term(name) for name in result.variables if name in row} for row in result
            ]
        return bool(result) if result.kind == "ask" else result.to_graph()

    def csv(self, text):
        answer = io.BytesIO()
        Query(text).write(self.store._dataset, "csv", answer)
        return answer.getvalue().decode()

    def update(self, text, base):
        self.store.update(text, base=base)


class Stock:
    """Jena as Fuseki runs it, on the same data."""

    def __init__(self, store):
        self.dataset = store._dataset

    def parse(self, text, base, is_update):
        factory = "update.UpdateFactory" if is_update else "query.QueryFactory"
        try:
            jvm.java(f"org.apache.jena.{factory}").create(text, base)
        except jvm.java("org.apache.jena.shared.JenaException"):
            return False
        return True

    def query(self, text, base):
        return self.dataset.read(lambda: self._query(text, base))

    def _query(self, text, base):
        query = jvm.java("org.apache.jena.query.QueryFactory").create(text, base)
        run = (
            jvm.java("org.apache.jena.sparql.exec.QueryExec")
            .dataset(self.dataset.java)
            .query(query)
        )
        if query.isAskType():
            return bool(run.ask())
        out = jvm.java("java.io.ByteArrayOutputStream")()
        if query.isSelectType():
            writer = jvm.java("org.apache.jena.sparql.resultset.ResultsWriter").create()
            writer.lang(jvm.java("org.apache.jena.riot.resultset.ResultSetLang").RS_JSON)
            writer.write(out, run.select())
            written = io.BytesIO(bytes(out.toByteArray()))
            return manifests.answer_of(rdflib.query.Result.parse(written, "json"))
        lang = jvm.java("org.apache.jena.riot.Lang").NT
        jvm.java("org.apache.jena.riot.RDFDataMgr").write(out, run.construct(), lang)
        return Graph().parse(data=bytes(out.toByteArray()), format="nt")


def passes(case, engine):
    with Store() as store:
        if "Syntax" in case.kind:
            is_update = "Update" in case.kind or case.action.endswith(".ru")
            accepted = engine(store).parse(text_of(case.action), str(case.action), is_update)
            return accepted == case.kind.startswith("Positive")
        run = passes_update if case.kind == "UpdateEvaluationTest" else passes_query
        return run(case, store, engine(store))


def text_of(iri):
    return path_of(iri).read_bytes().decode()


def passes_query(case, store, engine):
    objects = case.manifest.objects
    query = case.manifest.value(case.action, QT.query)
    text = text_of(query)
    store.load(*map(path_of, objects(case.action, QT.data)))
    described = re.findall(r"FROM\s+(?:NAMED\s+)?<([^>:]+)>", text, re.IGNORECASE)
    graphs = {path_of(query).parent / name for name in described}
    for path in graphs | set(map(path_of, objects(case.action, QT.graphData))):
        store.load(path, graph=path.as_uri())
    if case.kind == "CSVResultFormatTest":
        got, wanted = (re.sub(r"_:\w+", "_:", t) for t in (engine.csv(text), text_of(case.result)))
        return got.splitlines() == wanted.splitlines()
    return same_answer(
        engine.query(text, str(query)),
        manifests.expected_answer(case.result),
        ordered=bool(re.search(r"ORDER\s+BY[^}]*$", text, re.IGNORECASE)),
        lax=case.manifest.value(case.node, MF.resultCardinality) == MF.LaxCardinality,
    )


def passes_update(case, store, engine):
    for iri, name in case.graphs(case.action):
        store.load(path_of(iri), graph=name)
    request = case.manifest.value(case.action, UT.request)
    engine.update(text_of(request), str(request))
    wanted = Dataset()
    for iri, name in case.graphs(case.result):
        (wanted.graph(name) if name else wanted.default_graph).parse(path_of(iri))
    everything = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
    default = wanted.default_graph.identifier
    return same_answer(
        Ours(store).query(everything, None),
        [
            {"s": s, "p": p, "o": o} | ({} if g in (None, default) else {"g": g})
            for s, p, o, g in wanted.quads()
        ],
    )


@pytest.mark.parametrize("suite", SUITES)
def test_we_pass_every_case_that_stock_jena_passes(shared, suite, monkeypatch):
    monkeypatch.setattr(rdflib, "NORMALIZE_LITERALS", False)
    cases = list(manifests.cases(shared / "w3c" / suite))
    assert cases
    excluded = [case for case in cases if case.name in EXCLUDED and suite.startswith("sparql11")]
    failed = [case.name for case in cases if not passes(case, Ours)]
    assert failed == [case.name for case in excluded]
    assert [case.name for case in excluded if passes(case, Stock)] == []
