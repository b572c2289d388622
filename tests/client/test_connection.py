"""A Client and servers that are not ours, or that fail."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import pytest

from pyprobsparql import Client, QueryError, QuerySyntaxError, QueryTimeoutError, StoreError
from pyprobsparql.client import connection

JSON = {"Content-Type": "application/sparql-results+json"}
TEXT = {"Content-Type": "text/plain"}


class Handler(BaseHTTPRequestHandler):
    """Gives the server's one `reply`, or for None, nothing until the test ends."""

    def do_POST(self):
        self.server.forms.append(parse_qs(self.rfile.read(int(self.headers["Content-Length"]))))
        if self.server.reply is None:
            self.server.ended.wait()
            return
        status, headers, body = self.server.reply
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def other():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.forms, server.reply, server.ended = [], None, threading.Event()
        server.client = Client(f"http://127.0.0.1:{server.server_port}/ds")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.ended.set()
        server.shutdown()


def test_a_standard_answer_has_no_warnings_or_counts(other):
    integer = b"http://www.w3.org/2001/XMLSchema#int"
    cell = b'{"type": "typed-literal", "datatype": "%s", "value": "7"}' % integer
    body = b'{"head": {"vars": ["a", "b"]}, "results": {"bindings": [{"a": %s}]}}' % cell
    other.reply = 200, JSON, body
    result = other.client.query("SELECT * {}")
    assert (list(result), result.warnings, result.stats) == ([(7, None)], [], {})
    assert other.forms == [{b"query": [b"SELECT * {}"]}]


def test_an_update_is_not_sent_to_a_server_that_would_ignore_its_bindings(other):
    other.reply = 204, {}, b""
    with pytest.raises(QueryError, match="would ignore bindings"):
        other.client.update("DELETE WHERE { ?s ?p ?o }", bindings={"o": 1})
    assert other.forms == [{b"update": [b"INSERT DATA {}"]}]


@pytest.mark.parametrize(
    "text", [b'Encountered " "}" "} "" at line 2, column 9.', b"Line 2, column 9: Unresolved"]
)
def test_fusekis_syntax_error_has_its_place(other, text):
    other.reply = 400, TEXT, b"Parse error: " + text
    with pytest.raises(QuerySyntaxError) as caught:
        other.client.query("SELECT * {\n  ?s ?p }")
    assert (caught.value.line, caught.value.column) == (2, 9)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((200, JSON, b'{"head": {"vars": []}, "results": {"bindings": [{}'), "cut short"),
        ((200, {"Content-Type": "application/n-quads"}, b"<a:s> <a:p> <a:o"), "cut short"),
        ((200, {**JSON, "Content-Length": "99"}, b'{"boolean": true}'), "broke off"),
        ((200, {"Content-Type": "text/html"}, b"<p>Sign in"), "it is text/html"),
        ((302, {"Location": "/other"}, b""), "moved to /other"),
        ((502, {"Content-Type": "text/html"}, b"<p>"), "answered 502$"),
    ],
)
def test_what_is_not_a_whole_answer_is_an_error(other, reply, message):
    other.reply = reply
    with pytest.raises(StoreError, match=message):
        other.client.query("SELECT * {}")


def test_a_silent_server_times_out(other, monkeypatch):
    monkeypatch.setattr(connection, "_GRACE", 0.2)
    with pytest.raises(QueryTimeoutError):
        other.client.query("ASK {}", timeout=0.01)
    with pytest.raises(StoreError, match="may or may not have been made"):
        other.client.update("CLEAR ALL", timeout=0.01)


def test_a_server_that_has_stopped_is_named(other):
    other.shutdown()
    other.server_close()
    with pytest.raises(StoreError, match=r"cannot reach http://127\.0\.0\.1"):
        other.client.query("ASK {}")


@pytest.mark.parametrize("url", ["localhost:3030/ds", "file:///ds", "http:///ds", ""])
def test_an_address_is_http(url):
    with pytest.raises(ValueError, match="not an address"):
        Client(url)
