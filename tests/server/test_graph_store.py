import gzip
import json

import pytest

from tests.server.samples import TURTLE, multipart

G = "/ds/data?graph=urn:g"
TRIG = {"Content-Type": "application/trig"}
NT = {"Accept": "application/n-triples"}


def test_a_graph_is_created_added_to_replaced_and_deleted(server):
    def objects():
        return server.rows("SELECT ?o { GRAPH <urn:g> { ?s ?p ?o } } ORDER BY ?o")

    created = server.request("POST", G, "<urn:s> <urn:p> 1, 2 .", TURTLE)
    assert (created.status, created.json()) == (201, {"count": 2, "tripleCount": 2, "quadCount": 0})
    assert server.request("POST", G, "<urn:s> <urn:p> 3 .", TURTLE).status == 200
    assert objects() == [("1",), ("2",), ("3",)]
    assert server.request("PUT", G, "<urn:s> <urn:p> 4 .", TURTLE).status == 200
    assert objects() == [("4",)]
    statuses = [server.request(method, G).status for method in ("HEAD", "DELETE", "DELETE", "GET")]
    assert statuses == [200, 204, 404, 404]


@pytest.mark.parametrize("path", ["/ds", "/ds/data"])
def test_the_whole_dataset_goes_in_and_out_as_quads(server, path):
    server.update("INSERT DATA { GRAPH <urn:old> { <urn:s> <urn:p> 0 } }")
    reply = server.request(
        "PUT", path, "<urn:s> <urn:p> 'a' . <urn:g> { <urn:s> <urn:p> 'b' }", TRIG
    )
    assert (reply.status, reply.json()) == (200, {"count": 2, "tripleCount": 0, "quadCount": 2})
    assert sorted(server.request("GET", path).text.splitlines()) == [
        '<urn:s> <urn:p> "a" .',
        '<urn:s> <urn:p> "b" <urn:g> .',
    ]
    assert server.request("GET", f"{path}?graph=union", None, NT).text == '<urn:s> <urn:p> "b" .\n'
    assert server.request("GET", f"{path}?default", None, NT).text == '<urn:s> <urn:p> "a" .\n'


def test_a_large_graph_comes_back_whole(server):
    lines = {f'<urn:s> <urn:p> "{n:0200}" .' for n in range(25_000)}
    packed = gzip.compress("\n".join(lines).encode())
    assert server.request("PUT", G, packed, TURTLE | {"Content-Encoding": "gzip"}).status == 201
    assert set(server.request("GET", G, None, NT).text.splitlines()) == lines


def test_each_part_of_an_upload_has_its_own_format(server):
    upload = multipart(
        ("a", "text/turtle", b"<urn:s> <urn:p> 1 ."),
        ("b.TTL", "text/plain", b"<urn:s> <urn:p> 2 ."),
        ("c.nq.gz", "application/gzip", gzip.compress(b'<urn:s> <urn:p> "3" <urn:g> .')),
    )
    reply = server.request("POST", "/ds/data", *upload)
    assert reply.json() == {"count": 3, "tripleCount": 2, "quadCount": 1}


def test_relative_iris_resolve_against_the_request_and_not_a_file(server):
    server.request("POST", "/ds/data?default", "<s> <urn:p> 1 .", TURTLE)
    assert server.rows("SELECT ?s { ?s ?p ?o }") == [(f"{server.url}/ds/s",)]


GOOD = ("good.ttl", "text/turtle", b"<urn:s> <urn:p> 2 .")


@pytest.mark.parametrize(
    ("method", "path", "body", "headers", "status", "cause"),
    [
        ("PUT", G, "<urn:s> <urn:p> 2 .\n<urn:s> oops", TURTLE, 400, "line 2"),
        ("PUT", G, *multipart(GOOD, ("bad.ttl", "text/turtle", b"oops")), 400, "bad.ttl"),
        ("PUT", G, *multipart(GOOD, ("a.docx", "text/plain", b"")), 400, "a.docx"),
        ("PUT", G, multipart(GOOD)[0][:-12], multipart()[1], 400, "multipart"),
        ("PUT", G, *multipart(), 400, "multipart"),
        ("PUT", G, gzip.compress(GOOD[2])[:-4], TURTLE | {"Content-Encoding": "gzip"}, 400, "gzip"),
        ("PUT", G, "<urn:h> { <urn:s> <urn:p> 2 }", TRIG, 400, "graph"),
        ("PUT", G, "a,b", {"Content-Type": "image/png"}, 415, "image/png"),
        ("PUT", G, GOOD[2], {}, 400, "Content-Type"),
        ("PUT", f"{G}&default", GOOD[2], TURTLE, 400, "both"),
        ("PUT", "/ds/data?grpah=urn:h", GOOD[2], TURTLE, 400, "?graph="),
        ("PUT", "/ds/data?graph=", GOOD[2], TURTLE, 400, "IRI"),
        ("PUT", "/ds/data?graph=union", GOOD[2], TURTLE, 400, "union"),
        ("PUT", "/ds/get?graph=urn:g", GOOD[2], TURTLE, 405, "GET"),
        ("DELETE", "/ds/get?graph=urn:g", None, {}, 405, "GET"),
        ("DELETE", "/ds/data", None, {}, 405, "one graph"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failed_write_changes_nothing(server, method, path, body, headers, status, cause):
    server.update("INSERT DATA { GRAPH <urn:g> { <urn:s> <urn:p> 'kept' } }")
    reply = server.request(method, path, body, headers)
    assert (reply.status, reply.media_type) == (status, "text/plain")
    assert cause in reply.text
    assert server.request("GET", "/ds").text == '<urn:s> <urn:p> "kept" <urn:g> .\n'


def test_the_parsers_warnings_come_in_the_header(server):
    text = "<http://e/s> <http://e/p> 'x'^^<http://www.w3.org/2001/XMLSchema#integer> ."
    [warning] = json.loads(server.request("POST", G, text, TURTLE).headers["ProbSPARQL-Warnings"])
    assert "line 1" in warning["reason"]


def test_a_format_that_cannot_hold_the_graph_is_not_acceptable(server):
    server.update("INSERT DATA { <http://e/s> <http://e/1> 1 }")
    assert server.request("GET", "/ds/get?default&output=xml").status == 406


def test_a_browser_runs_no_script_from_the_data(server):
    reply = server.request("GET", "/ds/data?default")
    assert reply.headers["Content-Security-Policy"].startswith("sandbox;")
