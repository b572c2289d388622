"""A Client does what a Store does. Most tests here run on both."""

import datetime
import gzip
import io
import math
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest
from rdflib import BNode, Dataset, Graph, Literal, Namespace, URIRef
from rdflib.compare import isomorphic

from pyprobsparql import (
    GMM,
    AccessError,
    Client,
    DataError,
    Histogram,
    QueryError,
    QuerySyntaxError,
    QueryTimeoutError,
    Store,
    StoreError,
    examples,
)
from tests.live import serve

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:rdflib")

EX = Namespace("http://example.org/")
TOKEN = "sésame"
AWKWARD = 'a "b" \\u0041 \\ } # \n\r\t\x00\u2028 é 😀 %41+&='
EVERYTHING = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"


@pytest.fixture(scope="module")
def server():
    with serve("--update", "/ds", env={"PROBSPARQL_TOKEN": TOKEN}) as server:
        yield server


@pytest.fixture
def client(server):
    with Client(f"{server.url}/ds", token=TOKEN) as client:
        client.update("DROP ALL")
        yield client


@pytest.fixture(params=["Store", "Client"])
def store(request):
    with Store() if request.param == "Store" else request.getfixturevalue("client") as store:
        yield store


def test_rows_hold_python_values_and_rdflib_terms(store):
    result = store.query(
        """SELECT * { VALUES (?i ?x ?b ?s ?l ?u ?none) { (7 0.1e0 true "a" "b"@de <urn:u> UNDEF) }
           BIND(prob:normal(9.8, 0.5) AS ?d) }"""
    )
    assert (result.kind, result.variables[-1]) == ("select", "d")
    expected = (7, 0.1, True, "a", Literal("b", lang="de"), URIRef("urn:u"), None)
    assert list(result) == [(*expected, GMM.normal(9.8, 0.5))]
    assert list(map(type, result[0]))[:4] == [int, float, bool, str]


def test_a_long_answer_keeps_its_order(store):
    digits = " ".join(f"VALUES ?{name} {{ 0 1 2 3 4 5 6 7 8 9 }}" for name in "abcd")
    result = store.query(f"SELECT (1000*?a + 100*?b + 10*?c + ?d AS ?n) {{ {digits} }} ORDER BY ?n")
    assert [n for (n,) in result] == list(range(10_000))


def test_ask_construct_and_describe(store):
    store.load(data="<urn:s> <urn:p> 0.1234567890123456e0, [] . <urn:g> { <urn:a> <urn:b> 1 }")
    assert (bool(store.query("ASK {}")), bool(store.query("ASK { ?s <urn:no> ?o }"))) == (1, 0)
    described = store.query("# construct\nPREFIX construct: <urn:> DESCRIBE construct:s")
    assert (described.kind, len(described)) == ("describe", 2)
    assert "0.1234567890123456e0" in map(str, described.to_graph().objects())
    quads = store.query("CONSTRUCT { GRAPH ?g { ?s ?p ?o } } { GRAPH ?g { ?s ?p ?o } }")
    assert (quads.kind, quads[0]["object"], quads[0]["graph"]) == ("construct", 1, URIRef("urn:g"))
    assert store.query("CONSTRUCT {} {}").variables == ("subject", "predicate", "object")


def test_triple_terms_are_text(store):
    term = '<<( <urn:s> <urn:p> "a\\"b"@en )>>'
    assert str(store.query(f"SELECT ({term} AS ?t) {{}}")[0]["t"]) == term
    assert str(store.query(f"CONSTRUCT {{ <urn:a> <urn:b> {term} }} {{}}")[0]["object"]) == term


def test_different_blank_nodes_of_two_answers_differ(store):
    store.load(data="[] <urn:p> 1 . [] <urn:p> 2 .")
    first, second = (store.query(f"SELECT ?s {{ ?s ?p {n} }}")[0]["s"] for n in (1, 2))
    assert isinstance(first, BNode)
    assert first != second


@pytest.mark.parametrize("case", examples.use_cases(), ids=lambda case: case.name)
def test_the_use_cases_agree(client, case):
    with Store() as store:
        assert store.load(examples.GRAPH) == client.load(examples.GRAPH)
        local, remote = store.query(case.text), client.query(case.text)
        assert store.explain(case.text) == client.explain(case.text)
    assert len(local) > 0
    assert (list(local), local.stats.keys()) == (list(remote), remote.stats.keys())


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        *((same, same) for same in (0.1 + 0.2, -math.inf, 10**30, True, AWKWARD, EX.a)),
        (np.float32(0.5), 0.5),
        (Decimal("1.50"), 1.5),
        (Literal("Zahn", lang="de"),) * 2,
        (datetime.date(2024, 3, 14), Literal(datetime.date(2024, 3, 14))),
        (GMM([0.3, 0.7], [1 / 3, 2], [0.1, 1e-9]),) * 2,
        (Histogram([0, 1, 2], [0.25, 0.75]),) * 2,
    ],
)
def test_a_binding_is_a_value(store, value, expected):
    store.update("INSERT { <urn:s> <urn:p> ?x } WHERE {}", bindings={"x": value})
    found = store.query("SELECT ?o { ?s ?p ?o FILTER(sameTerm(?o, ?x)) }", bindings={"?x": value})
    assert list(found) == [(expected,)]
    assert store.query("CONSTRUCT WHERE { ?s ?p ?o }")[0]["object"] == expected


def test_an_array_binds_as_a_point(store):
    bindings = {"d": GMM([1], [[1, 2]], [np.eye(2)]), "x": np.array([1.0, 2.0])}
    result = store.query("SELECT (prob:cdf(?d, ?x) AS ?p) {}", bindings=bindings)
    assert result[0]["p"] == pytest.approx(0.25, abs=1e-12)


def test_bad_arguments_are_refused(store):
    with pytest.raises(QueryError, match=r"\?limt"):
        store.query("ASK { FILTER(?limit) }", bindings={"limt": 1})
    with pytest.raises(TypeError, match="not a number"):
        store.query("ASK { FILTER(?x) }", bindings={"x": object()})
    with pytest.raises(TypeError, match="bytes"):
        store.query(b"ASK {}")
    for options in ({"strategy": "best"}, {"seed": -1}, {"timeout": 0}):
        with pytest.raises(ValueError, match=next(iter(options))):
            store.query("ASK {}", **options)


def test_the_seed_and_the_base_count(store):
    text = "SELECT (prob:sample(prob:normal(0, 1), 1) AS ?x) (<a> AS ?iri) {}"
    first, again, other = (store.query(text, seed=n, base=EX)[0] for n in (1, 1, 2))
    assert first == again != other
    assert first["iri"] == EX.a


def test_warnings_and_strict_mode(store):
    pattern = "{ VALUES ?sd { -1 -2 1 } BIND(prob:normal(0, ?sd) AS ?d) }"
    result = store.query(f"SELECT ?d {pattern}")
    report = store.update(f"INSERT {{ <urn:s> <urn:p> ?d }} WHERE {pattern}")
    for (warning,) in (result.warnings, report.warnings):
        assert (warning.function, warning.count) == ("normal", 2)
    assert result.stats["batches"] > 0
    with pytest.raises(QueryError, match="greater than 0"):
        store.query(f"SELECT ?d {pattern}", strict=True)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("SELECT * {\n  ?s ?p }", (2, 9)),
        ("ASK {\n FILTER('\ud800') }", (2, 10)),
        ("SELECT ?s { ?s ?p ?o } GROUP BY ?p", (None, None)),
    ],
)
def test_a_syntax_error_has_its_place(store, text, place):
    with pytest.raises(QuerySyntaxError) as caught:
        store.query(text)
    assert (caught.value.line, caught.value.column) == place


def test_a_timeout_stops_the_query(store):
    digits = " ".join(f"VALUES ?{name} {{ 0 1 2 3 4 5 6 7 8 9 }}" for name in "abcdefghijk")
    with pytest.raises(QueryTimeoutError):
        store.query(f"SELECT (COUNT(*) AS ?n) {{ {digits} }}", timeout=0.05)


def test_files_load_all_or_none(store, tmp_path):
    good, packed, bad = tmp_path / 'gö "od".ttl', tmp_path / "b.nt.gz", tmp_path / "bäd.ttl"
    good.write_text("<urn:s> <urn:p> 1, 2 .", encoding="utf-16")
    packed.write_bytes(gzip.compress(b"<urn:s> <urn:p> <urn:o> ."))
    bad.write_text("<urn:s> <urn:p> 3 .\n<urn:s> .")
    with pytest.raises(DataError, match=r"bäd\.ttl, line 2"):
        store.load(good, bad)
    with pytest.raises(DataError, match="no such file"):
        store.load(good, tmp_path / "absent.ttl")
    with pytest.raises(DataError, match="does not tell the RDF format"):
        store.load(io.BytesIO(b""))
    assert (store.load(), len(store.query(EVERYTHING))) == (0, 0)
    assert store.load(good, packed, graph=EX.g) == 3
    assert store.load(io.BytesIO(b"<urn:a> <urn:b> <urn:c> ."), format="N-Triples") == 1
    assert sorted(str(row["g"]) for row in store.query(EVERYTHING)) == ["None", *[str(EX.g)] * 3]


def test_a_graph_loads_with_every_digit(store):
    graph, blank = Graph(), BNode("no label!")
    for value in (0.1 + 0.2, 1e-320, AWKWARD, GMM.normal(1 / 3, 1 / 7), blank):
        graph.add((blank, EX.p, value if value is blank else Literal(value)))
    assert store.load(graph) == 5
    assert isomorphic(store.query("CONSTRUCT WHERE { ?s ?p ?o }").to_graph(), graph)
    store.load(Graph().add((EX.s, EX.q, Literal(math.inf))), graph=EX.g)
    assert store.query("ASK { GRAPH ?g { ?s ?p ?o FILTER(?o > 1e308) } }")
    with pytest.raises(DataError, match="not RDF"):
        store.load(Graph().add((Literal(1), EX.p, EX.o)))


def test_a_dataset_keeps_its_graphs(store):
    dataset = Dataset(default_union=True)
    dataset.add((EX.s, EX.p, Literal(1)))
    dataset.graph(EX.g).add((EX.s, EX.p, Literal(2)))
    assert store.load(dataset) == 2
    assert {(row["g"], row["o"]) for row in store.query(EVERYTHING)} == {(None, 1), (EX.g, 2)}


def test_a_dump_is_whole_or_absent(store, tmp_path):
    store.load(data="<urn:s> <urn:p> 1 .")
    store.dump(tmp_path / "a.ttl")
    assert len(Graph().parse(tmp_path / "a.ttl")) == 1
    store.load(data="<urn:g> { <urn:s> <urn:p> <urn:o> }")
    with pytest.raises(DataError, match="named graphs"):
        store.dump(tmp_path / "b.ttl")
    store.dump(tmp_path / "c.nq.gz")
    assert gzip.decompress((tmp_path / "c.nq.gz").read_bytes()).count(b"\n") == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.ttl", "c.nq.gz"]
    store.dump(stream := io.BytesIO(), format="nt", graph="urn:g")
    assert stream.getvalue().split() == b"<urn:s> <urn:p> <urn:o> .".split()


def test_a_closed_store_refuses_calls(store):
    store.close()
    with pytest.raises(StoreError, match="closed"):
        store.query("ASK {}")


def test_writing_needs_the_token(server):
    for token in (None, "wrong"):
        with pytest.raises(AccessError, match="token"):
            Client(f"{server.url}/ds", token=token).update("CLEAR ALL")
    client = Client(f"{server.url}/ds".replace("//", "//me:s%C3%A9same@"))
    assert client.update("CLEAR ALL").warnings == ()
    assert repr(client) == f"Client('{server.url}/ds')"


def test_a_missing_dataset_is_named(server):
    with pytest.raises(StoreError, match="/absent answered 404"):
        Client(f"{server.url}/absent").query("ASK {}")


def test_a_blank_node_cannot_be_bound_over_http(client):
    with pytest.raises(ValueError, match="blank node"):
        client.query("ASK { ?s ?p ?o }", bindings={"s": BNode()})


def test_the_parameter_takes_json_values(server):
    bindings = '{"a": 1.5, "b": "x", "c": [1, 2], "d": {"type": "uri", "value": "urn:d"}}'
    rows = server.rows("SELECT ?a ?b ?c ?d {}", bindings=bindings)
    assert rows == [("1.5", "x", "[1,2]", "urn:d")]


@pytest.mark.parametrize(
    "value",
    ["", "null", "{}", '["a"]', '"\\ud800"', "[" * 5000, '{"type": "bnode", "value": "b"}'],
    ids=lambda value: value[:20],
)
def test_a_bad_parameter_is_the_clients_fault(server, value):
    reply = server.query("SELECT ?x {}", bindings=f'{{"x": {value}}}')
    assert (reply.status, reply.text[:9]) == (400, "bindings:")


def test_a_client_imports_neither_java_nor_flask(server, tmp_path):
    script = f"""
import sys
from pyprobsparql import Client
client = Client("{server.url}/ds", token={TOKEN!a})
client.load(data="<urn:s> <urn:p> 1 .")
client.dump("all.nq")
(row,) = client.query("SELECT (prob:normal(?m, 1) AS ?d) {{}}", bindings={{"m": 2}})
assert row["d"].mean() == 2
print(sorted({{"jpype", "flask", "numba"}} & set(sys.modules)))
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output.strip() == "[]"


def test_a_cut_upload_is_refused_and_a_missing_dot_is_warned_of(client):
    cut = "<http://e/b> <http://e/length> 12"
    for content in cut.encode(), gzip.compress(cut.encode()):
        with pytest.raises(DataError, match="cut short"):
            client.load(io.BytesIO(content), format="ttl")
    assert not client.query(EVERYTHING)
    with pytest.warns(UserWarning, match="a dot is missing"):
        assert client.load(io.BytesIO(f"{cut}\n".encode()), format="ttl") == 1
    for data in cut, cut.encode("utf-16"):
        with pytest.warns(UserWarning, match="a dot is missing"):
            assert client.load(data=data) == 1
