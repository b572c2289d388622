"""What a request can make the server fetch, read or load."""

import json

import pytest

from tests.live import serve
from tests.server.samples import multipart, normal


def test_by_default_no_request_causes_a_fetch(server, web):
    url = f"{web.url}/data.ttl"
    service = f"SERVICE <{url}> {{ ?s ?p ?o }}"
    context = json.dumps({"@context": url, "@id": "urn:s", "p": 1})
    entity = f"""<!DOCTYPE r:RDF SYSTEM "{url}" [<!ENTITY e SYSTEM "{url}">]>
        <r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
        <r:Description r:about="urn:s"><r:value>&e;</r:value></r:Description></r:RDF>"""

    assert server.query(f"SELECT * {{ {service} }}").status == 422
    assert server.query(f"ASK {{ FILTER EXISTS {{ {service} }} }}").status == 422
    assert server.query(f"ASK {{ BIND(<{url}> AS ?u) SERVICE ?u {{ ?s ?p ?o }} }}").status == 422
    assert server.update(f"INSERT {{ ?s ?p ?o }} WHERE {{ {service} }}").status == 422
    assert server.update(f"LOAD <{url}>").status == 422
    assert server.request(
        "POST", "/ds", context, {"Content-Type": "application/ld+json"}
    ).status in (400, 422)
    assert server.rows(f"SELECT * FROM <{url}> FROM NAMED <{url}> {{ ?s ?p ?o }}") == []
    assert server.rows("SELECT * { ?s ?p ?o }", **{"default-graph-uri": url}) == []
    server.query(f"SELECT * {{ SERVICE SILENT <{url}> {{ ?s ?p ?o }} }}")
    server.query(f"DESCRIBE <{url}>")
    server.update(f"LOAD SILENT <{url}>")
    server.update(f"INSERT {{ ?s ?p ?o }} USING <{url}> WHERE {{ ?s ?p ?o }}")
    server.request("GET", "/ds/sparql", params={"query-ref": url})
    server.request("POST", "/ds", entity, {"Content-Type": "application/rdf+xml"})
    server.request("POST", "/ds", *multipart(("a.jsonld", "text/plain", context.encode())))

    assert web.paths == []
    assert "fetched" not in server.request("GET", "/ds").text


def test_by_default_no_request_reads_a_file(server, tmp_path):
    path = tmp_path / "private.ttl"
    path.write_text("<urn:s> <urn:p> 'private' .")
    assert server.update(f"LOAD <{path.as_uri()}>").status == 422
    assert server.rows(f"SELECT * FROM <{path.as_uri()}> {{ ?s ?p ?o }}") == []


def test_no_request_loads_a_class(server):
    reply = server.query("SELECT (<java:org.apache.jena.sparql.function.library.pi>() AS ?x) {}")
    assert reply.status in (200, 422)
    assert "3.14" not in reply.text


@pytest.mark.parametrize(
    ("path", "status", "fetched"),
    [("/open/data.ttl", 200, 1), ("/closed/data.ttl", 422, 0), ("/open/away", 422, 1)],
)
def test_allow_load_opens_one_place_and_redirects_stay_inside(client, web, path, status, fetched):
    site = client(update=True, allow_load=[f"{web.url}/open/"])
    assert site.post("/ds", data={"update": f"LOAD <{web.url}{path}>"}).status_code == status
    assert web.paths == [path] * fetched
    assert ("fetched" in site.get("/ds").text) == (status == 200)


def test_divjoin_reaches_a_second_server_with_allow_service(server):
    server.update(
        f"INSERT DATA {{ <urn:near> <urn:d> {normal(0.1)} . <urn:far> <urn:d> {normal(9)} }}"
    )
    with serve("--mem", "--allow-service", f"{server.url}/ds/sparql", "/ds") as front:
        query = f"""SELECT ?part {{
            BIND({normal(0)} AS ?a)
            DIVJOIN(?a, ?b, 0.1, 0.05) {{ SERVICE <{server.url}/ds/sparql> {{ ?part <urn:d> ?b }} }}
        }}"""
        assert front.rows(query) == [("urn:near",)]
        assert front.query(query.replace("/ds/sparql", "/ds/query")).status == 422
