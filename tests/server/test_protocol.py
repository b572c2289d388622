import gzip
import json
from urllib.parse import quote_plus

import pytest
from flask import Response
from hypothesis import HealthCheck, given, settings, strategies
from rdflib import Graph, Literal, Namespace, URIRef

from pyprobsparql.functions.table import functions
from pyprobsparql.results import QueryWarning
from pyprobsparql.server.annotations import annotate, warnings_header
from tests.server.samples import ENDLESS, cross_product, normal

SD = Namespace("http://www.w3.org/ns/sparql-service-description#")
DIRECT = {"Content-Type": "application/sparql-query", "Accept": "text/csv"}
FORM = {"Content-Type": "application/x-www-form-urlencoded", "Accept": "text/csv"}
ONE = "SELECT (1 AS ?n) {}"
TRIPLE = "CONSTRUCT { <http://e/s> <http://e/p> 'é' } {}"
ILL_FORMED = "SELECT (prob:mean(?d) AS ?m) { VALUES ?d { '{\"é\": 1}'^^uq:gmmLiteral } }"


@pytest.mark.parametrize("path", ["/ds", "/ds/", "/ds/sparql", "/ds/query"])
def test_a_query_comes_in_the_url_a_form_or_the_body(server, path):
    replies = [
        server.request("GET", path, headers={"Accept": "text/csv"}, params={"query": ONE}),
        server.request("POST", path, headers={"Accept": "text/csv"}, form={"query": ONE}),
        server.request("POST", path, ONE, DIRECT),
        server.request("QUERY", path, ONE, DIRECT),
        server.request(
            "POST", path, gzip.compress(ONE.encode()), DIRECT | {"Content-Encoding": "gzip"}
        ),
    ]
    assert [reply.text for reply in replies] == ["n\r\n1\r\n"] * 5


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        (None, "application/sparql-results+xml"),
        ("*/*", "application/sparql-results+json"),
        ("image/png", "application/sparql-results+xml"),
        ("application/json", "application/json"),
        ("TEXT/CSV; charset=utf-8", "text/csv"),
        ("text/csv;q=0.5, text/tab-separated-values", "text/tab-separated-values"),
        ("text/*, text/csv;q=0", "text/tab-separated-values"),
        ("*/*, text/plain", "text/plain"),
    ],
)
def test_accept_chooses_the_format_of_a_table(server, accept, media_type):
    headers = {"Accept": accept} if accept else {}
    assert (
        server.request("POST", "/ds", None, headers, form={"query": ONE}).media_type == media_type
    )


def test_output_beats_format_which_beats_results(server):
    assert server.query(ONE, results="csv").media_type == "text/csv"
    assert server.query(ONE, results="csv", format="text").media_type == "text/plain"
    assert server.query(ONE, results="xml", format="text", output="csv").media_type == "text/csv"


@pytest.mark.parametrize(
    "media_type",
    ["text/turtle", "application/n-triples", "application/rdf+xml", "application/ld+json"],
)
def test_a_graph_comes_in_each_format(server, media_type):
    reply = server.query(TRIPLE, headers={"Accept": media_type})
    assert reply.media_type == media_type
    assert list(Graph().parse(data=reply.body, format=media_type).objects()) == [Literal("é")]


def test_the_protocols_graphs_override_from(server):
    server.update(
        "INSERT DATA { GRAPH <urn:a> { <urn:s> <urn:p> 1 } GRAPH <urn:b> { <urn:s> <urn:p> 2 } }"
    )
    text = "SELECT ?o FROM <urn:a> { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
    assert server.rows(text) == [("1",)]
    assert server.rows(text, **{"default-graph-uri": "urn:b"}) == [("2",)]
    assert server.rows(text, **{"named-graph-uri": "urn:b"}) == [("2",)]


def test_a_bare_get_describes_the_service_and_its_functions(server):
    graph = Graph().parse(data=server.request("GET", "/ds/sparql").body, format="turtle")
    assert set(graph.objects(None, SD.endpoint)) == {URIRef(f"{server.url}/ds/sparql")}
    listed = graph.objects(None, SD.extensionFunction | SD.extensionAggregate)
    assert {iri.fragment for iri in listed} == set(functions())


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck), max_examples=50)
@given(strategies.text(strategies.sampled_from("=%+&_ ;\r\n\t3Daé😀")))
def test_a_form_carries_any_text_unchanged(server, text):
    query = f"SELECT ('''{text}''' AS ?t) {{}}"
    body = f"query={quote_plus(query, safe='=;')}&output=json"
    [row] = server.request("POST", "/ds", body, FORM).json()["results"]["bindings"]
    assert row["t"]["value"] == text


def test_a_form_of_several_megabytes_works(server):
    assert server.rows(f"SELECT (STRLEN('{'é' * 2_000_000}') AS ?n) {{}}") == [("2000000",)]


def test_a_form_may_declare_latin_1(server):
    headers = FORM | {"Content-Type": f"{FORM['Content-Type']}; charset=ISO-8859-1"}
    assert (
        server.request("POST", "/ds", "query=SELECT ('%E9' AS ?t) {}", headers).text == "t\r\né\r\n"
    )


def test_a_large_answer_is_whole_and_has_its_length(server):
    reply = server.query(f"SELECT * {{ {cross_product(3)} }}", output="csv")
    assert reply.body.count(b"\n") == 1_000_001
    assert int(reply.headers["Content-Length"]) == len(reply.body)


@pytest.mark.parametrize(
    ("method", "path", "body", "headers", "status", "cause"),
    [
        ("POST", "/ds/sparql", "SELECT *\n{ ?s ?p }", DIRECT, 400, "line 2, column 9"),
        ("POST", "/ds/sparql", b"ASK { ?s ?p '\xe9' }", DIRECT, 400, "UTF-8"),
        ("POST", "/ds/sparql", "query=ASK{?s ?p '%E9'}", FORM, 400, "UTF-8"),
        ("POST", "/ds/sparql", "query=ASK{?s ?p '5%'}", FORM, 400, "%25"),
        ("POST", "/ds/sparql", "query=ASK{}&query=ASK{}", FORM, 400, "2 times"),
        ("POST", "/ds/sparql", "qeury=ASK{}", FORM, 400, "no parameter query"),
        ("POST", "/ds/sparql", "ASK {}", {"Content-Type": "text/plain"}, 415, "text/plain"),
        ("POST", "/ds/sparql", "ASK {}", DIRECT | {"Content-Encoding": "br"}, 415, "'br'"),
        ("POST", "/ds/sparql", "ASK {}", DIRECT | {"Content-Encoding": "gzip"}, 400, "gzip"),
        ("POST", "/ds/sparql?output=turtle", "ASK {}", DIRECT, 400, "json, csv"),
        ("POST", "/ds/sparql?strategy=guess", "ASK {}", DIRECT, 400, "'guess'"),
        ("POST", "/ds/sparql?seed=-1", "ASK {}", DIRECT, 400, "seed is '-1'"),
        ("POST", "/ds/sparql?timeout=nan", "ASK {}", DIRECT, 400, "timeout is 'nan'"),
        ("POST", "/ds/sparql?strict=maybe", "ASK {}", DIRECT, 400, "strict is 'maybe'"),
        ("POST", "/ds/sparql?strict=true", ILL_FORMED.encode(), DIRECT, 400, "mean"),
        ("POST", "/ds/update", "update=DROP GRAPH <urn:a> ; (", FORM, 400, "line 1"),
        ("POST", "/ds/update", "update=DROP ALL&explain=true", FORM, 400, "not run"),
        ("GET", "/ds/update?update=DROP+ALL", None, {}, 405, "POST"),
        ("GET", "/ds?update=DROP+ALL", None, {}, 405, "POST"),
        ("PUT", "/ds/sparql", "ASK {}", DIRECT, 405, "GET"),
        ("GET", "/ds?qeury=ASK%7B%7D", None, {}, 400, "query"),
        ("GET", "/ds/nothing", None, {}, 404, "'nothing'"),
        ("GET", "/%3Cscript%3E/sparql", None, {}, 404, "no dataset"),
        ("GET", "/$/nothing", None, {}, 404, "nothing at this path"),
    ],
)
def test_a_bad_request_gets_its_status_and_cause(
    server, method, path, body, headers, status, cause
):
    reply = server.request(method, path, body, headers)
    assert (reply.status, reply.media_type) == (status, "text/plain")
    assert reply.headers["X-Content-Type-Options"] == "nosniff"
    assert cause in reply.text


def test_a_header_names_the_class_of_an_error(server, client):
    assert server.query("oops").headers["ProbSPARQL-Error"] == "QuerySyntaxError"
    assert client().post("/ds", data={"update": ""}).headers["ProbSPARQL-Error"] == "StoreError"


def test_there_is_no_jsonp(server):
    assert server.query("ASK {}", callback="steal").json()["boolean"] is True


def test_a_timeout_is_a_503_and_never_half_an_answer(server):
    for text in (ENDLESS, f"SELECT * {{ {cross_product(7)} }}"):
        reply = server.query(text, timeout=0.2)
        assert (reply.status, reply.text) == (503, "the query timed out after 0.2 s\n")


@pytest.mark.parametrize("timeout", ["1000", "inf", "0", "-1", "1,1000"])
def test_a_request_cannot_raise_the_timeout(client, timeout):
    reply = client(timeout=0.1).post("/ds", data={"query": ENDLESS, "timeout": timeout})
    assert (reply.status_code, reply.text) == (503, "the query timed out after 0.1 s\n")


def test_an_update_answers_200_to_a_form_and_204_to_a_body(server):
    direct = {"Content-Type": "application/sparql-update"}
    assert server.update("INSERT DATA { <urn:s> <urn:p> 1 }").status == 200
    assert server.request("POST", "/ds", "INSERT DATA { <urn:s> <urn:p> 2 }", direct).status == 204
    assert server.rows("SELECT ?o { ?s ?p ?o } ORDER BY ?o") == [("1",), ("2",)]


def test_a_failed_update_changes_nothing(server):
    insert = "INSERT DATA { <urn:s> <urn:p> 1 } ;"
    assert server.update(f"{insert} COPY <urn:absent> TO <urn:g>").status == 400
    assert (
        server.update(
            f"{insert} INSERT {{ <urn:s> <urn:p> ?n }} WHERE {{ {ENDLESS} }}", timeout=0.2
        ).status
        == 503
    )
    assert server.rows("SELECT * { ?s ?p ?o }") == []


def test_warnings_and_statistics_travel_in_headers(server):
    reply = server.query(ILL_FORMED)
    assert reply.headers["ProbSPARQL-Warnings"].isascii()
    [warning] = json.loads(reply.headers["ProbSPARQL-Warnings"])
    assert set(warning) == {"function", "reason", "count", "example"}
    assert warning["count"] == 1
    assert "é" in warning["example"]
    assert isinstance(json.loads(reply.headers["ProbSPARQL-Stats"]), dict)
    assert "ProbSPARQL-Warnings" not in server.query(ONE).headers


def test_the_warnings_header_is_bounded_and_counts_what_it_leaves_out():
    header = warnings_header(
        [QueryWarning("mean", f"{n}é" * 999, 2, "😀" * 999) for n in range(99)]
    )
    assert len(header) < 3300
    entries = json.loads(header)
    assert entries[0]["function"] == "mean"
    assert sum(entry["count"] for entry in entries) == 198


@pytest.mark.parametrize("counts", [(1, 99), (99, 1), (99, 99)])
def test_warnings_and_notices_share_the_bound_and_neither_crowds_the_other_out(counts):
    warnings, notices = ([QueryWarning("mean", "é\r\n" * 999, 1, "😀" * 999)] * n for n in counts)
    headers = annotate(Response(), warnings, notices=notices).headers
    texts = headers["ProbSPARQL-Warnings"], headers["ProbSPARQL-Notices"]
    assert len("".join(texts).encode("ascii")) < 3300
    for entries, count in zip(map(json.loads, texts), counts, strict=True):
        assert entries[0]["function"] == "mean"
        assert sum(entry["count"] for entry in entries) == count


def test_explain_gives_the_plan_without_running_it(server):
    reply = server.query(ENDLESS, explain="true")
    assert (reply.status, reply.media_type) == (200, "text/plain")
    assert "(count)" in reply.text


def test_a_request_overrides_the_servers_seed(client):
    query = f"SELECT (prob:sample({normal(0)}, 3) AS ?s) {{}}"

    def draws(server_seed, **parameters):
        return client(seed=server_seed).post("/ds", data={"query": query, **parameters}).text

    assert draws(1) == draws(2, seed=1) != draws(2)
