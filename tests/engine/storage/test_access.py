"""The guards on SERVICE, LOAD and class loading, against mock servers on loopback."""

import gzip
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from pyprobsparql.engine.access import Access
from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.engine.dataset import Dataset, Source
from pyprobsparql.engine.execution import Options, Query, Update
from pyprobsparql.errors import AccessError, DataError, QueryError, QueryTimeoutError
from tests.engine.storage.statements import add, fact, quads, read, trig

CLOSED = Access()
PREFIXES = """PREFIX : <http://e/> PREFIX fn: <http://www.w3.org/2005/xpath-functions#>
PREFIX afn: <http://jena.apache.org/ARQ/function#> PREFIX apf: <http://jena.apache.org/ARQ/property#>
"""
SQRT = "java:org.apache.jena.sparql.function.library.sqrt"
ANSWER = json.dumps(
    {"head": {"vars": ["x"]}, "results": {"bindings": [{"x": {"type": "literal", "value": "far"}}]}}
)
PAGES = {
    "sparql": ("application/sparql-results+json", ANSWER.encode()),
    "data": ("application/n-triples", fact("far").encode()),
    "packed.ttl.gz": ("application/gzip", gzip.compress(fact("far").encode("utf-16"))),
    "half.ttl": ("text/plain", f"{fact('half')} oops".encode()),
    "context": ("application/ld+json", b'{"@context": {"p": "http://e/p"}}'),
}


class Mock(BaseHTTPRequestHandler):
    """Answers by the last segment of the path."""

    def do_GET(self):
        url = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        parameters = parse_qs(f"{url.query}&{body}")
        self.server.requests.append((self.command, url.path, parameters))
        page = url.path.rpartition("/")[2]
        media_type, content = PAGES.get(page, ("text/plain", b"nothing"))
        self.send_response(307 if page == "moved" else 404 if page == "missing" else 200)
        self.send_header("Content-Type", media_type)
        if page == "moved":
            self.send_header("Location", parameters["to"][0])
        self.end_headers()
        self.wfile.write(content)
        if page == "stalled":
            self.rfile.read()  # until the client hangs up
            self.server.hung_up.set()

    do_POST = do_GET

    def log_message(self, *arguments):
        pass


def serve():
    with ThreadingHTTPServer(("127.0.0.1", 0), Mock) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.requests, server.hung_up = [], threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


near = pytest.fixture(serve, name="near")
far = pytest.fixture(serve, name="far")


@pytest.fixture
def opened(near):
    return Access(services=(f"{near.url}/open",), loads=(f"{near.url}/open/",))


def values(pattern, access, timeout=None):
    """What the pattern binds ?x to, in a dataset of one triple."""
    with Dataset() as dataset:
        add(dataset, "a")
        query = Query(f"{PREFIXES} SELECT ?x {{ {pattern} }}", Options(access=access))
        return [str(row["x"]) for row in query.collect(dataset, Cancellation(timeout))]


def updated(text, access, timeout=None):
    with Dataset() as dataset:
        Update(PREFIXES + text, Options(access=access)).run(dataset, Cancellation(timeout))
        return quads(dataset)


@pytest.mark.parametrize(
    "pattern",
    [
        "SERVICE URL { ?x ?p ?o }",
        "SERVICE SILENT URL { ?x ?p ?o }",
        "?x :never ?o OPTIONAL { SERVICE URL { ?x ?p ?o } }",
        "FILTER NOT EXISTS { SERVICE URL { ?x ?p ?o } }",
        "{ SELECT ?x { ?x ?p ?o } ORDER BY (EXISTS { SERVICE URL { ?x ?p ?o } }) }",
        "{ SELECT (MAX(EXISTS { SERVICE URL { ?s ?p ?o } }) AS ?x) {} }",
        "{ SELECT ?x {} GROUP BY (EXISTS { SERVICE URL { ?s ?p ?o } } AS ?x) }",
        "VALUES ?e { URL } SERVICE SILENT ?e { ?x ?p ?o }",
        "VALUES ?e { URL } FILTER NOT EXISTS { SERVICE ?e { ?x ?p ?o } }",
        "VALUES ?e { URL } BIND(EXISTS { SERVICE ?e { ?s ?p ?o } } AS ?x)",
        "{ ?x :never ?a } DIVJOIN(?a, ?b, 0.1, 0.05) { SERVICE URL { ?y ?p ?b } }",
    ],
)
def test_service_is_refused_wherever_it_stands(pattern, opened, far):
    pattern = pattern.replace("URL", f"<{far.url}/open/sparql>")
    for access in CLOSED, opened:
        with pytest.raises(AccessError, match=r"SERVICE .* --allow-service"):
            values(pattern, access)
        with pytest.raises(AccessError):
            updated(f"INSERT {{ :a :p 1 }} WHERE {{ {pattern} }}", access)
    assert far.requests == []


@pytest.mark.parametrize(
    "pattern",
    [
        "SERVICE URL { ?x ?p ?o }",
        "VALUES ?e { URL } SERVICE ?e { ?x ?p ?o }",
        "{ SELECT (?o AS ?y) { SERVICE URL { ?x ?p ?o } FILTER(?x = 'far') } } BIND('far' AS ?x)",
        f"SERVICE URL {{ ?x ?p '{'long' * 1000}' }}",
    ],
    ids=["plain", "variable", "in a subquery", "posted"],
)
def test_service_reaches_an_allowed_place(pattern, opened, near):
    for access in opened, Access.OWNER:
        assert values(pattern.replace("URL", f"<{near.url}/open/sparql>"), access) == ["far"]
    method, _, parameters = near.requests[0]
    assert method == ("POST" if "long" in pattern else "GET")
    assert "?x" in parameters["query"][0]


@pytest.mark.parametrize(
    "url",
    [
        "http://NEAR/opener/data",
        "http://NEAR/open/../data",
        "http://NEAR/open/%2e%2E/data",
        "http://NEAR/open/..;/data",
        "http://NEAR/open/..%2fdata",
        "http://NEAR/open/%252e%252e/data",
        "http://NEAR/data?/open/",
        "http://NEAR@FAR/open/data",
        "http://FAR#@NEAR/open/data",
        "https://NEAR/open/data",
    ],
)
def test_a_url_that_only_looks_allowed_is_refused(url, opened, near, far):
    for name, server in {"NEAR": near, "FAR": far}.items():
        url = url.replace(name, server.url.removeprefix("http://"))
    with pytest.raises(AccessError):
        values(f"BIND(IRI('{url}') AS ?e) SERVICE ?e {{ ?x ?p ?o }}", opened)
    with pytest.raises(AccessError):
        updated(f"LOAD SILENT <{url}>", opened)
    assert near.requests == far.requests == []


def test_a_prefix_ends_where_its_port_does(near):
    with pytest.raises(AccessError):
        updated(f"LOAD <{near.url}/data>", Access(loads=(near.url[:-1],)))
    assert updated(f"LOAD <{near.url}/data>", Access(loads=(near.url.upper(),))) == {fact("far")}


@pytest.mark.parametrize("prefix", ["", "localhost", "http://", "/srv/data", "http://e/a/../b"])
def test_a_prefix_must_be_a_plain_url(prefix):
    with pytest.raises(AccessError, match="the prefix"):
        Access(services=(prefix,)).java()


def test_redirects_must_stay_inside(opened, near, far):
    moved = f"{near.url}/open/moved?to="
    assert values(f"SERVICE <{moved}sparql> {{ ?x ?p ?o }}", opened) == ["far"]
    assert updated(f"LOAD <{moved}data>", opened) == {fact("far")}
    for outside in f"{far.url}/open/data", "/data":
        with pytest.raises(AccessError, match="redirect"):
            values(f"SERVICE SILENT <{moved}{outside}> {{ ?x ?p ?o }}", opened)
        with pytest.raises(AccessError, match="redirect"):
            updated(f"LOAD SILENT <{moved}{outside}>", opened)
    assert far.requests == []
    assert all(path.startswith("/open/") for _, path, _ in near.requests)


def test_no_redirect_leads_to_a_file(near, tmp_path):
    (tmp_path / "a.nt").write_text(fact("a"))
    with pytest.raises(DataError, match="not a URL that can be fetched"):
        updated(f"LOAD <{near.url}/moved?to={(tmp_path / 'a.nt').as_uri()}>", Access.OWNER)


@pytest.mark.parametrize(("page", "reason"), [("missing", "status 404"), ("data", "n-triples")])
def test_a_failed_service_is_an_error_unless_silent(opened, near, page, reason):
    service = f"<{near.url}/open/{page}> {{ ?s ?p ?o }}"
    with pytest.raises(QueryError, match=f"SERVICE <.*{page}> failed: .*{reason}"):
        values(f"SERVICE {service}", opened)
    with pytest.raises(QueryError, match="failed"):
        values(f"FILTER NOT EXISTS {{ SERVICE {service} }}", opened)
    assert values(f"BIND('here' AS ?x) SERVICE SILENT {service}", opened) == ["here"]


@pytest.mark.parametrize(
    ("run", "text"), [(values, "SERVICE SILENT URL { ?x ?p ?o }"), (updated, "LOAD SILENT URL")]
)
def test_a_timeout_hangs_up_on_a_stalled_server(opened, near, run, text):
    values(f"SERVICE <{near.url}/open/sparql> {{ ?x ?p ?o }}", opened)  # warms the client up
    with pytest.raises(QueryTimeoutError):
        run(text.replace("URL", f"<{near.url}/open/stalled>"), opened, timeout=1.5)
    assert near.hung_up.wait(30)


def test_load_reads_by_the_same_rules_as_a_file(opened, near):
    loaded = updated(f"LOAD <{near.url}/open/packed.ttl.gz> INTO GRAPH :g", opened)
    assert loaded == {fact("far").replace(" .", " <http://e/g> .")}


def test_a_failed_load_leaves_nothing_even_if_silent(opened, near):
    with pytest.raises(DataError, match=r"half\.ttl, line 1, column"):
        updated(f"LOAD <{near.url}/open/half.ttl>", opened)
    for page in "half.ttl", "missing":
        text = f"LOAD SILENT <{near.url}/open/{page}>; INSERT DATA {{ {fact('a')} }}"
        assert updated(text, opened) == {fact("a")}


def test_load_reads_only_files_that_lie_in_an_allowed_folder(tmp_path):
    folder, secret = tmp_path / "Maße 1", tmp_path / "Maße 1.nt"
    folder.mkdir()
    secret.write_text(fact("secret"))
    (folder / "a#.nt").write_text(fact("a"))
    (folder / "link.nt").symlink_to(secret)
    access, url = Access(loads=(folder.as_uri(),)), folder.as_uri()
    assert updated(f"LOAD <{url}/a%23.nt>", access) == {fact("a")}
    assert updated(f"LOAD <{secret.as_uri()}>", Access.OWNER) == {fact("secret")}
    with pytest.raises(DataError, match="no such file"):
        updated(f"LOAD <{url}/missing.nt>", access)
    for outside in f"{url}.nt", f"{url}/link.nt", f"{url}/%2E%2E/missing.nt":
        with pytest.raises(AccessError, match="--allow-load"):
            updated(f"LOAD <{outside}>", access)
    with pytest.raises(AccessError):
        updated(f"LOAD <{url}/a%23.nt>", CLOSED)


def test_from_and_using_fetch_nothing(near):
    with Dataset() as dataset:
        query = Query(f"SELECT * FROM <{near.url}/data> {{ ?s ?p ?o }}", Options(access=CLOSED))
        assert len(query.collect(dataset)) == 0
    text = f"INSERT {{ ?s ?p ?o }} USING <{near.url}/data> WHERE {{ ?s ?p ?o }}"
    assert updated(text, CLOSED) == set()
    assert near.requests == []


@pytest.mark.parametrize("context", ['"URL"', '{"@version": 1.1, "@import": "URL"}'])
def test_only_the_owner_fetches_a_jsonld_context(context, opened, near):
    context = context.replace("URL", f"{near.url}/open/context")
    source = Source(f'{{"@context": {context}, "@id": "http://e/a", "p": "v"}}'.encode(), "jsonld")
    for access in CLOSED, opened:
        with pytest.raises(AccessError, match="JSON-LD context"):
            read(source, access=access)
    assert near.requests == []
    assert read(source) == read(trig(':a :p "v" .'))


@pytest.mark.parametrize("function", [f"<{SQRT}>", "afn:wait", "afn:print", "afn:exec-time"])
def test_a_function_that_names_a_class_or_intrudes_is_refused(function):
    with pytest.raises(AccessError, match="not allowed"):
        values(f"BIND({function}(4) AS ?x)", CLOSED)


@pytest.mark.parametrize("caller", ["fn:apply(", "afn:eval(", "CALL(", "afn:eval(afn:eval, "])
def test_a_computed_iri_loads_no_class(caller):
    pattern = f"BIND(COALESCE({caller}IRI(CONCAT('{SQRT}', '')), 4), 'unknown') AS ?x)"
    assert values(pattern, Access.OWNER) == ["2.0"]
    assert values(pattern, CLOSED) == ["unknown"]


@pytest.mark.parametrize("path", ["CLASS", "(CLASS|:q)", "CLASS+", "CLASS/:q?"])
def test_a_predicate_loads_no_class(path):
    pattern = f"?x {path} :a"
    named = pattern.replace("CLASS", "<java:org.apache.jena.sparql.pfunction.library.str>")
    assert values(pattern.replace("CLASS", "apf:str"), CLOSED) == values(named, Access.OWNER)
    assert values(named, CLOSED) == []


def test_jenas_own_libraries_keep_working():
    pattern = "?part apf:strSplit ('a/b' '/') BIND(afn:localname(IRI(CONCAT('x:/', ?part))) AS ?x)"
    assert values(pattern, CLOSED) == ["a", "b"]


def test_scripts_are_off_even_for_the_owner():
    with pytest.raises(QueryError, match="Scripting not enabled"):
        values("BIND(<http://jena.apache.org/ARQ/jsFunction#parseInt>('1') AS ?x)", Access.OWNER)
