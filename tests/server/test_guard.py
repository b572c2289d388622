import pytest

from pyprobsparql.server.policy import Policy

INSERT = {"update": "INSERT DATA { <urn:s> <urn:p> 1 }"}
ASK = "/ds/sparql?query=ASK{?s ?p ?o}&output=json"
TURTLE = {"data": "<urn:s> <urn:p> 1 .", "content_type": "text/turtle"}
WRITES = [
    ("POST", "/ds/update", {"data": INSERT}),
    ("POST", "/ds", {"data": INSERT}),
    ("POST", "/ds", {"data": INSERT["update"], "content_type": "application/sparql-update"}),
    ("POST", "/ds", TURTLE),
    ("PUT", "/ds/data?default", TURTLE),
    ("DELETE", "/ds/data?default", {}),
    ("POST", "/$/datasets?dbName=new&dbType=mem", {}),
    ("DELETE", "/$/datasets/ds", {}),
]
ADMIN = [
    *(("GET", f"/$/{name}", {}) for name in ("server", "datasets", "stats", "metrics", "tasks")),
    ("GET", "/$/backups-list", {}),
    ("POST", "/$/backup/ds", {}),
    ("POST", "/$/compact/ds", {}),
]


def statuses(site, requests, **more):
    return [
        site.open(path, method=verb, **rest, **more).status_code for verb, path, rest in requests
    ]


def test_without_update_nothing_writes(client):
    site = client()
    for method, path, rest in WRITES:
        reply = site.open(path, method=method, **rest)
        assert reply.status_code in (400, 403, 405)
        assert "--update" in reply.text
    assert site.get(ASK).json["boolean"] is False
    assert site.get("/ds/data?default").status_code == 200


@pytest.mark.parametrize(
    "authorization",
    ["", "Bearer", "Bearer secre", "Bearer sécret", "Basic !", "Basic c2VjcmV0", "secret"],
)
def test_writes_and_admin_routes_need_the_token(client, authorization):
    site = client(update=True, token="secret")
    assert set(statuses(site, WRITES + ADMIN, headers={"Authorization": authorization})) == {401}
    assert site.get(ASK).json["boolean"] is False
    assert site.get("/ds/data").status_code == site.get("/$/ping").status_code == 200


@pytest.mark.parametrize(
    "credentials", [{"headers": {"Authorization": "bearer a:b="}}, {"auth": ("anyone", "a:b=")}]
)
def test_the_token_is_a_bearer_token_or_a_basic_password(client, credentials):
    site = client(update=True, token="a:b=", host="0.0.0.0")
    assert site.get("/$/server").headers["WWW-Authenticate"].startswith("Basic realm=")
    assert statuses(site, WRITES, **credentials) == [200, 200, 204, 200, 200, 204, 200, 200]


def test_the_token_comes_from_the_environment(monkeypatch):
    monkeypatch.setenv("PROBSPARQL_TOKEN", "secret")
    assert Policy().token == "secret"
    assert "secret" not in repr(Policy())


@pytest.mark.parametrize(
    ("options", "sign"),
    [
        ({"host": "0.0.0.0"}, {}),
        ({"public_url": ["https://data.example"]}, {}),
        ({}, {"environ_overrides": {"REMOTE_ADDR": "192.0.2.1"}}),
        ({}, {"headers": {"X-Forwarded-For": "192.0.2.1"}}),
    ],
)
def test_off_loopback_they_are_closed_without_a_token(client, options, sign):
    site = client(update=True, **options)
    assert set(statuses(site, WRITES + ADMIN, **sign)) == {403}
    assert site.get(ASK, **sign).json["boolean"] is False


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://localhost:8000"},
        {"Origin": "null"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "localhost.rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"},
    ],
)
def test_a_foreign_page_can_neither_read_nor_write(client, headers):
    site = client(update=True)
    assert set(statuses(site, [*WRITES, *ADMIN, ("GET", ASK, {})], headers=headers)) == {403}
    assert site.get(ASK).json["boolean"] is False


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "localhost:3030", "Origin": "http://localhost:3030"},
        {"Host": "[::1]:3030", "Origin": "http://[::1]:3030"},
        {"Host": "192.0.2.7:3030"},
        {"Host": "container:3030"},
        {"Host": "Data.Example", "Origin": "https://data.example"},
        {"Host": "127.0.0.1:3030", "Origin": "https://data.example"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"},
    ],
)
def test_the_servers_own_pages_work_directly_and_behind_a_proxy(client, headers):
    site = client(public_url=["https://data.example:443/rdf/"])
    assert site.get(ASK, headers=headers).status_code == 200


def test_the_description_gives_the_public_address(client):
    reply = client(public_url=["https://data.example/rdf/"]).get("/ds/sparql")
    assert "<https://data.example/rdf/ds/sparql>" in reply.text


def test_cors_opens_the_named_origin_only(client):
    site = client(update=True, token="secret", cors=["https://app.example/"])
    welcome = {"Origin": "https://app.example"}
    preflight = site.options(
        "/ds/update", headers=welcome | {"Access-Control-Request-Method": "POST"}
    )
    assert preflight.status_code == 204
    assert "Authorization" in preflight.headers["Access-Control-Allow-Headers"]
    read, write = site.get(ASK, headers=welcome), site.post("/ds", data=INSERT, headers=welcome)
    assert (read.status_code, write.status_code) == (200, 401)
    for reply in (preflight, read, write):
        assert reply.headers["Access-Control-Allow-Origin"] == "https://app.example"
    assert "ProbSPARQL-Warnings" in read.headers["Access-Control-Expose-Headers"]
    other = site.get(ASK, headers={"Origin": "https://app.example.org"})
    assert other.status_code == 403
    assert "Access-Control-Allow-Origin" not in other.headers
