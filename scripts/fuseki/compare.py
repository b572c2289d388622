"""Send stock Fuseki and `probsparql serve` the same requests, and list where they differ.

    .venv/bin/python -m scripts.fuseki.compare

Status, content type and results are compared; the wording of errors is not. The exit status is 1
unless the differences are just those in the table of docs/server.md.
"""

import gzip
import io
import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import urlencode

import rdflib
from rdflib.compare import to_canonical_graph
from rdflib.query import Result

from scripts.fuseki.stock import fuseki
from tests.live import Reply, Server, serve
from tests.server.samples import ENDLESS, TURTLE, multipart

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "server.md"

DATA = """@prefix : <http://e/> .
:a :p 1, 2.5, 1e3, "größe"@de, "two\\nlines, \\"quoted\\"" ; :q [ :p true ] .
:g { :b :p 3 } :h { :c :p 4 }"""
SELECT = "SELECT ?s ?o { ?s ?p ?o FILTER(isIRI(?s) && isLiteral(?o)) } ORDER BY ?o"
EVERYWHERE = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } FILTER isNumeric(?o) }"
CONSTRUCT = "CONSTRUCT WHERE { ?s ?p ?o }"
INSERT = "INSERT DATA { <http://e/n> <http://e/p> 5 }"
COPY = "INSERT { ?s <http://e/copied> ?o } WHERE { ?s ?p ?o }"
TRIPLE = "<http://e/n> <http://e/p> 5 ."

TABLES = {"application/sparql-results+json": "json", "application/sparql-results+xml": "xml"}
GRAPHS = ("text/turtle", "application/n-triples", "application/rdf+xml")
QUADS = ("application/n-quads", "application/trig", "application/ld+json")


@dataclass(frozen=True)
class Case:
    method: str
    path: str
    body: str | bytes | None = None
    headers: dict[str, str] = field(default_factory=dict)
    differs: str = ""
    """If the two servers are expected to differ, the first cell of that row of the manual."""


def get(path: str, accept: str = "", differs: str = "", **parameters: str) -> Case:
    query = f"?{urlencode(parameters)}" if parameters else ""
    return Case("GET", path + query, None, {"Accept": accept} if accept else {}, differs)


def post(path: str, body: str, media_type: str, differs: str = "") -> Case:
    return Case("POST", path, body, {"Content-Type": media_type}, differs)


def form(path: str, differs: str = "", **fields: str) -> Case:
    return post(path, urlencode(fields), "application/x-www-form-urlencoded", differs)


def queries() -> Iterator[Case]:
    vague = ("", "*/*", "text/*", "image/png", "text/html,application/xml;q=0.9,*/*;q=0.8")
    tables = (*TABLES, "application/json", "text/csv", "text/tab-separated-values", "text/plain")
    for accept in (*vague, *tables, "text/csv;q=0.1, application/json"):
        yield get("/ds/sparql", accept, query=SELECT)
        yield get("/ds/query", accept, query="ASK { ?s ?p 1 }")
    for accept in (*vague, *GRAPHS, *QUADS):
        yield get("/ds", accept, query=CONSTRUCT)
    for name in ("json", "xml", "sparql", "csv", "tsv", "text/csv", "nonsense"):
        yield get("/ds", "*/*", query=SELECT, output=name)
    for name in ("json", "json-ld", "xml", "text", "ttl", "turtle", "nt", "n-quads", "trig", "csv"):
        yield get("/ds", query=CONSTRUCT, format=name)
    yield get("/ds", query=SELECT, results="xml", format="csv", output="json", unknown="1")
    yield get("/ds", query="DESCRIBE <http://e/a>")
    yield get(
        "/ds",
        "application/trig",
        query="CONSTRUCT { GRAPH ?g { ?s ?p ?o } } { GRAPH ?g { ?s ?p ?o } }",
    )
    yield get("/ds", query="SELECT (<relative> AS ?iri) {}", timeout="10")
    for graphs in ("default-graph-uri", "named-graph-uri"):
        yield get("/ds", query=EVERYWHERE, **{graphs: "http://e/g"})
        yield get(
            "/ds", query=EVERYWHERE.replace("*", "* FROM <http://e/h>"), **{graphs: "http://e/g"}
        )
    yield get("/ds", query="SELECT * FROM <http://e/h> { ?s ?p ?o }")
    yield get("/ds", query="SELECT * { GRAPH <urn:x-arq:UnionGraph> { ?s ?p ?o } }")
    for path in ("/ds", "/ds/", "/ds/sparql"):
        yield form(path, query=SELECT)
        yield post(path, SELECT, "application/sparql-query")
        yield form(path, query="SELECT oops")
        yield form(path, query="")
        yield form(path, other="1")
    yield Case("QUERY", "/ds/sparql", SELECT, {"Content-Type": "application/sparql-query"})
    yield Case("PUT", "/ds/sparql", SELECT, {"Content-Type": "application/sparql-query"})
    yield Case("OPTIONS", "/ds/sparql")
    yield post("/ds/sparql", SELECT, "text/plain")
    yield get("/ds/sparql?query=ASK%7B%7D&query=ASK%7B%7D")
    yield get("/ds", other="1")
    yield get("/ds/nothing")
    yield get("/nothing/sparql", query=SELECT)
    yield get("/ds/sparql", differs="a bare GET of a query endpoint")
    yield get("/ds", "*/*", "`callback`", query="ASK {}", callback="f")
    yield get("/ds", "*/*", "`force-accept`", query="ASK {}", **{"force-accept": "1"})
    yield get("/ds", "", "a `timeout` that is no number", query="ASK {}", timeout="soon")
    yield get("/ds", "", "ARQ's `JSON` query", query='JSON { "o": ?o } WHERE { ?s ?p ?o } LIMIT 0')
    yield get("/ds", "application/sparql-results+thrift", "a table in Thrift", query=SELECT)
    yield get("/ds", "", "`SERVICE`", query="ASK { SERVICE <http://127.0.0.1:PORT/ds> {} }")
    yield Case("GET", "/ds?query=ASK%7B%7D", None, {"Origin": "http://e"}, "another `Origin`")
    yield Case("GET", "/ds?query=ASK%7B%7D", None, {"Host": "e.example"}, "an unknown `Host`")
    yield get("/ds", "text/csv", query=ENDLESS, timeout="1")


def updates() -> Iterator[Case]:
    for path in ("/ds", "/ds/update"):
        yield form(path, update=INSERT)
        yield form(path, request=INSERT)
        yield form(path, update=f"{INSERT} ; oops")
        yield post(path, INSERT, "application/sparql-update")
        yield post(path, "", "application/sparql-update")
        yield get(path, update=INSERT)
    receipts = ("*/*", "text/*", "text/html", "text/plain", "application/json", "application/*")
    wrapper = "application/sparql-results+json,application/json,text/javascript"
    for accept in (*receipts, wrapper, *TABLES, "text/html;q=0.5, application/json"):
        sent = form("/ds/update", update=INSERT, output="xml")
        yield replace(sent, headers=sent.headers | {"Accept": accept})
    yield post("/ds/update", INSERT, "text/plain")
    yield form("/ds/sparql", update=INSERT)
    load = "LOAD <http://127.0.0.1:PORT/ds/get?default> INTO GRAPH <http://e/new>"
    yield form("/ds/update", "`LOAD`", update=load)
    yield form("/ds/update", update=f"{INSERT} ; COPY <http://e/absent> TO DEFAULT")
    yield form("/ds/update", update="DROP GRAPH <http://e/absent>")
    yield form("/ds/update", update=COPY, **{"using-graph-uri": "http://e/g"})
    yield form(
        "/ds/update", update=f"WITH <http://e/h> {COPY}", **{"using-graph-uri": "http://e/g"}
    )


def graph_store() -> Iterator[Case]:
    for accept in ("", "*/*", *GRAPHS, "application/ld+json"):
        yield get("/ds/data?default", accept)
        yield get("/ds/get", accept, graph="http://e/g")
    for accept in ("", "*/*", "text/turtle", *QUADS):
        yield get("/ds", accept)
    for path in ("/ds", "/ds/data", "/ds/get"):
        for target in (
            "",
            "?default",
            "?graph=default",
            "?graph=http://e/g",
            "?graph=http://e/new",
        ):
            yield from (Case(method, path + target) for method in ("GET", "HEAD", "DELETE"))
            yield from (Case(method, path + target, TRIPLE, TURTLE) for method in ("PUT", "POST"))
    yield get("/ds/data", graph="union")
    yield Case("PUT", "/ds/data?graph=union", TRIPLE, TURTLE)
    yield Case("PUT", "/ds/data?default", f"{TRIPLE} oops", TURTLE)
    yield Case("PUT", "/ds/data?default", TRIPLE)
    yield Case("PUT", "/ds/data?graph=not%20an%20iri", TRIPLE, TURTLE)
    packed = gzip.compress(TRIPLE.encode())
    yield Case("POST", "/ds/data?default", packed, TURTLE | {"Content-Encoding": "gzip"})
    parts = (
        ("a.ttl.gz", "application/gzip", packed),
        ("b.trig", "text/plain", b"<http://e/g> { [] a 6 }"),
    )
    yield Case("POST", "/ds/data", *multipart(*parts))
    mixed = multipart(parts[0], ("c.trig", "text/plain", TRIPLE.encode()))
    yield Case("POST", "/ds/data", *mixed, "TriG's default graph, uploaded with Turtle")
    yield post("/ds/data?default", TRIPLE, "image/png", "an upload of an unknown type")
    yield post(
        "/ds/data?default", DATA, "application/trig", "named graphs in an upload to one graph"
    )
    yield from (Case(method, "/ds/data?grpah=g", TRIPLE, TURTLE) for method in ("PUT", "POST"))
    yield post("/ds/data", DATA, "application/trig")
    yield post("/ds/data", '<http://e/s> <http://e/p> "o" .', "application/n-quads")
    yield post("/ds/data", '{"@id": "http://e/s", "http://e/p": 1}', "application/ld+json")
    yield post("/ds/patch", "TX .\nTC .", "application/rdf-patch", "RDF Patch")


def administration() -> Iterator[Case]:
    yield from (get(f"/$/{name}") for name in ("ping", "server", "datasets", "stats", "metrics"))
    for kind in ("mem", "tdb2"):
        yield form("/$/datasets", dbName=kind, dbType=kind)
        yield form("/$/datasets", dbName=kind, dbType=kind)
        yield form(f"/{kind}/update", update=INSERT)
        yield get(f"/{kind}/sparql", query=SELECT)
        yield get(f"/$/datasets/{kind}")
    yield form("/$/datasets", dbName="a b", dbType="mem")
    yield form("/$/datasets", dbName="new", dbType="other")
    yield form("/$/datasets", dbName="new")
    yield from (Case("POST", f"/$/{task}") for task in ("backup/ds", "compact/tdb2", "compact/mem"))
    yield from (get(f"/$/{name}") for name in ("tasks", "tasks/99", "backups-list", "stats/ds"))
    yield Case("POST", "/$/backup/absent")
    for target in ("ds?state=active", "ds?state=offline", "ds", "ds?state=", "absent?state=active"):
        yield Case("POST", f"/$/datasets/{target}")
    yield form("/$/datasets/ds", state="active")
    for path in ("ping", "server", "stats", "metrics", "backups-list"):
        yield Case("POST", f"/$/{path}")
    yield Case("POST", "/$/tasks", differs="a POST to `/$/tasks`")
    yield form("/$/datasets", dbName="capitals", dbType="TDB2")
    yield form("/$/datasets", "`dbType=tdb`", dbName="older", dbType="tdb")
    yield from (Case("DELETE", "/$/datasets/mem") for _ in range(2))
    yield from (get(f"/$/{name}/mem") for name in ("datasets", "stats"))


def meaning(case: Case, reply: Reply) -> object:
    """What a body says, apart from layout, order and the labels of blank nodes."""
    kind = reply.media_type
    if reply.status >= 300 or not reply.body or kind == "text/html":
        return None
    if case.path.startswith("/$/"):
        # Times and counts differ. Of Fuseki's keys we lack only the number of the request.
        document = reply.json() if kind == "application/json" else None
        return set(document) - {"requestId"} if isinstance(document, dict) else type(document)
    if kind == "application/json" and {"count", "statusCode"} & set(reply.json()):
        return reply.json()
    if "callback=" in case.path:
        return reply.body[:1]
    if syntax := (TABLES | {"application/json": "json", "application/xml": "xml"}).get(kind):
        if reply.body.lstrip().startswith(b"["):
            return reply.json()
        result = Result.parse(io.BytesIO(reply.body), syntax)
        return result.askAnswer if result.type == "ASK" else (result.vars, Counter(result))
    if kind in (*GRAPHS, *QUADS):
        dataset = rdflib.Dataset()
        dataset.parse(data=reply.body, format=kind)
        return {each.identifier: set(to_canonical_graph(each)) for each in dataset.graphs() if each}
    return reply.body


def observe(server: Server, case: Case) -> dict[str, object]:
    """The reply to a request on fresh data, and the data afterwards."""
    assert server.request("PUT", "/ds", DATA, {"Content-Type": "application/trig"}).status == 200
    port = str(server.port)  # a request that names a server names the one that it goes to
    body = case.body.replace("PORT", port) if isinstance(case.body, str) else case.body
    reply = server.request(case.method, case.path.replace("PORT", port), body, case.headers)
    return {
        "status": reply.status,
        "type": reply.media_type if reply.status < 300 else None,
        "body": meaning(case, reply),
        "data": meaning(get("/ds"), server.request("GET", "/ds")),
    }


def listed() -> set[str]:
    """The first cells of the manual's table."""
    table = MANUAL.read_text("utf-8").partition("| request | Fuseki | here |\n")[2]
    return set(re.findall(r"^\| (.+?) \|", table.partition("\n\n")[0], re.MULTILINE))


def main() -> int:
    tally = Counter[str]()
    cases = (*queries(), *updates(), *graph_store(), *administration())
    if strays := listed() ^ {case.differs for case in cases if case.differs}:
        sys.exit(f"these are only in the manual, or only here: {sorted(strays)}")
    with fuseki("--mem", "/ds") as theirs, serve("--mem", "--update", "/ds") as ours:
        for case in cases:
            expected, got = observe(theirs, case), observe(ours, case)
            aspect = next((key for key in expected if expected[key] != got[key]), None)
            verdict = "agree" if aspect is None else "differ as listed"
            if bool(aspect) != bool(case.differs):
                verdict = "UNEXPECTED"
            tally[verdict] += 1
            if verdict != "agree":
                print(f"{verdict}: {case.differs or case}")
                if aspect:
                    print(
                        f"  {aspect}: Fuseki {expected[aspect]!r:.300}, ours {got[aspect]!r:.300}"
                    )
    print(", ".join(f"{count} {verdict}" for verdict, count in tally.items()))
    return 1 if tally["UNEXPECTED"] else 0


if __name__ == "__main__":
    sys.exit(main())
