"""Clients written for Fuseki work unchanged."""

import json
import subprocess
import sys

import pytest
import SPARQLWrapper as wrapper
from rdflib import Graph, Literal, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore

from tests.server.samples import normal

S, P = URIRef("http://e/s"), URIRef("http://e/p")


@pytest.mark.parametrize(
    ("method", "encoding"),
    [
        (wrapper.GET, wrapper.URLENCODED),
        (wrapper.POST, wrapper.URLENCODED),
        (wrapper.POST, wrapper.POSTDIRECTLY),
    ],
)
def test_sparqlwrapper(server, method, encoding):
    def ask(text, format, method=method):
        client = wrapper.SPARQLWrapper(f"{server.url}/ds/sparql", f"{server.url}/ds/update", format)
        client.setMethod(method)
        client.setRequestMethod(encoding)
        client.setQuery(text)
        return client.query()

    ask(f"INSERT DATA {{ <{S}> <{P}> {normal(2)} }}", wrapper.JSON, wrapper.POST)
    select = "SELECT (prob:cdf(?d, 2) = 0.5 AS ?é) { ?s ?p ?d }"
    assert ask(select, wrapper.JSON).convert()["results"]["bindings"][0]["é"]["value"] == "true"
    assert ask(select, wrapper.CSV).convert().decode() == "é\r\ntrue\r\n"
    assert ask(select, wrapper.TSV).convert().decode() == "?é\ntrue\n"
    [cell] = ask(select, wrapper.XML).convert().getElementsByTagName("literal")
    assert cell.firstChild.data == "true"
    construct = "CONSTRUCT WHERE { ?s ?p ?o }"
    for format in (wrapper.XML, wrapper.RDFXML, wrapper.JSONLD):
        assert list(ask(construct, format).convert().subjects()) == [S]
    for format in (wrapper.TURTLE, wrapper.N3):
        assert list(Graph().parse(data=ask(construct, format).convert()).subjects()) == [S]
    with pytest.raises(wrapper.SPARQLExceptions.QueryBadFormed):
        ask("SELECT oops", wrapper.JSON)


@pytest.mark.parametrize("method", ["GET", "POST", "POST_FORM"])
def test_rdflibs_update_store(server, method):
    store = SPARQLUpdateStore(f"{server.url}/ds/query", f"{server.url}/ds/update", method=method)
    graph = Graph(store, identifier=URIRef("http://e/g"))
    graph.add((S, P, Literal("größe", lang="de")))
    graph.add((S, P, Literal(7)))
    assert len(graph) == 2
    graph.remove((S, P, Literal(7)))
    assert list(graph) == [(S, P, Literal("größe", lang="de"))]
    assert server.rows("SELECT ?g { GRAPH ?g { ?s ?p ?o } }") == [("http://e/g",)]


def test_jenas_rdfconnection(server, tmp_path, pytestconfig):
    path = tmp_path / "data.trig"
    path.write_text(f"<{S}> <{P}> 'a' . <http://e/g> {{ <{S}> <{P}> 'b' }}")
    command = [sys.executable, "-m", "tests.server.jena_client", f"{server.url}/ds", path]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, stdout=subprocess.PIPE, check=True)
    seen = {
        "default": ["a", "c"],
        "named": ["a", "b", "c"],
        "ask": False,
        "construct": 2,
        "describe": 3,
    }
    assert json.loads(done.stdout) == [seen, seen]


@pytest.mark.filterwarnings("error")
def test_sparqlwrapper_reads_the_reply_to_an_update(server):
    client = wrapper.SPARQLWrapper(f"{server.url}/ds/update", returnFormat=wrapper.JSON)
    client.setMethod(wrapper.POST)
    client.setQuery("CLEAR DEFAULT")
    assert client.queryAndConvert() == {"statusCode": 200, "message": "Update succeeded"}
    client.setRequestMethod(wrapper.POSTDIRECTLY)
    with client.query().response as response:
        assert (response.status, response.headers["Content-Type"]) == (204, None)


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        (None, "text/html"),
        ("*/*", "text/html"),
        ("text/html;q=0.5, application/json", "application/json"),
        ("application/sparql-results+xml", "text/plain"),
    ],
)
def test_a_form_update_answers_in_the_accepted_type(server, accept, media_type):
    reply = server.update("CLEAR DEFAULT", headers={"Accept": accept} if accept else {})
    assert (reply.status, reply.media_type) == (200, media_type)
    assert "Update succeeded" in reply.text


def test_no_content_has_no_type(server):
    reply = server.request("DELETE", "/ds/data?default")
    assert (reply.status, reply.headers["Content-Type"]) == (204, None)


def test_a_dataset_is_always_active(server):
    def post(target):
        reply = server.request("POST", f"/$/datasets/{target}")
        return reply.status, "stays active" in reply.headers.get("ProbSPARQL-Warnings", "")

    assert post("ds?state=active") == (200, False)
    assert post("ds?state=offline") == (200, True)
    assert post("ds") == (400, False)
    assert post("absent?state=active") == (404, False)
