"""Our store under rdflib, with rdflib's own store in memory as the oracle."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from rdflib import RDF, BNode, Dataset, Graph, Literal, Namespace, Variable
from rdflib.collection import Collection
from rdflib.compare import isomorphic
from rdflib.plugins.sparql import prepareQuery
from rdflib.store import NO_STORE, VALID_STORE

from pyprobsparql import (
    GMM,
    DataError,
    EngineError,
    QueryError,
    QuerySyntaxError,
    Store,
    StoreError,
)
from pyprobsparql.engine.execution import Query

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:rdflib")

EX = Namespace("http://example.org/")
TURTLE = """@prefix ex: <http://example.org/> .
ex:a ex:n 1, 1.0, 0.30000000000000004e0, "1", "eins"@de ; ex:next ex:b ; ex:list (1 [ ex:n 2 ]) .
ex:b ex:next ex:c ; ex:n 1 ."""
TRIG = f"_:h {{ <{EX.c}> <{EX.n}> 4 }} {TURTLE} ex:g {{ ex:b ex:n 1, 3 }}"


@pytest.fixture
def graph():
    graph = Graph(store="ProbSPARQL")
    yield graph.parse(data=TURTLE)
    graph.close()


def datasets(**options):
    stores = ("ProbSPARQL", "Memory")
    return [Dataset(store, **options).parse(data=TRIG, format="trig") for store in stores]


def test_triples_match_by_term(graph):
    memory = Graph()
    memory += graph
    assert isomorphic(memory, Graph().parse(data=TURTLE))
    for triple in memory:
        for mask in range(8):
            pattern = tuple(term if mask >> i & 1 else None for i, term in enumerate(triple))
            assert set(graph.triples(pattern)) == set(memory.triples(pattern))
    assert len(graph) == len(memory) == 14


def test_the_conveniences_of_a_graph_work(graph):
    assert set(graph.objects(EX.a, EX.next * "+")) == {EX.b, EX.c}
    one, blank = Collection(graph, graph.value(EX.a, EX.list))
    graph.set((blank, EX.n, Literal(5)))
    assert (one, list(graph.objects(blank))) == (Literal(1), [Literal(5)])
    for triple in graph.triples((None, EX.n, None)):
        graph.remove(triple)
    graph.remove((None, RDF.first, None))
    assert len(graph) == 5
    assert isomorphic(Graph().parse(data=graph.serialize()), graph)
    assert "@prefix ex:" in graph.serialize()


def test_divjoin_runs_with_prefixes_and_bindings(graph):
    for part, mean in ((EX.a, 0), (EX.b, 0.1), (EX.c, 9)):
        graph.add((part, EX.d, Literal(GMM.normal(mean, 1))))
    text = "SELECT ?y ?e { { ?x my:d ?d } DIVJOIN(?d, ?e, 0.1, 0.05) { ?y my:d ?e } } ORDER BY ?y"
    rows = graph.query(text, initNs={"my": EX}, initBindings={Variable("x"): EX.a}, strategy="mc")
    assert [(row.y, row.e.toPython().mean()) for row in rows] == [(EX.a, 0), (EX.b, 0.1)]


def test_every_kind_of_query_gives_rdflibs_result(graph):
    assert graph.query("ASK { ex:a ex:next ex:b }").askAnswer is True
    assert isomorphic(graph.query("CONSTRUCT WHERE { ?s ?p ?o }").graph, graph)
    assert len(graph.query("DESCRIBE ex:b")) == 2
    prepared = prepareQuery("SELECT ?s ?o ?none { ?s my:next ?o }", initNs={"my": EX})
    result = graph.query(prepared, initBindings={"s": EX.b})
    assert list(result) == [(EX.b, EX.c, None)]
    assert result.serialize(format="csv").split()[0] == b"s,o,none"


def test_select_all_shows_what_was_bound(graph):
    result = graph.query("SELECT * { ?s ex:next ?o }", initBindings={"s": EX.b})
    assert [row.asdict() for row in result] == [{"s": EX.b, "o": EX.c}]


@pytest.mark.parametrize("format", ["nt", "xml", "json-ld", "trig"])
def test_what_is_parsed_is_the_default_graph(graph, format):
    text = Graph().parse(data=TURTLE).serialize(format="turtle" if format == "trig" else format)
    parsed = Graph(store="ProbSPARQL").parse(data=text, format=format)
    assert len(parsed) == len(Dataset(parsed.store).default_graph) == len(graph)


def test_a_blank_node_keeps_its_identity(graph):
    blank = BNode()
    graph.add((blank, EX.n, Literal(7)))
    graph.update("INSERT { ?s ex:twice ?m } WHERE { ?s ex:n ?n BIND(2 * ?n AS ?m) }")
    found = graph.query("SELECT ?s ?m { ?s ex:twice ?m }", initBindings={"s": blank})
    assert list(found) == [(blank, Literal(14))]


def test_errors_and_warnings_are_ours(graph):
    with pytest.raises(QuerySyntaxError, match=r"^line 1, column 17") as caught:
        graph.query("ASK { ex:a ex:b }")
    assert caught.value.line == 1
    with pytest.warns(UserWarning, match="greater than 0") as seen:
        graph.query("SELECT (prob:normal(0, -1) AS ?d) {}")
    assert seen[0].filename == __file__
    with pytest.raises(DataError, match="not RDF"):
        graph.add((Literal(1), EX.n, EX.a))
    assert len(graph) == 14


def test_rdflibs_engine_never_takes_over(graph, monkeypatch):
    def unfinished(*arguments):
        raise NotImplementedError

    monkeypatch.setattr(Query, "collect", unfinished)
    with pytest.raises(EngineError):
        graph.query("ASK {}")


@pytest.mark.parametrize("union", [False, True])
def test_a_dataset_behaves_as_in_memory(union):
    def observe(dataset):
        dataset.graph(EX.empty)
        counts = "SELECT (COUNT(*) AS ?n) { %s }"
        seen = [
            len(dataset),
            sorted(map(len, dataset.graphs())),
            sorted(dataset.objects(EX.b, EX.n)),
            {str(quad[3]) for quad in dataset.quads((EX.b, EX.n, Literal(1), None))},
            list(dataset.query(counts % "?s ex:n ?o")),
            list(dataset.query(counts % "GRAPH ex:g { ?s ?p ?o }")),
            sorted(len(each.query("SELECT * { ?s ex:n ?o }")) for each in dataset.graphs()),
        ]
        dataset.graph(EX.g).update("DELETE { ?s ex:n 3 } INSERT { ?s ex:n 9 } WHERE { ?s ex:n 3 }")
        seen.append(sorted(dataset.graph(EX.g).objects()))
        dataset.remove((None, EX.n, Literal(1)))
        seen.append(len(dataset))
        dataset.remove_graph(EX.g)
        return [*seen, sorted(map(len, dataset.graphs()))]

    ours, memory = datasets(default_union=union)
    assert observe(ours) == observe(memory)


def test_an_update_does_not_guess_what_the_union_means():
    ours, _ = datasets(default_union=True)
    with pytest.raises(QueryError, match="default_union"):
        ours.update("DELETE WHERE { ?s ?p ?o }")


def test_graphs_that_share_a_store_stay_apart(graph):
    other = Graph(graph.store).add((EX.x, EX.n, Literal(0)))
    assert (len(graph), len(other), len(other.query("SELECT * { ?s ?p ?o }"))) == (14, 1, 1)
    with pytest.raises(QueryError):
        other.update("INSERT DATA { GRAPH ex:g { ex:a ex:b ex:c } }")


def test_a_directory_is_shared_with_store(tmp_path):
    folder, graph = str(tmp_path / "db"), Graph(store="ProbSPARQL")
    assert graph.open(folder) == NO_STORE
    with pytest.raises(StoreError, match="create=True"):
        graph.add((EX.a, EX.n, EX.b))
    with Store(folder) as store:
        store.load(data=TURTLE)
    assert graph.open(folder) == VALID_STORE
    assert len(graph.query("SELECT * { ?s ex:next ?o }")) == 2
    graph.add((BNode("kept"), EX.n, Literal(2**70)))
    with pytest.raises(StoreError, match="in use"):
        graph.open(folder)
    graph.close()
    with pytest.raises(StoreError, match="closed"):
        len(graph)
    with Store(folder) as store:
        assert list(store.query("SELECT * { ?s ?p ?n FILTER(?n > 9) }")) == [
            (BNode("kept"), EX.n, 2**70)
        ]
        graph.destroy(folder)
        assert not store.query("ASK { ?s ?p ?o }")


def test_rdflib_alone_finds_the_store_and_nothing_is_lost_at_exit(tmp_path):
    # The metadata that an installation would write, since the environment's may be older.
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    ((name, target),) = project["project"]["entry-points"]["rdf.plugins.store"].items()
    metadata = tmp_path / "fresh-0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: fresh\nVersion: 0\n")
    (metadata / "entry_points.txt").write_text(f"[rdf.plugins.store]\n{name} = {target}\n")
    script = """
from rdflib import RDF, Graph
graph = Graph(store="ProbSPARQL")
graph.open("db", create=True)
graph.add((RDF.type, RDF.type, RDF.Property))
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    with Store(tmp_path / "db") as store:
        assert store.query("ASK { ?type ?type ?class }")


@pytest.mark.parametrize("modules", ["rdflib, pyprobsparql", "pyprobsparql, rdflib"])
def test_the_order_of_imports_does_not_matter(modules):
    literal = GMM.normal(9.81, 0.04).to_literal()
    script = f"""
import {modules}
print(type(rdflib.Graph(store="ProbSPARQL").store).__name__)
print(rdflib.Literal({str(literal)!r}, datatype="{literal.datatype}").toPython().mean())
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.split() == ["ProbSPARQLStore", "9.81"]


EXITING = """
import atexit, multiprocessing, threading
from rdflib import RDF, Graph
from pyprobsparql import Store

def add(node):
    graph.add((node, node, node))

def begin():
    global graph
    graph = Graph(store="ProbSPARQL")
    graph.open("db", create=True)
    add(RDF.first)

def run(worker):
    worker.start()
    worker.join()
"""


@pytest.mark.parametrize(
    ("program", "count"),
    [
        ("run(threading.Thread(target=begin))", 1),
        ("import jpype; atexit.register(add, RDF.rest); begin()", 2),
        pytest.param(
            "run(multiprocessing.get_context('fork').Process(target=begin))",
            1,
            marks=pytest.mark.skipif(sys.platform != "linux", reason="forks"),
        ),
    ],
)
def test_the_last_triples_are_committed_however_the_program_ends(tmp_path, program, count):
    subprocess.run([sys.executable, "-c", EXITING + program], cwd=tmp_path, check=True, timeout=120)
    with Store(tmp_path / "db") as store:
        assert len(store.query("SELECT * { ?s ?p ?o }")) == count
