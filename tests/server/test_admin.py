import gzip
from datetime import datetime

import pytest

from tests.live import eventually

DATA = "INSERT DATA { <urn:s> <urn:p> 'é' . GRAPH <urn:g> { <urn:s> <urn:p> '{}'^^uq:gmmLiteral } }"


def create(site, name, kind):
    return site.post("/$/datasets", data={"dbName": name, "dbType": kind})


def names(site):
    return [each["ds.name"] for each in site.get("/$/datasets").json["datasets"]]


def quads(site, name="/ds"):
    return sorted(site.get(name).text.splitlines())


def finish(site, reply):
    path = f"/$/tasks/{reply.json['taskId']}"
    eventually(lambda: "finished" in site.get(path).json)
    return site.get(path).json


def test_ping_and_server_tell_the_time_and_the_datasets(client):
    site = client()
    about = site.get("/$/server").json
    assert set(about) == {"version", "startDateTime", "uptime", "datasets"}
    now = datetime.fromisoformat(site.get("/$/ping").text.strip())
    assert datetime.fromisoformat(about["startDateTime"]) <= now
    assert about["datasets"] == [site.get("/$/datasets/ds").json]
    services = {
        each["srv.type"]: each["srv.endpoints"] for each in about["datasets"][0]["ds.services"]
    }
    assert services == {"query": ["", "sparql", "query"], "gsp-r": ["", "data", "get"]}


def test_requests_are_counted_by_dataset_and_endpoint(client):
    site = client()
    for path in ("/ds/sparql?query=ASK{}", "/ds/sparql?query=oops", "/ds/get"):
        site.get(path)
    counters = ("Requests", "RequestsGood", "RequestsBad")
    stats = site.get("/$/stats/ds").json["datasets"]["/ds"]
    assert [stats[name] for name in counters] == [3, 2, 1]
    assert [stats["endpoints"]["sparql"][name] for name in counters] == [2, 1, 1]
    labels = 'dataset="/ds",description="SPARQL Query",endpoint="sparql",operation="query"'
    assert (
        f'fuseki_requests_bad{{application="fuseki",{labels}}} 1\n' in site.get("/$/metrics").text
    )


def test_datasets_made_over_http_come_back_even_if_their_folder_moves(client, tmp_path):
    site = client(update=True)
    for name, kind in (("größe", "tdb2"), ("/scratch", "mem"), ("gone", "tdb2")):
        assert create(site, name, kind).status_code == 200
        assert site.post(f"/{name.lstrip('/')}/update", data={"update": DATA}).status_code == 200
    written = quads(site, "/größe")
    assert site.delete("/$/datasets/gone").status_code == 200
    assert site.get("/gone").status_code == site.delete("/$/datasets/gone").status_code == 404
    site.application.close()

    state = (tmp_path / "state").rename(tmp_path / "moved #1 é")
    again = client(state=state)
    assert names(again) == ["/ds", "/größe", "/scratch"]
    assert (quads(again, "/größe"), quads(again, "/scratch")) == (written, [])
    assert len(written) == 2
    assert [path.name for path in (state / "databases").iterdir()] == ["größe"]
    assert again.post("/größe/update", data={"update": DATA}).status_code == 405


@pytest.mark.parametrize(
    ("name", "kind", "status"),
    [
        *(
            (name, "tdb2", 400)
            for name in ("", "..", "../up", "a/b", "a\\b", "$", 'a"b', "a\n", "a" * 61)
        ),
        ("new", "tdb", 400),
        ("ds", "mem", 409),
        ("DS", "mem", 409),
    ],
)
def test_a_bad_or_taken_name_makes_nothing(client, tmp_path, name, kind, status):
    site = client(update=True)
    assert create(site, name, kind).status_code == status
    assert names(site) == ["/ds"]
    assert list(tmp_path.iterdir()) == []


def test_deleting_a_dataset_from_the_command_line_keeps_its_files(client, tmp_path):
    site = client(update=True, loc=tmp_path / "store")
    site.post("/ds", data={"update": DATA})
    assert site.delete("/$/datasets/ds").status_code == 200
    assert names(site) == []
    site.application.close()
    assert len(quads(client(loc=tmp_path / "store"))) == 2


def test_a_backup_restores_to_the_same_quads(client, tmp_path):
    site = client(update=True, loc=tmp_path / "store")
    site.post("/ds", data={"update": DATA})
    for _ in range(2):
        task = finish(site, site.post("/$/backup/ds"))
        assert (task["task"], task["success"]) == ("Backup", True)
    _, latest = site.get("/$/backups-list").json["backups"]
    backup = tmp_path / "state" / "backups" / latest
    assert sorted(gzip.decompress(backup.read_bytes()).decode().splitlines()) == quads(site)

    restored = client(update=True)
    with backup.open("rb") as file:
        assert restored.put("/ds/data", data={"file": (file, latest)}).json["count"] == 2
    assert quads(restored) == quads(site)


def test_a_failed_task_says_so(client, tmp_path):
    (tmp_path / "state").write_text("a file in the way")
    site = client()
    task = finish(site, site.post("/$/backup/ds"))
    assert task["success"] is False
    assert "state" in task["error"]
    assert site.get("/$/tasks").json == [task]
    assert site.get("/$/tasks/99").status_code == 404


def test_compaction_keeps_the_quads_and_needs_a_disk(client, tmp_path):
    site = client(update=True, loc=tmp_path / "store")
    site.post("/ds", data={"update": DATA})
    before = quads(site)
    assert finish(site, site.post("/$/compact/ds?deleteOld=true"))["success"] is True
    assert quads(site) == before
    assert [path.name for path in (tmp_path / "store").glob("Data-*")] == ["Data-0002"]
    assert client().post("/$/compact/ds").status_code == 400
