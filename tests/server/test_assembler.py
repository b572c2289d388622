import math
from pathlib import Path

import pytest

from pyprobsparql.errors import DataError
from pyprobsparql.server.assembler import read_plans
from pyprobsparql.server.assembler.document import file_name
from tests.live import Reply, serve
from tests.server.configuration import PREFIXES, STEPS, answer, write_files
from tests.server.samples import ENDLESS, TURTLE, normal

EXAMPLES = Path(__file__).resolve().parents[2] / "fuseki-config"
SERVICE = (
    ":s a fuseki:Service ; fuseki:name 'ds' ; fuseki:serviceQuery 'sparql' ; fuseki:dataset :d ."
)
MEMORY = f"{SERVICE} :d a ja:MemoryDataset ."
INSERT = "INSERT DATA { <urn:s> <urn:p> 1 }"
WORN = "SELECT ?gear { ?gear ?p ?d FILTER(prob:cdf(?d, 9.8) >= 0.9) }"


@pytest.fixture
def config(tmp_path):
    def write(text):
        path = tmp_path / "config.ttl"
        path.write_text(PREFIXES + text, encoding="utf-8-sig")
        return path

    return write


class InProcess:
    """A test client in the shape of a live server, whose SERVICE calls go to `url`."""

    def __init__(self, site, url):
        self.site, self.url = site, url

    def request(self, method, path, body, headers):
        reply = self.site.open(path, method=method, data=body, headers=headers)
        return Reply(reply.status_code, reply.headers, reply.data)


def timeout(milliseconds):
    return f"ja:context [ ja:cxtName 'arq:queryTimeout' ; ja:cxtValue '{milliseconds}' ]"


@pytest.mark.parametrize(("name", "status"), [("memory", 200), ("tdb2", 200), ("public", 404)])
def test_each_example_starts(tmp_path, name, status):
    with serve("--config", EXAMPLES / f"{name}.ttl", "--update", cwd=tmp_path) as server:
        worn = [] if name == "tdb2" else [("http://example.org/gears#worn",)]
        assert server.rows(WORN, "/probsparql") == worn
        assert server.update(INSERT, "/probsparql").status == status
    assert (tmp_path / "store").is_dir() == (name == "tdb2")


def test_configured_writes_still_need_update(client):
    reply = client(config=EXAMPLES / "memory.ttl").post(
        "/probsparql/update", data={"update": INSERT}
    )
    assert reply.status_code == 405
    assert "--update" in reply.text


def test_services_share_a_dataset_through_their_own_endpoints(client, config, tmp_path):
    path = config(f"""
        [] a fuseki:Server ; fuseki:services (:s :w) . {SERVICE}
        :w fuseki:name '/team/edit' ; fuseki:serviceUpdate 'change' ; fuseki:dataset :d ;
            fuseki:serviceReadWriteGraphStore 'rw' ; fuseki:serviceReadGraphStore 'r' ;
            fuseki:serviceUpload 'upload' .
        :unlisted a fuseki:Service ; fuseki:name 'unlisted' .
        :d a tdb2:DatasetTDB2 ; tdb2:location <db> ; tdb2:unionDefaultGraph true .""")
    site = client(config=path, update=True)
    insert = {"update": "INSERT DATA { GRAPH <urn:g> { <urn:s> <urn:p> 1 } }"}
    assert site.post("/team/edit/change", data=insert).status_code == 200
    assert site.post("/team/edit", data=insert).status_code == 200
    assert site.post("/ds", data=insert).status_code == 400
    assert site.get("/ds?query=ASK{?s ?p 1}&output=json").json["boolean"] is True
    upload = site.post("/team/edit/upload", data="<urn:s> <urn:p> 2 .", headers=TURTLE)
    assert upload.json["count"] == 1
    assert site.get("/team/edit/r?graph=urn:g&output=nt").status_code == 200
    assert site.get("/ds/query").status_code == site.get("/unlisted").status_code == 404
    assert (tmp_path / "db").is_dir()


def test_the_nearest_timeout_wins(client, config):
    path = config(f"""
        [] a fuseki:Server ; {timeout(1000)} . {MEMORY}
        :t a fuseki:Service ; fuseki:name 't' ;
            fuseki:dataset [ a ja:MemoryDataset ; {timeout("50,100")} ] ;
            fuseki:endpoint [ fuseki:operation fuseki:query ] ,
                [ fuseki:operation fuseki:query ; fuseki:name 'long' ; {timeout(-1)} ] .""")
    found = {
        plan.name + each.name: each.timeout for plan in read_plans(path) for each in plan.endpoints
    }
    assert found == {"/ds": 1, "/dssparql": 1, "/t": 0.1, "/tlong": math.inf}
    assert "after 0.1 s" in client(config=path).post("/t", data={"query": ENDLESS}).text


def test_each_style_of_configuration_answers_as_on_fuseki(client, tmp_path):
    folder = tmp_path / "away from the working directory"
    folder.mkdir()
    path = write_files(folder)
    with serve("--file", folder / "one.ttl", "/files") as remote:
        site = client(config=path, update=True, allow_service=[remote.url])
        for route, text, expected in STEPS:
            assert answer(InProcess(site, remote.url), route, text) == expected, (route, text)
        refused = site.post(
            "/models", data={"query": f"ASK {{ SERVICE SILENT <{remote.url}> {{}} }}"}
        )
        assert "arq:httpServiceAllowed" in refused.text
    assert (folder / "db").is_dir()
    assert len(site.get("/models/quads").text.splitlines()) == 4
    assert "urn:h" not in site.get("/models").text  # the quads are only at their own name
    assert site.get("/models/off?query=ASK{}").status_code == 404
    assert "UnionDefaultGraph" in site.get("/disk/union").text
    assert "UnionDefaultGraph" not in site.get("/whole/apart").text
    assert "BasicFederatedQuery" in site.get("/models/federated").text
    assert "BasicFederatedQuery" not in site.get("/models/sparql").text

    insert = f"INSERT DATA {{ GRAPH <urn:g> {{ <urn:worn> <urn:q> {normal(5)} }} }}"
    assert site.post("/disk", data={"update": insert}).status_code == 200
    worn = {"query": WORN, "output": "csv"}
    assert site.post("/disk/union", data=worn).text.split() == ["gear", "urn:worn"]
    assert site.post("/disk", data=worn).text.split() == ["gear"]


def test_a_configuration_cannot_open_service(client, config, web):
    setting = "ja:context [ ja:cxtName 'arq:httpServiceAllowed' ; ja:cxtValue true ]"
    site = client(config=config(f"{MEMORY} :d {setting} ."))
    reply = site.post("/ds", data={"query": f"ASK {{ SERVICE <{web.url}> {{}} }}"})
    assert (reply.status_code, web.paths) == (422, [])
    assert "--allow-service" in reply.text


def test_a_file_iri_is_found_in_the_working_directory_too(config, tmp_path, monkeypatch):
    (tmp_path / "here" / "db").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "here")
    [plan] = read_plans(config(f"{SERVICE} :d a tdb2:DatasetTDB2 ; tdb2:location <file:db> ."))
    assert plan.storage.location.absolute() == tmp_path / "here" / "db"


@pytest.mark.parametrize(
    ("iri", "path"),
    [
        ("file://host/share/a%20b.ttl", r"\\host\share\a b.ttl"),
        ("file:////host/share/db", r"\\host\share\db"),
        ("file://///host/share/db", r"\\host\share\db"),
        ("file:///C:/data/gr%C3%B6%C3%9Fe", r"C:\data\größe"),
        ("file://localhost/c%3A/db", r"c:\db"),
        ("file://C:/db", r"C:\db"),
        ("file:data/db", r"data\db"),
    ],
)
def test_file_iris_on_windows(iri, path):
    assert file_name(iri, windows=True) == path


def test_elsewhere_a_host_is_refused():
    assert file_name("file://localhost/C:/a%20b", windows=False) == "/C:/a b"
    with pytest.raises(ValueError, match="names the host 'host'"):
        file_name("file://host/share/db", windows=False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{MEMORY} :s fuseki:allowedUsers 'ann' .", "access rule fuseki:allowedUsers"),
        (f"{MEMORY} [] a fuseki:Server ; fuseki:passwd 'file' .", "access rule fuseki:passwd"),
        (
            f"{SERVICE} :d a <http://jena.apache.org/access#AccessControlledDataset> .",
            "AccessControlled",
        ),
        (f"{MEMORY} [] ja:loadClass 'org.example.A' .", "ja:loadClass"),
        (f"{MEMORY} :d ja:defaultGraph [] .", "ja:defaultGraph on the dataset of /ds"),
        (f"{MEMORY} :d ja:defaultGraph [ a ja:InfModel ] .", "ja:InfModel"),
        (f"{MEMORY} :d ja:defaultGraph [ a tdb2:GraphTDB2 ] .", "served whole"),
        (f"{MEMORY} :d ja:graph [ a ja:MemoryModel ; ja:content <a.ttl> ] .", "says nothing"),
        (f"{MEMORY} :d ja:graph [ a ja:MemoryModel ; ja:literalContent '<a' ] .", "literalContent"),
        (f"{MEMORY} :d ja:namedGraph [ ja:data <a.ttl> ] .", "no ja:graphName"),
        (f"{SERVICE} :d a <http://jena.hpl.hp.com/2008/tdb#DatasetTDB> .", "TDB1"),
        (f"{MEMORY} [] a fuseki:Server ; fuseki:services :s .", "not a list"),
        (f"{MEMORY} [] a fuseki:Server ; fuseki:statsEP false .", "fuseki:statsEP false"),
        (f"{MEMORY} [] a fuseki:Server ; fuseki:contextPath '/a' .", "--public-url"),
        (f"{MEMORY} :d {timeout(1)} ; {timeout(2)} .", "two values"),
        (
            f"{MEMORY} :d ja:context [ ja:cxtName 'arq:httpServiceAllowed' ; ja:cxtValue 'no' ] .",
            "'no', not true or false",
        ),
        (f"{MEMORY} :d ja:data <http://example.org/a.ttl> .", "not a local file"),
        (f"{MEMORY} :d ja:data <absent.ttl> .", "absent.ttl"),
        (f"{MEMORY} :s fuseki:endpoint [ fuseki:operation fuseki:shacl ] .", "fuseki:shacl"),
        (f"{MEMORY} :d ja:context [ ja:cxtName 'arq:other' ; ja:cxtValue 1 ] .", "arq:other"),
        (f"{MEMORY} :d {timeout('soon')} .", "'soon'"),
        (f"{MEMORY} {SERVICE.replace(':s ', ':t ')}", "two services are named /ds"),
        (f"{SERVICE} :d a tdb2:DatasetTDB2 .", "no tdb2:location"),
        (SERVICE, "no rdf:type"),
        ("", "no fuseki:Service"),
        (":s :p :o :x .", "line 4"),
    ],
)
def test_what_cannot_be_honoured_stops_the_start(client, config, text, cause):
    with pytest.raises(DataError, match=cause):
        client(config=config(text))
