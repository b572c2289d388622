"""The W3C's protocol and graph store tests, read from their manifests."""

from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from rdflib import RDFS, Graph, Namespace
from rdflib.compare import isomorphic

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
HT = Namespace("http://www.w3.org/2011/http#")
CNT = Namespace("http://www.w3.org/2011/content#")
UT = Namespace("http://www.w3.org/2009/sparql/tests/test-update#")

# Fuseki's defaults lack these too.
LACKING = {MF.DirectGraphIdentification, MF.POSTGraphCreation}

STATUSES = {"OK": "200", "Created": "201", "NoContent": "204", "NotFound": "404"}
RESULTS = {"application/sparql-results+xml", "application/sparql-results+json"}
FORMATS = {
    "boolean": RESULTS,
    "tabular": RESULTS | {"text/csv", "text/tab-separated-values"},
    "RDF": {"text/turtle", "application/rdf+xml", "application/n-triples"},
}


@pytest.mark.parametrize(
    ("name", "expected"),
    [("protocol/manifest.ttl", 34), ("graph-store-protocol/manifest-indirect.ttl", 8)],
)
def test_manifest(server, shared, name, expected):
    manifest = Graph().parse(shared / "w3c" / "sparql11" / name)
    entries = manifest.items(next(manifest.objects(None, MF.entries)))
    cases = [case for case in entries if not LACKING & set(manifest.objects(case, MF.requires))]
    failures = []
    for case in cases:
        try:
            run(server, manifest, case)
        except AssertionError as failure:
            failures.append(f"{case.fragment}: {failure}")
    assert failures == []
    assert len(cases) == expected


def run(server, manifest, case):
    assert server.update("DROP ALL").status == 200
    for data in manifest.objects(case, UT.graphData):
        path = Path(url2pathname(urlsplit(manifest.value(data, UT.graph)).path))
        graph = {"graph": manifest.value(data, RDFS.label)}
        headers = {"Content-Type": "application/n-triples"}
        reply = server.request("PUT", "/ds/data", path.read_bytes(), headers, params=graph)
        assert reply.status == 201
    for request in manifest.items(manifest.value(manifest.value(case, MF.action), HT.requests)):
        path = str(manifest.value(request, HT.absolutePath))
        reply = server.request(
            str(manifest.value(request, HT.methodName)),
            path.replace("/sparql/", "/ds", 1)
            if path.startswith("/sparql/")
            else f"/ds/data{path[4:]}",
            body_of(manifest, request),
            headers_of(manifest, request),
        )
        check(manifest, manifest.value(request, HT.resp), reply)


def check(manifest, expected, reply):
    names = [status.fragment for status in manifest.objects(expected, MF.expectedStatus)]
    codes = tuple(STATUSES.get(name) or name.removeprefix("StatusCode")[0] for name in names)
    assert str(reply.status).startswith(codes), reply.text
    if kind := manifest.value(expected, MF.expectedFormat):
        assert reply.media_type in FORMATS[str(kind)]
    if (truth := manifest.value(expected, MF.expectedBoolean)) is not None:
        if reply.media_type.endswith("json"):
            assert reply.json()["boolean"] is truth.value
        else:
            assert f"<boolean>{truth}</boolean>" in reply.text
    for name, value in headers_of(manifest, expected).items():
        assert reply.headers[name] == value
    if body := body_of(manifest, expected):
        got, wanted = (Graph().parse(data=data, format="turtle") for data in (reply.body, body))
        assert isomorphic(got, wanted)


def headers_of(manifest, message):
    headers = manifest.value(message, HT.headers)
    return {
        str(manifest.value(header, HT.fieldName)): str(manifest.value(header, HT.fieldValue))
        for header in (manifest.items(headers) if headers else ())
    }


def body_of(manifest, message):
    body = manifest.value(message, HT.body)
    if body is None:
        return None
    return manifest.value(body, CNT.chars).encode(str(manifest.value(body, CNT.characterEncoding)))
