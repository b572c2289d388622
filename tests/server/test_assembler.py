import math
from pathlib import Path

import pytest

from pyprobsparql.errors import DataError
from pyprobsparql.server.assembler import read_plans
from tests.live import serve
from tests.server.samples import ENDLESS, TURTLE

EXAMPLES = Path(__file__).resolve().parents[2] / "fuseki-config"
PREFIXES = """@prefix fuseki: <http://jena.apache.org/fuseki#> . @prefix : <#> .
@prefix ja: <http://jena.hpl.hp.com/2005/11/Assembler#> .
@prefix tdb2: <http://jena.apache.org/2016/tdb#> .
"""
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
