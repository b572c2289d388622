"""What SERVICE and LOAD send to a server, and what they pass on of its answer."""

import shutil
import ssl
import subprocess
from base64 import b64encode

import pytest

from pyprobsparql import AccessError, ProbSPARQLError, QueryError, Store
from pyprobsparql.engine.access import Access
from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.engine.execution import Options, Query, Update
from tests.engine.endpoints import RESULTS, endpoint

ROW = b'{"head": {"vars": []}, "results": {"bindings": [{}]}}'


def fine(request):
    if request.query:
        return 200, RESULTS, ROW
    return 200, {"Content-Type": "text/turtle"}, b"<a:s> <a:p> 1 ."


def service(url, access=Access.OWNER):
    with Dataset() as dataset:
        query = Query(f"SELECT * {{ SERVICE <{url}> {{ ?s ?p ?o }} }}", Options(access=access))
        return len(query.collect(dataset))


def load(url, access=Access.OWNER):
    with Dataset() as dataset:
        Update(f"LOAD <{url}>", Options(access=access)).run(dataset)
        return len(Query("SELECT * { ?s ?p ?o }").collect(dataset))


@pytest.fixture(params=[service, load])
def fetch(request):
    return request.param


def signed(url, credentials="ann:s3cret"):
    return url.replace("//", f"//{credentials}@")


@pytest.mark.parametrize(
    ("media_type", "body", "shown"),
    [
        ("text/plain", b"line 3:\n  no \x1b[2Jsuch graph", "line 3: no [2Jsuch graph"),
        ("text/html", b"<style>p {}</style><h1>Too</h1><p>busy</p>", "Too busy"),
        ("text/plain", b"x" * 100_000, "x" * 497 + "..."),
    ],
    ids=["text", "page", "long"],
)
def test_an_error_has_the_servers_words(fetch, media_type, body, shown):
    with endpoint(lambda _: (400, {"Content-Type": media_type}, body)) as server:
        with pytest.raises(ProbSPARQLError) as raised:
            fetch(server.url)
        assert str(raised.value).endswith(f"status 400: {shown}")


def test_credentials_are_sent_as_basic_authentication(fetch):
    with endpoint(fine) as server:
        for access in Access.OWNER, Access((server.url,), (server.url,)):
            assert fetch(signed(server.url, "ann:p%40+%C3%A9:"), access) == 1
            sent = server.requests.pop().headers["Authorization"]
            assert sent == "Basic " + b64encode("ann:p@+é:".encode()).decode()


def test_credentials_follow_a_redirect_only_within_their_server(fetch):
    def moved(request):
        path = request.path
        to = f"/again{path}" if path.startswith("/sparql") else far.url + path
        return 307, {"Location": to}, b""

    with endpoint(fine) as far, endpoint(moved) as near:
        assert fetch(signed(near.url)) == 1
        sent = ["Authorization" in each.headers for each in near.requests + far.requests]
        assert sent == [True, True, False]


def test_a_posted_query_is_repeated_once_if_the_server_hangs_up():
    answers = [(200, RESULTS, ROW), None]
    with endpoint(lambda _: answers.pop()) as server, Store() as store:
        assert (
            len(store.query(f"SELECT * {{ SERVICE <{server.url}> {{ ?s ?p '{'x' * 3000}' }} }}"))
            == 1
        )
        assert [request.command for request in server.requests] == ["POST", "POST"]


@pytest.mark.parametrize("status", [200, 401])
def test_no_error_shows_a_password(fetch, status):
    with endpoint(lambda _: (status, {}, b"nonsense")) as server:
        for access in Access.OWNER, Access():
            with pytest.raises(ProbSPARQLError, match=server.url) as raised:
                fetch(signed(server.url), access)
            assert "s3cret" not in str(raised.value)
        with pytest.raises(AccessError, match=f"the prefix {server.url}"):
            Access(services=(signed(server.url),)).java()


@pytest.mark.parametrize("header", ["{", "[null]", '[{"count": "many"}]'])
def test_warnings_that_cannot_be_read_are_a_warning(header):
    headers = RESULTS | {"ProbSPARQL-Warnings": header}
    with endpoint(lambda _: (200, headers, ROW)) as server, Store() as store:
        text = f"SELECT * {{ SERVICE <{server.url}> {{ ?s ?p ?o }} }}"
        assert "cannot be read" in store.query(text).warnings[0].reason
        with pytest.raises(QueryError, match="cannot be read"):
            store.query(text, strict=True)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_https_trusts_the_certificates_that_python_does(fetch, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key", tmp_path / "0123abcd.0"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test"
    make += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with endpoint(fine, tls) as server:
        for variable, path in ("SSL_CERT_FILE", certificate), ("SSL_CERT_DIR", tmp_path):
            with pytest.raises(ProbSPARQLError, match=r"not trusted.*SSL_CERT_FILE"):
                fetch(server.url)
            with monkeypatch.context() as environment:
                environment.setenv(variable, str(path))
                assert fetch(server.url) == 1


def test_a_url_is_not_read_as_a_windows_path():
    with endpoint(lambda _: (200, {}, b'{"@id": "a:s", "a:p": 1}')) as server:
        assert load(f"{server.url}/2026-01-01T10:30:00/a:b%2Ejsonld") == 1


def test_load_warns_of_a_missing_dot_even_in_strict_mode():
    with endpoint(lambda _: (200, {}, b"<a:s> <a:p> <a:o>")) as server, Dataset() as dataset:
        report = Update(f"LOAD <{server.url}>", Options(strict=True)).run(dataset)
    assert ["dot is missing" in warning.reason for warning in report.warnings] == [True]
