"""The routes that take a table, without a browser."""

import gzip
import io
import json
import zipfile
from contextlib import ExitStack, closing

import pytest
from rdflib import Graph

from pyprobsparql import import_table
from pyprobsparql.server import create_app

STEPS = ("suggestion", "preview", "import")
TABLE = b"part,length,sd\nA,10.0,0.1\nB,10.2,0.1\n"
READING = {"id": "part", "normal": {"length": ["length", "sd"]}, "unit": {"length": "mm"}}
CONFIG = """
PREFIX fuseki: <http://jena.apache.org/fuseki#>
PREFIX ja: <http://jena.hpl.hp.com/2005/11/Assembler#>

[] a fuseki:Service ; fuseki:name "ds" ; fuseki:dataset [ a ja:MemoryDataset ] ;
    fuseki:endpoint [ fuseki:operation fuseki:update ] .
"""


@pytest.fixture
def client(tmp_path):
    with ExitStack() as apps:

        def make(**options):
            options = {"token": "", "update": True, "state": tmp_path / "state", **options}
            name = {} if "config" in options else {"name": "/ds"}
            return apps.enter_context(closing(create_app(**options, **name))).test_client()

        yield make


def send(client, step, table=TABLE, options=None, query="dataset=/ds", **request):
    if options is None:
        options = {} if step == "suggestion" else READING
    files = {
        "table": (io.BytesIO(table), "parts.csv"),
        "options": (io.BytesIO(json.dumps(options).encode()), "options.json"),
    }
    return client.post(f"/-/tables/{step}?{query}", data=files, **request)


def stored(client, graph="default"):
    reply = client.get(f"/ds/data?graph={graph}", headers={"Accept": "text/turtle"})
    return set(Graph().parse(data=reply.text, format="turtle"))


def long_table(rows):
    return b"part,length,sd\n" + b"".join(b"P%d,10.5,0.1\n" % i for i in range(rows))


def test_only_the_import_writes_and_it_gives_the_graph_of_import_table(client):
    client = client()
    options = send(client, "suggestion").json["options"]
    preview = send(client, "preview", options=options).json
    assert [each["part"] for each in preview["measured"][0]["examples"]] == ["A", "B"]
    assert stored(client) == set()
    expected = set(Graph().parse(data=import_table(io.BytesIO(TABLE), **options)))
    assert send(client, "import", options=options).json["statements"] == len(expected)
    assert stored(client) == expected
    assert send(client, "import", options=options, query="dataset=/ds&graph=urn:g").json
    assert stored(client, "urn:g") == expected


def test_a_bad_row_past_the_preview_is_named_and_nothing_is_imported(client):
    client, table = client(), long_table(2500) + b"Z,oops,0.1\n"
    preview = send(client, "preview", table).json
    assert (preview["parts"], preview["onlyRows"]) == (2000, 2000)
    reply = send(client, "import", table)
    assert reply.status_code == 400
    assert "parts.csv, row 2502" in reply.text
    assert stored(client) == set()


@pytest.mark.parametrize("step", STEPS)
def test_each_step_needs_the_rights_of_an_upload(client, step, tmp_path):
    assert send(client(update=False), step).status_code == 405
    writable = client()
    assert send(writable, step, headers={"Origin": "http://other.example"}).status_code == 403
    assert send(writable, step, headers={"X-Forwarded-For": "192.0.2.1"}).status_code == 403
    assert send(writable, step, query="dataset=/none").status_code == 404
    locked = client(token="secret")
    assert send(locked, step).status_code == 401
    assert send(locked, step, headers={"Authorization": "Bearer secret"}).status_code == 200
    (config := tmp_path / "config.ttl").write_text(CONFIG)
    assert send(client(config=config), step).text == "/ds takes no uploads\n"


@pytest.mark.parametrize("step", STEPS)
def test_each_step_has_the_limit_of_an_upload(client, step):
    client, table = client(max_upload=5000), TABLE + b"\n" * 5000
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", table)
    for content in table, gzip.compress(table), zipped.getvalue(), gzip.compress(zipped.getvalue()):
        reply = send(client, step, content)
        assert reply.status_code == 413
        assert "5,000 bytes" in reply.text
    if step != "suggestion":
        assert "as Turtle" in send(client, step, long_table(50)).text
    assert stored(client) == set()


@pytest.mark.parametrize("step", ["suggestion", "preview"])
def test_a_preview_stops_at_the_timeout(client, step):
    reply = send(client(timeout=0.001), step, long_table(5000))
    assert reply.status_code == 503
    assert "timed out" in reply.text


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(
    "options",
    [[], {"sheet": {}}, {"header_row": "2"}, {"encoding": "none"}],
)
def test_bad_options_are_the_clients_fault(client, step, options):
    if options and step != "suggestion":
        options = READING | options
    assert send(client(), step, options=options).status_code == 400


def test_only_a_dataset_that_can_be_queried_tells_its_prefixes(client, tmp_path):
    (config := tmp_path / "config.ttl").write_text(CONFIG)
    assert client(config=config).get("/-/prefixes?dataset=/ds").status_code == 404
